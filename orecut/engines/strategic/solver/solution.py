"""From the solver's scaled plan to the `Solution`, with each limit's use and shadow price in the user's units."""

from collections.abc import Iterator

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.sequence import TINY
from orecut.engines.strategic.solver.problem import Floats, Ints, LimitUse, Solution
from orecut.engines.strategic.solver.routing import Routing

_BINDING = 1e-6


def _use(name: str, limit: Floats, used: Floats, price: Floats) -> LimitUse:
    finite = np.where(np.isfinite(limit), limit, np.nan)
    binding = np.abs(used - finite) <= _BINDING * np.abs(finite) + 1e-9
    return LimitUse(name, limit, used, binding, np.where(binding | np.isnan(price), np.maximum(price, 0.0), 0.0))


def _prices(context: Context, routing: Routing, rows: Ints) -> Floats:
    return np.where(rows >= 0, routing.duals[rows], 0.0) * context.resources.money


def _routing_limits(context: Context, routing: Routing) -> Iterator[LimitUse]:
    resources, plan = context.resources, routing.plan
    life, prices = len(plan.used), _prices(context, routing, routing.model.limit_rows)
    for index, limit in enumerate(resources.limits):
        if not limit.reported:
            continue
        unit, values = resources.row_scale[index] * resources.tonne, limit.limit[:life]
        used = limit.sign * np.einsum("tjf,tjf->t", plan.flows, limit.use[:life]) * resources.tonne
        if limit.destination is None:
            room = np.where(limit.active[:life], limit.sign * plan.room[:, index] * unit, values)
            yield _use(limit.name, room + 0.0, used + 0.0, prices[:, index] / unit)
        else:
            fed = plan.fed(resources)[:, limit.destination] * resources.tonne
            mean = np.where(limit.active[:life], values, 0.0) + used / np.where(fed > 0, fed, np.nan)
            yield _use(limit.name, values, mean, prices[:, index] / unit * fed)


def _mining_limits(context: Context, routing: Routing) -> Iterator[LimitUse]:
    resources, sequence, limits = context.resources, context.sequence, context.problem.limits
    plan, model, life = routing.plan, routing.model, len(routing.plan.used)
    length, sunk = context.problem.periods.length[:life], (plan.extraction * sequence.benches) @ sequence.in_phase
    if limits.max_increase:
        rate = plan.used[:, resources.fleet] * resources.tonne / length
        rise = np.diff(rate, prepend=np.nan if limits.previous_tonnes is None else limits.previous_tonnes)
        price = _prices(context, routing, model.increase_rows) / resources.tonne
        yield _use(limits.max_increase.name, limits.max_increase.values[:life], rise, price)
    if limits.max_benches:
        time = np.maximum(np.append(length[:-1], plan.duration) - resources.delay[:life], 0.0)
        most = limits.max_benches.values[:life]
        most = np.where(np.isfinite(most), np.nan_to_num(most, posinf=0) * time, np.inf)
        price = _prices(context, routing, model.sinking_rows).sum(axis=1)
        yield _use(limits.max_benches.name, most, sunk.max(axis=1, initial=0), price)
    depths = sequence.depths(plan.extraction)
    active = sequence.both_active(sequence.finishing(plan.extraction), plan.extraction > TINY)
    leads, rows = depths[:, sequence.leaders] - depths[:, sequence.leaders + 1], iter(model.lead_rows)
    for limit, sign in ((limits.min_lead, -1.0), (limits.max_lead, 1.0)):
        if limit:
            worst = sign * np.where(active, sign * leads, -np.inf).max(axis=1, initial=-np.inf)
            price = _prices(context, routing, next(rows)[0]).sum(axis=1) if model.lead_rows else np.zeros(life)
            yield _use(limit.name, limit.values[:life], np.where(np.isfinite(worst), worst, np.nan), price)
    if limits.max_phases:
        count = (plan.extraction @ sequence.in_phase > 0).sum(axis=1).astype(float)
        yield _use(limits.max_phases.name, limits.max_phases.values[:life], count, np.full(life, np.nan))


def solution_of(context: Context, routing: Routing) -> Solution:
    plan, classes = routing.plan, routing.model.classes
    return Solution(
        extraction=plan.extraction,
        last_duration=plan.duration,
        grade_class=classes.of_parcel,
        routes=plan.routes,
        pile=classes.pile_of_parcel,
        reclaim=plan.reclaim,
        value=plan.value * context.resources.money,
        limits=(*_routing_limits(context, routing), *_mining_limits(context, routing)),
    )
