"""Internal: the strategic schedule, which chooses benches, routes and stock together."""
