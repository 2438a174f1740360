"""The binary program itself, solved by HiGHS: whole for a small case, or near a schedule to improve it."""

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from orecut.engines.blocks.solver.program import Program, Schedule
from orecut.engines.highs import maximiser, ordering_rows
from orecut.model.arrays import Ints

# In a search of so few branches, HiGHS's restarts and strong branching cost more than they give.
_QUICK = 100


@dataclass(frozen=True)
class Search:
    """The best schedule found, if any, and a bound on those searched: -inf where it is proved that there is none."""

    schedule: Schedule | None
    bound: float


def search_all(program: Program, start: Schedule | None, branches: int, deadline: float) -> Search:
    earliest = np.zeros(program.precedence.size, np.int32)
    return search_between(program, earliest, earliest + program.periods - program.mine_all, start, branches, deadline)


def search_between(
    program: Program, earliest: Ints, latest: Ints, start: Schedule | None, branches: int, deadline: float
) -> Search:
    """Search the schedules that put each node between two periods; the period after the last means leaving it.

    `earliest` and `latest` must each keep precedence. A node with a single period keeps its destination in `start`.
    Effort is counted in `branches`, not seconds, so that the answer is repeatable.
    """
    nodes, periods, _ = program.value.shape
    free = (earliest < latest) | (start is None)
    held = Schedule(np.where(free, periods, earliest), start.destination if start else np.zeros(nodes, np.int32))
    # One binary to each open choice of period and destination, and one running total, "mined by", to each period.
    t = np.arange(periods)
    is_open = free[:, None] & (earliest[:, None] <= t) & (t <= latest[:, None])
    node, period, destination = np.nonzero(is_open[:, :, None] & np.isfinite(program.value))
    choices, totals = len(node), int(is_open.sum())
    total = choices + np.cumsum(is_open).reshape(is_open.shape) - 1
    columns = choices + totals

    adding = sparse.csr_array(
        (np.ones(choices), (total[node, period] - choices, np.arange(choices))), (totals, choices)
    )
    carried = total[:, 1:][is_open[:, 1:] & is_open[:, :-1]] - choices
    carrying = sparse.csr_array((np.ones(len(carried)), (carried, carried - 1)), (totals, totals))
    near = free[program.precedence.below] & free[program.precedence.above]
    below, above = program.precedence.below[near], program.precedence.above[near]
    arc, when = np.nonzero(is_open[below] & is_open[above] & (t < latest[above, None]))
    use = program.use[node, destination]
    choice, limit = np.nonzero(use)
    using = (use[choice, limit], (period[choice] * len(program.names) + limit, choice))
    matrix = sparse.vstack(
        [
            sparse.hstack([adding, carrying - sparse.eye_array(totals)]),
            ordering_rows(total[below[arc], when], total[above[arc], when], columns),
            sparse.csr_array(using, (program.upper.size, columns)),
        ]
    )
    used = program.use_of(held)
    least = np.zeros(columns)
    least[total[is_open & (t == latest[:, None])]] = 1
    solver = maximiser(
        np.append(program.value[node, period, destination], np.zeros(totals)),
        (least, np.ones(columns)),
        matrix,
        (
            np.concatenate([np.zeros(totals), np.full(len(arc), -np.inf), (program.lower - used).ravel()]),
            np.concatenate([np.zeros(totals + len(arc)), (program.upper - used).ravel()]),
        ),
        integral=True,
        mip_rel_gap=0.0,
        mip_abs_gap=1e-7,
        mip_feasibility_tolerance=1e-9,
        mip_max_nodes=branches,
        mip_allow_restart=branches > _QUICK,
        mip_pscost_minreliable=8 if branches > _QUICK else 0,
        time_limit=max(deadline - time.monotonic(), 0.01),
    )
    if start is not None and not program.violation_of(start).any():
        chosen = (start.period[node] == period) & (start.destination[node] == destination)
        guess = np.append(chosen, (start.period[:, None] <= t)[is_open]).astype(float)
        solver.setSolution(columns, np.arange(columns, dtype=np.int32), guess)
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Search(None, -np.inf)
    bound = solver.getInfo().mip_dual_bound
    bound = bound + program.value_of(held) if np.isfinite(bound) else np.inf
    if not solver.getSolution().value_valid:
        return Search(None, bound)
    chosen = np.array(solver.getSolution().col_value[:choices]) > 0.5
    found = Schedule(held.period.astype(np.int32), held.destination.astype(np.int32))
    found.period[node[chosen]], found.destination[node[chosen]] = period[chosen], destination[chosen]
    return Search(None if program.violation_of(found).any() else found, bound)


def neighbourhood(program: Program, schedule: Schedule, size: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """`earliest, latest`, which let up to `size` random nodes on the faces between periods cross that face."""
    period, below, above = schedule.period, program.precedence.below, program.precedence.above
    same = period[below] == period[above]
    earlier, later = period > 0, period < program.periods - program.mine_all
    earlier[below[same]] = False
    later[above[same]] = False
    free = np.zeros(len(period), bool)
    free[rng.permutation(np.flatnonzero(earlier | later))[:size]] = True
    return period - (free & earlier), period + (free & later)
