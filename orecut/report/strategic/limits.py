"""The limits of a strategic schedule: their names and units, when each binds, and what it costs."""

import re
from dataclasses import dataclass

import numpy as np

from orecut.report.run import Array, PlannedDeposit
from orecut.report.strategic.series import levels
from orecut.report.units import approximate_money, unit_label

WORTH_NOTE = (
    "Worths are shadow prices: the gain in NPV from a little more room, with the order of mining kept. "
    "They hold for small changes only, and leave out the cost of the change. "
    "A limit on mining may be worth more once the order can change."
)
_STEP = 0.01
# The search can leave a plan just inside a limit, which counts as reaching it.
_MARGIN = 0.002
# A key's pattern, then its name, its unit, and the stage whose output it limits, if any.
_KINDS = (
    (r"(mine|plant)\.capacity", "{0} capacity", "{mass}", "{0}"),
    (r"stockpile\.capacity", "stockpile capacity", "{mass}", ""),
    (r"destinations\.(.+)\.capacity", "{0} capacity", "{mass}", "{0}"),
    (r"areas\.(.+)\.capacity", "{0} mining capacity", "{mass}", "{0} area"),
    (r"products\.(.+)\.refining_capacity", "{0} refining capacity", "{sale}", "{0} refinery"),
    (r"(?:destinations\.)?(.+)\.minimum", "{0} minimum feed", "{mass}", ""),
    (r"(?:destinations\.)?(.+)\.max_grades\.(.+)", "{1} maximum at {0}", "{grade}", ""),
    (r"(?:destinations\.)?(.+)\.min_grades\.(.+)", "{1} minimum at {0}", "{grade}", ""),
    (r"mine\.max_increase", "mining ramp-up", "{mass}", "ramp-up"),
    (r"sequence\.max_benches", "sinking rate", "bench", "sinking rate"),
    (r"sequence\.min_lead", "minimum lead", "bench", ""),
    (r"sequence\.max_lead", "maximum lead", "bench", ""),
    (r"sequence\.max_phases", "phases worked at once", "phase", ""),
    (r"(.+)", "{0}", "unit", ""),
)


@dataclass(frozen=True)
class Limit:
    """One limit, with an array over the plan's periods for each figure."""

    key: str
    name: str
    unit: str
    stage: str  # empty unless it limits the rate of output
    limit: Array
    used: Array
    binding: Array
    price: Array  # of one more unit

    @property
    def worth(self) -> Array:
        """The gain in NPV from 1% more room; NaN where it has no shadow price."""
        return np.asarray(self.price * _STEP * np.nan_to_num(abs(self.limit)))

    @property
    def share(self) -> Array:
        return np.asarray(self.used / np.where(self.limit > 0, self.limit, np.nan))


def _describe(deposit: PlannedDeposit, key: str) -> list[str]:
    found, texts = next((found, texts) for pattern, *texts in _KINDS if (found := re.fullmatch(pattern, key, re.S)))
    subject = found.groups()[-1] if found.groups() else ""
    sales, grades = deposit.base("production").where("product", subject), deposit.base("feed_grades")
    units = {
        "mass": deposit.plan["mass_unit"],
        "sale": next(iter(sales["sale_unit"]), "unit"),
        "grade": next(iter(grades.where("element", subject)["grade_unit"]), "unit"),
    }
    return [text.format(*found.groups(), **{name: unit_label(unit) for name, unit in units.items()}) for text in texts]


def plan_limits(deposit: PlannedDeposit) -> list[Limit]:
    """The most costly first."""
    found = []
    for key, rows in deposit.base("constraints").split("constraint").items():
        name, unit, stage = _describe(deposit, key)
        limit, used, binding, price = (levels(deposit, rows, c) for c in ("limit", "used", "binding", "shadow_price"))
        reached = (binding == 1) | (abs(used - limit) <= _MARGIN * abs(limit))
        found.append(Limit(key, name, unit, stage, limit, used, reached, price))
    return sorted(found, key=lambda each: (-np.nansum(each.worth), -each.binding.sum()))


def unit_worth(deposit: PlannedDeposit, limit: Limit, price: float) -> str:
    """Such as `USD 12/t`. Empty if it is worth nothing, or has no price."""
    return f"{approximate_money(price, deposit.currency)}/{limit.unit}" if price >= 1e-4 else ""


def total_worth(deposit: PlannedDeposit, limit: Limit) -> str:
    """Of 1% more room in every period."""
    if not np.isfinite(limit.worth).any():
        return "not priced"
    return approximate_money(total, deposit.currency) if (total := np.nansum(limit.worth)) >= 1e-4 else "nothing"
