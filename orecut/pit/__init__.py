"""Internal: slope precedence, the ultimate pit and nested shells."""
