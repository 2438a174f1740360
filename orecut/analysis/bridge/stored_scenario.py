"""A stored plan read back as something that can be planned again, from its run alone."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.changes import in_scenario
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Scenario, Variant
from orecut.economics.parameters import Case
from orecut.model.inventory import Inventory, PriceDeck
from orecut.store.reading import StoredPlan
from orecut.store.tables import Tables


def _deck(basis: dict[str, Any]) -> PriceDeck | None:
    if not (deck := basis["deck"]):
        return None
    dates = tuple(map(dt.date.fromisoformat, deck["dates"]))
    return PriceDeck(dates, {name: tuple(column) for name, column in deck["prices"].items()})


def _opening(basis: dict[str, Any]) -> Inventory | None:
    if not (opening := basis["opening"]) or not opening["tonnes"]:
        return None
    arrays = {name: np.array(values) for name, values in opening.items() if name != "labels"}
    return Inventory(**arrays, labels=tuple(opening["labels"]))


def _inventory(basis: dict[str, Any], tables: Tables) -> Inventory:
    rows = tables.columns("increments")
    first = rows["product"] == basis["products"][0]
    increment = rows["increment"][first].astype(np.int64) - 1
    return Inventory(
        increment=increment,
        grade_from=rows["grade_from"][first],
        grade_to=rows["grade_to"][first],
        tonnes=rows["tonnes"][first],
        grades=np.column_stack([rows["mean_grade"][rows["product"] == name] for name in basis["products"]]),
        estimated=rows["estimated"][first].astype(bool),
        labels=tuple(dict(zip(increment.tolist(), rows["label"][first], strict=True)).values()),
    )


@dataclass(frozen=True)
class Side:
    """One scenario of a stored plan."""

    stored: StoredPlan
    plan: dict[str, Any]
    schedule: dict[str, Any]
    variant: Variant
    inventory: Inventory | None  # None where the run did not store this scenario's increments

    @property
    def calendar(self) -> Calendar:
        return self.variant.deposit.calendar(self.stored.as_of)

    def case(self) -> Case:
        basis = self.stored.basis
        assert self.inventory is not None
        opening, deck, weights = _opening(basis), _deck(basis), np.array(basis["weights"])
        return Case(self.variant, self.calendar, self.inventory, opening, deck, basis["development_left"], weights)


def sides(stored: StoredPlan) -> dict[str, Side]:
    basis, schedule = stored.basis, stored.tables.columns("schedule")
    inventory = _inventory(basis, stored.tables) if basis else None
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(schedule["scenario"]):
        rows.setdefault(name, []).append(row)
    sides = {}
    for plan in stored.tables.rows("plans"):
        name = plan["scenario"]
        scenario = Scenario.model_validate(stored.scenarios.get(name, {}))
        raw = in_scenario(stored.deposit, scenario)
        own = name in basis.get("scenarios_on_base_inventory", ())
        if own:
            raw["products"] = {product: raw["products"][product] for product in basis["products"]}
        variant = Variant(Deposit.model_validate(raw), scenario.price_factor, scenario.cost_factor)
        periods = {column: values[rows.get(name, [])] for column, values in schedule.items()}
        sides[name] = Side(stored, plan, periods, variant, inventory if own else None)
    return sides
