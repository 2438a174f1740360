"""Local search over extractions."""
