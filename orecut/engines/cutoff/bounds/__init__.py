"""Internal: upper bounds on the NPV of any cut-off policy."""
