"""The choice of method, and the further analyses of a plan."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orecut.config.limits import MAX_GRID_POINTS
from orecut.config.schema.base import Amount, ByPeriod, Fraction, Positive, Table, Text

Method = Literal["optimal", "lane", "grid", "fixed", "break_even", "given", "blocks", "strategic"]


class Grid(Table):
    """The cut-offs that `grid` tries."""

    start: Amount = Field(description="The lowest.")
    stop: Positive = Field(description="The highest.")
    step: Positive = Field(description="The spacing.")

    @model_validator(mode="after")
    def _spans(self) -> Self:
        if self.stop <= self.start:
            raise ValueError("`stop` must be above `start`")
        if (self.stop - self.start) / self.step + 1 > MAX_GRID_POINTS:
            raise ValueError(f"has more than the limit of {MAX_GRID_POINTS:,} points. Use a larger `step`")
        return self


class Optimiser(Table):
    """How cut-offs are chosen."""

    method: Method = Field(
        "optimal",
        description="See [methods](methods.md). A key that only `strategic` honours makes that the default.",
    )
    objective: Literal["npv", "cash_flow", "expected_loss"] = Field(
        "npv", description="`cash_flow` is for `fixed`, and `expected_loss` for `blocks`."
    )
    cutoffs: ByPeriod | None = Field(None, description="For `given`: one per period; the last repeats.")
    grid: Grid | None = Field(None, description="For `grid`. By default, 1,001 points across the deposit's grades.")
    close_early: bool = Field(True, description="Drop a tail that loses money.")
    time_limit_seconds: Positive | None = Field(None, description="Stop a search here, with the best plan so far.")
    current_cutoffs: ByPeriod | None = Field(
        None, description="The site's own cut-offs, by period. The plan's gain is then measured against them."
    )
    min_gain: Fraction | None = Field(
        None, description="For `strategic`: keep the previous run's sequence unless a new one is better by this share."
    )
    effort: Annotated[Positive, Field(le=1000)] = Field(
        1.0, description="For `strategic`: multiplies the work that the search does."
    )


class Analysis(Table):
    """Further figures, each found by re-optimising the base scenario."""

    capacity_values: bool = Field(True, description="What one more unit of each capacity is worth.")
    break_even_price: bool = Field(False, description="The primary product's price at which NPV is zero.")


class PriceRisk(Table):
    """The base plan, held fixed, valued on random price paths whose mean is the planned price."""

    volatility: dict[Text, Fraction] = Field(
        min_length=1, description="Product to the standard deviation of its log price over a year, up to 1."
    )
    model: Literal["geometric_brownian", "mean_reverting"] = Field("geometric_brownian", description="The process.")
    half_life_years: Positive | None = Field(None, description="For `mean_reverting`: time for a shock to halve.")
    correlation: float = Field(0.0, ge=-1, le=1, description="Between the shocks of any two products.")
    paths: int = Field(10_000, ge=100, le=200_000, description="How many paths are drawn: 100 to 200,000.")
    seed: int = Field(0, ge=0, description="The same seed gives the same paths.")
    foresight_paths: int = Field(
        0, ge=0, le=1000, description="Paths that are also re-optimised as if known beforehand: an upper limit."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.model == "mean_reverting") != (self.half_life_years is not None):
            raise ValueError('`half_life_years` goes with model = "mean_reverting", which needs it')
        if (len(self.volatility) - 1) * self.correlation < -1:
            raise ValueError(f"{len(self.volatility)} products cannot all have so negative a `correlation`")
        if self.foresight_paths > self.paths:
            raise ValueError("`foresight_paths` cannot be more than `paths`")
        return self
