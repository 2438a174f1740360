"""Internal: block models in DuckDB, and as arrays."""
