"""Fix the mean contents of classes and piles, and price what those means miss.

A class is richer in one panel than in another, and a mixed pile's grade depends on what went onto it. Both make the
true problem bilinear. Around a reference plan, the differences from the means are valued at that plan's shadow prices
and added to the gains, so the program is right to first order even with few classes.
"""

from dataclasses import replace

import numpy as np

from orecut.engines.strategic.solver.linear.classes import Cells, Classes, mined_amounts, totals
from orecut.engines.strategic.solver.linear.ledger import RoutedPlan
from orecut.engines.strategic.solver.linear.model import Linearisation, Mixing
from orecut.engines.strategic.solver.linear.pricing import best_reclaim, by_panel, pile_rates, route_values
from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.problem import Floats, Ints

# In the solver's units, in which a typical tonne earns 1.
_DEAREST_BLEND = 10.0


def _per_tonne(amounts: Floats, otherwise: Floats | float = 0.0) -> Floats:
    feed = amounts[..., [FEED]]
    return np.where(feed > 1e-12, amounts / np.maximum(feed, 1e-300), otherwise)


def plain_means(classes: Classes, panels: int, horizon: int, extraction: Floats | None = None) -> Linearisation:
    """Means over the whole deposit, or over what `extraction` yields in each period, with nothing priced."""
    cells, piled = classes.cells, classes.cells.pile >= 0
    overall = mined_amounts(classes, np.ones((1, panels)))
    class_means = np.repeat(overall / np.maximum(overall[..., [FEED]], 1e-300), horizon, axis=0)
    if extraction is not None:
        class_means = _per_tonne(mined_amounts(classes, extraction), class_means)
    piles = totals(cells.pile[piled], cells.amounts[piled], len(classes.opening))
    pile_means = np.repeat((piles / np.maximum(piles[:, [FEED]], 1e-300))[None], horizon + 1, axis=0)
    pile_means[0] = _per_tonne(classes.opening, pile_means[0])
    mined, stocked, held = (np.zeros((horizon, count)) for count in (panels, len(classes.pile), len(piles)))
    return Linearisation(class_means, pile_means, mined, stocked, held, np.ones(horizon), np.zeros(horizon))


def _extended(values: Floats, length: int) -> Floats:
    return np.concatenate([values, np.repeat(values[-1:], max(length - len(values), 0), axis=0)])[:length]


def _without_peaks(resources: Resources, prices: Floats) -> Floats:
    """A blend's price in one period can be so high that it holds for only a few tonnes, and not for another plan."""
    prices = prices.copy()
    for index, limit in enumerate(resources.limits):
        if limit.destination is not None and (paid := prices[:, index] > 0).any():
            prices[:, index] = np.minimum(prices[:, index], min(2 * np.median(prices[paid, index]), _DEAREST_BLEND))
    return prices


def _mixing(resources: Resources, classes: Classes, linear: Linearisation, rates: Floats, reclaim: Floats) -> Mixing:
    means, piled, unpriced = linear.pile_means, classes.pile >= 0, resources.value[: len(rates), resources.reclaim]
    fed = np.where(classes.pile_allowed, means[1:] @ unpriced.transpose(0, 2, 1), -np.inf)
    rate = np.take_along_axis(rates[:, resources.reclaim], fed.argmax(axis=2)[:, :, None], axis=1)
    added = np.zeros(linear.stock_gain.shape)
    pile = classes.pile[piled]
    added[:, piled] = ((linear.class_means[:, piled] - means[1:, pile]) * rate[:, pile]).sum(axis=2)
    return Mixing(reclaim, added, ((means[:-1] - means[1:]) * rate).sum(axis=2))


def linearise(
    resources: Resources,
    classes: Classes,
    detail: Cells,
    horizon: int,
    prices: Floats,
    plan: RoutedPlan | None = None,
    extraction: Floats | None = None,
) -> Linearisation:
    """The linearisation at these `prices`, for rock that is really routed cell by cell of `detail`.

    `plan`, on the same classes, gives the piles' contents. With `extraction` the classes' means are those of its
    periods, and the horizon is the life, whose last period is discounted as the plan's is.
    """
    problem, life = resources.problem, min(len(prices), horizon)
    panels, discount = len(problem.panels.phase), problem.periods.discount[:horizon]
    linear = plain_means(classes, panels, horizon, extraction)
    if plan and extraction is not None:
        linear.weight[-1] = resources.last_weight(life, plan.duration)
        linear.time_cost[-1] = np.log1p(problem.periods.elapsed_rate) * plan.cash[-1]
    prices = prices[:life] / discount[:life, None]
    if extraction is None:
        prices = _without_peaks(resources, prices)
    prices = _extended(prices, horizon) * discount[:, None] * resources.active[:horizon]
    rates = resources.priced(prices, linear.weight)
    means, mixed = linear.pile_means, None
    if plan and len(classes.opening):
        stock = _extended(plan.stock, horizon + 1)
        for period in range(1, horizon + 1):
            means[period] = _per_tonne(stock[period], means[period])
        reclaim = best_reclaim(resources, rates, means, classes.pile_allowed)
        holds = plan.stock[:life, :, [FEED]] > 1e-9
        reclaim[:life] = np.where(holds, plan.reclaim[:life], reclaim[:life])
        worth = pile_rates(resources, rates, reclaim)
        piled = classes.pile >= 0
        surplus = linear.class_means[:, piled] - means[1:, classes.pile[piled]]
        linear.stock_gain[:, piled] = (surplus * worth[1:, classes.pile[piled]]).sum(axis=2)
        linear.hold_gain[:] = ((means[:-1] - means[1:]) * worth[1:]).sum(axis=2)
        if classes.mixed:
            mixed, linear = worth, replace(linear, mixing=_mixing(resources, classes, linear, rates, reclaim))

    exact = by_panel(detail, route_values(resources, detail, rates, life, mixed)[0], panels)
    pooled, route = _pooled_values(resources, classes, linear, rates, life, panels)
    linear.panel_gain[:] = exact - pooled
    for index in resources.on_grades if prices.any() else ():
        linear.panel_use[index] = missed = _missed_use(resources, classes, linear, index, route)
        linear.panel_gain[:] += prices[:, [index]] * missed
    return linear


def _missed_use(resources: Resources, classes: Classes, linear: Linearisation, limit: int, route: Ints) -> Floats:
    """By period and panel, its use of a limit beyond that of its classes' means, if they take these routes."""
    cells, missed = classes.cells, np.zeros(linear.panel_gain.shape)
    mined = np.flatnonzero((cells.panel >= 0) & cells.allowed.any(axis=1))
    for period, use in enumerate(resources.use[: len(route), limit]):
        for destination in np.flatnonzero(use[: resources.stock + 1].any(axis=1) & resources.runs[period]):
            fed = mined[route[period, cells.grade_class[mined]] == destination]
            mean = (linear.class_means[period] @ use[destination])[cells.grade_class[fed]]
            over = cells.amounts[fed] @ use[destination] - cells.amounts[fed, FEED] * mean
            missed[period] += np.bincount(cells.panel[fed], over, len(missed[period]))
    return np.where(np.abs(missed) > 1e-11, missed, 0.0)


def _pooled_values(
    resources: Resources, classes: Classes, linear: Linearisation, rates: Floats, life: int, panels: int
) -> tuple[Floats, Ints]:
    """By period and panel, what the pooled program gains from routing at these rates; and each class's route."""
    count, horizon, cells = resources.destinations, len(rates), classes.cells
    gains, held = np.zeros((horizon, len(classes.pile))), np.full(len(classes.opening), -np.inf)
    route = np.zeros(gains.shape, int)
    for period in reversed(range(horizon)):
        if period >= (life if linear.mixing is None else horizon) - 1:
            held = np.maximum(held, linear.pile_means[period + 1] @ rates[period, resources.abandon])
        value = linear.class_means[period] @ rates[period].T
        value[:, count] += np.append(held, -np.inf)[classes.pile] + linear.stock_gain[period]
        options = np.where(classes.useful[period], value[:, : count + 1], -np.inf)
        gains[period] = np.maximum(options.max(axis=1) - value[:, resources.dump], 0.0)
        route[period] = np.where(gains[period] > 0, options.argmax(axis=1), resources.dump)
        value = linear.pile_means[period] @ rates[period].T
        fed = np.where(classes.pile_allowed, value[:, resources.reclaim], -np.inf).max(axis=1)
        held += value[:, resources.hold] + linear.hold_gain[period]
        if linear.mixing is None:
            held = np.maximum(held, fed)
        else:
            held += (linear.mixing.reclaim[period] * (value[:, resources.reclaim] - held[:, None])).sum(axis=1)
    gains = np.column_stack([gains, np.zeros(horizon)])
    return by_panel(cells, gains[:, cells.grade_class] * cells.amounts[:, FEED], panels), route
