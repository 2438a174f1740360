"""The tables on a deposit's pages."""

from typing import Any

import numpy as np

from orecut.config.schema.portfolio import BASE
from orecut.report.assumptions import scenario_changes
from orecut.report.charts.chart import named_periods
from orecut.report.charts.plan import equivalent_grade
from orecut.report.headline import worth
from orecut.report.html.parts import Column, Listing
from orecut.report.run import Array, PlannedDeposit, Row, known_sum, present
from orecut.report.stages import limits_by_period
from orecut.report.terminal.console import safe_cutoffs
from orecut.report.timeline import timeline
from orecut.report.units import (
    NOTHING,
    Scale,
    counted,
    mass_scale,
    money,
    money_scale,
    percent,
    plain,
    rough_money,
    spelled,
    unscaled,
    written,
)
from orecut.report.wording import POLICIES, capacity_name, capacity_unit, life_years, listed, replanned, unmarked

_MOST_SCENARIOS = 21
_MOST_PERIODS = 60
_STOPS = {
    "optimal": "the plan is optimal",
    "gap": "the gap was small enough",
    "no_progress": "it made no more progress",
    "time_limit": "its time ran out",
}


def _numbers(heading: str, values: Any, scale: Scale, signed: bool = False) -> Column:
    return Column(heading, scale.texts(values, signed), scale.unit)


def schedule(deposit: PlannedDeposit) -> Listing | None:
    rows, plan = deposit.schedule, deposit.plan
    if not rows:
        return None
    time = timeline([(rows, plan["period_unit"])], _MOST_PERIODS)
    (spread,) = time.spreads
    columns = [Column(named_periods(time.unit, time.names).title, [*time.names, "Total"], words=True)]

    def summed(heading: str, values: Array, scale: Scale) -> None:
        if present(values):
            columns.append(_numbers(heading, [*spread.sums(values), known_sum(values)], scale))

    def graded(heading: str, values: Array, weights: Array, overall: bool) -> None:
        if present(values):
            mean = np.nansum(values * weights) / weights[np.isfinite(values)].sum() if overall else np.nan
            scale = unscaled(plan["grade_unit"], values)
            cells = [*scale.texts(spread.means(values, weights)), scale.text(mean) if overall else ""]
            columns.append(Column(heading, cells, scale.unit))

    cutoffs = np.array(safe_cutoffs(rows["cutoff"].tolist(), plan["message"]))
    graded("Lowest cut-off" if deposit.processes else "Cut-off", cutoffs, rows["depleted_tonnes"], False)
    tonnes = mass_scale(plan["mass_unit"], spread.sums(rows["excavated_tonnes"]), rows["processed_tonnes"])
    for heading in ("Development", "Excavated", "Waste", "Stockpiled", "Reclaimed", "Processed"):
        summed(heading, rows[f"{heading.lower()}_tonnes"], tonnes)
    graded("Head grade", equivalent_grade(deposit, "production", "head_grade"), rows["processed_tonnes"], True)
    for product, made in deposit.products.items():
        summed(product, made["quantity"], mass_scale(made.first()["sale_unit"], spread.sums(made["quantity"])))
    cash = money_scale(deposit.currency, *(spread.sums(rows[name]) for name in ("revenue", "cash_flow")))
    for heading, name in (("Revenue", "revenue"), ("Cash flow", "cash_flow"), ("Discounted", "discounted_cash_flow")):
        summed(heading, rows[name], cash)
    notes = []
    if len(deposit.products) > 1:
        notes.append(f"Grades are {plan['primary_product']} equivalent.")
    if deposit.processes:
        notes.append(f"The cut-off, processed tonnes and head grade are of {listed(list(deposit.processes))} together.")
    if time.regrouped:
        notes.append("Periods are gathered into calendar years; the Excel export has every period.")
    elif any(limits := limits_by_period(deposit)):
        columns.append(Column("Limit", [*(names or NOTHING for names in limits), ""], words=True))
    return Listing("schedule", "Schedule", columns, " ".join(notes), total=True, folded=len(time.names) > 30)


def destinations(deposit: PlannedDeposit) -> Listing | None:
    if not deposit.processes:
        return None
    plan = deposit.plan
    time = timeline([(deposit.schedule, plan["period_unit"])], _MOST_PERIODS)
    (spread,) = time.spreads
    columns = [Column(named_periods(time.unit, time.names).title, [*time.names, "Total"], words=True)]
    tonnes = mass_scale(plan["mass_unit"], spread.sums(deposit.schedule["excavated_tonnes"]))
    grades = unscaled(plan["grade_unit"], *(rows["cutoff"] for rows in deposit.processes.values()))
    for name, rows in (deposit.processes | deposit.destinations).items():
        if present(sent := rows["tonnes"]):
            columns.append(_numbers(f"To {name}", [*spread.sums(sent), known_sum(sent)], tonnes))
        if name in deposit.processes:
            columns.append(Column("Cut-off", [*grades.texts(spread.means(rows["cutoff"], sent)), ""], grades.unit))
    note = "A destination’s cut-off is the lowest grade sent there."
    return Listing("destinations", "By destination", columns, note, total=True, folded=len(time.names) > 30)


def capacity_values(deposit: PlannedDeposit) -> Listing | None:
    if not (rows := list(deposit.base("capacity_values"))):
        return None
    period = deposit.plan["period_unit"]

    def amount(value: float) -> str:
        return rough_money(value, deposit.currency) if value else "nothing"

    columns = [
        Column("Capacity", [capacity_name(row["capacity"]) for row in rows], words=True),
        Column("Added", [f"{plain(row['step'])} {capacity_unit(row, period)}" for row in rows]),
        Column("Change in NPV", [amount(worth(deposit, row) * row["step"]) for row in rows]),
        Column("For each unit", [amount(worth(deposit, row)) for row in rows]),
    ]
    note = f"Each is added alone, in every period, and {replanned(deposit)}. The cost of building it is not counted."
    return Listing("capacity_values", "What more capacity is worth", columns, note, wide=False)


def scenarios(deposit: PlannedDeposit, definitions: dict[str, Any]) -> Listing | None:
    plans, note = deposit.tables["plans"], ""
    if len(plans) < 2 or not deposit.tables["schedule"]:
        return None
    if len(plans) > _MOST_SCENARIOS:
        ranked = np.argsort(-plans["npv"], kind="stable")
        ranked = ranked[plans["scenario"][ranked] != BASE]
        note = f"The best and worst ten of {len(plans):,} scenarios; the Excel export has them all. "
        plans = plans.take(np.r_[np.flatnonzero(plans["scenario"] == BASE), ranked[:10], ranked[-10:]])
    rows = list(plans)
    # A scenario in another currency is named, but its money is not set beside the rest.
    same = np.where(plans["currency"] == deposit.currency, 1, np.nan)
    npv, held = plans["npv"] * same, plans["npv_at_base_cutoffs"] * same
    scale = money_scale(deposit.currency, npv)
    columns = [
        Column("Scenario", [_scenario_name(row, deposit) for row in rows], words=True),
        Column("What differs", [scenario_changes(definitions.get(row["scenario"], {})) for row in rows], words=True),
        _numbers("NPV", npv, scale),
        _numbers("Against base", npv - deposit.plan["npv"], scale, signed=True),
        Column("Life", [written(life_years(row), 1) for row in rows], "years"),
    ]
    if np.isfinite(held).any():
        columns.insert(4, _numbers("Gain from re-planning", npv - held, scale, signed=True))
        note += "The gain from re-planning is over keeping the base plan’s cut-offs."
    return Listing("scenarios", "", columns, note.strip())


def _scenario_name(plan: Row, deposit: PlannedDeposit) -> str:
    remarks = [plan["status"]] if plan["status"] != "ok" else []
    if plan["currency"] != deposit.currency:
        remarks.append(f"NPV {money(plan['npv'], plan['currency'])}")
    return f"{plan['scenario']} ({', '.join(remarks)})" if remarks else str(plan["scenario"])


def price_risk(deposit: PlannedDeposit) -> Listing | None:
    if not (rows := deposit.base("price_risk")):
        return None
    scale = money_scale(deposit.currency, rows["npv_p10"], rows["npv_p90"])
    columns = [
        Column("", [POLICIES[policy] for policy in rows["policy"]], words=True),
        *(Column(name.capitalize(), scale.texts(rows[f"npv_{name}"])) for name in ("p10", "p50", "p90", "mean")),
        Column("Chance of loss", [percent(chance, 1) for chance in rows["loss_probability"]]),
        Column("Paths", [f"{paths:,}" for paths in rows["paths"]]),
    ]
    note = "A tenth of the paths are worth less than P10, and a tenth more than P90."
    return Listing("price_risk", f"Price risk: NPV in {scale.unit}", columns, note, wide=False)


def block_plan(deposit: PlannedDeposit) -> Listing | None:
    if not (rows := deposit.base("block_plans")):
        return None
    plan, currency = rows.first(), deposit.currency
    aim = "Discounted block value" if plan["objective"] == "npv" else "Discounted loss, which is minimised"
    facts = {
        "Blocks mined": f"{plan['blocks_mined']:,}",
        aim: money(plan["objective_value"], currency),
        "No schedule does better than": money(plan["bound"], currency),
        "Gap": percent(plan["gap"], 2),
        "Why the search stopped": _STOPS.get(plan["stopped_by"], str(plan["stopped_by"])),
        "Ultimate pit, undiscounted": money(plan["ultimate_pit_value"], currency),
        "Expected loss from wrong destinations": money(plan["discounted_expected_loss"] or np.nan, currency),
        "NPV at P10": money(plan["npv_p10"], currency),
        "NPV at P50": money(plan["npv_p50"], currency),
        "NPV at P90": money(plan["npv_p90"], currency),
        "Gain if every grade were known": money(plan["perfect_knowledge_value"], currency),
    }
    facts = {name: value for name, value in facts.items() if value != NOTHING}
    note = f"Risk is measured on {counted(plan['realisations'], 'realisation')}." if plan["realisations"] else ""
    columns = [Column("", list(facts), words=True), Column("", list(facts.values()))]
    return Listing("block_plan", "The block schedule", columns, note, wide=False)


def loss_matrix(deposit: PlannedDeposit) -> Listing | None:
    rows = deposit.base("loss_matrix").where("period", 1)
    if not present(rows["loss"]):
        return None
    scale, classes = unscaled("", rows["loss"], digits=4), rows.split("true_class")
    columns = [
        Column("Sent to", list(next(iter(classes.values()))["destination"]), words=True),
        *(Column(name, scale.texts(own["loss"])) for name, own in classes.items()),
    ]
    unit = f"{deposit.currency}/{spelled(deposit.plan['mass_unit'])}"
    note = "In the first period. Each column is the destination that would have been right."
    return Listing("loss_matrix", f"Loss from a wrong destination ({unit})", columns, note, wide=False)


def checks(deposit: PlannedDeposit) -> Listing | None:
    if not (rows := deposit.tables["checks"]):
        return None
    found = deposit.findings
    every = found + list(rows.where("passed", True))
    columns = [
        Column("Result", ["passed" if row["passed"] else row["severity"].upper() for row in every], words=True),
        Column("Stage", [row["stage"] for row in every], words=True),
        Column("Check", [row["check"] for row in every], words=True),
        Column("Detail", [unmarked(row["detail"]) for row in every], words=True),
    ]
    title = f"{len(rows) - len(found)} of {counted(len(rows), 'check')} passed"
    return Listing("checks", title, columns, folded=not deposit.failed)
