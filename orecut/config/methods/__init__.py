"""Internal: the methods of optimisation, and the keys that each honours."""
