"""Internal rate of return and payback."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orecut.model.arrays import Floats

# Roots are sought in x = ln(1 + rate), for yearly rates from almost -100% to 10^13.
_LOWEST, _HIGHEST = -15.0, 30.0
_STEPS = np.linspace(0, 1, 65)
_ROUNDING = 1e-12
_NEARLY_ALL_LOST = -0.9995


class Irr(NamedTuple):
    rate: float | None
    note: str | None = None


def irr(cash: Floats, years: Floats) -> Irr:
    """The internal rate of return of an investment, or the reason why it has none.

    A closure cost gives most mines a second, negative root. A single positive root is still the IRR, since the NPV is
    positive at every discount rate below it and negative above.

    Parameters
    ----------
    cash : array
        Cash flows [currency].
    years : array
        When each is counted, in rising order [years].

    Returns
    -------
    Irr
        The effective rate [per year], or None, and a note for the reader.
    """
    years, at = np.unique(years, return_inverse=True)
    net = np.bincount(at, cash)
    kept = np.abs(net) > _ROUNDING * np.abs(cash).sum()
    net, years = net[kept], years[kept]
    if not (net > 0).any():
        return Irr(None, "There is no IRR: no cash flow is positive.")
    rates = np.expm1(_roots(net, years))
    positive = rates[rates >= -_ROUNDING]
    if net[0] > 0 and len(positive) < 2:
        return Irr(None, "There is no IRR: the first cash flow is positive, so nothing is invested before it.")
    if len(positive):
        # A small closure cost gives a root that rounds to -100%, and means nothing.
        rates = rates[rates > _NEARLY_ALL_LOST]
    if not len(rates):
        return Irr(None, "There is no IRR: the NPV is not zero at any rate.")
    if len(rates) == 1:
        return Irr(float(rates[0]))
    listed = " and ".join(f"{rate:.1%}" if rate > _NEARLY_ALL_LOST else "nearly -100%" for rate in rates)
    if len(positive) == 1:
        return Irr(float(positive[0]), f"The NPV is zero at {listed} a year. The IRR is the only positive one.")
    return Irr(None, f"The IRR is not unique: the NPV is zero at {listed} a year.")


def _roots(cash: Floats, years: Floats) -> list[float]:
    """Every x at which the sum of cash * exp(-x * years) changes sign.

    Multiplying by exp(x * t), for a t inside a change of sign, and differentiating removes that change (the proof of
    Descartes' rule). By Rolle's theorem the derivative's roots then separate the function's, so none is missed.
    """
    derivatives = [cash]
    for change in np.flatnonzero(np.diff(np.sign(cash)))[1:]:
        derivative = derivatives[-1] * (years[change : change + 2].mean() - years)
        derivatives.append(derivative / np.abs(derivative).max())
    roots: list[float] = []
    for each in reversed(derivatives):
        found = (_root(each, years, low, high) for low, high in pairwise([_LOWEST, *roots, _HIGHEST]))
        roots = [root for root in found if root is not None]
    return roots


def _root(cash: Floats, years: Floats, low: float, high: float) -> float | None:
    for _ in range(9):
        trials = low + (high - low) * _STEPS
        exponents = -np.outer(trials, years)
        positive = np.exp(exponents - exponents.max(axis=1, keepdims=True)) @ cash > 0
        after = int((positive != positive[0]).argmax())
        if not after:
            return None if high - low > 1e-9 else (low + high) / 2
        low, high = trials[after - 1], trials[after]
    return (low + high) / 2


def payback(cash: Floats, start_time: Floats, end_time: Floats) -> float | None:
    """The time after which cumulative cash is never negative again. Cash comes in evenly within a period.

    Parameters
    ----------
    cash : array
        Undiscounted, by period [currency].
    start_time, end_time : array
        Of each period [periods].

    Returns
    -------
    float or None
        The payback time [periods]: 0 with nothing to pay back, and None if the total is negative.
    """
    cumulative = np.cumsum(cash)
    behind = np.flatnonzero(cumulative < -_ROUNDING * np.abs(cash).sum())
    if not len(behind):
        return 0.0
    period = behind[-1] + 1
    if period == len(cash):
        return None
    share = min(-cumulative[period - 1] / cash[period], 1.0)
    return float(start_time[period] + share * (end_time[period] - start_time[period]))
