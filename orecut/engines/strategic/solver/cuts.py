"""Inequalities that every real plan meets, but that a mixture of a fast plan and a slow one does not.

They are on z[t, i], the share of panel i that is mined by the end of period t. See docs/strategic_model.md.
"""

import numpy as np
from scipy import sparse

from orecut.engines.strategic.solver.problem import Floats, Ints
from orecut.engines.strategic.solver.resources import Resources
from orecut.engines.strategic.solver.sequence import Sequence, limit_values

_LAGS = (1, 2, 3)


class Speeds:
    """How fast the mine can advance: `tonnes` by period and area, and the whole `mine` and `benches` by period."""

    def __init__(self, resources: Resources, sequence: Sequence) -> None:
        limits, periods = resources.problem.limits, resources.periods
        self.sequence = sequence
        time = np.maximum(resources.problem.periods.length - resources.delay, 0.0)
        areas = int(sequence.area.max(initial=0)) + 1
        rate = np.repeat(limit_values(limits.mine, periods)[:, None], areas, axis=1)
        for each in limits.areas:
            if each.index < areas:
                rate[:, each.index] = np.minimum(rate[:, each.index], each.values)
        is_open = sequence.open @ (sequence.phase_area[:, None] == np.arange(areas))
        everything = 2 * sequence.tonnes.sum() + 1
        self.tonnes = np.minimum(np.minimum(rate / resources.tonne, 1e30) * time[:, None], everything) * is_open
        self.mine = np.minimum(limit_values(limits.mine, periods) / resources.tonne, 1e30) * time
        self.benches = np.minimum(np.minimum(limit_values(limits.max_benches, periods), 1e30) * time, sequence.count)
        self.is_open = is_open

    def most_mined(self) -> Floats:
        """By period and panel, the greatest share that can be mined by the period's end."""
        sequence = self.sequence
        left = self.tonnes.cumsum(axis=0)[:, sequence.area] - sequence.cone
        most = np.clip((left + 1e-9) / np.maximum(sequence.tonnes, 1e-12), 0, 1)
        sunk = (self.benches[:, None] * self.is_open).cumsum(axis=0)[:, sequence.area]
        above = np.arange(sequence.count) - sequence.first[sequence.phase]
        most = np.minimum(most, np.clip(sunk - above + 1e-9, 0, 1))
        most[most < 1e-8] = 0.0
        for panel, needs in enumerate(sequence.needs):
            if needs:
                most[:, panel] *= (most[:, needs] >= 1).all(axis=1)
        return np.asarray(most)

    def sinking_pairs(self, horizon: int) -> tuple[Ints, Ints]:
        """Pairs of flat (period, panel) indices, of which the first is mined no further than the second.

        A phase that sinks at most b benches in a period has, a period earlier, got as far with the panel b above.
        """
        sequence, panel = self.sequence, np.arange(self.sequence.count)
        later, earlier = [np.zeros(0, int)], [np.zeros(0, int)]
        for period in range(1, horizon):
            lag = int(np.searchsorted(self.benches[period:0:-1].cumsum(), 1 + 1e-9, side="right")) or 1
            step = max(int(np.ceil(self.benches[period - lag + 1 : period + 1].sum() - 1e-9)), 1)
            deep = panel[panel - step >= sequence.first[sequence.phase]]
            later.append(period * sequence.count + deep)
            earlier.append((period - lag) * sequence.count + deep - step)
        return np.concatenate(later), np.concatenate(earlier)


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
        room = np.maximum(reach[period, pivots] - sequence.cone[pivots] - tonnes[pivots], 0.0)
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
