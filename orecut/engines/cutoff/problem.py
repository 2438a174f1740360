"""What the ledger is given. Tonnes are in the deposit's mass unit, and time is in periods."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from orecut.model.arrays import Floats

Discounting = Literal["elapsed", "period_end", "period_middle", "period_start"]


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
class PeriodParameters:
    """One entry for each period, from the plan's first to beyond the longest life that any policy can have.

    Prices and costs are escalated. Capacities and fixed cost are for a whole period, even where `length` is less
    than 1; no limit is infinity, and a capacity may be zero during a ramp-up.
    """

    length: Floats  # 1, but for a short first period
    price: Floats  # periods by products, per sale unit
    refining_cost: Floats  # periods by products
    refining_capacity: Floats  # periods by products
    mining_cost: Floats
    mine_capacity: Floats
    processing_cost: Floats
    plant_capacity: Floats
    rehabilitation_cost: Floats
    development_cost: Floats
    development_capacity: Floats
    rehandling_cost: Floats
    stockpile_capacity: Floats  # tonnes held
    fixed_cost: Floats
    capital: Floats  # paid in full if the period is worked at all
    closure_cost: Floats  # paid if this is the last period
    discount_rate: float
    discounting: Discounting
    lead_time: float  # from the as-of date to the first period's start


@dataclass(frozen=True)
class Products:
    """One entry for each product."""

    recovered: Floats  # sale units recovered from one tonne at a grade of 1
    royalty: Floats  # share of revenue
    weights: Floats  # equivalent grade is grades @ weights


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


@dataclass(frozen=True)
class Problem:
    bins: Bins
    terms: PeriodParameters
    products: Products
    dilution: Dilution
    rehabilitate_all: bool = False  # all rock excavated, and not waste alone
    left_share: float = 0.0
    left_decay: float | None = None
    development_tonnes: float = 0.0  # still to drive
    stockpile: Stockpile | None = None
    close_early: bool = True
