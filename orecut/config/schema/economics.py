"""Products, prices and money."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from orecut.config.calendar import MONTHS, Period
from orecut.config.limits import MAX_PERIODS
from orecut.config.schema.base import Amount, ByPeriod, Capacity, Fraction, Positive, Rate, Table, Text
from orecut.config.units import MASS_FRACTION, ProductGradeUnit, SaleUnit

_SMELTER_TERMS = ("payable", "concentrate_grade", "treatment_cost", "freight_cost")
_NSR_DEFAULTS = {"sale_unit": "currency", "price": 1.0, "recovery": 1.0}


def _is_nsr(grade_unit: object) -> bool:
    return str(grade_unit).startswith("currency/")


class Product(Table):
    """One thing sold."""

    column: Text | None = Field(None, description="The grade column. By default the product's name, in any case.")
    grade_unit: ProductGradeUnit = Field(
        description="Unit of the grades in the file. A net smelter return (NSR) column is in `currency/t`, and needs "
        "no `sale_unit`, `price` or `recovery`."
    )
    sale_unit: SaleUnit = Field(description="Unit in which it is priced and refined. `oz` is troy.")
    price: ByPeriod | None = Field(None, description="Per sale unit. Required unless the price deck gives it.")
    price_column: Text | None = Field(None, description="Its column or row in the price deck, if not recognised.")
    refining_cost: ByPeriod = Field((0.0,), description="Refining and selling, per sale unit sold.")
    recovery: Fraction = Field(description="Share of the metal fed to the plant that is recovered.")
    refining_capacity: Capacity | None = Field(None, description="Sale units sold per period.")
    price_escalation: Rate = Field(0.0, description="Rise in price per period.")
    royalty: Fraction = Field(0.0, description="Share of revenue.")
    payable: Annotated[Fraction, Field(gt=0)] = Field(1.0, description="Share of the recovered metal that is sold.")
    concentrate_grade: Positive | None = Field(
        None, description="In `grade_unit`. Give it for the concentrate's main metal, and not for its by-products."
    )
    treatment_cost: ByPeriod = Field((0.0,), description="The smelter's charge per dry tonne of concentrate.")
    freight_cost: ByPeriod = Field((0.0,), description="Per dry tonne of concentrate.")

    @model_validator(mode="before")
    @classmethod
    def _nsr_defaults(cls, raw: Any) -> Any:
        return _NSR_DEFAULTS | raw if isinstance(raw, dict) and _is_nsr(raw.get("grade_unit")) else raw

    @field_validator("sale_unit")
    @classmethod
    def _matches_grade_unit(cls, unit: str, info: ValidationInfo) -> str:
        if "grade_unit" in info.data and _is_nsr(info.data["grade_unit"]) != (unit == "currency"):
            raise ValueError('is "currency" for a net smelter return, in "currency/t", and only then. Check both units')
        return unit

    @field_validator(*_SMELTER_TERMS)
    @classmethod
    def _not_deducted_twice(cls, value: Any, info: ValidationInfo) -> Any:
        if _is_nsr(info.data.get("grade_unit")) and value != cls.model_fields[str(info.field_name)].default:
            raise ValueError("is already deducted from a net smelter return. Remove it")
        return value

    @field_validator("concentrate_grade")
    @classmethod
    def _possible_grade(cls, grade: float | None, info: ValidationInfo) -> float | None:
        unit = info.data.get("grade_unit")
        if grade and unit == "%" and grade < 1:
            raise ValueError(f"is in %, like the product's other grades: did you mean {100 * grade:g}?")
        if grade and unit and grade * MASS_FRACTION[unit] > 1:
            raise ValueError(f"is {grade:g} {unit}, which is over 100%. Check its unit")
        return grade

    @field_validator("treatment_cost", "freight_cost")
    @classmethod
    def _needs_concentrate(cls, cost: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        if any(cost) and info.data.get("concentrate_grade", "invalid") is None:
            raise ValueError("is per tonne of concentrate, so it needs `concentrate_grade`. Add that")
        return cost


class Economics(Table):
    """Time and money. Plans are optimised before tax."""

    annual_discount_rate: Annotated[Rate, Field(ge=0)] | None = Field(
        None, description="Per year, whatever the period. Give this or `discount_rate`."
    )
    discount_rate: Annotated[Rate, Field(ge=0)] | None = Field(None, validate_default=True, description="Per period.")
    fixed_cost: ByPeriod = Field((0.0,), description="Per period, paid for the time worked.")
    cost_escalation: Rate = Field(0.0, description="Rise per period in every cost, capital and closure included.")
    initial_capital: Amount = Field(0.0, description="Paid at time 0, undiscounted. Not charged again after `start`.")
    capital: ByPeriod = Field((0.0,), description="Spent in each period. The last value does not repeat.")
    sustaining_capital: ByPeriod = Field((0.0,), description="Per period, paid for the time worked.")
    sustaining_capital_per_tonne: ByPeriod = Field((0.0,), description="Per tonne processed.")
    sustaining_capital_per_tonne_mined: ByPeriod = Field((0.0,), description="Per tonne excavated.")
    working_capital: Amount = Field(0.0, description="Paid with the initial capital, and returned in the last period.")
    closure_cost: ByPeriod = Field((0.0,), description="Paid when the operation ends.")
    discounting: Literal["elapsed", "period_end", "period_middle", "period_start"] = Field(
        "elapsed", description="When a period's cash is counted. `elapsed` is the end of the time worked."
    )

    @field_validator("discount_rate")
    @classmethod
    def _one_rate(cls, rate: float | None, info: ValidationInfo) -> float | None:
        if "annual_discount_rate" not in info.data:  # it is invalid, and has its own error
            return rate
        if rate is None and info.data["annual_discount_rate"] is None:
            raise ValueError("is required. Add it, or `annual_discount_rate`")
        if rate is not None and info.data["annual_discount_rate"] is not None:
            raise ValueError("cannot go with `annual_discount_rate`. Remove one, or set an inherited one to false")
        return rate

    def rate_per(self, period: Period) -> float:
        """The discount rate for one period, whichever key gave it."""
        if self.annual_discount_rate is None or period == "year":
            return self.annual_discount_rate or self.discount_rate or 0.0
        return float((1 + self.annual_discount_rate) ** (MONTHS[period] / 12) - 1)


class Tax(Table):
    """Tax on profit. It gives the figures after tax, and does not change the plan."""

    rate: Fraction = Field(description="Share of taxable profit.")
    depreciation_periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)] = Field(
        description="Capital is depreciated in a straight line over this many periods."
    )
    opening_losses: Amount = Field(0.0, description="Tax losses brought forward, at the as-of date.")
