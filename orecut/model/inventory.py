"""What the planner takes from the input files: grade bins in mining order, prices by date, and actuals."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from orecut.model.arrays import Floats


@dataclass(frozen=True)
class Inventory:
    """Undiluted rock in grade bins, sorted by increment and then grade. An increment's bins do not overlap.

    Bounds are in the equivalent grade `grades @ weights`, which lies within them. They are equal where all the
    bin's rock has one grade. Unestimated rock has a bin of its own, with bounds and grades of zero.
    """

    increment: NDArray[np.int64]  # from 0, with no gaps
    grade_from: Floats
    grade_to: Floats
    tonnes: Floats  # above zero
    grades: Floats  # bins by products, each product in its own unit and in the configuration's order
    estimated: NDArray[np.bool_]
    labels: tuple[str, ...]  # one for each increment

    def after(self, depleted: float) -> "Inventory":
        """What is left once `depleted` tonnes have come off the front of the sequence."""
        if depleted <= 0 or not len(self.tonnes):
            return self
        sizes = np.bincount(self.increment, self.tonnes)
        left = np.clip(np.cumsum(sizes) - depleted, 0, sizes)
        # Actuals are rounded, and must not leave a sliver to be planned.
        left[(left < sizes) & (left <= 1e-9 * sizes.sum())] = 0
        kept = (left > 0)[self.increment]
        first = int(self.increment[kept][0]) if kept.any() else len(sizes)
        return replace(
            self,
            increment=self.increment[kept] - first,
            grade_from=self.grade_from[kept],
            grade_to=self.grade_to[kept],
            tonnes=(self.tonnes * (left / sizes)[self.increment])[kept],
            grades=self.grades[kept],
            estimated=self.estimated[kept],
            labels=self.labels[first:],
        )


@dataclass(frozen=True)
class PriceDeck:
    """Each row holds until the next."""

    dates: tuple[dt.date, ...]  # rising
    prices: dict[str, tuple[float, ...]]  # for the products that have a column


@dataclass(frozen=True)
class Actuals:
    """Every row of the file, whatever its date. Tonnages are not cumulative."""

    dates: tuple[dt.date, ...]  # in order
    tonnes: dict[str, tuple[float, ...]]  # depleted_tonnes, and those of the optional tonnage columns that it has
    quantities: dict[str, tuple[float, ...]]  # for the products that have a column
