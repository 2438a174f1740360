"""Prices, costs and capacities as arrays by period. Tonnes are in the deposit's mass unit, and time is in periods."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from orecut.model.arrays import Floats

Discounting = Literal["elapsed", "period_end", "period_middle", "period_start"]


@dataclass(frozen=True)
class Finance:
    """What is paid at time 0, and the parts of the all-in costs that the ledger shows on lines of their own."""

    initial_capital: float = 0.0  # this and the next are zero once the plan has started
    working_capital_paid: float = 0.0
    working_capital_returned: float = 0.0  # deducted from `closure_cost`
    sustaining_fixed: Floats = field(default_factory=lambda: np.zeros(1))  # part of `fixed_cost`
    sustaining_mined: Floats = field(default_factory=lambda: np.zeros(1))  # part of every mining cost
    sustaining_processed: Floats = field(default_factory=lambda: np.zeros(1))  # part of every processing cost
    treatment_cost: Floats = field(default_factory=lambda: np.zeros((1, 1)))  # this and the next: of `refining_cost`
    freight_cost: Floats = field(default_factory=lambda: np.zeros((1, 1)))


@dataclass(frozen=True)
class PeriodParameters:
    """One entry for each period, from the plan's first to beyond the longest life that any policy can have.

    Prices and costs are escalated. Capacities and fixed cost are for a whole period, even where `length` is less
    than 1; no limit is infinity, and a capacity may be zero during a ramp-up. Costs include their parts in `finance`,
    so that an engine optimises those without knowing of them.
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
    closure_cost: Floats  # paid if this is the last period; negative if more working capital is returned
    discount_rate: float
    discounting: Discounting
    lead_time: float  # from the as-of date to the first period's start
    finance: Finance = field(default_factory=Finance)


@dataclass(frozen=True)
class Products:
    """One entry for each product."""

    recovered: Floats  # sale units sold from one tonne at a grade of 1
    royalty: Floats  # share of revenue
    weights: Floats  # equivalent grade is grades @ weights
