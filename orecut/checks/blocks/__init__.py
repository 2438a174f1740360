"""Internal: rules on block models."""
