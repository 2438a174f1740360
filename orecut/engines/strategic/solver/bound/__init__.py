"""Relaxations, and the upper bound that their shadow prices prove."""
