"""Internal: the optimisers, behind one interface."""
