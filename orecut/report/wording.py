"""What the page and the workbook say of a deposit, in plain sentences."""

import math
import re

from orecut.config.calendar import MONTHS
from orecut.report.run import PlannedDeposit, Row
from orecut.report.strategic.series import direct_routes
from orecut.report.terminal.console import displayed_cutoffs
from orecut.report.units import unit_label

POLICIES = {"held": "Held fixed", "foresight": "With foresight: an upper limit"}
_STEPS = {
    "time": "Time passing",
    "cash_taken": "Cash taken",
    "part_period": "Period under way",
    "depletion": "Depletion against plan",
    "reoptimising": "Re-optimising",
}
PAST_SPENDING, PAST_EARNINGS = "Planned spending now past", "Planned earnings now past"


def join_list(items: list[str], last: str = "and", comma: bool = False) -> str:
    return f"{', '.join(items[:-1])}{',' if comma else ''} {last} {items[-1]}" if len(items) > 1 else items[0]


def humanise(name: str) -> str:
    """One of orecut's own names, never a user's."""
    return name.replace("_", " ").capitalize()


def step_name(step: str) -> str:
    return _STEPS.get(step) or humanise(step)


def cause(step: str, change: float) -> str:
    """A step of the bridge, for a reader who does not know its terms."""
    if step == "cash_taken":
        return PAST_SPENDING if change > 0 else PAST_EARNINGS
    return "New cut-offs" if step == "reoptimising" else step_name(step)


def life_years(plan: Row) -> float:
    return float(plan["life_periods"] * MONTHS[plan["period_unit"]] / 12)


def first_cutoff(deposit: PlannedDeposit, destination: str | None = None) -> float:
    """Of one destination, or else the lowest grade that is processed anywhere."""
    rows = deposit.schedule if destination is None else deposit.destinations[destination]
    cutoffs = displayed_cutoffs(rows["cutoff"].tolist(), deposit.plan)
    return next((value for value in cutoffs if math.isfinite(value)), math.nan)


def several_routes(deposit: PlannedDeposit) -> bool:
    """Whether the schedule's one cut-off is only the lowest of several."""
    return bool(deposit.processes) or len(direct_routes(deposit)) > 1


def first_cutoffs(deposit: PlannedDeposit) -> dict[str, float]:
    """The first period's cut-off by route, such as `to mill`, the largest first. An only route has an empty name."""
    if len(routes := direct_routes(deposit)) > 1:
        start = min(rows["period"][0] for rows in routes.values())
        first = {route.name: rows.first() for route, rows in routes.items() if rows["period"][0] == start}
        names = sorted(first, key=lambda name: -first[name]["tonnes"])
        return {name: displayed_cutoffs([first[name]["cutoff"]], deposit.plan)[0] for name in names}
    return {f"to {name}": first_cutoff(deposit, name) for name in deposit.processes} or {"": first_cutoff(deposit)}


def graded_product(deposit: PlannedDeposit) -> str:
    return f"{deposit.plan['primary_product']}{' equivalent' if len(deposit.products) > 1 else ''}"


def grade_name(deposit: PlannedDeposit) -> str:
    """What cut-offs are measured in, such as `% cu equivalent`."""
    return f"{unit_label(deposit.plan['grade_unit'] or '')} {graded_product(deposit)}"


def capacity_name(key: str) -> str:
    stage = key.rpartition(".")[0].removeprefix("destinations.").removeprefix("areas.")
    return f"{stage.removeprefix('products.')} refining" if stage.startswith("products.") else stage


def capacity_unit(row: Row, period: str) -> str:
    return unit_label(row["unit"]) + ("" if row["capacity"] == "stockpile.capacity" else f" a {period}")


def plain_text(message: str | None) -> str:
    """A message written for the terminal, with quotation marks around its keys and commands."""
    return re.sub(r"`([a-z][a-z_. -]*)`", r"“\1”", message or "")
