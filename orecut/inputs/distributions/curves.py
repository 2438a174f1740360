"""The bins between a cumulative curve's cut-offs.

Rounding puts the implied mean of many bins outside them. Neighbours then pool their metal, and each keeps its tonnes.
"""

from dataclasses import dataclass

import numpy as np

from orecut.model.arrays import Floats, Ints

_TOLERANCE = 1e-9
# A mean on a bin's upper bound would put its rock above the next cut-off.
_HIGHEST_POSITION = 0.9


@dataclass(frozen=True)
class Curve:
    """The last row has an infinite cut-off, and no rock."""

    cutoffs: Floats
    above: Floats
    metal: Floats  # rows by products
    primary: int

    def _metal_limits(self) -> tuple[Floats, Floats]:
        """The metal that the bins above each cut-off can hold, with the open top bin at its lower bound."""
        tonnes, low = -np.diff(self.above), self.cutoffs[:-1]
        least, most = (np.cumsum((tonnes * ends)[::-1])[::-1] for ends in (low, np.append(low[1:], low[-1])))
        return np.append(least, 0), np.append(most, 0)

    def _pools(self, keeping_tonnes: bool) -> tuple[list[int], bool]:
        """The rows at which pools meet, and whether every pool can hold its metal."""
        cutoffs, above, metal, primary = self.cutoffs, self.above, self.metal, self.primary
        (least, most), end = self._metal_limits(), len(cutoffs) - 1

        def misfit(first: int, last: int) -> int:
            """Below 0 where the rock between two cut-offs is too poor for them, and above 0 where it is too rich."""
            tonnes, held, margin = above[first] - above[last], metal[first] - metal[last], _TOLERANCE * metal[first]
            floor = least[first] - least[last] if keeping_tonnes else cutoffs[first] * tonnes
            if held[primary] < floor - margin[primary] or (held < -margin).any():
                return -1
            if tonnes <= 0:
                return int((held > margin).any())
            closed = keeping_tonnes and (last < end or above[end - 1] <= 0)
            return int(
                held[primary] > (most[first] - most[last] if closed else cutoffs[last] * tonnes) + margin[primary]
            )

        edges = [0]
        for last in range(1, end + 1):
            while len(edges) > 1 and (misfit(edges[-1], last) < 0 or (last == end and misfit(edges[-1], last))):
                edges.pop()
            if last == end or not misfit(edges[-1], last):
                edges.append(last)
        return edges, not misfit(edges[-2], end)

    def _spread(self, first: int, last: int) -> Floats:
        """The primary means of a pool's bins, each as far up its bin as the others."""
        tonnes, low = -np.diff(self.above[first : last + 1]), self.cutoffs[first:last]
        widths = np.diff(self.cutoffs[first : last + 1])
        held = self.metal[first, self.primary] - self.metal[last, self.primary]
        top = tonnes[-1] if np.isinf(widths[-1]) else 0.0
        widths[np.isinf(widths)] = 0
        # The open top bin keeps its own mean as nearly as the others allow.
        spare = held - tonnes @ low - (max(self.metal[last - 1, self.primary] - top * low[-1], 0) if top else 0)
        room = tonnes @ widths
        means = low + widths * (np.clip(spare / room, 0, _HIGHEST_POSITION if top else 1) if room > 0 else 0)
        if top:
            means[-1] = (held - tonnes[:-1] @ means[:-1]) / top
        return means

    def bins(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Bounds, tonnes and grades."""
        edges, fits = self._pools(keeping_tonnes=True)
        if not fits:
            # The tonnes and the metal cannot both be right, so each pool becomes one bin.
            edges, _ = self._pools(keeping_tonnes=False)
        first, last = np.array(edges[:-1]), np.array(edges[1:])
        pooled = self.above[first] - self.above[last]
        means = np.maximum((self.metal[first] - self.metal[last]) / np.where(pooled > 0, pooled, 1)[:, None], 0)
        if not fits:
            return self._bounded(first, last, means)
        means = np.repeat(means, last - first, axis=0)
        for start, stop in zip(first[last - first > 1], last[last - first > 1], strict=True):
            means[start:stop, self.primary] = self._spread(start, stop)
        return self._bounded(np.arange(len(means)), np.arange(len(means)) + 1, means)

    def _bounded(self, first: Ints, last: Ints, means: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        tonnes, mean = self.above[first] - self.above[last], means[:, self.primary]
        low = np.where(first == 0, np.minimum(self.cutoffs[first], mean), self.cutoffs[first])
        high = np.maximum(np.where(np.isinf(self.cutoffs[last]), 2 * mean - low, self.cutoffs[last]), low)
        return low[tonnes > 0], high[tonnes > 0], tonnes[tonnes > 0], means[tonnes > 0]
