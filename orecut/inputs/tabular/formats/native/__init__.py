"""Internal: block models in mining formats, converted to Parquet."""
