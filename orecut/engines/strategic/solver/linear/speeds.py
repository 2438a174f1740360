"""How fast the mine can advance, and what that implies for the share of each panel mined by each period's end."""

import numpy as np

from orecut.engines.strategic.solver.linear.resources import Resources
from orecut.engines.strategic.solver.linear.sequence import Sequence, limit_values
from orecut.engines.strategic.solver.problem import Floats, Ints


class Speeds:
    """By period, the most tonnes for the whole `mine`, `tonnes` for each area, and `benches` for a phase."""

    def __init__(self, resources: Resources, sequence: Sequence) -> None:
        limits, periods = resources.problem.limits, resources.periods
        self.sequence = sequence
        time = np.maximum(resources.problem.periods.length - resources.delay, 0.0)
        areas = int(sequence.area.max(initial=0)) + 1
        # Finite, so that no time at an unlimited rate is no tonnes.
        mine = np.minimum(limit_values(limits.mine, periods) / resources.tonne, 1e30)
        rate = np.repeat(mine[:, None], areas, axis=1)
        for each in limits.areas:
            if each.index < areas:
                rate[:, each.index] = np.minimum(rate[:, each.index], each.values / resources.tonne)
        self._open = sequence.open @ (sequence.phase_area[:, None] == np.arange(areas))
        self.mine = mine * time
        self.tonnes = np.minimum(rate * time[:, None], 10 * sequence.size.sum()) * self._open
        benches = np.minimum(limit_values(limits.max_benches, periods), 1e30) * time
        self.benches = np.minimum(benches, sequence.benches.sum() + 1)
        self._bottom = sequence.benches.cumsum()
        self._top = self._bottom - sequence.benches

    def most_mined(self) -> Floats:
        """By period and panel, the greatest share that can be mined by the period's end."""
        sequence = self.sequence
        left = self.tonnes.cumsum(axis=0)[:, sequence.area] - sequence.ancestors @ sequence.tonnes
        sunk = (self.benches[:, None] * self._open).cumsum(axis=0)[:, sequence.area]
        sunk -= self._top - self._top[sequence.first[sequence.phase]]
        by_tonnes = (left + 1e-11) / np.maximum(sequence.tonnes, 1e-12)
        most = np.clip(np.minimum(by_tonnes, (sunk + 1e-11) / np.maximum(sequence.benches, 1e-12)), 0, 1)
        most[most < 1e-8] = 0.0
        most[most > 1 - 1e-7] = 1.0
        for panel, needs in enumerate(sequence.needs):
            if needs:
                most[:, panel] *= (most[:, needs] >= 1).all(axis=1)
        return np.asarray(most)

    def sinking_pairs(self) -> tuple[Ints, Ints]:
        """Pairs of flat (period, panel) indices, of which the first is mined no further than the second.

        A phase that sinks at most b benches in some periods had, before them, got as far with the panel b above.
        """
        sequence, panel = self.sequence, np.arange(self.sequence.count)
        lesser, greater = [np.zeros(0, int)], [np.zeros(0, int)]
        for period in range(1, len(self.benches)):
            sunk = self.benches[period:0:-1].cumsum()
            lag = int(np.searchsorted(sunk, 1 + 1e-9, side="right")) or 1
            ends = (np.searchsorted(end, end - sunk[lag - 1] + 1e-9, side="right") for end in (self._top, self._bottom))
            above = np.minimum(np.minimum(*ends) - 1, panel)
            inside = above >= sequence.first[sequence.phase]
            lesser.append(period * sequence.count + panel[inside])
            greater.append((period - lag) * sequence.count + above[inside])
        return np.concatenate(lesser), np.concatenate(greater)

    def lead_pairs(self) -> tuple[Ints, Ints]:
        """As `sinking_pairs`, for `min_lead`: the phase ahead has got as far with the panel that many benches lower.

        That holds only for a phase that can neither start nor finish before the one ahead.
        """
        sequence = self.sequence
        lesser, greater = [np.zeros(0, int)], [np.zeros(0, int)]
        for phase in sequence.leaders:
            ahead, behind = (np.flatnonzero(sequence.phase == each) for each in (phase, phase + 1))
            if not (sequence.ancestors[behind[0], ahead[0]] and sequence.ancestors[behind[-1], ahead[-1]]):
                continue
            ends = (sequence.level, sequence.level + sequence.height)
            for period in np.flatnonzero(sequence.min_lead > 0):
                lead = sequence.min_lead[period] + 1e-9
                found = np.minimum(*(np.searchsorted(end[ahead], end[behind] + lead, side="right") for end in ends)) - 1
                lesser.append(period * sequence.count + behind[found >= 0])
                greater.append(period * sequence.count + ahead[found[found >= 0]])
        return np.concatenate(lesser), np.concatenate(greater)
