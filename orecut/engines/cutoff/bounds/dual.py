"""A quicker bound for a deposit of one increment, by a charge on each tonne depleted. docs/methods.md derives it."""

from typing import NamedTuple

import numpy as np

from orecut.economics.discounting import discount
from orecut.engines.cutoff.bounds.period_bounds import period_bounds
from orecut.engines.cutoff.simulation.operation import NEVER, PeriodTotals
from orecut.engines.cutoff.simulation.simulator import Simulator
from orecut.model.arrays import Floats

# Charges on a tonne, as shares of the most that one can earn or lose.
CHARGES = np.concatenate([-np.geomspace(2, 1e-3, 24), [0.0], np.geomspace(1e-3, 2, 110)])
LAST_PERIOD_PARTS = 12


class _Surplus(NamedTuple):
    """The most that a unit of time can earn after a charge on each tonne. It is convex, so chords lie above it."""

    charges: Floats
    surplus: Floats
    slowest: float  # tonnes in a unit of time
    fastest: float

    def at(self, charges: Floats) -> Floats:
        beyond = self.fastest * np.maximum(self.charges[0] - charges, 0)
        beyond -= self.slowest * np.maximum(charges - self.charges[-1], 0)
        return np.asarray(np.interp(charges, self.charges, self.surplus) + beyond)


def _surplus(simulator: Simulator, index: int, turnover: float) -> _Surplus:
    period, rock = simulator.periods[index], simulator.rock
    found = period_bounds(simulator, index, simulator.problem.left_share, slice(0, 1), turnover)
    slopes, credits = found.slopes[:, 0], found.credits
    slowest = 1 / max(*simulator.loads(period, PeriodTotals(0, 0.0, 1.0, *rock.above(0, 0.0), 0.0)), 1 / NEVER)
    fastest, charges = min(period.mine_capacity, NEVER), np.unique(slopes)
    excess = slopes[:, None] - charges
    surplus = (credits[:, None] + excess * np.where(excess > 0, fastest, slowest)).min(axis=0)
    for family in found.families:
        order = np.argsort(slopes[family])
        surplus = np.minimum(surplus, np.interp(charges, slopes[family][order], credits[family][order], np.inf, np.inf))
    return _Surplus(charges, surplus, slowest, fastest)


def dual_bound(simulator: Simulator, turnover: float, *, stops: bool) -> float:
    """The highest, over every way for the plan to end, of the least limit that any charge gives."""
    count = len(simulator.reach(len(simulator.periods)))
    length, working, fixed_cost, outlay, closure, start_factor, factor = (
        simulator.columns[name][:count, None]
        for name in ("length", "working", "fixed_cost", "outlay", "closure_cost", "start_factor", "factor")
    )
    same_rates: dict[str, list[int]] = {}
    for index, period in enumerate(simulator.periods[:count]):
        same_rates.setdefault("" if simulator.steady else repr(period.rates()), []).append(index)
    groups = [(rows, _surplus(simulator, rows[0], turnover)) for rows in same_rates.values()]
    charges = CHARGES * max(factor[rows].max() * np.abs(each.charges[-1]) for rows, each in groups)

    # Periods by times within the period by charges.
    times = (working * np.linspace(0, 1, LAST_PERIOD_PARTS + 1))[..., None]
    worked = (length - working)[..., None] + times
    factors = (
        start_factor[..., None] * discount(simulator.rate, worked)
        if simulator.elapsed
        else factor[..., None] + 0 * times
    )
    factors = np.maximum(factors, 1 / NEVER)
    rates = np.empty((count, LAST_PERIOD_PARTS + 1, len(charges)))
    for rows, each in groups:
        rates[rows] = each.at(charges / factors[rows])

    whole = factor * (rates[:, -1] * working - fixed_cost * length - outlay)
    before = charges * simulator.rock.total + np.vstack([np.zeros(len(charges)), whole[:-1].cumsum(axis=0)])
    costs = fixed_cost[..., None] * worked + (outlay + closure)[..., None]
    # Within a part, value is linear in the time and convex in the discount factor, so a corner is highest.
    sides = slice(None, -1), slice(1, None)
    last = np.max([factors[:, a] * (rates[:, a] * times[:, b] - costs[:, b]) for a in sides for b in sides], axis=0)
    bound = float((before[:, None] + last).min(axis=2).max())
    if stops:
        # Rock is left over, so only a charge that is not negative may be credited on all of it.
        bound = max(bound, float((before + whole - factor * closure)[:, charges >= 0].min(axis=1).max()))
    return bound
