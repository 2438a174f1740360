"""Costs and recoveries that differ by rock type or from block to block, and pits that share an operation."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from orecut.config.schema.base import Amount, ByPeriod, Capacity, Date, Fraction, Positive, Table, Text


class MinedMaterial(Table):
    """The mining of one rock type."""

    cost: ByPeriod = Field(description="Per tonne, in place of `mine.cost`.")


class TreatedMaterial(Table):
    """One rock type at a plant or destination. Write `false` in place of the table if it is not taken there."""

    recovery: Fraction | None = Field(None, description="Replaces every product's recovery.")
    recoveries: dict[Text, Fraction] = Field({}, description="Product to its recovery, ahead of `recovery`.")
    cost: ByPeriod | None = Field(None, description="Per tonne of feed, in place of the destination's.")
    throughput: Positive = Field(1.0, description="A tonne uses 1 / `throughput` of the capacity.")
    tail: dict[Text, Amount] = Field({}, description="Product to the grade that is never recovered.")


_Taken = Annotated[TreatedMaterial | None, BeforeValidator(lambda value: None if value is False else value)]


class Treatment(Table):
    """What `plant` and a destination have in common. A block's own figure comes first, then its material's."""

    materials: dict[Text, _Taken] = Field({})
    cost_column: Text | None = Field(None, description="The model's column of costs per tonne of feed.")
    recovery_columns: dict[Text, Text] = Field({}, description="Product to the model's column of its recoveries.")
    throughput_column: Text | None = Field(None, description="The model's column of `throughput`.")

    def columns(self, key: str) -> dict[str, str]:
        named = {"cost_column": self.cost_column, "throughput_column": self.throughput_column}
        named |= {f"recovery_columns.{product}": column for product, column in self.recovery_columns.items()}
        return {f"{key}.{name}": column for name, column in named.items() if column}


class Area(Table):
    """One of several pits or stopes that share the fleet, the destinations and the stockpile."""

    source: dict[Text, Any] = Field({}, description="Keys of `source`, laid over the deposit's.")
    haulage_cost: ByPeriod = Field(
        (0.0,), description="Per diluted tonne that leaves it for a destination or the stockpile."
    )
    capacity: Capacity | None = Field(None, description="The most tonnes mined in it per period.")
    earliest: Annotated[int, Field(ge=1)] | Date | None = Field(
        None, description="Its first period, counted from 1 at `start`; or a date, before which no period mines it."
    )
    capital: Amount = Field(0.0, description="Paid in the period in which it opens, if it does.")
