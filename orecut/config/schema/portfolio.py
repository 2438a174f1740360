"""A whole configuration file, and the part of it that one deposit's planning needs."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from orecut.config.limits import MAX_SCENARIOS
from orecut.config.messages import nearest
from orecut.config.schema.base import Amount, Table, Text
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.publishing import Target, Targets
from orecut.config.schema.service import Compute, Notify
from orecut.errors import ConfigError

BASE = "base"


class Scenario(Table):
    """A changed view of every deposit, re-optimised."""

    price_factor: Amount = Field(1.0, description="Multiplies every price, a price deck's too.")
    cost_factor: Amount = Field(1.0, description="Multiplies every cost, capital and closure included.")
    set: dict[Text, Any] = Field({}, description="Dotted deposit key to its new value. `false` removes a table.")


class Heading(Table):
    """The top level of the file."""

    name: Text | None = Field(None, description="The portfolio's name. By default, the file's.")
    currency: Text = Field("USD", description="A label for all money. Nothing is converted.")
    defaults: dict[str, Any] = Field({}, description="Deposit keys for every deposit. A deposit's own value wins.")
    deposits: dict[Text, dict[str, Any]] = Field(min_length=1, description="One table for each deposit.")
    scenarios: dict[Text, Scenario] = Field({}, max_length=MAX_SCENARIOS)
    compute: Compute = Field(default_factory=lambda: Compute.model_validate({}))
    publish: Targets = Field({})
    notify: Notify = Field(default_factory=lambda: Notify.model_validate({}))


@dataclass(frozen=True)
class Variant:
    """A deposit as one scenario, or one sensitivity value, has it."""

    deposit: Deposit
    price_factor: float = 1.0
    cost_factor: float = 1.0
    primary_price_factor: float = 1.0  # only in the search for the break-even price


@dataclass(frozen=True)
class Job:
    """All that planning one deposit needs. Small, and safe to send to another process."""

    name: str
    variants: dict[str, Variant]  # by scenario, base first
    as_of: dt.date
    currency: str
    folder: Path  # paths in the deposit are relative to this
    compute: Compute
    scenarios: dict[str, Scenario]

    @property
    def deposit(self) -> Deposit:
        return self.variants[BASE].deposit


@dataclass(frozen=True)
class Portfolio:
    path: Path
    name: str
    currency: str
    variants: dict[str, dict[str, Variant]]  # by deposit, then scenario
    scenarios: dict[str, Scenario]
    compute: Compute
    publish: dict[str, Target]

    @property
    def deposits(self) -> dict[str, Deposit]:
        return {name: variants[BASE].deposit for name, variants in self.variants.items()}

    def jobs(self, as_of: dt.date, only: Iterable[str] | None = None) -> list[Job]:
        """One job for each deposit, or for those named, in the file's order."""
        wanted = set(only or self.variants)
        for name in sorted(wanted - self.variants.keys()):
            raise ConfigError(f"{self.path} has no deposit {name!r}. {nearest(name, self.variants)}")
        folder = self.path.resolve().parent
        return [
            Job(
                name,
                variants,
                as_of,
                variants[BASE].deposit.currency or self.currency,
                folder,
                self.compute,
                self.scenarios,
            )
            for name, variants in self.variants.items()
            if name in wanted
        ]

    def resolved(self, jobs: Iterable[Job]) -> dict[str, Any]:
        """Every setting that shapes these jobs' results, with defaults filled in, as JSON values."""
        return {
            "name": self.name,
            "currency": self.currency,
            "deposits": {job.name: job.deposit.resolved() for job in jobs},
            "scenarios": {name: scenario.model_dump(mode="json") for name, scenario in self.scenarios.items()},
        }
