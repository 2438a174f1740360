"""Internal: from a path, a URL, a database or a DataFrame to a local file."""
