"""Internal: the tables and keys of the configuration file."""
