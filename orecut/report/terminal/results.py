"""A run's results in full, for `solve` and `run --verbose`."""

import json
import math
import sys
from typing import Any

import numpy as np

from orecut.config.schema.portfolio import BASE
from orecut.report.finances import finance_facts, finance_notes
from orecut.report.run import BASELINES, PlannedDeposit, Row, baseline_of, has_values, planned_deposits
from orecut.report.terminal.columns import MAX_ROWS, Column, numbers, show_columns, texts
from orecut.report.terminal.console import displayed_cutoffs, paragraph, say
from orecut.report.terminal.strategic import show_strategic
from orecut.report.units import (
    MISSING,
    format_exact,
    format_number,
    grade,
    mass_scale,
    money,
    percent,
    plural,
    unscaled,
)
from orecut.report.valuation import baseline_names, bound_note, gain_share, gap_text, stockpile_note
from orecut.report.wording import join_list
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables

_MAX_SCENARIOS = 20
_MAX_SCHEDULES = 12


def show_json(tables: Tables) -> None:
    sys.stdout.write(json.dumps({name: tables.rows(name) for name in SCHEMAS}, default=str, allow_nan=False) + "\n")


def _gain(plan: Row) -> str:
    if not (column := baseline_of(plan)):
        return MISSING
    gain = plan["npv"] - plan[column]
    return gain_share(gain, plan[column]) or money(gain, plan["currency"], signed=True)


def _summary(plans: list[Row]) -> None:
    def amounts(heading: str, name: str) -> Column:
        return heading, [money(plan[name], plan["currency"]) for plan in plans]

    several = any(plan["scenario"] != BASE for plan in plans)
    names = ["deposit", *["scenario"] * several, "method", "status"]
    lives = (
        f"{plan['life_periods']:,.1f} {plan['period_unit']}s" * math.isfinite(plan["life_periods"]) for plan in plans
    )
    gaps = texts("gap to\nbound", map(gap_text, plans))
    columns = [amounts("NPV", "npv"), texts("gain", map(_gain, plans)), amounts("after tax", "npv_after_tax")]
    columns.append(texts("IRR", (percent(plan["irr"]) for plan in plans)))
    columns += [amounts("base policy kept", "npv_at_base_cutoffs")] * several
    show_columns(
        [texts(name, (plan[name] for plan in plans)) for name in names], [*columns, gaps, texts("life", lives)]
    )
    if baselines := baseline_names(plans):
        say(f"The gain is over {baselines}.")


def _schedule(deposit: PlannedDeposit) -> None:
    rows, plan = deposit.schedule.take(slice(MAX_ROWS)), deposit.plan
    if len(deposit.schedule) > MAX_ROWS:
        say(f"The first {MAX_ROWS} of {len(deposit.schedule)} periods. The table `schedule` has them all:")
    nsr_unit = f"{deposit.currency}/{plan['mass_unit']}"
    cutoffs = displayed_cutoffs(rows["cutoff"].tolist(), plan)
    columns = [numbers("cut-off", cutoffs, unscaled(plan["grade_unit"] or "", cutoffs))]
    nsr = displayed_cutoffs(rows["cutoff_nsr"].tolist(), plan)
    columns.append(numbers("as NSR", nsr, unscaled(nsr_unit, nsr)))
    rock = deposit.mass_scale(rows["depleted_tonnes"], rows["processed_tonnes"])
    for name in ("development", "depleted", "processed", "stockpiled", "reclaimed"):
        if has_values(tonnes := rows[f"{name}_tonnes"]):
            columns.append(numbers(name, tonnes, rock))
    for product, made in deposit.products.items():
        head, quantity, units = made["head_grade"][:MAX_ROWS], made["quantity"][:MAX_ROWS], made.first()
        columns.append(numbers(f"{product} head", head, unscaled(units["grade_unit"], head)))
        columns.append(numbers(product, quantity, mass_scale(units["sale_unit"], quantity)))
    for heading, name in (("cash flow", "cash_flow"), ("remaining NPV", "remaining_npv")):
        columns.append(numbers(heading, rows[name], deposit.money_scale(rows[name])))
    labels = {"period": "period", "from": "period_start", "limit": "bottleneck"}
    show_columns([texts(heading, rows[name]) for heading, name in labels.items()], columns)


def _sensitivity(deposit: PlannedDeposit) -> None:
    rows, plan = deposit.base("sensitivity"), deposit.plan
    cash = deposit.money_scale(rows["npv"], rows["total_cash_flow"])
    columns = [
        texts("value", map(format_exact, rows["value"])),
        numbers("first cut-off", rows["first_cutoff"], unscaled(plan["grade_unit"] or "", rows["first_cutoff"])),
        numbers("NPV", rows["npv"], cash),
        numbers("cash flow", rows["total_cash_flow"], cash),
        numbers("life", rows["life_periods"], unscaled(f"{plan['period_unit']}s", rows["life_periods"])),
    ]
    say()
    show_columns([texts("sensitivity", rows["parameter"])], columns)


def _inventory(deposit: PlannedDeposit) -> str:
    bins, grades = deposit.tables["increments"], []
    for product, rows in bins.split("product").items():
        tonnes = rows["tonnes"].sum()
        unit = deposit.products[product].first()["grade_unit"] if product in deposit.products else ""
        grades.append(f"{grade(np.nansum(rows['tonnes'] * rows['mean_grade']) / tonnes, unit)} {product}")
    increments = plural(bins["increment"].max(), "increment")
    return f"Inventory: {deposit.mass(tonnes)} at {join_list(grades)}, in {increments}."


def _comparisons(deposit: PlannedDeposit) -> str:
    plan, clauses = deposit.plan, []
    for column, name in BASELINES.items():
        if math.isfinite(npv := plan.get(column, math.nan)):
            share = gain_share(plan["npv"] - npv, npv)
            gain = deposit.money(plan["npv"] - npv, signed=True) + (f" ({share})" if share else "")
            clauses.append(f"{gain} over {name}")
    text = f"NPV is {deposit.money(plan['npv'])} before tax" + (f": {join_list(clauses)}." if clauses else ".")
    if math.isfinite(plan["break_even_cutoff"]):
        text += (
            f" The break-even cut-off is {grade(plan['break_even_cutoff'], plan['grade_unit'])} in the first period."
        )
    return text


def _deposit(deposit: PlannedDeposit) -> None:
    plan = deposit.plan
    say(f"{deposit.name} ({plan['method']})", bold=True)
    if deposit.tables["increments"]:
        say(_inventory(deposit))
    if deposit.schedule:
        _schedule(deposit)
        if deposit.has_benches:
            show_strategic(deposit)
        facts = " ".join(f"{name}: {value}." for name, value in finance_facts(deposit).items())
        for text in (
            _comparisons(deposit),
            bound_note(deposit),
            facts,
            *finance_notes(deposit),
            stockpile_note(deposit),
        ):
            paragraph(text)
    if math.isfinite(plan["break_even_price"]):
        say(f"NPV is zero at a {plan['primary_product']} price of {deposit.money(plan['break_even_price'])}.")
    for risk in deposit.base("price_risk"):
        spread = ", ".join(f"P{at} {deposit.money(risk[f'npv_p{at}'])}" for at in (10, 50, 90))
        how = "plan held" if risk["policy"] == "held" else "with foresight, an upper limit"
        loss = percent(risk["loss_probability"], 1)
        paragraph(f"Price risk ({how}; {format_number(risk['paths'], 0)} paths): {spread}; chance of a loss {loss}.")
    if deposit.base("sensitivity"):
        _sensitivity(deposit)
    say()


def show_results(tables: Tables, configuration: dict[str, Any] | None = None, failures: bool = True) -> None:
    """Each deposit's base schedule, then all plans side by side, then whatever needs attention."""
    deposits = planned_deposits(tables, configuration)
    planned = [deposit for deposit in deposits if not deposit.failed]
    for deposit in planned if len(planned) <= _MAX_SCHEDULES else ():
        _deposit(deposit)

    scenarios = list(dict.fromkeys(name for deposit in deposits for name in deposit.tables["plans"]["scenario"]))
    shown = [
        plan for each in deposits for plan in each.tables["plans"] if plan["scenario"] in scenarios[:_MAX_SCENARIOS]
    ]
    say(f"Plans as of {deposits[0].as_of}, before tax", bold=True)
    _summary(shown)
    if len(scenarios) > _MAX_SCENARIOS:
        say(f"The first {_MAX_SCENARIOS} of {len(scenarios):,} scenarios are shown. The table `plans` has them all.")
    bounded: dict[str, list[str]] = {}
    for deposit in (each for each in planned if math.isfinite(each.plan["npv_upper_bound"])):
        bounded.setdefault(deposit.method.bound_of, []).append(deposit.plan["method"])
    for plans, methods in bounded.items():
        paragraph(f"With {join_list(list(dict.fromkeys(methods)))}, the bound is for {plans}.")

    warnings = [(each.name, row) for each in deposits for row in each.findings if row["severity"] == "warning"]
    lines = [f"Warning: {name}: {row['detail']}" for name, row in warnings]
    for plan in shown:
        name = plan["deposit"] if plan["scenario"] == BASE else f"{plan['deposit']} ({plan['scenario']})"
        if plan["status"] == "failed":
            lines += [f"Error: {name}: {plan['message']}"] * (failures and plan["scenario"] == BASE)
        elif plan["message_codes"] == "wide_gap":
            continue  # said above, beside the bound
        elif plan["message"] and f"Warning: {name}: {plan['message']}" not in lines:
            lines.append(f"Note: {name}: {plan['message']}")
    if lines:
        say("\n" + "\n".join(lines))
