"""The resolved configuration as a flat list of keys, values and units."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

from orecut.report.run import PlannedDeposit
from orecut.report.units import format_exact, unit_label

# The first pattern that matches a key gives its unit.
_UNITS = {
    "products.*.price": "{currency}/{sale}",
    "*.refining_cost": "{currency}/{sale}",
    "dilution.extra_refining_cost": "{currency}/{sale}",
    "products.*.refining_capacity": "{sale} a {period}",
    "stockpile.capacity": "{mass}",
    "development.tonnes": "{mass}",
    "*.capacity": "{mass} a {period}",
    "*.minimum": "{mass} a {period}",
    "blocks.minimum_mined": "{mass} a {period}",
    "economics.fixed_cost": "{currency} a {period}",
    "economics.sustaining_capital": "{currency} a {period}",
    "economics.sustaining_capital_per_*": "{currency}/{mass}",
    "economics.*_capital": "{currency}",
    "economics.annual_discount_rate": "a year",
    "tax.opening_losses": "{currency}",
    "tax.depreciation_periods": "{period}s",
    "products.*.concentrate_grade": "{grade}",
    "mine.max_increase": "{mass} a {period}",
    "mine.cost_per_metre": "{currency}/{mass} a metre",
    "mine.reference_elevation": "m",
    "*.tail.*": "{grade}",
    "stockpile.grade_bins": "{grade}",
    "optimiser.current_cutoffs": "{grade}",
    "*.capital": "{currency}",
    "economics.closure_cost": "{currency}",
    "economics.discount_rate": "a {period}",
    "*_escalation": "a {period}",
    "*cost": "{currency}/{mass}",
    "optimiser.cutoffs": "{grade}",
    "optimiser.grid.*": "{grade}",
    "dilution.grades.*": "{grade}",
    "destinations.*_grades.*": "{grade}",
    "destinations.*.grade_from": "{grade}",
    "destinations.*.mean_grade": "{grade}",
    "source.density": "t/m³",
    "source.block_size": "m",
}
_SHARES = (
    *("economics.discount_rate", "*_escalation", "*.recovery", "destinations.*.recoveries.*", "products.*.royalty"),
    *("dilution.rate", "dilution.ore_loss", "left_in_situ.share", "price_risk.volatility.*", "blocks.gap"),
    *("economics.annual_discount_rate", "tax.rate", "products.*.payable", "optimiser.min_gain", "gates.*"),
)
_LONGEST_LIST = 12
_NAMES = {
    "price_factor": "factor on all prices",
    "cost_factor": "factor on all costs",
    "mine.cost": "mining cost",
    "plant.cost": "processing cost",
}


def flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield prefix + key, value


def unit_of(key: str, deposit: PlannedDeposit) -> str:
    if key.startswith(
        ("sensitivity.", "source.columns.", "source.where.", "source.waste_where.", "realisations.", "price_risk.")
    ):
        return ""
    graded = deposit.settings["products"] | deposit.settings["elements"]
    named = [
        name
        for name in graded
        if key.startswith(f"products.{name}.") or key.endswith((f"grades.{name}", f"tail.{name}"))
    ]
    product = graded.get(max(named, key=len) if named else deposit.plan["primary_product"], {})
    unit = next((unit for pattern, unit in _UNITS.items() if fnmatchcase(key, pattern)), "")
    return unit.format(
        currency=deposit.currency,
        period=deposit.settings["period"],
        mass=unit_label(deposit.settings["mass_unit"]),
        sale=product.get("sale_unit", "").replace("currency", deposit.currency),
        grade=unit_label(product.get("grade_unit", "")).replace("currency", deposit.currency),
    )


def settings_in_use(deposit: PlannedDeposit) -> dict[str, Any]:
    """Without the tables that the deposit's method never reads, whose defaults would mislead."""
    settings = deposit.settings
    unused = set()
    if settings["source"]["kind"] == "minelib":
        unused |= {"mine", "plant", "economics", "pit", "mass_unit"}
    if settings["destinations"]:
        unused |= {"plant"}
    if not deposit.method.uses_sequence:
        unused |= {"analysis"}
    else:
        unused |= {"blocks"} if settings["sequence"]["by"] == "pit_shells" else {"blocks", "pit"}
    used = dict(flattened({key: value for key, value in settings.items() if key not in unused}))
    if settings["sequence"]["by"] != "pit_shells":
        used.pop("pit.revenue_factors", None)
    if "pit.precedence" in used:
        del used["pit.slope_degrees"], used["pit.levels"]
    return used


def format_value(value: Any) -> str:
    if isinstance(value, list):
        items = [format_value(each) for each in value]
        if len(items) > _LONGEST_LIST:
            items = [*items[: _LONGEST_LIST - 2], f"… {items[-1]} ({len(items)} values)"]
        return "; ".join(items)
    if isinstance(value, bool):
        return str(value).lower()
    return format_exact(value) if isinstance(value, int | float) else str(value)


def with_unit(key: str, value: Any, deposit: PlannedDeposit) -> str:
    share = isinstance(value, int | float) and any(fnmatchcase(key, pattern) for pattern in _SHARES)
    return f"{format_exact(100 * value) + '%' if share else format_value(value)} {unit_of(key, deposit)}".strip()


def key_name(key: str) -> str:
    """A dotted key in words, such as `zn price`. The user's own names stay as they were typed."""
    table, _, rest = key.partition(".")
    if key in _NAMES:
        return _NAMES[key]
    if table in ("products", "destinations", "elements") and rest:
        if found := re.fullmatch(r"(.+)\.(min_grades|max_grades|recoveries)\.(.+)", rest):
            what = {"min_grades": "minimum", "max_grades": "maximum", "recoveries": "recovery"}[found[2]]
            return f"{found[3]} {what} at {found[1]}"
        name, _, field = rest.rpartition(".")
        return f"{name} {field.replace('_', ' ')}" if name else field
    words = key.removeprefix("economics.").removeprefix("optimiser.").split(".", 2)
    return " ".join([word.replace("_", " ") for word in words[:2]] + words[2:])


def _change(key: str, value: Any) -> str:
    # `false` switches a whole table off.
    return f"no {key_name(key)}" if value is False else f"{key_name(key)} = {format_value(value)}"


def scenario_changes(scenario: dict[str, Any]) -> str:
    factors = [
        f"{name} × {format_exact(scenario[key])}"
        for name, key in (("prices", "price_factor"), ("costs", "cost_factor"))
        if scenario.get(key, 1) != 1
    ]
    return ", ".join(factors + [_change(key, value) for key, value in flattened(scenario.get("set", {}))])
