"""Internal: one reader for each file format."""
