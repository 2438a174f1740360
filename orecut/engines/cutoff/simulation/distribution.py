"""Grade distributions: the plant feed, and the metal in it, that each increment gives at a cut-off.

"Metal" is tonnes times grade, before recovery. Shares are per tonne of inventory, with ore loss and dilution counted.
"""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from orecut.engines.cutoff.problem import Bins, Dilution
from orecut.model.arrays import Floats

Ints = NDArray[np.intp]

# Rock of one grade is spread over this relative width, so that a cut-off can split it where a capacity fills.
THIN = 1e-6


def dilute_inventory(bins: Bins, weights: Floats, dilution: Dilution) -> Bins:
    """Every bin with its share of diluent mixed in. Metal is kept."""
    rate = dilution.rate
    added = rate * float(dilution.grades @ weights)
    return replace(
        bins,
        grade_from=(bins.grade_from + added) / (1 + rate),
        grade_to=(bins.grade_to + added) / (1 + rate),
        tonnes=bins.tonnes * (1 + rate),
        grades=(bins.grades + rate * dilution.grades) / (1 + rate),
    )


def uniform_pieces(bins: Bins, weights: Floats) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Increment, bounds, tonnes and metal of pieces in which grade is uniform. Unestimated rock has none.

    A bin whose mean is off centre is two pieces that meet at the mean, which keeps its metal.
    """
    low, high, grades = bins.grade_from, bins.grade_to, bins.grades
    mean = np.minimum(np.maximum(grades @ weights, low), high)
    width = high - low
    split = (np.abs(low + high - 2 * mean) > 1e-12 * high) & (width > THIN * high)
    share = np.where(split, (high - mean) / np.where(split, width, 1), 1)
    metal_share = np.where(split & (mean > 0), share * (low + mean) / np.where(mean > 0, 2 * mean, 1), share)
    middle = np.where(split, mean, high)

    def pairs(lower: Floats, upper: Floats) -> Floats:
        return np.array([lower, upper]).T.ravel()

    source = np.arange(len(low)).repeat(2)
    tonnes = pairs(share, 1 - share) * bins.tonnes[source]
    kept = (tonnes > 0) & bins.estimated[source]
    source = source[kept]
    metal = (pairs(metal_share, 1 - metal_share)[kept] * bins.tonnes[source])[:, None] * grades[source]
    increment, low, high = bins.increment[source], pairs(low, middle)[kept], pairs(middle, high)[kept]
    barren_width = THIN * (float(high[high > 0].min()) if high.any() else 1.0)
    follows = increment[1:] == increment[:-1]
    while True:
        high = np.maximum(high, np.maximum(low * (1 + THIN), barren_width))
        overlaps = np.flatnonzero(follows & (low[1:] < high[:-1]))
        if not len(overlaps):
            return increment.astype(np.intp), low, high, tonnes[kept], metal
        low[overlaps + 1] = high[overlaps]


class GradeDistribution:
    """Grade-tonnage curves along the mining sequence. A position is the tonnes of inventory depleted so far."""

    def __init__(self, bins: Bins, weights: Floats, dilution: Dilution) -> None:
        rate = dilution.rate
        if dilution.applies_to == "inventory" and rate:
            bins, rate = dilute_inventory(bins, weights, dilution), 0.0
        kept = 1 - dilution.ore_loss
        self.feed_per_ore = kept * (1 + rate)
        self.diluent_share = rate / (1 + rate)
        self.diluent: list[float] = (self.diluent_share * dilution.grades).tolist()  # metal in a tonne of feed
        self.sizes = np.bincount(bins.increment, bins.tonnes).astype(float)
        self.ends: list[float] = self.sizes.cumsum().tolist()
        self.count = len(self.ends)
        self.total = self.ends[-1] if self.ends else 0.0
        self.products = len(weights)

        self.increment, self.low, self.high, self.tonnes, metal = uniform_pieces(bins, weights)
        self.top = float(self.high.max(initial=0.0))  # nothing is ore at this cut-off
        self.first: list[int] = np.searchsorted(self.increment, np.arange(self.count + 1)).tolist()
        totals = metal.sum(axis=0)
        equivalent = float(totals @ weights)
        self.mean_grade = equivalent / float(self.tonnes.sum()) if equivalent > 0 else 0.0
        # Each product's grade in a unit of equivalent grade.
        self.mix: list[float] = (
            totals / equivalent if equivalent > 0 else (weights == 1) / (weights == 1).sum()
        ).tolist()

        # A piece gives `richer + (high − g)·(even + (high + g)·graded)` at a cut-off g inside it: feed, then metals.
        size, width = self.sizes[self.increment], self.high - self.low
        self._even = np.outer(self.feed_per_ore * self.tonnes / size / width, [1.0, *self.diluent])
        self._graded = np.zeros_like(self._even)
        self._graded[:, 1:] = metal * (kept / size / width / (self.high + self.low))[:, None]
        whole = width[:, None] * (self._even + (self.high + self.low)[:, None] * self._graded)
        self._richer = np.zeros_like(whole)
        for start, stop in zip(self.first, self.first[1:], strict=False):
            if stop - start > 1:
                self._richer[start : stop - 1] = whole[stop - 1 : start : -1].cumsum(axis=0)[::-1]
        self._highs: list[float] = self.high.tolist()
        self._rows: dict[int, tuple[float, float, float, list[tuple[float, float, float]]]] = {}
        self.nothing = [0.0] * self.products

    def above(self, increment: int, cutoff: float) -> tuple[float, list[float]]:
        """Feed and each product's metal from one tonne of an increment."""
        stop = self.first[increment + 1]
        piece = bisect_right(self._highs, cutoff, self.first[increment], stop)
        if piece == stop:
            return 0.0, self.nothing
        row = self._rows.get(piece)
        if row is None:
            feed, *metals = zip(*(a[piece].tolist() for a in (self._richer, self._even, self._graded)), strict=True)
            row = self._rows[piece] = (float(self.low[piece]), feed[0], feed[1], metals)
        low, richer, even, metals = row
        high = self._highs[piece]
        if cutoff < low:
            cutoff = low
        span, both = high - cutoff, high + cutoff
        return richer + span * even, [a + span * (b + both * c) for a, b, c in metals]

    def coefficients(self) -> Floats:
        """`richer`, `even` and `graded`, each as pieces by feed and metals."""
        return np.array([self._richer, self._even, self._graded])

    @cached_property
    def _index(self) -> tuple[Floats, Ints, Floats]:
        # Whole-number keys find a piece by increment and grade at once, with no rounding.
        grades = np.unique(self.high)
        keys = self.increment * (len(grades) + 1) + np.searchsorted(grades, self.high)
        table = np.column_stack([self.increment, self.low, self.high, self._richer, self._even, self._graded])
        beyond = np.zeros((1, table.shape[1]))
        beyond[0, 0] = -1
        return grades, keys, np.ascontiguousarray(np.vstack([table, beyond]).T)

    def ranks(self, cutoffs: Floats) -> Ints:
        """What `above_many` needs to know of cut-offs, whatever the increment."""
        return np.searchsorted(self._index[0], cutoffs, side="right")

    def above_many(self, increments: Ints, cutoffs: Floats, ranks: Ints | None = None) -> Floats:
        """`above` for flat arrays. The first row is feed, and the others are the products' metal."""
        grades, keys, table = self._index
        ranks = self.ranks(cutoffs) if ranks is None else ranks
        rows = table.take(np.searchsorted(keys, increments * (len(grades) + 1) + ranks), axis=1)
        inside = np.minimum(np.maximum(cutoffs, rows[1]), rows[2])
        n = self.products + 1
        shares = rows[3 : 3 + n] + (rows[2] - inside) * (
            rows[3 + n : 3 + 2 * n] + (rows[2] + inside) * rows[3 + 2 * n :]
        )
        return np.asarray(shares * (rows[0] == increments))

    def gap(self, first: int, last: int, cutoff: float) -> tuple[float, float]:
        """The range around a cut-off in which these increments hold no rock."""
        low, high = 0.0, np.inf
        rounding = 1e-14 * cutoff
        for increment in range(first, min(last + 1, self.count)):
            start, stop = self.first[increment], self.first[increment + 1]
            piece = bisect_right(self._highs, cutoff + rounding, start, stop)
            if piece > start:
                low = max(low, self._highs[piece - 1])
            if piece < stop:
                if self.low[piece] < cutoff - rounding:
                    return cutoff, cutoff
                high = min(high, float(self.low[piece]))
        return low, high

    @cached_property
    def _scale(self) -> tuple[Floats, Floats]:
        if not len(self.low):
            return np.array([0.0, 1.0]), np.array([0.0, 1.0])
        edges, where = np.unique(np.concatenate([self.low, self.high]), return_inverse=True)
        density = self.tonnes / (self.high - self.low)
        ones = np.ones(len(density))
        occupied = np.bincount(where, np.concatenate([ones, -ones])).cumsum()[:-1] > 0
        summed = np.bincount(where, np.concatenate([density, -density])).cumsum()[:-1]
        tonnes = np.maximum(summed, density.min()) * occupied * np.diff(edges)
        metal = tonnes * (edges[1:] + edges[:-1])
        quantiles = np.concatenate([[0.0], (tonnes / tonnes.sum() + metal / metal.sum() + 1e-12).cumsum()])
        return edges, quantiles / quantiles[-1]

    def quantile(self, cutoffs: Floats) -> Floats:
        """The mean of the shares of tonnes and of metal below each cut-off, from 0 to 1. Searches step evenly in it."""
        return np.asarray(np.interp(cutoffs, *self._scale))

    def grade(self, quantiles: Floats) -> Floats:
        """The inverse of `quantile`."""
        edges, scale = self._scale
        return np.asarray(np.interp(quantiles, scale, edges))


@dataclass(frozen=True)
class _Source:
    content: tuple[object, ...]
    parts: tuple[Bins, Floats, Dilution] = field(compare=False)


@lru_cache(maxsize=4)
def _build(source: _Source) -> GradeDistribution:
    return GradeDistribution(*source.parts)


def distribution_of(bins: Bins, weights: Floats, dilution: Dilution) -> GradeDistribution:
    """The same rock is planned under many prices, so the last few are remembered by content."""
    arrays = (*vars(bins).values(), weights, dilution.grades)
    content = (*(array.tobytes() for array in arrays), dilution.rate, dilution.applies_to, dilution.ore_loss)
    return _build(_Source(content, (bins, weights, dilution)))
