"""An order for blocks that the relaxation cannot tell apart.

Over a buried orebody the relaxation mines a little of one large pit in each of many periods. Whole blocks taken bench
by bench would then strip for years, so the pit is opened by its best cones, and each of those by smaller ones.
"""

import numpy as np
from numba import njit

from orecut.model.arrays import Floats, Ints
from orecut.model.precedence import Precedence

_APEXES = 128
_LARGEST_SHARE, _SMALLEST_SHARE = 0.7, 0.02


def cone_order(nodes: Ints, precedence: Precedence, value: Floats, fine: int) -> Ints:
    """`nodes`, which come from the top down, in a better order that still keeps precedence among them.

    A set of up to `fine` nodes is left as it is.
    """
    rng, order, waiting = np.random.default_rng(0), [], [nodes]
    while waiting:
        nodes = waiting.pop()
        if len(nodes) <= max(fine, 1):
            order.append(nodes)
            continue
        richer = nodes[value[nodes] >= value[nodes].mean() - 1e-9]
        apexes = rng.permutation(richer)[:_APEXES]
        bits = np.zeros((precedence.size, _APEXES // 64), np.uint64)
        bits.view(np.uint8)[apexes] = np.packbits(np.eye(_APEXES, dtype=bool), axis=1)[: len(apexes)]
        _spread_upward(bits, nodes, *precedence.overlying)
        cones = np.unpackbits(bits[nodes].view(np.uint8), axis=1)
        size, total = cones.sum(axis=0), np.einsum("n,nc->c", value[nodes], cones)
        # A tiny cone is valued as if it were larger, so that the order is not built one block at a time.
        counted = np.maximum(size, _SMALLEST_SHARE * len(nodes))
        mean = (total + (counted - size) * value[nodes].mean()) / counted
        eligible = np.flatnonzero((size > 0) & (size <= _LARGEST_SHARE * len(nodes)))
        first = np.zeros(len(nodes), bool)
        for cone in eligible[np.argsort(-mean[eligible], kind="stable")]:
            first |= cones[:, cone] > 0
            if first.sum() >= _SMALLEST_SHARE * len(nodes):
                break
        if first.sum() < _SMALLEST_SHARE * len(nodes) or first.all():
            first = np.arange(len(nodes)) < len(nodes) // 2
        waiting += [nodes[~first], nodes[first]]
    return np.concatenate(order)


@njit(cache=True, nogil=True)
def _spread_upward(bits: Ints, nodes: Ints, start: Ints, above: Ints) -> None:
    for node in nodes[::-1]:
        for word in range(bits.shape[1]):
            if bits[node, word]:
                for arc in range(start[node], start[node + 1]):
                    bits[above[arc], word] |= bits[node, word]
