"""Internal: the papers' cases beside our results."""
