"""Internal: sensitivity, capacity values, price risk and the value bridge, for any engine."""
