"""A quick bound on what `elapsed` discounting adds to a plan whose last period is short."""

import numpy as np

from orecut.engines.strategic.solver.linear.classes import Cells
from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.problem import Floats


def _most_cash(resources: Resources, cells: Cells, period: int, durations: Floats) -> Floats:
    """The most a period can earn in each duration, were the plants, or the fleet, filled with the best rock."""
    value = resources.value[period]
    routes = np.r_[: resources.stock, resources.reclaim]
    usable = np.hstack([cells.allowed, cells.allowed & (cells.pile >= 0)[:, None]]).T
    margin = np.where(usable, value[routes] @ cells.amounts.T, 0.0).max(axis=0, initial=0)
    other = np.maximum(value[[resources.stock, resources.dump, resources.abandon]] @ resources.amounts.T, 0).sum()
    mining, capacity = resources.use[period, :, resources.dump].any(axis=1), resources.per_time[period] > 0
    prices = np.max(margin / cells.amounts[:, FEED], initial=1e-9) * 0.8 ** np.arange(40, -1, -1)
    most = np.full(len(durations), margin.sum())
    for rows in (capacity & ~mining, capacity & mining):
        use = resources.use[period, rows].sum(axis=0)[routes] @ cells.amounts.T
        use = np.where(usable, use, 1e30).min(axis=0, initial=1e30) * (margin > 0)
        # How many of the prices each parcel still pays at.
        pays = np.searchsorted(prices, margin / np.maximum(use, 1e-200))
        earned, used = (np.bincount(pays, each, len(prices) + 1)[:0:-1].cumsum()[::-1] for each in (margin, use))
        credit = resources.per_time[period, rows].sum() * durations[:, None]
        most = np.minimum(most, (earned + prices * (credit - used)).min(axis=1))
    return np.asarray(most + other)


def elapsed_gains(resources: Resources, cells: Cells) -> Floats:
    """By life, the most that discounting the last period only to the end of its time worked can add."""
    periods = resources.problem.periods
    if not periods.elapsed_rate:
        return np.zeros(resources.periods)
    # Cash grows with the duration and the factor falls, so each step takes its end's cash and its start's factor.
    steps = np.linspace(0, 1, 17)[:, None] * periods.length
    most = np.column_stack(
        [_most_cash(resources, cells, period, steps[1:, period]) for period in range(resources.periods)]
    )
    costs = periods.fixed_cost * steps[:-1] + periods.capital + periods.closure_cost
    most -= costs * periods.discount / resources.money
    growth = (1 + periods.elapsed_rate) ** (periods.length - steps[:-1]) - 1
    return np.asarray((growth * np.maximum(most, 0)).max(axis=0))
