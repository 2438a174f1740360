"""The linear relaxation, by the decomposition of Bienstock and Zuckerberg (2010).

A node's choices stand in a row: period 1's destinations, then period 2's, and so on. The variable of a choice is the
share of the node taken by then. Prices on the limits turn the program into one ultimate pit problem over nodes and
periods, whose value is a bound. Each such pit splits the variables into finer groups, and a small linear program with
one variable to a group gives the next prices.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orecut.engines.blocks.solver.program import Program
from orecut.engines.blocks.solver.shell_groups import shell_groups
from orecut.engines.highs import maximiser, ordering_rows
from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.precedence import Precedence
from orecut.pit.pseudoflow import best_closure

_TOLERANCE, _LARGE_TOLERANCE = 1e-5, 3e-4
_MAX_GROUPS = 600
_MAX_ROUNDS = 300
LARGE_NODES = 20_000


@dataclass(frozen=True)
class Relaxation:
    """bound: no schedule is worth more. It holds even if the search was cut short.
    taken: the share of each node taken by each period and destination.
    price: by period and limit; positive where the upper side binds, negative where the lower does.
    converged: whether the search ran to its end.
    """

    bound: float
    taken: Floats
    price: Floats
    converged: bool


def relax(
    program: Program,
    deadline: float,
    on_bound: Callable[[float], None] = lambda bound: None,
    stop_below: float = -np.inf,
    violation_cost: float = 1e4,
) -> Relaxation:
    """Solve the relaxation of a normalised program, in which a limit may be broken at `violation_cost` a unit."""
    nodes, periods, destinations = program.value.shape
    # Choices start in groups of their own position in the row, and the first pit already respects barred destinations.
    first = group = np.tile(np.arange(periods * destinations), (nodes, 1))
    price = np.zeros_like(program.upper)
    if nodes >= LARGE_NODES and (shells := shell_groups(program)) is not None:
        first = group = _renumbered(shells)
        price = _master(program, group, violation_cost)[2]
    # Mining each node at its best needs no flow, and stands as the bound if there is time for nothing else.
    best = program.value.max(axis=(1, 2))
    bound = float((best if program.mine_all else np.maximum(best, 0)).sum())
    tolerance = _LARGE_TOLERANCE if nodes >= LARGE_NODES else _TOLERANCE
    attained, coarsened_at = -np.inf, -np.inf
    for _ in range(_MAX_ROUNDS):
        started = time.monotonic()
        value, taken = _priced_plan(program, price)
        bound = min(bound, value)
        on_bound(bound)
        group = _renumbered(2 * group + taken)
        attained, share, price = _master(program, group, violation_cost)
        solution = share[group]
        converged = bound - attained <= tolerance * abs(bound) + 1e-7
        if converged or bound < stop_below or 2 * time.monotonic() - started > deadline:
            break
        # Merging groups only after progress rules out cycling.
        if len(share) > max(_MAX_GROUPS, 2 * first.max()) and attained > coarsened_at + 1e-9 * abs(attained):
            level = np.unique(share.round(9), return_inverse=True)[1]
            group = _renumbered(2 * (level[group] * (first.max() + 1) + first) + taken)
            coarsened_at = attained
    return Relaxation(bound, solution.reshape(nodes, periods, destinations), price, converged)


def bound_at(program: Program, price: Floats) -> float:
    """Any prices on the limits give a bound."""
    return _priced_plan(program, price)[0]


def _renumbered(labels: Ints) -> Ints:
    present = np.zeros(labels.max() + 1, bool)
    present[labels] = True
    return (np.cumsum(present, dtype=np.int32) - 1)[labels]


def _priced_plan(program: Program, price: Floats) -> tuple[float, Mask]:
    """The best plan when limits are paid for instead of kept: its bound, and which variables it sets."""
    nodes, periods, destinations = program.value.shape
    net = program.value - np.einsum("ndr,tr->ntd", program.use, price)
    destination, best = net.argmax(axis=2), net.max(axis=2)
    gain = -np.diff(best, axis=1, append=0.0)
    mined_by = _nested_pits(gain, program.precedence, program.mine_all)
    period = periods - mined_by.sum(axis=1)
    choice = period * destinations + destination[np.arange(nodes), np.minimum(period, periods - 1)]
    limit = np.where(price > 0, program.upper, np.where(price < 0, program.lower, 0.0))
    return float(gain[mined_by].sum() + (price * limit).sum()), np.arange(periods * destinations) >= choice[:, None]


def _nested_pits(gain: Floats, precedence: Precedence, mine_all: bool) -> Mask:
    """One pit for each period (a column of `gain`), each inside the next, of the greatest total gain.

    A period's best pit around the one before holds the true one; its best pit inside the one after lies within the
    true one. Those small flows fix most nodes, and one flow over all periods fixes the rest.
    """
    nodes, periods = gain.shape
    inner, outer = np.zeros((periods, nodes), bool), np.ones((periods, nodes), bool)
    inner[-1] = mine_all
    gain = np.ascontiguousarray(gain.T)

    def best_between(period: int, least: Mask, most: Mask) -> Mask:
        return least | best_closure(gain[period, None], (most & ~least)[None], *precedence.overlying)[0]

    for t in range(periods):
        outer[t] = best_between(t, inner[t] | outer[t - 1] if t else inner[t], outer[t])
    for t in reversed(range(periods)):
        inner[t] = best_between(t, inner[t], outer[t] & inner[t + 1] if t < periods - 1 else outer[t])
    return (inner | best_closure(gain, outer & ~inner, *precedence.overlying)).T


def _master(program: Program, group: Ints, violation_cost: float) -> tuple[float, Floats, Floats]:
    """The relaxation with each group's variables held equal: its value, each group's share, and the prices."""
    nodes, periods, destinations = program.value.shape
    groups, limits = int(group.max()) + 1, program.upper.size
    barred = ~np.isfinite(program.value).reshape(nodes, -1)
    value = np.where(barred, 0.0, program.value.reshape(nodes, -1))
    gain = np.bincount(group.ravel(), -np.diff(value, axis=1, append=0.0).ravel(), groups)

    use = np.zeros((*program.upper.shape, groups))
    for t, d, r in np.ndindex(periods, destinations, len(program.names)):
        choice = t * destinations + d
        use[t, r] += np.bincount(group[:, choice], program.use[:, d, r], groups)
        if choice:
            use[t, r] -= np.bincount(group[:, choice - 1], program.use[:, d, r], groups)
    use[np.abs(use) < 1e-9] = 0

    ordered = np.zeros((groups, groups), bool)
    ordered[group[:, :-1], group[:, 1:]] = True
    ordered[group[:, 1:][barred[:, 1:]], group[:, :-1][barred[:, 1:]]] = True
    for by_period_end in np.ascontiguousarray(group[:, destinations - 1 :: destinations].T):
        ordered[by_period_end[program.precedence.below], by_period_end[program.precedence.above]] = True
    np.fill_diagonal(ordered, False)
    smaller, larger = np.nonzero(ordered)

    least, most = np.zeros(groups + 2 * limits), np.concatenate([np.ones(groups), np.full(2 * limits, np.inf)])
    least[group[:, -1]] = program.mine_all
    most[group[barred[:, 0], 0]] = 0
    violation = sparse.eye_array(limits)
    limit_rows = sparse.hstack([sparse.csr_array(use.reshape(limits, groups)), violation, -violation])
    solver = maximiser(
        np.concatenate([gain, np.full(2 * limits, -violation_cost)]),
        (least, most),
        sparse.vstack([limit_rows, ordering_rows(smaller, larger, len(least))]),
        (np.append(program.lower, np.full(len(smaller), -np.inf)), np.append(program.upper, np.zeros(len(smaller)))),
    )
    solver.run()
    solution = solver.getSolution()
    price = np.reshape(solution.row_dual[:limits], program.upper.shape)
    price = np.where(np.isfinite(np.where(price > 0, program.upper, program.lower)), price, 0.0)
    return solver.getObjectiveValue(), np.clip(solution.col_value[:groups], 0, 1), price
