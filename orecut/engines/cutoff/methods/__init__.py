"""Internal: the methods that choose cut-offs."""
