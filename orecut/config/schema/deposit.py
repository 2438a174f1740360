"""One deposit, after the portfolio's defaults have been merged in."""

import datetime as dt
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from orecut.config.calendar import EARLIEST, LATEST, Calendar, Period
from orecut.config.limits import MAX_SENSITIVITY_VALUES
from orecut.config.schema.base import FilePath, Table, Text
from orecut.config.schema.blocks import Blocks, Destination, Element, Pit, Realisations
from orecut.config.schema.economics import Economics, Product
from orecut.config.schema.files import FileFormats
from orecut.config.schema.operation import Development, Dilution, LeftInSitu, Rehabilitation, Stage, Stockpile
from orecut.config.schema.optimiser import Analysis, Optimiser, PriceRisk
from orecut.config.schema.sequence import Sequence
from orecut.config.schema.source import Source
from orecut.config.units import MassUnit


def _quoted_date(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return dt.date.fromisoformat(value)
    except ValueError:
        raise ValueError(f"{value!r} is not a date. Write it as 2027-01-01") from None


Date = Annotated[dt.date, Field(ge=EARLIEST, le=LATEST), BeforeValidator(_quoted_date)]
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
    price_deck: FilePath | None = Field(None, description="A table of `date` and a price column for each product.")
    actuals: FilePath | None = Field(None, description="A table of `date` and `depleted_tonnes`, not cumulative.")
    source: Source
    file_formats: FileFormats = Field(default_factory=lambda: FileFormats.model_validate({}))
    sequence: Sequence = Field(default_factory=lambda: Sequence.model_validate({}))
    pit: Pit = Field(default_factory=lambda: Pit.model_validate({}))
    # A MineLib instance brings its own economics, so rules.py decides when these four are required.
    products: dict[Text, Product] = Field({})
    mine: Stage = Field(default_factory=lambda: Stage.model_validate({"cost": 0}))
    plant: Stage = Field(default_factory=lambda: Stage.model_validate({"cost": 0}))
    economics: Economics = Field(default_factory=lambda: Economics.model_validate({"discount_rate": 0}))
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
    sensitivity: dict[Text, Values] = Field(
        {}, description="Dotted key (or `price_factor`, `cost_factor`) to values. Each is re-optimised alone."
    )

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
        """Every key as a JSON value. The primary product is named, as JSON need not keep the products' order."""
        return self.model_dump(mode="json") | {"primary_product": self.primary if self.products else None}

    def routes(self) -> dict[str, Destination]:
        """Where blocks can go, from the lowest class up. Without `destinations`, a dump and the plant."""
        plain = {"waste": {"recovery": 0}, "plant": self.plant.model_dump()}
        routes = self.destinations or {name: Destination.model_validate(keys) for name, keys in plain.items()}

        def rank(name: str) -> tuple[float, float, str]:
            recoveries = (routes[name].recovery_of(*product) for product in self.products.items())
            return routes[name].grade_from or 0.0, sum(recoveries), name

        return {name: routes[name] for name in sorted(routes, key=rank)}

    def calendar(self, as_of: dt.date) -> Calendar:
        return Calendar(self.start or as_of, as_of, self.period)
