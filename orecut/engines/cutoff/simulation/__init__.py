"""Internal: what a mine does, period by period, at given cut-offs."""
