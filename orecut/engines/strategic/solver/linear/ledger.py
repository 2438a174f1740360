"""The exact tonnes, use of limits and value of a routed plan, with each pile truly mixed."""

from dataclasses import dataclass, replace

import numpy as np

from orecut.engines.strategic.solver.linear.classes import mined_amounts, totals
from orecut.engines.strategic.solver.linear.model import Model
from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.problem import Floats


@dataclass(frozen=True)
class RoutedPlan:
    """A plan in the solver's scaled units. `routes` and `reclaim` are as in `Solution`.

    `flows` is by period, route and amount; `stock` by period's start (and the plan's end), pile and amount. `used`,
    `room` and `prices` are by period and limit. `cash` is by period, discounted.
    """

    extraction: Floats
    duration: float
    routes: Floats
    reclaim: Floats
    flows: Floats
    stock: Floats
    used: Floats
    room: Floats
    prices: Floats
    cash: Floats

    @property
    def value(self) -> float:
        return float(self.cash.sum())

    def fed(self, resources: Resources) -> Floats:
        """Tonnes by period and destination, from the pit and the stockpile."""
        return np.asarray(self.flows[:, : resources.stock, FEED] + self.flows[:, resources.reclaim, FEED])


def _shares(flows: Floats, available: Floats) -> Floats:
    """Flows as shares of what is available, without rounding's slivers, and never more than all of it."""
    shares = np.divide(flows, available[..., None], out=np.zeros(flows.shape), where=available[..., None] > 1e-13)
    shares[(shares < 1e-7) & (flows < 1e-11)] = 0.0
    total = shares.sum(axis=-1, keepdims=True)
    whole = (total > 1) | ((total > 1 - 1e-7) & ((1 - total) * available[..., None] < 1e-11))
    return np.asarray(shares / np.where(whole, total, 1.0))


def routed_plan(model: Model, life: int) -> RoutedPlan:
    """The plan that the model's solution stands for."""
    resources, classes, program = model.resources, model.classes, model.program
    periods, extraction = resources.problem.periods, model.extraction(life)
    mined = mined_amounts(classes, extraction)
    kept = _shares(program.value_of(model.flow[:life]), mined[:, :, FEED])
    dumped = 1 - kept.sum(axis=2, keepdims=True)
    routes = np.concatenate([kept, np.where(dumped > 1e-14, dumped, 0.0)], axis=2)
    flows = np.zeros((life, resources.abandon + 1, mined.shape[2]))
    flows[:, : resources.dump + 1] = routes.transpose(0, 2, 1) @ mined

    taken, piled = program.value_of(model.reclaim[:life]), classes.pile >= 0
    stock, reclaim = np.zeros((life + 1, *classes.opening.shape)), np.zeros(taken.shape)
    stock[0] = classes.opening
    for period in range(life if len(classes.opening) else 0):
        reclaim[period] = _shares(taken[period], stock[period, :, FEED])
        held = stock[period] * np.maximum(1 - reclaim[period].sum(axis=1, keepdims=True), 0.0)
        flows[period, resources.reclaim] = reclaim[period].T @ stock[period]
        flows[period, resources.hold] = held.sum(axis=0)
        added = mined[period, piled] * routes[period, piled, resources.stock][:, None]
        stock[period + 1] = held + totals(classes.pile[piled], added, len(held))
    flows[-1, resources.abandon] = stock[-1].sum(axis=0)

    time = periods.length[:life].copy()
    time[-1] = np.clip(program.values[model.duration[life - 1]], resources.shortest[life - 1], time[-1])
    costs = periods.fixed_cost[:life] * time + periods.capital[:life]
    costs[-1] += periods.closure_cost[life - 1]
    cash = np.einsum("tjf,tjf->t", flows, resources.value[:life]) - model.sequence.opening_costs(extraction)
    cash -= costs * periods.discount[:life] / resources.money
    cash[-1] *= resources.last_weight(life, time[-1])
    used = np.einsum("tjf,trjf->tr", flows, resources.use[:life])
    room = resources.per_time[:life] * time[:, None] + resources.per_period[:life]
    prices = model.prices()[:life]
    return RoutedPlan(extraction, float(time[-1]), routes, reclaim, flows, stock, used, room, prices, cash)


def on_site_piles(model: Model, life: int) -> RoutedPlan:
    """The model's plan, with its stock and reclaim summed over each of the site's mixed piles."""
    plan, classes = routed_plan(model, life), model.classes
    if classes.mixed:
        return plan
    stock = np.einsum("tpf,ps->tsf", plan.stock, classes.site_piles)
    taken = np.einsum("tpd,ps->tsd", plan.reclaim * plan.stock[:-1, :, [FEED]], classes.site_piles)
    return replace(plan, stock=stock, reclaim=_shares(taken, stock[:-1, :, FEED]))
