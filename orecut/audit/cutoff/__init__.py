"""Internal: the audit of a cut-off plan."""
