"""Internal: what the views of a strategic schedule share."""
