"""The value of rock when limits are charged for, at shadow prices, in place of being enforced."""

import numpy as np

from orecut.engines.strategic.solver.linear.classes import Cells
from orecut.engines.strategic.solver.linear.resources import Resources
from orecut.engines.strategic.solver.problem import Floats, Mask


def route_values(
    resources: Resources, cells: Cells, rates: Floats, shortest_life: int, pile_rates: Floats | None = None
) -> tuple[Floats, float]:
    """Each cell's value on its best route, over that on the dump, by period; and the value of the opening stock.

    `rates` are `Resources.priced`, for the longest life. Stock is reclaimed when that pays best, cell by cell, unless
    `pile_rates` (periods + 1, piles, amounts) gives the value of being on each pile at a period's start.
    """
    count, amounts = resources.destinations, np.ascontiguousarray(cells.amounts.T)
    barred, stocked = np.where(cells.allowed.T, 0.0, -np.inf), cells.pile >= 0
    unstocked = np.where(stocked & resources.problem.stockpile, 0.0, -np.inf)
    any_stock = bool(stocked.any())
    gains, held = np.zeros((len(rates), len(cells.panel))), np.full(len(cells.panel), -np.inf)
    for period in reversed(range(len(rates))):
        value = (rates[period] if any_stock else rates[period, : resources.dump + 1]) @ amounts
        best = (value[:count] + barred).max(axis=0)
        if any_stock:
            if pile_rates is not None:
                held = np.einsum("cf,cf->c", pile_rates[period + 1, cells.pile], cells.amounts)
            elif period >= shortest_life - 1:
                held = np.maximum(held, value[resources.abandon])
            best = np.maximum(best, value[resources.stock] + held + unstocked)
            held = np.maximum(held + value[resources.hold], (value[resources.reclaim] + barred).max(axis=0))
        gains[period] = np.maximum(best - value[resources.dump], 0.0)
    return gains, float(held[stocked & (cells.panel < 0)].sum())


def by_panel(cells: Cells, values: Floats, panels: int) -> Floats:
    """Values by period and cell, summed for each panel."""
    return np.array([np.bincount(cells.panel + 1, each, panels + 1)[1:] for each in values])


def pile_rates(resources: Resources, rates: Floats, reclaim: Floats) -> Floats:
    """By period, pile and amount, the value of being on the pile at the period's start under these reclaim shares."""
    life, piles, _ = reclaim.shape
    found = np.zeros((life + 1, piles, rates.shape[2]))
    found[life] = rates[life - 1, resources.abandon]
    for period in reversed(range(life)):
        kept = 1 - reclaim[period].sum(axis=1, keepdims=True)
        found[period] = reclaim[period] @ rates[period, resources.reclaim]
        found[period] += kept * (found[period + 1] + rates[period, resources.hold])
    return found


def best_reclaim(resources: Resources, rates: Floats, means: Floats, allowed: Mask) -> Floats:
    """Reclaim shares (periods, piles, D) that take each pile of mean content `means` when that pays best."""
    life, piles = len(rates), means.shape[1]
    shares = np.zeros((life, piles, resources.destinations))
    held = means[life] @ rates[life - 1, resources.abandon]
    for period in reversed(range(life)):
        fed = np.where(allowed, means[period] @ rates[period, resources.reclaim].T, -np.inf)
        held = held + means[period] @ rates[period, resources.hold]
        shares[period, np.arange(piles), fed.argmax(axis=1)] = fed.max(axis=1) >= held
        held = np.maximum(held, fed.max(axis=1))
    return shares
