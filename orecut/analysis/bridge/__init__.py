"""Internal: why a deposit's value changed between two runs."""
