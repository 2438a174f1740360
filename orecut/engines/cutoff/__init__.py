"""Internal: the ledger and the cut-off methods. Arrays in, arrays out."""
