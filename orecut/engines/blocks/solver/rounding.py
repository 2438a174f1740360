"""From the relaxation's shares to whole blocks, in topological order (Chicoisne and others, 2012)."""

import numpy as np

from orecut.engines.blocks.solver.cones import cone_order
from orecut.engines.blocks.solver.program import Program, Schedule
from orecut.engines.blocks.solver.relaxation import Relaxation
from orecut.model.arrays import Floats, Ints


def round_in_order(program: Program, relaxation: Relaxation) -> Schedule:
    """Take nodes in order of their expected period, each as early as the nodes above it and the capacities allow.

    The result keeps precedence. It keeps the limits too if they are only capacities; otherwise it is a place to start.
    """
    nodes, periods, _ = program.value.shape
    mined_by = relaxation.taken[:, :, -1]
    share = np.diff(relaxation.taken.reshape(nodes, -1), axis=1, prepend=0.0).reshape(program.value.shape)
    # A node goes where the relaxation sent most of it, and else where it earns most at the relaxation's prices.
    net = program.value - np.einsum("ndr,tr->ntd", program.use, relaxation.price)
    destination = np.where(np.isfinite(net), share.sum(axis=1, keepdims=True) + 1e-6 * np.tanh(net), -1).argmax(axis=2)
    is_capacity = (program.use >= 0).all(axis=(0, 1))
    room = np.where(is_capacity, program.upper, np.inf)
    start, above = program.precedence.overlying
    first = (mined_by < 1e-6).sum(axis=1)

    period = np.full(nodes, periods, np.int32)
    for node in _in_order(program, mined_by):
        earliest = period[above[start[node] : start[node + 1]]].max(initial=max(first[node] - 1, 0))
        if first[node] == periods:
            continue
        for t in range(earliest, periods):
            use = program.use[node, destination[node, t]]
            if (use <= room[t]).all():
                room[t] -= use
                period[node] = t
                break
    period = np.minimum(period, periods - program.mine_all)
    return Schedule(period, destination[np.arange(nodes), np.minimum(period, periods - 1)].astype(np.int32))


def _in_order(program: Program, mined_by: Floats) -> Ints:
    expected = (program.periods - mined_by.sum(axis=1)).round(6)
    order = np.lexsort((program.precedence.depth(), expected))
    # Order matters down to about a third of a period's nodes.
    fine = int(np.diff(mined_by.sum(axis=0), prepend=0).max() / 3)
    value = program.value.max(axis=2).mean(axis=1)
    ties = np.split(order, np.flatnonzero(np.diff(expected[order])) + 1)
    is_spread = np.minimum(mined_by, 1 - mined_by).max(axis=1) > 1e-6
    return np.concatenate(
        [cone_order(tie, program.precedence, value, fine) if is_spread[tie[0]] else tie for tie in ties]
    )
