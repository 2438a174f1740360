"""The schedule as a linear program on pooled grade classes."""
