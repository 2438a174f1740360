"""Internal: the block scheduling program and its algorithms. Arrays in, arrays out."""
