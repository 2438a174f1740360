"""First plans that need no relaxation: each area's phases one after another, down to its ultimate pit."""

from collections.abc import Iterator

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.pricing import by_panel, route_values
from orecut.engines.strategic.solver.local.dispatch import Pace, Slices, dispatch
from orecut.engines.strategic.solver.problem import Floats
from orecut.model.precedence import Precedence
from orecut.pit.ultimate_pit import ultimate_pit


def _panel_values(context: Context) -> Floats:
    """Each panel's undiscounted value in its best period, with no limits."""
    resources, cells = context.resources, context.detail.cells
    values = (
        route_values(resources, cells, resources.value, 1)[0] + resources.value[:, resources.dump] @ cells.amounts.T
    )
    values = by_panel(cells, values, context.sequence.count) / context.problem.periods.discount[:, None]
    return np.asarray(values[: max(resources.periods // 2, 1)].max(axis=0))


def feed_rate(context: Context) -> Floats:
    """By period, the tonnes that all the destinations can take."""
    resources = context.resources
    capacity = np.full((resources.periods, resources.destinations), np.inf)
    for limit in context.problem.limits.capacities:
        capacity[:, limit.index] = limit.values
    time = np.maximum(context.problem.periods.length - resources.delay, 0.0)
    return np.asarray(np.minimum(capacity.sum(axis=1) / resources.tonne, 1e30) * time)


def phase_by_phase(context: Context, fleet: Floats, ore: Floats) -> Iterator[Floats]:
    """Extractions that keep the plants full, or the fleet, with areas in turn (the richest first) or side by side."""
    sequence, values = context.sequence, _panel_values(context)
    panels = np.arange(sequence.count)
    wanted = sequence.mine_all | ultimate_pit(values, Precedence(sequence.count, sequence.after, sequence.before))
    size = sequence.size * wanted
    area_size = np.maximum(np.bincount(sequence.area, size), 1e-12)
    same_area = sequence.area[:, None] == sequence.area
    progress = (same_area & (panels[:, None] > panels)) @ size / area_size[sequence.area]
    rank = np.argsort(np.argsort(-np.bincount(sequence.area, values * wanted) / area_size, kind="stable"))
    orders = [progress + 2 * rank[sequence.area], progress][: 1 + (len(area_size) > 1)]
    for excess in (1.2, 0.9, 1e9):
        for order in orders:
            slices = Slices(panels, np.ones(sequence.count), np.where(wanted, order, np.inf))
            pace = Pace(fleet, ore, excess * feed_rate(context).cumsum() + 1e-6)
            yield dispatch(context, slices, pace, context.resources.periods)
