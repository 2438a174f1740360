"""The linear relaxation of a problem too large to solve whole, by the method of Bienstock and Zuckerberg (2010).

The (period, panel) pairs are put in a few groups, and each group has one cumulative share. The shadow prices of that
small program give a bound and a best closure, which splits the groups for the next round.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecut.engines.strategic.solver.bound.proof import Prices, Prover, prices_of
from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.classes import number
from orecut.engines.strategic.solver.linear.model import Linearisation, Model
from orecut.engines.strategic.solver.linear.program import INFINITY
from orecut.engines.strategic.solver.problem import Floats, Ints, Mask


def _restricted(context: Context, prover: Prover, linear: Linearisation, group: Ints) -> tuple[Model, Ints]:
    """The model in which the cumulative shares of a group (periods, nodes) are equal, and the groups' columns."""
    sequence, (horizon, nodes), count = context.sequence, group.shape, int(group.max()) + 1
    model = Model(context.resources, sequence, context.coarse, linear)
    builder, flat = model.builder, group.ravel()
    gain = np.bincount(flat, prover.opening_gains(horizon).ravel(), count)
    possible = np.bincount(flat, prover.most[:horizon].ravel() == 0, count) == 0
    columns = builder.add_columns(gain, possible)
    members = sparse.csr_array((np.ones(flat.size), (np.arange(flat.size), flat)))
    steps = (sparse.eye_array(flat.size) - sparse.eye_array(flat.size, k=-nodes)) @ members
    share = np.column_stack([model.share, np.full((horizon, nodes - sequence.count), -1)]).ravel()
    builder.substitute(share[share >= 0], steps.tocsr()[share >= 0], columns)
    arcs = prover.arcs.among(np.arange(prover.arcs.size) < flat.size)
    lesser, greater = np.divmod(np.unique(flat[arcs.below] * count + flat[arcs.above]), count)
    rows = builder.add_rows(-INFINITY, 0.0, lesser != greater)
    builder.add(rows, columns[lesser], 1.0)
    builder.add(rows, columns[greater], -1.0)
    model.build(context.work, thorough=True)
    model.set_lives(1, horizon)
    model.set_shares(0.0, np.zeros((0, sequence.count)))
    if sequence.mine_all:
        model.program.lower[columns[group[-1, : sequence.count]]] = 1.0
    return model, columns


class Round(NamedTuple):
    """The `bound` that a round's `prices` prove, and its program's solution.

    `mined` is the cumulative share by period and node, and `alive` is each period's share of being worked.
    """

    bound: float
    prices: Prices
    value: float
    mined: Floats
    alive: Floats


def refine(context: Context, prover: Prover, linear: Linearisation, extraction: Floats) -> Iterator[Round]:
    """The rounds from a feasible `extraction`, until one splits no group."""
    horizon, sequence, region = len(linear.weight), context.sequence, prover.whole()
    mined = np.ones((horizon, prover.nodes))
    mined[:, : sequence.count] = extraction.cumsum(axis=0)[np.minimum(np.arange(horizon), len(extraction) - 1)]
    period = np.repeat(np.arange(horizon), prover.nodes)
    is_area = np.tile(np.arange(prover.nodes) >= sequence.count, horizon)
    fixed = number(period, is_area, prover.most[:horizon].ravel() > 0)

    def levels(shares: Floats) -> Ints:
        return np.unique(shares.ravel().round(7), return_inverse=True)[1]

    group, before, value = number(fixed, levels(mined)), None, -np.inf
    recent: list[Mask] = []
    while True:
        model, columns = _restricted(context, prover, linear, group.reshape(mined.shape))
        if before:
            model.program.start_near(before.program, model.own_columns, model.own_rows)
        if not model.program.solve():
            return
        mined = model.program.values[columns][group].reshape(mined.shape)
        prices = prices_of(model)
        bound, closure = prover.bound(prices, region)
        yield Round(bound, prices, model.program.objective, mined, model.program.value_of(model.alive))
        recent = [*recent[-3:], closure[:horizon].ravel()]
        # Groups are merged only after a gain, so that the method cannot cycle.
        gained, value, before = model.program.objective > value + 1e-4, model.program.objective, model
        split = number(group, recent[-1])
        if split.max() == group.max():
            return
        group = number(fixed, levels(mined), *recent) if gained else split
