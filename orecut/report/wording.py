"""What the page and the workbook say of a deposit, in plain sentences."""

import math
import re

from orecut.config.calendar import MONTHS
from orecut.report.run import PlannedDeposit, Row
from orecut.report.terminal.console import safe_cutoffs
from orecut.report.units import percent, spelled

POLICIES = {"held": "Held fixed", "foresight": "With foresight: an upper limit"}
_STEPS = {
    "time": "Time passing",
    "cash_taken": "Cash taken",
    "part_period": "Period under way",
    "depletion": "Depletion against plan",
    "reoptimising": "Re-optimising",
}
_REPLANNED = {
    "given": "the given cut-offs are kept",
    "break_even": "cut-offs stay at break-even",
    "fixed": "the best single cut-off is found again",
}
METHODS = {
    "optimal": "cut-offs optimised over the whole life",
    "lane": "cut-offs by Lane’s method",
    "grid": "cut-offs by a search over a grid",
    "fixed": "the best single cut-off",
    "break_even": "break-even cut-offs, not optimised",
    "given": "cut-offs as given, not optimised",
    "blocks": "scheduled block by block",
}


def listed(items: list[str], last: str = "and", comma: bool = False) -> str:
    return f"{', '.join(items[:-1])}{',' if comma else ''} {last} {items[-1]}" if len(items) > 1 else items[0]


def readable(name: str) -> str:
    """One of orecut's own names, never a user's."""
    return name.replace("_", " ").capitalize()


def step_name(step: str) -> str:
    return _STEPS.get(step) or readable(step)


def cause(step: str, change: float) -> str:
    """A step of the bridge, for a reader who does not know its terms."""
    if step == "cash_taken":
        return "Planned spending now past" if change > 0 else "Planned earnings now past"
    return "New cut-offs" if step == "reoptimising" else step_name(step)


def replanned(deposit: PlannedDeposit) -> str:
    """What happens to the plan when an input is varied."""
    return _REPLANNED.get(deposit.plan["method"], "the plan is optimised again")


def life_years(plan: Row) -> float:
    return float(plan["life_periods"] * MONTHS[plan["period_unit"]] / 12)


def first_cutoff(deposit: PlannedDeposit, destination: str | None = None) -> float:
    """Of one destination, or else the lowest grade that is processed anywhere."""
    rows = deposit.schedule if destination is None else deposit.destinations[destination]
    cutoffs = safe_cutoffs(rows["cutoff"].tolist(), deposit.plan["message"])
    return next((value for value in cutoffs if math.isfinite(value)), math.nan)


def main_destination(deposit: PlannedDeposit) -> str | None:
    """Where several process rock, the one that takes most. Its cut-off is the one to quote."""
    return next(iter(deposit.processes), None)


def graded_product(deposit: PlannedDeposit) -> str:
    return f"{deposit.plan['primary_product']}{' equivalent' if len(deposit.settings['products']) > 1 else ''}"


def grade_name(deposit: PlannedDeposit) -> str:
    """What cut-offs are measured in, such as `% cu equivalent`."""
    return f"{spelled(deposit.plan['grade_unit'] or '')} {graded_product(deposit)}"


def capacity_name(key: str) -> str:
    stage = key.rpartition(".")[0]
    return f"{stage.removeprefix('products.')} refining" if stage.startswith("products.") else stage


def capacity_unit(row: Row, period: str) -> str:
    return spelled(row["unit"]) + ("" if row["capacity"] == "stockpile.capacity" else f" a {period}")


def gain_share(gain: float, break_even_npv: float) -> str:
    """A share of a loss would mislead, so there is none."""
    return percent(gain / break_even_npv, 1, signed=True) if break_even_npv > 0 else ""


def unmarked(message: str | None) -> str:
    """A message written for the terminal, with quotation marks around its keys and commands."""
    return re.sub(r"`([a-z][a-z_. -]*)`", r"“\1”", message or "")
