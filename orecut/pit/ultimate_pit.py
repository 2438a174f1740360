"""The ultimate pit and nested shells, exactly, by maximum flow."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from ortools.graph.python import max_flow

from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.precedence import Precedence

# Values become whole numbers that sum to about this, so that floats add them exactly.
_RESOLUTION_BITS = 52
# Pseudoflow is several times faster than a general maximum flow, which repays compiling it from this many nodes on.
PSEUDOFLOW_NODES = 200_000


def ultimate_pit(value: Floats, precedence: Precedence) -> Mask:
    """The smallest set of nodes of greatest total value that holds everything above each of them (Picard, 1976)."""
    if not (value > 0).any():
        return np.zeros(precedence.size, bool)
    # A loss beyond all the gains is never paid, and capping it keeps the resolution for the values that matter.
    value = np.maximum(value, -2 * value[value > 0].sum())
    whole = np.rint(np.ldexp(value, _RESOLUTION_BITS - math.frexp(np.abs(value).sum())[1]))
    if precedence.size < PSEUDOFLOW_NODES:
        return _minimum_cut(whole.astype(np.int64), precedence)
    from orecut.pit.pseudoflow import best_closure

    return best_closure(whole[None], np.ones((1, len(whole)), bool), *precedence.overlying).ravel()


def _minimum_cut(value: Ints, precedence: Precedence) -> Mask:
    ore, waste = (np.flatnonzero(side).astype(np.int32) for side in (value > 0, value < 0))
    source, sink = precedence.size, precedence.size + 1
    flow = max_flow.SimpleMaxFlow()
    flow.add_arc_with_capacity(source, sink, 0)
    flow.add_arcs_with_capacity(np.full(len(ore), source, np.int32), ore, value[ore])
    flow.add_arcs_with_capacity(waste, np.full(len(waste), sink, np.int32), -value[waste])
    unlimited = np.full(len(precedence.below), value[ore].sum() + 1)
    flow.add_arcs_with_capacity(precedence.below, precedence.above, unlimited)
    status = flow.solve(source, sink)
    if status != flow.OPTIMAL:
        raise RuntimeError(f"maximum flow ended with status {status}")
    pit = np.zeros(precedence.size + 2, bool)
    pit[flow.get_source_side_min_cut()] = True
    return pit[:source]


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
