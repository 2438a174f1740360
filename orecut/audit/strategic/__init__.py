"""Internal: the audit of a strategic schedule."""
