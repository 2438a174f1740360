"""What the cut-off methods are given. Tonnes are in the deposit's mass unit, and time is in periods."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from orecut.model.arrays import Floats
from orecut.model.parameters import PeriodParameters, Products


@dataclass(frozen=True)
class Bins:
    """Undiluted grade bins, sorted by increment and then grade. An increment's bins do not overlap.

    Bounds are in equivalent grade, and are equal where all of a bin has one grade. There may be no bins at all.
    """

    increment: NDArray[np.int64]  # from 0, with no gaps
    grade_from: Floats
    grade_to: Floats
    tonnes: Floats
    grades: Floats  # bins by products
    estimated: NDArray[np.bool_]  # false for rock that is waste at any cut-off


@dataclass(frozen=True)
class Dilution:
    rate: float
    applies_to: Literal["ore", "inventory"]
    grades: Floats  # the diluent's, by product
    ore_loss: float


@dataclass(frozen=True)
class Stockpile:
    recovery_factor: float
    opening: Bins | None  # as it lies on the pile: already diluted
    # The in-situ equivalent grades between well-mixed piles. None for stock that is finely sorted.
    grade_bins: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Problem:
    bins: Bins
    parameters: PeriodParameters
    products: Products
    dilution: Dilution
    rehabilitate_all: bool = False  # all rock excavated, and not waste alone
    left_share: float = 0.0
    left_decay: float | None = None
    development_tonnes: float = 0.0  # still to drive
    stockpile: Stockpile | None = None
    close_early: bool = True
