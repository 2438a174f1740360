"""Pit slopes, destinations, grade uncertainty and the limits of block scheduling."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orecut.config.schema.base import Amount, ByPeriod, Capacity, FilePath, Fraction, Positive, Table, Text
from orecut.config.schema.economics import Product
from orecut.config.schema.materials import Treatment
from orecut.config.units import GradeUnit

MAX_BLOCK_PERIODS = 240
MAX_SHELLS = 500
_SLOPE, _LEVELS = 45.0, 8


class Pit(Table):
    """Slope precedence, for pit shells and block schedules."""

    slope_degrees: float = Field(_SLOPE, ge=5, le=90, description="Wall slope, from the horizontal.")
    levels: int = Field(_LEVELS, ge=1, le=50, description="How many benches up the slope rule looks.")
    precedence: FilePath | None = Field(
        None, description="A MineLib `.prec` file, in place of the slope rule. Block ids must run from 0."
    )
    revenue_factors: tuple[Annotated[Positive, Field(le=10)], ...] = Field(
        tuple(step / 50 for step in range(1, 51)),
        min_length=1,
        max_length=MAX_SHELLS,
        description="For `pit_shells`: one shell for each share of net revenue. By default 0.02, 0.04, ... 1.",
    )

    phases: int | None = Field(
        None,
        ge=1,
        le=50,
        description="For `strategic`: group the shells into this many phases of similar tonnes, each cut into benches.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.precedence and (self.slope_degrees, self.levels) != (_SLOPE, _LEVELS):
            raise ValueError("takes `precedence`, or `slope_degrees` and `levels`, but not both")
        if any(second <= first for first, second in pairwise(self.revenue_factors)):
            raise ValueError("`revenue_factors` must rise")
        return self


class Element(Table):
    """Something that is not sold, but whose grade in a destination's feed may be limited."""

    column: Text | None = Field(None, description="The grade column. By default the element's name, in any case.")
    grade_unit: GradeUnit = Field(description="Unit of the grades in the file.")


class Realisations(Table):
    """Equally likely simulations of the blocks' grades."""

    columns: dict[Text, Text] = Field(
        min_length=1,
        description="Product or element to its columns in the block model, with `*` for the part that differs "
        "(`cao_*`), or `#` for a number. With `path`, to its one column in that file.",
    )
    path: FilePath | None = Field(
        None, description="A stacked file, as GSLIB writes: all the model's rows in order, once for each realisation."
    )


class Destination(Treatment):
    """A dump, plant or heap that a block can be sent to, and the class of grade for which it is the right one."""

    grade_from: Amount | None = Field(
        None,
        description="Its class runs from this equivalent grade up to the next destination's. "
        "If no destination has one, rock is of the class where it earns most.",
    )
    mean_grade: Amount | None = Field(
        None, description="The grade at which its class's losses are calculated. By default, each block's own."
    )
    probability_column: Text | None = Field(
        None, description="The block model's column for the chance that a block is of this class."
    )
    recovery: Fraction | None = Field(
        None, description="Replaces every product's own recovery. 0 makes this a waste dump."
    )
    recoveries: dict[Text, Fraction] = Field({}, description="Product to its recovery here, ahead of `recovery`.")
    cost: ByPeriod = Field((0.0,), description="Per tonne sent here, on top of `mine.cost`.")
    capacity: Capacity | None = Field(None, description="The most tonnes per period. Unlimited if left out.")
    minimum: ByPeriod | None = Field(None, description="The fewest tonnes per period.")
    min_grades: dict[Text, ByPeriod] = Field({}, description="Product or element to the lowest mean grade of feed.")
    max_grades: dict[Text, ByPeriod] = Field({}, description="Product or element to the highest mean grade of feed.")

    def recovery_of(self, name: str, product: Product) -> float:
        return self.recoveries.get(name, product.recovery if self.recovery is None else self.recovery)


class Blocks(Table):
    """The scope and effort of method `blocks`."""

    periods: int | None = Field(
        None,
        ge=1,
        le=MAX_BLOCK_PERIODS,
        description="Periods to plan, counted from `start`. By default, enough to mine out the pit that pays.",
    )
    minimum_mined: ByPeriod | None = Field(None, description="The fewest tonnes to mine per period.")
    within: Literal["model", "ultimate_pit"] | None = Field(
        None,
        description="The blocks to choose from. By default `model` for `npv`, and `ultimate_pit` for "
        "`expected_loss`, which mines them all.",
    )
    gap: Fraction = Field(0.001, description="Stop once the plan is within this share of its bound.")
