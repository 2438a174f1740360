"""Products, stages, costs and the options of the ledger."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from orecut.config.schema.base import Amount, ByPeriod, Capacity, FilePath, Fraction, Positive, Table, Text
from orecut.config.schema.materials import MinedMaterial, Treatment


class Stage(Table):
    """What the mine and the plant have in common."""

    capacity: Capacity | None = Field(None, description="Tonnes per period. Unlimited if left out.")
    cost: ByPeriod = Field(description="Per tonne. It may be left out if `cost_column` gives every block's.")

    @model_validator(mode="before")
    @classmethod
    def _cost_by_block(cls, raw: Any) -> Any:
        return {"cost": 0} | raw if isinstance(raw, dict) and raw.get("cost_column") else raw


class Mine(Stage):
    """The fleet, which takes every tonne dug."""

    max_increase: ByPeriod | None = Field(
        None, description="The most by which tonnes mined may rise from one period to the next."
    )
    materials: dict[Text, MinedMaterial] = Field({})
    cost_column: Text | None = Field(None, description="The model's column of mining costs per tonne.")
    cost_per_metre: ByPeriod = Field(
        (0.0,), description="Added per tonne for each metre that a block's centroid lies below `reference_elevation`."
    )
    reference_elevation: float | None = Field(None, description="In the unit of the model's elevations.")


class Plant(Treatment, Stage):
    """The plant, which takes every tonne of feed."""


class Dilution(Table):
    """Waste that is mined with the ore, and ore that is lost."""

    rate: Fraction = Field(0.0, description="Tonnes of diluent per tonne.")
    applies_to: Literal["ore", "inventory"] = Field(
        "ore", description="`ore`: the cut-off is on in-situ grade. `inventory`: all rock is diluted first."
    )
    grades: dict[Text, Amount] = Field({}, description="Product to the diluent's grade (0).")
    ore_loss: Annotated[Fraction, Field(lt=1)] = Field(0.0, description="Share of the ore that ends on the dump.")
    extra_processing_cost: ByPeriod = Field((0.0,), description="Added to the plant's cost per tonne.")
    extra_refining_cost: ByPeriod = Field((0.0,), description="Added to the primary product's refining cost.")


class Rehabilitation(Table):
    """The cost of making good."""

    cost: ByPeriod = Field(description="Per tonne.")
    applies_to: Literal["waste", "all_material"] = Field("waste", description="Waste dumped, or all rock excavated.")


class LeftInSitu(Table):
    """Rock below the cut-off that is never excavated."""

    share: Fraction | None = Field(None, description="A constant share; 1 for selective underground mining.")
    decay: Positive | None = Field(None, description="λ in the share λ·exp(−λ(N − n + 1)) of period n of N.")

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if (self.share is None) == (self.decay is None):
            raise ValueError("needs either `share` or `decay`, and not both")
        return self


class Development(Table):
    """Access that is driven before any ore."""

    tonnes: Amount = Field(description="In all, counted from `start`.")
    capacity: Capacity = Field(description="Tonnes per period.")
    cost: ByPeriod = Field(description="Per tonne.")


class Stockpile(Table):
    """Low grade kept for later. The table's presence turns stockpiling on."""

    rehandling_cost: ByPeriod = Field((0.0,), description="Per tonne reclaimed.")
    capacity: ByPeriod | None = Field(None, description="Tonnes held. Unlimited if left out.")
    recovery_factor: Fraction = Field(1.0, description="Multiplies the recovery of reclaimed rock.")
    opening: FilePath | None = Field(None, description="A grade distribution: the balance at the as-of date.")
    grade_bins: Annotated[tuple[Amount, ...], Field(max_length=50)] | None = Field(
        None,
        description="The equivalent grades, in situ, that part the site's piles. Each pile is well mixed: two edges "
        "make three piles, and `[]` makes one. Without it, stock is kept finely sorted by grade.",
    )

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if any(second <= first for first, second in pairwise(self.grade_bins or ())):
            raise ValueError("`grade_bins` must rise")
        return self
