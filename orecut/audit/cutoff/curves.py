"""Grade-tonnage curves of any part of the mining sequence, calculated from the inventory's bins."""

import numpy as np
from numpy.typing import NDArray

from orecut.model.arrays import Floats
from orecut.model.inventory import Inventory


class Curves:
    """Each bin is two uniform pieces that meet at its mean. Products keep their proportions across a bin."""

    def __init__(self, inventory: Inventory, weights: Floats) -> None:
        self.sizes = np.bincount(inventory.increment, inventory.tonnes)
        self.ends = np.cumsum(self.sizes)
        self.tonnes = float(inventory.tonnes.sum())
        self.metal = inventory.tonnes @ inventory.grades
        self.mean_grade = float(self.metal @ weights) / self.tonnes if self.tonnes else 0.0

        # Unestimated rock is never ore, so it is on no curve.
        known = inventory.estimated
        low, high, grades = inventory.grade_from[known], inventory.grade_to[known], inventory.grades[known]
        tonnes = inventory.tonnes[known]
        mean = np.minimum(np.maximum(grades @ weights, low), high)
        lower_share = np.where(high > low, (high - mean) / (high - low), 0.5)
        # A last piece that holds nothing lies above every cut-off.
        self._low = _pieces(low, mean, 0.0)
        self._high = _pieces(mean, high, 0.0)
        self._tonnes = _pieces(lower_share, 1 - lower_share, 0.0) * _pieces(tonnes, tonnes, 0.0)
        self._mean = _pieces(mean, mean, 0.0)
        self._grades = np.vstack([np.repeat(grades, 2, axis=0), np.zeros(len(weights))])
        self._increment = _pieces(inventory.increment[known], inventory.increment[known], len(self.sizes))

        # Complex numbers sort by their real and then their imaginary part: here by increment and then grade.
        self._keys = np.maximum.accumulate(self._increment + 1j * self._high)
        everything = np.arange(len(self._low))
        self._before = np.zeros((len(everything) + 1, len(weights) + 1))
        np.cumsum(self._content(everything, self._tonnes, self._low), axis=0, out=self._before[1:])
        self._after_last = np.searchsorted(self._increment, np.arange(len(self.sizes)), side="right")

    def above(self, depleted: Floats, cutoffs: Floats) -> Floats:
        """Tonnes, then each product's grade × tonnes, at or above cut-offs given as periods by trials.

        The periods deplete the sequence in turn from its front. The result is periods by trials by 1 + products.
        """
        found = np.zeros((*cutoffs.shape, self._before.shape[1]))
        if not self.tonnes:
            return found
        reached = np.cumsum(depleted)
        edges = np.sort(np.concatenate([[0.0], reached, self.ends]))
        middles = (edges[1:] + edges[:-1]) / 2
        inside = (middles < reached[-1]) & (middles < self.ends[-1])
        period, increment = np.searchsorted(reached, middles[inside]), np.searchsorted(self.ends, middles[inside])
        share = (edges[1:] - edges[:-1])[inside] / self.sizes[increment]

        cutoff, increment = cutoffs[period], increment[:, None]
        piece = np.minimum(np.searchsorted(self._keys, increment + 1j * cutoff), len(self._keys) - 1)
        low, high = self._low[piece], self._high[piece]
        kept = np.where(cutoff <= low, 1.0, (high - cutoff) / (high - low))
        split = self._content(piece, self._tonnes[piece] * kept, np.maximum(low, cutoff))
        richer = self._before[self._after_last[increment]] - self._before[piece + 1]
        held = np.where((self._increment[piece] == increment)[..., None], split + richer, 0.0)
        np.add.at(found, period, held * share[:, None, None])
        return found

    def _content(self, piece: NDArray[np.intp], tonnes: Floats, low: Floats) -> Floats:
        """Tonnes and metal of the part of each piece from `low` up."""
        mean = self._mean[piece]
        grade_ratio = np.where(mean > 0, (low + self._high[piece]) / (2 * mean), 1.0)
        return np.concatenate([tonnes[..., None], (tonnes * grade_ratio)[..., None] * self._grades[piece]], axis=-1)


def _pieces(lower: NDArray[np.generic], upper: NDArray[np.generic], last: float) -> Floats:
    values = np.empty(2 * len(lower) + 1)
    values[0:-1:2], values[1::2], values[-1] = lower, upper, last
    return values
