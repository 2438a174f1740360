"""A run's results in the terminal."""

import json
import sys
from collections.abc import Sequence
from typing import Any

from orecut.config.schema.portfolio import BASE
from orecut.report.terminal.console import decimals_for, displayed_cutoffs, figure, figures, say, show_table
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables

Row = dict[str, Any]
Column = tuple[str, Sequence[str]]

_MAX_SCENARIOS = 20
_MAX_PERIODS = 60
_MAX_SCHEDULES = 12


def show_json(tables: Tables) -> None:
    sys.stdout.write(json.dumps({name: tables.rows(name) for name in SCHEMAS}, default=str, allow_nan=False) + "\n")


def _numbers(heading: str, rows: Sequence[Row], name: str, digits: int = 4) -> Column:
    return heading, figures([row[name] for row in rows], digits)


def _text(heading: str, rows: Sequence[Row], name: str) -> Column:
    return heading, ["-" if row[name] is None else str(row[name]) for row in rows]


def _shown(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if any(cell != "-" for cell in column[1])]


def _money(value: float | None, scale: float | None) -> str:
    return figure(value, min(decimals_for([scale], 6), 2))


def _gain(plan: Row) -> str:
    if plan["npv"] is None or plan["npv_at_break_even"] is None:
        return "-"
    gain = plan["npv"] - plan["npv_at_break_even"]
    share = f" ({gain / plan['npv_at_break_even']:+.1%})" if plan["npv_at_break_even"] > 0 else ""
    return _money(gain, plan["npv"]) + share


def _gap(plan: Row) -> str:
    bound = plan["npv_upper_bound"]
    return f"{max(bound - plan['npv'], 0) / abs(bound):.2%}" if bound else "-"


def _summary(plans: Sequence[Row]) -> None:
    def money(heading: str, name: str) -> Column:
        return heading, [_money(plan[name], plan["npv"]) for plan in plans]

    currencies = {plan["currency"] for plan in plans}
    unit = f"\n{plans[0]['currency']}" if len(currencies) == 1 else ""
    several = any(plan["scenario"] != BASE for plan in plans)
    labels = ["deposit", *["scenario"] * several, "method", "status", *["currency"] * (not unit)]
    lives = [
        "-" if plan["life_periods"] is None else f"{plan['life_periods']:,.1f} {plan['period_unit']}s" for plan in plans
    ]
    columns = [
        money(f"NPV{unit}", "npv"),
        (f"gain over break-even{unit}", [_gain(plan) for plan in plans]),
        *([money(f"at base cut-offs{unit}", "npv_at_base_cutoffs")] if several else []),
        ("gap to\nbound", [_gap(plan) for plan in plans]),
        ("life", lives),
    ]
    show_table([_text(name, plans, name) for name in labels] + _shown(columns), left=range(len(labels)))


def _schedule(plan: Row, periods: list[Row], production: list[Row]) -> None:
    mass, money = plan["mass_unit"], plan["currency"]
    if len(periods) > _MAX_PERIODS:
        say(f"The first {_MAX_PERIODS} of {len(periods)} periods. The table `schedule` has them all:")
        periods = periods[:_MAX_PERIODS]
    cutoffs = displayed_cutoffs([row["cutoff"] for row in periods], plan)
    columns = [
        _text("period", periods, "period"),
        _text("from", periods, "period_start"),
        _text("limit", periods, "bottleneck"),
        (f"cut-off\n{plan['grade_unit']}", figures(cutoffs, 3)),
    ]
    for name in ("development", "depleted", "processed", "stockpiled", "reclaimed"):
        if any(row[f"{name}_tonnes"] for row in periods):
            columns.append(_numbers(f"{name}\n{mass}", periods, f"{name}_tonnes"))
    for product in dict.fromkeys(row["product"] for row in production):
        rows = [row for row in production if row["product"] == product][: len(periods)]
        columns.append(_numbers(f"{product} head\n{rows[0]['grade_unit']}", rows, "head_grade", 3))
        columns.append(_numbers(f"{product}\n{rows[0]['sale_unit']}", rows, "quantity"))
    columns.append(_numbers(f"cash flow\n{money}", periods, "cash_flow", 5))
    columns.append(_numbers(f"remaining NPV\n{money}", periods, "remaining_npv", 6))
    show_table(columns[:3] + _shown(columns[3:]), left=(1, 2))


def _sensitivity(plan: Row, rows: list[Row]) -> None:
    say()
    columns = [
        _text("sensitivity", rows, "parameter"),
        ("value", [f"{row['value']:,.10g}" for row in rows]),
        _numbers(f"first cut-off\n{plan['grade_unit']}", rows, "first_cutoff", 3),
        _numbers(f"NPV\n{plan['currency']}", rows, "npv", 6),
        _numbers(f"cash flow\n{plan['currency']}", rows, "total_cash_flow", 6),
        _numbers(f"life\n{plan['period_unit']}s", rows, "life_periods", 3),
    ]
    show_table(_shown(columns))


def _inventory(plan: Row, bins: list[Row], production: list[Row]) -> str:
    units = {row["product"]: row["grade_unit"] for row in production}
    grades = []
    for product in dict.fromkeys(row["product"] for row in bins):
        rows = [row for row in bins if row["product"] == product]
        tonnes = sum(row["tonnes"] for row in rows)
        mean = sum(row["tonnes"] * row["mean_grade"] for row in rows) / tonnes
        grades.append(f"{figures([mean])[0]} {units.get(product, '')} {product}")
    count = bins[-1]["increment"]
    return (
        f"Inventory: {figures([tonnes])[0]} {plan['mass_unit']} at {' and '.join(grades)}, "
        f"in {count:,} increment{'s' * (count != 1)}."
    )


def _deposit(plan: Row, rows: dict[str, list[Row]]) -> None:
    money = plan["currency"]
    say(f"{plan['deposit']} ({plan['method']})", bold=True)
    if rows["increments"]:
        say(_inventory(plan, rows["increments"], rows["production"]))
    if plan["break_even_cutoff"] is not None:
        cutoff, value = figures([plan["break_even_cutoff"]], 3)[0], plan["npv_at_break_even"]
        gives = "" if value is None else f", and gives an NPV of {_money(value, plan['npv'])} {money}"
        say(f"The break-even cut-off is {cutoff} {plan['grade_unit']} in the first period{gives}.")
    if rows["schedule"]:
        _schedule(plan, rows["schedule"], rows["production"])
    if plan["break_even_price"] is not None:
        price = figures([plan["break_even_price"]], 5)[0]
        say(f"NPV is zero at a {plan['primary_product']} price of {price} {money}.")
    for risk in rows["price_risk"]:
        allocation = ", ".join(f"P{at} {_money(risk[f'npv_p{at}'], plan['npv'])}" for at in (10, 50, 90))
        how = "plan held" if risk["policy"] == "held" else "with foresight and `optimal`, an upper limit"
        how += f"; {risk['paths']:,} paths"
        say(f"Price risk ({how}): {allocation} {money}; chance of a loss {risk['loss_probability']:.1%}.")
    if rows["sensitivity"]:
        _sensitivity(plan, rows["sensitivity"])
    say()


def show_results(tables: Tables, failures: bool = True) -> None:
    """Each deposit's base schedule, then all plans side by side, then whatever needs attention."""
    plans = tables.rows("plans")
    planned = [plan for plan in plans if plan["scenario"] == BASE and plan["status"] != "failed"]
    if len(planned) <= _MAX_SCHEDULES:
        used = ("increments", "schedule", "production", "sensitivity", "price_risk")
        base = {name: [row for row in tables.rows(name) if row.get("scenario", BASE) == BASE] for name in used}
        for plan in planned:
            _deposit(plan, {name: [row for row in base[name] if row["deposit"] == plan["deposit"]] for name in used})

    scenarios = list(dict.fromkeys(plan["scenario"] for plan in plans))
    shown = [plan for plan in plans if plan["scenario"] in scenarios[:_MAX_SCENARIOS]]
    say(f"Plans as of {plans[0]['as_of']}, before tax", bold=True)
    _summary(shown)
    if len(scenarios) > _MAX_SCENARIOS:
        say(f"The first {_MAX_SCENARIOS} of {len(scenarios):,} scenarios are shown. The table `plans` has them all.")

    warnings = [row for row in tables.rows("checks") if not row["passed"] and row["severity"] == "warning"]
    lines = [f"Warning: {row['deposit']}: {row['detail']}" for row in warnings]
    for plan in shown:
        name = plan["deposit"] if plan["scenario"] == BASE else f"{plan['deposit']} ({plan['scenario']})"
        if plan["status"] == "failed":
            lines += [f"Error: {name}: {plan['message']}"] * (failures and plan["scenario"] == BASE)
        elif plan["message"] and f"Warning: {name}: {plan['message']}" not in lines:
            lines.append(f"Note: {name}: {plan['message']}")
    if lines:
        say("\n" + "\n".join(lines))
