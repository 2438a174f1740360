"""Internal: the cut-off methods, their simulator and their upper bound."""
