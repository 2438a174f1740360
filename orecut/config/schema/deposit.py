"""One deposit, after the portfolio's defaults have been merged in."""

import datetime as dt
from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field, model_validator

from orecut.config.calendar import Calendar, Period
from orecut.config.limits import MAX_SENSITIVITY_VALUES
from orecut.config.overlay import overlay
from orecut.config.schema.base import Date, FilePath, Table, Text
from orecut.config.schema.blocks import Blocks, Destination, Element, Pit, Realisations
from orecut.config.schema.economics import Economics, Product, Tax
from orecut.config.schema.files import FileFormats
from orecut.config.schema.materials import Area
from orecut.config.schema.operation import (
    Development,
    Dilution,
    LeftInSitu,
    Mine,
    Plant,
    Rehabilitation,
    Stockpile,
)
from orecut.config.schema.optimiser import Analysis, Optimiser, PriceRisk
from orecut.config.schema.publishing import Gates
from orecut.config.schema.sequence import Sequence
from orecut.config.schema.source import Source
from orecut.config.stored import as_stored
from orecut.config.units import MassUnit

Values = Annotated[tuple[float, ...], Field(min_length=1, max_length=MAX_SENSITIVITY_VALUES)]


class Deposit(Table):
    """A deposit and its operation."""

    period: Period = Field("year", description="The length of a period.")
    start: Date | None = Field(
        None, description="Periods, escalation, development and lists count from here. By default, the as-of date."
    )
    currency: Text | None = Field(None, description="The currency of this deposit, if not the portfolio's.")
    primary_product: Text | None = Field(None, description="Cut-offs are in its grade. By default, the first listed.")
    mass_unit: MassUnit = Field("t", description="The unit of every tonnage, capacity and cost per tonne.")
    price_deck: FilePath | None = Field(None, description="A table of prices by date, which replace the products' own.")
    price_deck_average: Annotated[int, Field(ge=1, le=1200)] | None = Field(
        None, description="Every period takes the deck's mean price over this many months before the as-of date."
    )
    actuals: FilePath | None = Field(None, description="A table of `date` and `depleted_tonnes`, not cumulative.")
    source: Source
    areas: dict[Text, Area] = Field({})
    file_formats: FileFormats = Field(default_factory=lambda: FileFormats.model_validate({}))
    sequence: Sequence = Field(default_factory=lambda: Sequence.model_validate({}))
    pit: Pit = Field(default_factory=lambda: Pit.model_validate({}))
    # A MineLib instance brings its own economics, so rules.py decides when these four are required.
    products: dict[Text, Product] = Field({})
    mine: Mine = Field(default_factory=lambda: Mine.model_validate({"cost": 0}))
    plant: Plant = Field(default_factory=lambda: Plant.model_validate({"cost": 0}))
    economics: Economics = Field(default_factory=lambda: Economics.model_validate({"discount_rate": 0}))
    tax: Tax | None = None
    dilution: Dilution | None = None
    rehabilitation: Rehabilitation | None = None
    left_in_situ: LeftInSitu | None = None
    development: Development | None = None
    stockpile: Stockpile | None = None
    elements: dict[Text, Element] = Field({})
    destinations: dict[Text, Destination] = Field({})
    realisations: Realisations | None = None
    blocks: Blocks = Field(default_factory=lambda: Blocks.model_validate({}))
    optimiser: Optimiser = Field(default_factory=lambda: Optimiser.model_validate({}))
    analysis: Analysis = Field(default_factory=lambda: Analysis.model_validate({}))
    price_risk: PriceRisk | None = None
    gates: Gates | None = None
    sensitivity: dict[Text, Values] = Field(
        {}, description="Dotted key (or `price_factor`, `cost_factor`) to values. Each is re-optimised alone."
    )

    @model_validator(mode="before")
    @classmethod
    def _paths_in_areas(cls, raw: Any) -> Any:
        """Where every area has a file of its own, `source` needs none. It takes the first area's."""
        with suppress(AttributeError, KeyError, TypeError, IndexError):
            paths = [area["source"]["path"] for area in raw["areas"].values()]
            return raw | {"source": {"path": paths[0]} | raw.get("source", {})}
        return raw

    @property
    def primary(self) -> str:
        return self.primary_product or next(iter(self.products))

    @property
    def diluted(self) -> Dilution:
        """`dilution`, with zeros where there is none."""
        return self.dilution or Dilution.model_validate({})

    @property
    def rehabilitates_all(self) -> bool:
        return bool(self.rehabilitation and self.rehabilitation.applies_to == "all_material")

    def resolved(self) -> dict[str, Any]:
        """The keys as JSON values. The primary product is named, as JSON need not keep the products' order."""
        stored: dict[str, Any] = as_stored(self, self.model_dump(mode="json"))
        return stored | {"primary_product": self.primary if self.products else None}

    def routes(self) -> dict[str, Destination]:
        """Where blocks can go, from the lowest class up. Without `destinations`, a dump and the plant."""
        plain = {"waste": {"recovery": 0}, "plant": self.plant.model_dump()}
        routes = self.destinations or {name: Destination.model_validate(keys) for name, keys in plain.items()}

        def rank(name: str) -> tuple[float, float, str]:
            recoveries = (routes[name].recovery_of(*product) for product in self.products.items())
            return routes[name].grade_from or 0.0, sum(recoveries), name

        return {name: routes[name] for name in sorted(routes, key=rank)}

    def plants(self) -> dict[str, Destination]:
        """The destinations of a strategic schedule, by name, so that a stored configuration gives the same order."""
        if self.destinations:
            return dict(sorted(self.destinations.items()))
        return {"plant": Destination.model_validate(self.plant.model_dump())}

    def plant_key(self, name: str) -> str:
        return f"destinations.{name}" if self.destinations else name

    def block_columns(self) -> dict[str, str]:
        """Dotted key to column name, for each figure that the model gives block by block."""
        columns = {"mine.cost_column": self.mine.cost_column} if self.mine.cost_column else {}
        for name, each in self.plants().items():
            columns |= each.columns(self.plant_key(name))
        return dict(sorted(columns.items()))

    def area_source(self, name: str) -> dict[str, Any]:
        return overlay(self.source.model_dump(exclude_unset=True), self.areas[name].source)

    def pits(self) -> "dict[str | None, Deposit]":
        """The deposit once for each area, with that area's source. With no areas, it is the only one, named None."""
        sources = {name: Source.model_validate(self.area_source(name)) for name in sorted(self.areas)}
        pits: dict[str | None, Deposit] = {
            name: self.model_copy(update={"source": source, "areas": {}}) for name, source in sources.items()
        }
        return pits or {None: self}

    def calendar(self, as_of: dt.date) -> Calendar:
        return Calendar(self.start or as_of, as_of, self.period)
