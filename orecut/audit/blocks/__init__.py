"""Internal: the audit of a block schedule."""
