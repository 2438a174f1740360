"""Searches along one variable, for functions with kinks and near-vertical steps."""

from collections.abc import Callable


def crossing(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where a falling function of order 1 reaches zero, or the nearer end if it does not. Never short of the root."""
    above = falling(low)
    if above <= 0:
        return low
    below = falling(high)
    if below > 0:
        return high
    side, residual = 0, below
    for attempt in range(200):
        if residual > -1e-11 or high - low <= 1e-15 * high:
            break
        # False position (Illinois), with a halving now and then to get across steps.
        trial = (low + high) / 2 if attempt % 4 == 3 and attempt > 4 else low + (high - low) * above / (above - below)
        value = falling(trial) + 1e-12
        if value > 1e-12:
            low, above, below, side = trial, value, below / 2 if side > 0 else below, 1
        else:
            high, below, above, side = trial, min(value, -1e-300), above / 2 if side < 0 else above, -1
            residual = value
    return high


def peak(function: Callable[[float], float], low: float, high: float, width: float) -> float:
    """A local maximum between two points, to within `width`, by golden section."""
    ratio = (5**0.5 - 1) / 2
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = function(left), function(right)
    while high - low > width:
        if at_left >= at_right:
            high, right, at_right = right, left, at_left
            left = high - ratio * (high - low)
            at_left = function(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + ratio * (high - low)
            at_right = function(right)
    return left if at_left >= at_right else right
