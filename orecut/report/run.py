"""A run's tables by deposit, as every view reads them."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orecut.config.calendar import Calendar
from orecut.config.methods.registry import METHODS, Method
from orecut.config.schema.portfolio import BASE
from orecut.report import units
from orecut.store.schemas import SCHEMAS
from orecut.store.schemas.columns import PERIOD
from orecut.store.tables import Tables

Array = NDArray[Any]
Row = dict[str, Any]

# The policies that a plan is compared with. The first that has a value is the one to quote.
BASELINES = {
    "npv_at_current_cutoffs": "the current cut-offs",
    "npv_at_best_fixed_cutoff": "the best fixed cut-off",
    "npv_at_break_even": "break-even cut-offs",
}


def baseline_of(plan: Row) -> str | None:
    return next((column for column in BASELINES if np.isfinite(plan.get(column, np.nan) + plan["npv"])), None)


class Rows:
    """Some rows of a table. A column is copied only when it is asked for."""

    def __init__(self, columns: dict[str, Array], positions: Array | None = None) -> None:
        self._columns = columns
        self._positions = np.arange(len(columns["deposit"])) if positions is None else positions

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, column: str) -> Array:
        values: Array = self._columns[column][self._positions]
        return values

    def __iter__(self) -> Iterator[Row]:
        """A missing number is NaN, and any other missing value is None."""
        for position in self._positions:
            yield {name: values[position] for name, values in self._columns.items()}

    def first(self) -> Row:
        return next(iter(self))

    def take(self, chosen: Array | slice) -> "Rows":
        return Rows(self._columns, self._positions[chosen])

    def where(self, column: str, value: object) -> "Rows":
        return self.take(self[column] == value)

    def sorted_by(self, column: str) -> "Rows":
        return self.take(np.argsort(self[column], kind="stable"))

    def split(self, column: str) -> dict[Any, "Rows"]:
        """The rows for each value, in the order in which the values first appear."""
        if not len(self):
            return {}
        values = self[column]
        edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
        pieces: dict[Any, list[Array]] = {}
        for start, stop in pairwise(edges):
            pieces.setdefault(values[start], []).append(self._positions[start:stop])
        return {value: Rows(self._columns, np.concatenate(each)) for value, each in pieces.items()}


@dataclass(frozen=True)
class PlannedDeposit:
    name: str
    as_of: dt.date
    settings: dict[str, Any]  # the resolved configuration; empty if only the tables are known
    scenarios: dict[str, Any]  # their definitions
    tables: dict[str, Rows]  # in every scenario
    kept: dict[str, Any] | None = None  # for a failed deposit, the older plan that `current/` still holds
    held: str | None = None  # why a gate kept its plan out of `current/`

    def base(self, table: str) -> Rows:
        rows = self.tables[table].where("scenario", BASE)
        if PERIOD not in SCHEMAS[table].columns or table == "blocks":
            return rows
        # A block plan's limits may be listed for periods after its last.
        return (rows if table == "schedule" else rows.take(rows["period"] <= len(self.schedule))).sorted_by("period")

    @cached_property
    def plan(self) -> Row:
        return self.base("plans").first()

    @cached_property
    def schedule(self) -> Rows:
        return self.base("schedule")

    @cached_property
    def products(self) -> dict[str, Rows]:
        return self.base("production").split("product")

    @cached_property
    def period_names(self) -> list[str]:
        starts, ends = (list(self.schedule[column]) for column in ("period_start", "period_end"))
        return units.period_names(starts, ends, self.plan["period_unit"])

    @cached_property
    def has_benches(self) -> bool:
        """Whether it is a strategic schedule, with tables of benches, routes and limits."""
        return any(self.base(table) for table in ("bench_schedule", "material_feed"))

    @property
    def calendar(self) -> Calendar:
        start = self.settings["start"]
        return Calendar(dt.date.fromisoformat(start) if start else self.as_of, self.as_of, self.settings["period"])

    @property
    def method(self) -> Method:
        """A method of a later release is described by its name."""
        return METHODS.get(self.plan["method"]) or Method(self.plan["method"])

    @property
    def message_codes(self) -> set[str]:
        return set((self.plan["message_codes"] or "").split())

    @property
    def status(self) -> str:
        return "held" if self.held else str(self.plan["status"])

    @property
    def failed(self) -> bool:
        return bool(self.plan["status"] == "failed")

    @property
    def currency(self) -> str:
        return str(self.plan["currency"])

    def money(self, amount: float, signed: bool = False) -> str:
        return units.money(amount, self.currency, signed)

    def money_scale(self, *columns: ArrayLike) -> units.Scale:
        return units.money_scale(self.currency, *columns)

    def mass_scale(self, *columns: ArrayLike) -> units.Scale:
        return units.mass_scale(self.plan["mass_unit"], *columns)

    def mass(self, tonnes: float) -> str:
        scale = self.mass_scale(units.rounded(tonnes, 3))
        return f"{units.significant(tonnes / scale.divisor)} {scale.unit}"

    @property
    def baseline_npv(self) -> float:
        """NaN where there is no policy to compare with."""
        column = baseline_of(self.plan)
        return float(self.plan[column]) if column else np.nan

    @property
    def gain(self) -> float:
        return float(self.plan["npv"] - self.baseline_npv)

    @cached_property
    def change(self) -> float:
        """In NPV since the previous plan; NaN for a first plan."""
        steps = self.base("value_bridge")
        return float(steps["npv_change"].sum()) if steps else np.nan

    @cached_property
    def since(self) -> dt.date | None:
        """The as-of date of the previous plan, with which its run's id starts."""
        steps = self.base("value_bridge")
        return dt.date.fromisoformat(steps.first()["previous_run_id"][:10]) if steps else None

    @cached_property
    def destinations(self) -> dict[str, Rows]:
        """Where the user has named them."""
        return self.base("destinations").split("destination") if self.settings.get("destinations") else {}

    @cached_property
    def processes(self) -> dict[str, Rows]:
        """The destinations that the schedule's feed and cut-off combine, the largest first. Empty if only one."""
        used = [
            (name, rows)
            for name, rows in self.destinations.items()
            if rows["processes"][0] and has_values(rows["tonnes"])
        ]
        return dict(sorted(used, key=lambda item: -item[1]["tonnes"].sum())) if len(used) > 1 else {}

    @cached_property
    def findings(self) -> list[Row]:
        """The checks that did not pass, errors first."""
        return sorted(self.tables["checks"].where("passed", False), key=lambda check: check["severity"] != "error")


def _with_currency(columns: dict[str, Array], currencies: dict[str, str]) -> dict[str, Array]:
    """A net smelter return's units hold the word `currency`, which stands for the deposit's own."""
    for name in columns.keys() & {"grade_unit", "sale_unit", "unit"}:
        for unit in {unit for unit in columns[name] if unit and unit.startswith("currency")}:
            own = columns[name] == unit
            columns[name][own] = [unit.replace("currency", currencies[each]) for each in columns["deposit"][own]]
    return columns


def planned_deposits(tables: Tables, configuration: dict[str, Any] | None = None) -> list[PlannedDeposit]:
    plans = Rows(tables.columns("plans")).where("scenario", BASE)
    currencies = dict(zip(plans["deposit"], plans["currency"], strict=True))
    whole = {name: Rows(_with_currency(tables.columns(name), currencies)) for name in SCHEMAS}
    parts = {name: rows.split("deposit") for name, rows in whole.items()}
    return [
        PlannedDeposit(
            name,
            as_of,
            configuration["deposits"][name] if configuration else {},
            configuration["scenarios"] if configuration else {},
            {table: parts[table].get(name) or rows.take(slice(0)) for table, rows in whole.items()},
        )
        for name, as_of in zip(plans["deposit"], plans["as_of"], strict=True)
    ]


class Run:
    def __init__(self, tables: Tables, manifest: dict[str, Any]) -> None:
        self.manifest = manifest
        self.as_of = dt.date.fromisoformat(manifest["as_of"])
        self.configuration: dict[str, Any] = manifest["configuration"]
        self.left_out: dict[str, str | None] = manifest.get("left_out", {})  # to the date of each one's last plan
        kept, entries = manifest.get("kept", {}), manifest["deposits"]
        self.deposits = [
            replace(each, kept=kept.get(each.name), held=entries.get(each.name, {}).get("held"))
            for each in planned_deposits(tables, self.configuration)
        ]

    def by_currency(self) -> dict[str, list[PlannedDeposit]]:
        """The deposits that have a plan. Sums are made only within one of these groups."""
        groups: dict[str, list[PlannedDeposit]] = {}
        for deposit in self.deposits:
            if not deposit.failed:
                groups.setdefault(deposit.currency, []).append(deposit)
        return groups


def sum_known(values: Array | list[float]) -> float:
    """The sum of what is known; NaN if nothing is."""
    return float(np.nansum(values)) if np.isfinite(values).any() else np.nan


def has_values(values: Array) -> bool:
    """Whether a column has anything to show."""
    return bool(np.nan_to_num(values).any())


def cash_by_year(deposits: list[PlannedDeposit]) -> tuple[list[int], Array]:
    """Every calendar year from the first worked to the last, and the base plans' cash flow, deposits by years."""
    tables = [deposit.base("calendar_years") for deposit in deposits]
    worked = [int(year) for rows in tables for year in rows["year"]]
    years = list(range(min(worked), max(worked) + 1)) if worked else []
    cash = np.zeros((len(deposits), len(years)))
    for own, rows in zip(cash, tables, strict=True):
        if rows:
            own[rows["year"].astype(int) - years[0]] = rows["cash_flow"]
    return years, cash
