"""The optimiser of the strategic schedule. Arrays in, arrays out: see `problem` and `search`."""
