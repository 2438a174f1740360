"""The ultimate pit and nested shells, exactly, by maximum flow."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from ortools.graph.python import max_flow

from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.precedence import Precedence

# Values become whole numbers that sum to about this: finer than a float's own rounding, and far from overflow.
_RESOLUTION_BITS = 56


def ultimate_pit(value: Floats, precedence: Precedence) -> Mask:
    """The smallest set of nodes of greatest total value that holds everything above each of them (Picard, 1976)."""
    size = precedence.size
    if not (value > 0).any():
        return np.zeros(size, bool)
    # A loss beyond all the gains is never paid, and capping it keeps the resolution for the values that matter.
    value = np.maximum(value, -2 * value[value > 0].sum())
    whole = np.rint(np.ldexp(value, _RESOLUTION_BITS - math.frexp(np.abs(value).sum())[1])).astype(np.int64)
    ore, waste = (np.flatnonzero(side).astype(np.int32) for side in (whole > 0, whole < 0))
    source, sink = size, size + 1
    flow = max_flow.SimpleMaxFlow()
    flow.add_arc_with_capacity(source, sink, 0)
    flow.add_arcs_with_capacity(np.full(len(ore), source, np.int32), ore, whole[ore])
    flow.add_arcs_with_capacity(waste, np.full(len(waste), sink, np.int32), -whole[waste])
    unlimited = np.full(len(precedence.below), whole[ore].sum() + 1)
    flow.add_arcs_with_capacity(precedence.below, precedence.above, unlimited)
    del unlimited
    status = flow.solve(source, sink)
    if status != flow.OPTIMAL:
        raise RuntimeError(f"maximum flow ended with status {status}")
    pit = np.zeros(size + 2, bool)
    pit[flow.get_source_side_min_cut()] = True
    return pit[:size]


def nested_shells(value_at: Callable[[float], Floats], factors: Sequence[float], precedence: Precedence) -> Ints:
    """For each node, the index of the first of the rising `factors` whose pit holds it; `len(factors)` if none does.

    No node's value may fall as the factor rises. The pits then nest, so that each is sought only between two others.
    """
    shell = np.full(precedence.size, len(factors), np.int32)

    def split(nodes: Ints, arcs: Precedence, first: int, last: int) -> None:
        shell[nodes] = last
        if first == last or not len(nodes):
            return
        middle = (first + last) // 2
        pit = ultimate_pit(value_at(factors[middle])[nodes], arcs)
        split(nodes[pit], arcs.among(pit), first, middle)
        split(nodes[~pit], arcs.among(~pit), middle + 1, last)

    outer = ultimate_pit(value_at(factors[-1]), precedence)
    split(np.flatnonzero(outer), precedence.among(outer), 0, len(factors) - 1)
    return shell
