"""Internal: escalation, discounting and cash flow, for every engine."""
