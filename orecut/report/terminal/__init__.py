"""Internal: terminal output."""
