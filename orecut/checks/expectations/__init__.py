"""Validation with Great Expectations: the built-in rules, a site's own suite, and Data Docs."""
