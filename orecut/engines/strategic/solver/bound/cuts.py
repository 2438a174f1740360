"""Inequalities that every real plan meets, but that a mixture of a fast plan and a slow one does not.

They are on z[t, i], the share of panel i that is mined by the end of period t. See docs/strategic_model.md.
"""

import numpy as np
from scipy import sparse

from orecut.engines.strategic.solver.linear.speeds import Speeds
from orecut.engines.strategic.solver.problem import Floats, Ints

_LAGS = (1, 2, 3)


def violated_cuts(speeds: Speeds, mined: Floats, most: int) -> tuple[sparse.csr_array, Floats]:
    """Up to `most` rows on the flattened `mined` (periods, panels), the most violated first, and their upper bounds."""
    sequence, (horizon, count) = speeds.sequence, mined.shape
    tonnes, reach = sequence.tonnes, speeds.tonnes[:horizon].cumsum(axis=0)[:, sequence.area]
    above, below = sequence.ancestors * tonnes, sequence.ancestors.T * tonnes
    partial = (mined > 1e-6) & (mined < 1 - 1e-6)
    # Each: depth of the violation, the pivot's flat index and coefficient, the others' period and coefficients, bound.
    found: list[tuple[float, int, float, int, Floats, float]] = []

    def keep(at: int, pivots: Ints, own: Floats, period: int, others: Floats, bound: Floats) -> None:
        excess = others @ mined[period] + own * mined[at, pivots] - bound
        depth = excess / np.sqrt((others**2).sum(axis=1) + own**2 + 1e-12)
        for row in np.argsort(-depth, kind="stable")[:2]:
            if depth[row] > 2e-3:
                found.append((depth[row], at * count + pivots[row], own[row], period, others[row], bound[row]))

    for period in np.flatnonzero(partial.any(axis=1)).tolist():
        pivots = np.flatnonzero(partial[period])
        share, zero = mined[period, pivots, None], np.zeros(len(pivots))
        room = np.maximum(reach[period, pivots] - above[pivots].sum(axis=1) - tonnes[pivots], 0.0)
        keep(period, pivots, -room, period, below[pivots] * (mined[period] > 0), zero)
        for lag in _LAGS:
            if period + lag < horizon:
                room = reach[period + lag, pivots] - reach[period, pivots]
                others = below[pivots] * (mined[period + lag] > share)
                keep(period, pivots, room - others.sum(axis=1), period + lag, others, room)
            if period >= lag:
                room = reach[period, pivots] - reach[period - lag, pivots]
                others = above[pivots] * (mined[period - lag] < share)
                keep(period, pivots, others.sum(axis=1) - room, period - lag, -others, zero)

    found = sorted(found, key=lambda cut: -cut[0])[:most]
    columns = [np.append(cut[3] * count + np.flatnonzero(cut[4]), cut[1]) for cut in found]
    values = [np.append(cut[4][cut[4] != 0], cut[2]) for cut in found]
    starts = np.cumsum([0, *map(len, columns)])
    entries = np.concatenate([np.zeros(0), *values]), np.concatenate([np.zeros(0, int), *columns]), starts
    return sparse.csr_array(entries, shape=(len(found), mined.size)), np.array([cut[5] for cut in found])
