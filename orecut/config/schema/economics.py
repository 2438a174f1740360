"""Products, prices and money."""

from typing import Annotated, Literal

from pydantic import Field

from orecut.config.schema.base import ByPeriod, Capacity, Fraction, Rate, Table, Text
from orecut.config.units import GradeUnit, SaleUnit


class Product(Table):
    """One thing sold."""

    column: Text | None = Field(None, description="The grade column. By default the product's name, in any case.")
    grade_unit: GradeUnit = Field(description="Unit of the grades in the file.")
    sale_unit: SaleUnit = Field(description="Unit in which it is priced and refined. `oz` is troy.")
    price: ByPeriod | None = Field(None, description="Per sale unit. Required unless the price deck gives it.")
    refining_cost: ByPeriod = Field((0.0,), description="Refining and selling, per sale unit.")
    recovery: Fraction = Field(description="Share of the metal fed to the plant that is sold.")
    refining_capacity: Capacity | None = Field(None, description="Sale units per period.")
    price_escalation: Rate = Field(0.0, description="Rise in price per period.")
    royalty: Fraction = Field(0.0, description="Share of revenue.")


class Economics(Table):
    """Time and money. All values are before tax."""

    discount_rate: Annotated[Rate, Field(ge=0)] = Field(description="Per period.")
    fixed_cost: ByPeriod = Field((0.0,), description="Per period, paid for the time worked.")
    cost_escalation: Rate = Field(0.0, description="Rise per period in every cost, capital and closure included.")
    capital: ByPeriod = Field((0.0,), description="Spent in each period. The last value does not repeat.")
    closure_cost: ByPeriod = Field((0.0,), description="Paid when the operation ends.")
    discounting: Literal["elapsed", "period_end", "period_middle", "period_start"] = Field(
        "elapsed", description="When a period's cash is counted. `elapsed` is the end of the time worked."
    )
