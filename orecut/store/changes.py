"""How far a plan's tonnes, metal and NPV are from an earlier plan's, net of depletion.

Depletion is not known exactly: it may be reported or not, and its grade never is. So each figure has a range of
expected values, and only the distance outside that range counts as a change.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orecut.config.units import GRAMS, content

TABLES = ("plans", "schedule", "production", "increments")


@dataclass(frozen=True)
class Change:
    measure: str  # tonnes, metal or npv
    label: str
    unit: str
    before: float
    after: float
    expected: tuple[float, ...]  # what depletion alone may have made of `before`; none if it is in another currency

    @property
    def nearest_expected(self) -> float:
        return min(max(self.after, min(self.expected)), max(self.expected))

    @property
    def size(self) -> float:
        """What the change is a share of. A marginal project's NPV starts near 0, and grows as its capital is spent."""
        return max(abs(self.before), abs(self.nearest_expected))

    @property
    def share(self) -> float:
        """The change that depletion does not explain, over `size`."""
        if not self.expected:
            return math.inf
        distance = abs(self.after - self.nearest_expected)
        if distance <= 1e-9 * max(self.size, 1):
            return 0.0
        return distance / self.size if self.size else math.inf


@dataclass(frozen=True)
class PlanFigures:
    """One deposit's base plan in a run, published or not."""

    deposit: str
    as_of: dt.date
    settings: dict[str, Any]
    entry: dict[str, Any]  # of the manifest
    columns: Callable[[str], dict[str, NDArray[Any]]]  # of a table, which may have other deposits' rows too

    def rows(self, table: str) -> dict[str, NDArray[Any]]:
        columns = self.columns(table)
        wanted = (columns["deposit"] == np.array(self.deposit, dtype=object)) & (
            columns.get("scenario", "base") == "base"
        )
        return {name: values[wanted] for name, values in columns.items()}

    @cached_property
    def schedule(self) -> dict[str, NDArray[Any]]:
        return self.rows("schedule")

    @cached_property
    def increments(self) -> dict[str, NDArray[Any]]:
        return self.rows("increments")

    @property
    def mass_unit(self) -> str:
        return str(self.settings.get("mass_unit", "t"))

    @property
    def products(self) -> dict[str, dict[str, Any]]:
        return dict(self.settings.get("products", {}))

    @property
    def depleted(self) -> float | None:
        """Reported so far, in `mass_unit`."""
        depleted = (self.entry.get("totals") or self.entry["basis"]).get("depleted")
        return None if depleted is None else float(depleted)

    def in_sequence(self, product: str) -> tuple[NDArray[Any], NDArray[Any]]:
        """Cumulative tonnes and contained product, from 0, at the end of each increment."""
        rows, keys = self.increments, self.products[product]
        own = rows["product"] == product
        increment, tonnes = rows["increment"][own].astype(int), rows["tonnes"][own]
        grades = np.nan_to_num(rows["mean_grade"][own]) * content(self.mass_unit, keys["grade_unit"], keys["sale_unit"])
        return np.bincount(increment, tonnes, 1).cumsum(), np.bincount(increment, tonnes * grades, 1).cumsum()

    def stored_totals(self) -> dict[str, Any]:
        return dict(self.entry.get("totals") or {})

    def inventory_totals(self) -> dict[str, Any]:
        if not len(self.increments["tonnes"]):
            return {}
        curves = {product: self.in_sequence(product) for product in self.products}
        metal = {product: metal[-1] for product, (_, metal) in curves.items()}
        return {"tonnes": max(tonnes[-1] for tonnes, _ in curves.values()), "metal": metal}

    def scheduled_totals(self) -> dict[str, Any]:
        rows = self.rows("production")
        metal = {product: np.nansum(rows["quantity"][rows["product"] == product]) for product in self.products}
        return {"tonnes": self.cumulative_tonnes[-1], "metal": metal, "scheduled": True}

    @cached_property
    def cumulative_tonnes(self) -> NDArray[Any]:
        """Taken from the inventory by each period's start, and by the end."""
        tonnes = np.nan_to_num(self.schedule["depleted_tonnes"]) - np.nan_to_num(self.schedule["dilution_tonnes"])
        return np.append(0.0, tonnes.cumsum())

    def on(self, day: dt.date, values: NDArray[Any]) -> list[float]:
        """Interpolate values at each period's start and at the end. Nothing if the schedule has no dates."""
        starts, ends = self.schedule["period_start"], self.schedule["period_end"]
        if not len(starts) or None in starts or ends[-1] is None:
            return []
        days = [each.toordinal() for each in starts] + [ends[-1].toordinal() + 1]
        return [float(np.interp(day.toordinal(), days, values))]


def _depletion(before: PlanFigures, after: PlanFigures) -> list[float]:
    """Tonnes that may have been mined between the plans, in the earlier plan's unit."""
    if before.depleted is not None and after.depleted is not None:
        reported = after.depleted * GRAMS[after.mass_unit] / GRAMS[before.mass_unit] - before.depleted
        if reported > 0:
            return [reported]
    # With none reported, the model may be as it was, or exported without what has been mined.
    return [0.0, *before.on(after.as_of, before.cumulative_tonnes)]


def _rock_changes(before: PlanFigures, after: PlanFigures, depletion: list[float]) -> Iterator[Change]:
    # The first kind of total that both runs have, so that like is compared with like.
    for totals in (PlanFigures.stored_totals, PlanFigures.inventory_totals, PlanFigures.scheduled_totals):
        if (old := totals(before)) and (new := totals(after)):
            break
    rock, metal = ("Rock scheduled", "Recovered") if "scheduled" in old else ("Rock left", "Contained")
    tonnes, scale = old["tonnes"], GRAMS[before.mass_unit] / GRAMS[after.mass_unit]
    left = [max(tonnes - mined, 0.0) for mined in depletion]
    yield Change("tonnes", rock, after.mass_unit, tonnes * scale, new["tonnes"], tuple(each * scale for each in left))
    for product in (name for name in old["metal"] if name in new["metal"]):
        amount, unit = old["metal"][product], after.products[product]["sale_unit"]
        expected = [amount * each / tonnes if tonnes else amount for each in left]
        if "scheduled" not in old and len(before.increments["tonnes"]):
            expected += [amount - mined for mined in np.interp(depletion, *before.in_sequence(product))]
        scale = GRAMS[before.products[product]["sale_unit"]] / GRAMS[unit]
        scaled = tuple(each * scale for each in expected)
        yield Change("metal", f"{metal} {product}", unit, amount * scale, new["metal"][product], scaled)


def _npv_change(before: PlanFigures, after: PlanFigures, depletion: list[float]) -> Change:
    old, new = before.rows("plans"), after.rows("plans")
    npv, currency = float(np.nan_to_num(old["npv"][0])), new["currency"][0]
    remaining = np.append(before.schedule["remaining_npv"], 0.0)
    expected = [npv]
    if len(remaining) > 1 and not np.isnan(remaining).any():
        # What the earlier plan has left on the new date, and once it has mined the same tonnes.
        expected = before.on(after.as_of, remaining)
        expected += [np.interp(mined, before.cumulative_tonnes, remaining) if mined else npv for mined in depletion]
    if old["currency"][0] != currency:
        expected = []
    return Change("npv", "NPV", currency, npv, float(np.nan_to_num(new["npv"][0])), tuple(expected))


def changes(before: PlanFigures, after: PlanFigures) -> list[Change]:
    """Tonnes, each product that both plans have, and NPV, in the later plan's units."""
    depletion = _depletion(before, after)
    return [*_rock_changes(before, after, depletion), _npv_change(before, after, depletion)]
