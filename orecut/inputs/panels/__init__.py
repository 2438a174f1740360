"""Internal: from loaded sources to the panels and parcels of a strategic schedule."""
