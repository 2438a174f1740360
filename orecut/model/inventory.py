"""What the planner takes from the input files: grade bins in mining order, prices by date, and actuals."""

import datetime as dt
import math
from bisect import bisect_left
from dataclasses import dataclass, field, replace
from itertools import pairwise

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
    ends: dict[str, dt.date] = field(default_factory=dict, compare=False)  # of the period of each one's last price


@dataclass(frozen=True)
class Actuals:
    """Every row of the file, whatever its date. Tonnages are not cumulative."""

    dates: tuple[dt.date, ...]  # in order
    tonnes: dict[str, tuple[float, ...]]  # depleted_tonnes, and those of the optional tonnage columns that it has
    quantities: dict[str, tuple[float, ...]]  # for the products that have a column
    # Each row's, or None where it is empty. Both are () if the file has no such column. Rows may then share a date.
    area: tuple[str | None, ...] = ()
    phase: tuple[str | None, ...] = ()

    def before(self, day: dt.date) -> "Actuals":
        rows = bisect_left(self.dates, day)
        return Actuals(
            self.dates[:rows],
            {name: column[:rows] for name, column in self.tonnes.items()},
            {name: column[:rows] for name, column in self.quantities.items()},
            self.area[:rows],
            self.phase[:rows],
        )

    def by_date(self) -> "Actuals":
        """One row for each date, summed over areas and phases."""
        dates = tuple(dict.fromkeys(self.dates))
        spans = list(pairwise([*(bisect_left(self.dates, day) for day in dates), len(self.dates)]))

        def summed(columns: dict[str, tuple[float, ...]]) -> dict[str, tuple[float, ...]]:
            return {name: tuple(math.fsum(column[a:b]) for a, b in spans) for name, column in columns.items()}

        return Actuals(dates, summed(self.tonnes), summed(self.quantities))
