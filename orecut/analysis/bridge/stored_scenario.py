"""A stored plan read back as something that can be planned again, from its run alone."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from orecut.analysis.bridge.stored_panels import extraction, from_date, panel_inventory
from orecut.config.calendar import Calendar
from orecut.config.changes import in_scenario
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import BASE, Scenario, Variant
from orecut.model.case import Case
from orecut.model.inventory import Inventory, PriceDeck
from orecut.model.panels import Extraction, PanelInventory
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


def _inventory(basis: dict[str, Any], tables: Tables) -> Inventory | PanelInventory:
    if tables.count("panels"):
        return panel_inventory(tables, [*basis["products"], *basis["elements"]])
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
class PlannedScenario:
    """One scenario's rows and basis, whether they come from a stored run or from this one."""

    as_of: dt.date
    basis: dict[str, Any]
    plan: dict[str, Any]
    schedule: dict[str, Any]
    variant: Variant
    inventory: Inventory | PanelInventory | None  # None where the run did not store this scenario's rock
    sequence: Extraction | None  # of a strategic plan

    @property
    def calendar(self) -> Calendar:
        return self.variant.deposit.calendar(self.as_of)

    def case(self) -> Case[Any]:
        basis = self.basis
        assert self.inventory is not None
        opening, deck, weights = _opening(basis), _deck(basis), np.array(basis["weights"])
        return Case(self.variant, self.calendar, self.inventory, opening, deck, basis["development_left"], weights)


def planned_scenarios(
    as_of: dt.date, variants: dict[str, Variant], basis: dict[str, Any], tables: Tables
) -> dict[str, PlannedScenario]:
    schedule, inventory = tables.columns("schedule"), _inventory(basis, tables) if basis else None
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(schedule["scenario"]):
        rows.setdefault(name, []).append(row)
    scenarios = {}
    for plan in tables.rows("plans"):
        name = plan["scenario"]
        periods = {column: values[rows.get(name, [])] for column, values in schedule.items()}
        own = inventory if name in basis.get("scenarios_on_base_inventory", ()) else None
        sequence = (
            extraction(tables, name, len(rows[name])) if isinstance(own, PanelInventory) and name in rows else None
        )
        scenarios[name] = PlannedScenario(as_of, basis, plan, periods, variants[name], own, sequence)
    return scenarios


def stored_scenarios(stored: StoredPlan) -> dict[str, PlannedScenario]:
    variants = {}
    for name in stored.tables.columns("plans")["scenario"]:
        scenario = Scenario.model_validate(stored.scenarios.get(name, {}))
        raw = in_scenario(stored.deposit, scenario)
        if name in stored.basis.get("scenarios_on_base_inventory", ()):
            # The inventory's columns are in the order of the configuration, which the manifest does not keep.
            for table in {"products", "elements"} & stored.basis.keys():
                raw[table] = {key: raw[table][key] for key in stored.basis[table]}
        variants[name] = Variant(Deposit.model_validate(raw), scenario.price_factor, scenario.cost_factor)
    return planned_scenarios(stored.as_of, variants, stored.basis, stored.tables)


def stored_sequence(stored: StoredPlan, later: Calendar) -> Extraction | None:
    """The sequence of a run's base plan from a later date on, if that plan was a strategic one."""
    schedule = stored.tables.columns("schedule")
    schedule = {name: values[schedule["scenario"] == BASE] for name, values in schedule.items()}
    if not (stored.tables.count("panels") and len(schedule["period"])):
        return None
    return from_date(extraction(stored.tables, BASE, len(schedule["period"])), schedule, later)
