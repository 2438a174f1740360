"""Internal: grade distributions and grade-tonnage curves."""
