"""Prices, costs and capacities as arrays by period. Tonnes are in the deposit's mass unit, and time is in periods."""

from dataclasses import dataclass
from typing import Literal

from orecut.model.arrays import Floats

Discounting = Literal["elapsed", "period_end", "period_middle", "period_start"]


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
