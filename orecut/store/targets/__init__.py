"""Internal: copies of the output folder in databases and buckets."""
