"""The best destinations for blocks whose period is fixed: what knowing their true grades would allow."""

import numpy as np
from scipy import sparse

from orecut.engines.highs import maximiser
from orecut.model.arrays import Floats, Ints


def rerouting_gain(value: Floats, use: Floats, lower: Floats, upper: Floats, planned: Ints) -> float:
    """What one period's blocks gain over their `planned` destinations, if they may be split among the best.

    value is by block and destination, and use by block, destination and limit. A limit that the plan itself breaks on
    these grades may be broken as far, so that the gain is never negative.
    """
    blocks = np.arange(len(value))
    gain = value - value[blocks, planned, None]
    change = use - use[blocks, planned, None]
    used = use[blocks, planned].sum(axis=0)
    least, most = np.minimum(lower - used, 0), np.maximum(upper - used, 0)
    best = gain.argmax(axis=1)
    moved = change[blocks, best].sum(axis=0)
    if ((least <= moved) & (moved <= most)).all():
        return float(gain[blocks, best].sum())
    block, destination = np.nonzero(np.isfinite(gain) & (np.arange(value.shape[1]) != planned[:, None]))
    moves, unit = len(block), np.abs(change).max(axis=(0, 1))
    unit[unit == 0] = 1
    scale = gain.max() or 1.0
    once = sparse.csr_array((np.ones(moves), (block, np.arange(moves))), (len(blocks), moves))
    solver = maximiser(
        gain[block, destination] / scale,
        (np.zeros(moves), np.ones(moves)),
        sparse.vstack([sparse.csr_array((change[block, destination] / unit).T), once]),
        (np.append(least / unit, np.full(len(blocks), -np.inf)), np.append(most / unit, np.ones(len(blocks)))),
        presolve="off",
    )
    solver.run()
    return max(float(solver.getObjectiveValue() * scale), 0.0)
