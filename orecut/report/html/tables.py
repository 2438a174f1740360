"""The tables on a deposit's pages."""

from typing import Any

import numpy as np

from orecut.config.schema.portfolio import BASE
from orecut.report.assumptions import scenario_changes
from orecut.report.charts.chart import period_axis
from orecut.report.charts.plan import equivalent_grade
from orecut.report.finances import finance_facts, finance_notes
from orecut.report.html.parts import Column, Table
from orecut.report.limits_summary import value_per_unit
from orecut.report.run import BASELINES, Array, PlannedDeposit, Row, has_values, sum_known
from orecut.report.stages import limits_by_period
from orecut.report.terminal.console import displayed_cutoffs
from orecut.report.timeline import Allocation, Timeline, timeline
from orecut.report.units import (
    MISSING,
    Scale,
    approximate_money,
    format_exact,
    format_number,
    mass_scale,
    money,
    percent,
    plural,
    unit_label,
    unscaled,
)
from orecut.report.valuation import gain_share
from orecut.report.wording import (
    POLICIES,
    capacity_name,
    capacity_unit,
    join_list,
    life_years,
    plain_text,
    several_routes,
)

_MAX_SCENARIOS = 21
_MAX_PERIODS = 60
_STOPS = {
    "optimal": "the plan is optimal",
    "gap": "the gap was small enough",
    "no_progress": "it made no more progress",
    "time_limit": "its time ran out",
}


def _numbers(heading: str, values: Any, scale: Scale, signed: bool = False) -> Column:
    return Column(heading, scale.texts(values, signed), scale.unit)


def by_period(deposit: PlannedDeposit) -> tuple[Timeline, Allocation, list[Column]]:
    """The rows of a table over time, with its first column."""
    time = timeline([(deposit.schedule, deposit.plan["period_unit"])], _MAX_PERIODS)
    title = period_axis(time.unit, time.names).title
    return time, time.allocations[0], [Column(title, [*time.names, "Total"], is_text=True)]


def schedule(deposit: PlannedDeposit) -> Table | None:
    rows, plan = deposit.schedule, deposit.plan
    if not rows:
        return None
    time, allocation, columns = by_period(deposit)

    def summed(heading: str, values: Array, scale: Scale) -> None:
        if has_values(values):
            columns.append(_numbers(heading, [*allocation.sums(values), sum_known(values)], scale))

    def graded(heading: str, values: Array, weights: Array, overall: bool, unit: str = "") -> None:
        if has_values(values):
            mean = np.nansum(values * weights) / weights[np.isfinite(values)].sum() if overall else np.nan
            scale = unscaled(unit or plan["grade_unit"], values)
            cells = [*scale.texts(allocation.means(values, weights)), scale.text(mean) if overall else ""]
            columns.append(Column(heading, cells, scale.unit))

    cutoffs = np.array(displayed_cutoffs(rows["cutoff"].tolist(), plan))
    graded("Lowest cut-off" if several_routes(deposit) else "Cut-off", cutoffs, rows["depleted_tonnes"], False)
    nsr = np.array(displayed_cutoffs(rows["cutoff_nsr"].tolist(), plan))
    graded("As NSR", nsr, rows["depleted_tonnes"], False, f"{deposit.currency}/{plan['mass_unit']}")
    tonnes = deposit.mass_scale(allocation.sums(rows["excavated_tonnes"]), rows["processed_tonnes"])
    for heading in ("Development", "Excavated", "Waste", "Stockpiled", "Reclaimed", "Processed"):
        summed(heading, rows[f"{heading.lower()}_tonnes"], tonnes)
    graded("Head grade", equivalent_grade(deposit, "production", "head_grade"), rows["processed_tonnes"], True)
    for product, made in deposit.products.items():
        summed(product, made["quantity"], mass_scale(made.first()["sale_unit"], allocation.sums(made["quantity"])))
    cash = deposit.money_scale(*(allocation.sums(rows[name]) for name in ("revenue", "cash_flow")))
    for heading, name in (("Revenue", "revenue"), ("Cash flow", "cash_flow"), ("Discounted", "discounted_cash_flow")):
        summed(heading, rows[name], cash)
    outlay = np.nansum([plan["initial_capital"], plan["working_capital"]])
    notes = [f"The totals leave out the {deposit.money(outlay)} that is paid at time 0."] if outlay else []
    if len(deposit.products) > 1:
        notes.append(f"Grades are {plan['primary_product']} equivalent.")
    if deposit.processes:
        notes.append(
            f"The cut-off, processed tonnes and head grade are of {join_list(list(deposit.processes))} together."
        )
    if time.regrouped:
        notes.append("Periods are grouped into calendar years; the Excel export has every period.")
    elif not deposit.has_benches and any(limits := limits_by_period(deposit)):
        columns.append(Column("Limit", [*(names or MISSING for names in limits), ""], is_text=True))
    return Table("schedule", "Schedule", columns, " ".join(notes), total=True, collapsed=len(time.names) > 30)


def destinations(deposit: PlannedDeposit) -> Table | None:
    if not deposit.processes or deposit.has_benches:
        return None
    plan = deposit.plan
    time, allocation, columns = by_period(deposit)
    tonnes = deposit.mass_scale(allocation.sums(deposit.schedule["excavated_tonnes"]))
    grades = unscaled(plan["grade_unit"], *(rows["cutoff"] for rows in deposit.processes.values()))
    for name, rows in (deposit.processes | deposit.destinations).items():
        if has_values(sent := rows["tonnes"]):
            columns.append(_numbers(f"To {name}", [*allocation.sums(sent), sum_known(sent)], tonnes))
        if name in deposit.processes:
            columns.append(Column("Cut-off", [*grades.texts(allocation.means(rows["cutoff"], sent)), ""], grades.unit))
    note = "A destination’s cut-off is the lowest grade sent there."
    return Table("destinations", "By destination", columns, note, total=True, collapsed=len(time.names) > 30)


def policies(deposit: PlannedDeposit) -> Table | None:
    plan = deposit.plan
    others = {name: plan[column] for column, name in BASELINES.items() if np.isfinite(plan.get(column, np.nan))}
    if not others or not deposit.schedule:
        return None
    npvs = np.array([plan["npv"], *others.values()])
    scale, gains = deposit.money_scale(npvs), plan["npv"] - npvs[1:]
    columns = [
        Column("Policy", ["This plan", *(name.capitalize() for name in others)], is_text=True),
        _numbers("NPV", npvs, scale),
        Column("This plan gains", ["", *scale.texts(gains, signed=True)], scale.unit),
        Column("", ["", *map(gain_share, gains, npvs[1:])]),
    ]
    return Table(
        "policies",
        "Against simpler policies",
        columns,
        "Each has the same order of mining and the same limits.",
        wide=False,
    )


def _facts(key: str, title: str, facts: dict[str, str], note: str) -> Table:
    columns = [Column("", list(facts), is_text=True), Column("", list(facts.values()))]
    return Table(key, title, columns, note, wide=False)


def finances(deposit: PlannedDeposit) -> Table | None:
    if not (deposit.schedule and deposit.base("finances")):
        return None
    facts = {"NPV before tax": deposit.money(deposit.plan["npv"]), **finance_facts(deposit)}
    notes = ["Payback is undiscounted and before tax."] * ("Payback" in facts) + finance_notes(deposit)
    if len(deposit.products) > 1:
        notes.append("Unit costs are net of the other products’ revenue.")
    return _facts("finances", "Key figures", facts, " ".join(notes))


def capacity_values(deposit: PlannedDeposit) -> Table | None:
    if not (rows := list(deposit.base("capacity_values"))):
        return None
    period = deposit.plan["period_unit"]

    def amount(value: float) -> str:
        return approximate_money(value, deposit.currency) if value else "nothing"

    columns = [
        Column("Capacity", [capacity_name(row["capacity"]) for row in rows], is_text=True),
        Column("Added", [f"{format_exact(row['step'])} {capacity_unit(row, period)}" for row in rows]),
        Column("Change in NPV", [amount(value_per_unit(deposit, row) * row["step"]) for row in rows]),
        Column("For each unit", [amount(value_per_unit(deposit, row)) for row in rows]),
    ]
    note = f"Each is added alone, in every period, and {deposit.method.replanning}. "
    note += "The cost of building it is not counted."
    return Table("capacity_values", "What more capacity is worth", columns, note, wide=False)


def scenarios(deposit: PlannedDeposit) -> Table | None:
    plans, note = deposit.tables["plans"], ""
    if len(plans) < 2 or not deposit.tables["schedule"]:
        return None
    if len(plans) > _MAX_SCENARIOS:
        ranked = np.argsort(-plans["npv"], kind="stable")
        ranked = ranked[plans["scenario"][ranked] != BASE]
        note = f"The best and worst ten of {len(plans):,} scenarios; the Excel export has them all. "
        plans = plans.take(np.r_[np.flatnonzero(plans["scenario"] == BASE), ranked[:10], ranked[-10:]])
    rows = list(plans)
    # A scenario in another currency is named, but its money is not set beside the rest.
    same = np.where(plans["currency"] == deposit.currency, 1, np.nan)
    npv, held = plans["npv"] * same, plans["npv_at_base_cutoffs"] * same
    scale = deposit.money_scale(npv)
    changes = [scenario_changes(deposit.scenarios.get(row["scenario"], {})) for row in rows]
    columns = [
        Column("Scenario", [_scenario_name(row, deposit) for row in rows], is_text=True),
        Column("What differs", changes, is_text=True),
        _numbers("NPV", npv, scale),
        _numbers("Against base", npv - deposit.plan["npv"], scale, signed=True),
        Column("Life", [format_number(life_years(row), 1) for row in rows], "years"),
    ]
    if np.isfinite(held).any():
        columns.insert(4, _numbers("Gain from re-planning", npv - held, scale, signed=True))
        kept = "sequence of mining, with routes chosen again" if deposit.has_benches else "cut-offs"
        note += f"The gain from re-planning is over keeping the base plan’s {kept}."
    return Table("scenarios", "", columns, note.strip())


def _scenario_name(plan: Row, deposit: PlannedDeposit) -> str:
    remarks = [plan["status"]] if plan["status"] != "ok" else []
    if plan["currency"] != deposit.currency:
        remarks.append(f"NPV {money(plan['npv'], plan['currency'])}")
    return f"{plan['scenario']} ({', '.join(remarks)})" if remarks else str(plan["scenario"])


def price_risk(deposit: PlannedDeposit) -> Table | None:
    if not (rows := deposit.base("price_risk")):
        return None
    scale = deposit.money_scale(rows["npv_p10"], rows["npv_p90"])
    columns = [
        Column("", [POLICIES[policy] for policy in rows["policy"]], is_text=True),
        *(Column(name.capitalize(), scale.texts(rows[f"npv_{name}"])) for name in ("p10", "p50", "p90", "mean")),
        Column("Chance of loss", [percent(chance, 1) for chance in rows["loss_probability"]]),
        Column("Paths", [f"{paths:,}" for paths in rows["paths"]]),
    ]
    note = "A tenth of the paths are worth less than P10, and a tenth more than P90."
    return Table("price_risk", f"Price risk: NPV in {scale.unit}", columns, note, wide=False)


def block_plan(deposit: PlannedDeposit) -> Table | None:
    if not (rows := deposit.base("block_plans")):
        return None
    plan = rows.first()
    aim = "Discounted block value" if plan["objective"] == "npv" else "Discounted loss, which is minimised"
    facts = {
        "Blocks mined": f"{plan['blocks_mined']:,}",
        aim: deposit.money(plan["objective_value"]),
        "No schedule of these blocks does better than": deposit.money(plan["bound"]),
        "Gap, before fixed cost and capital": percent(plan["gap"], 2),
        "Why the search stopped": _STOPS.get(plan["stopped_by"], str(plan["stopped_by"])),
        "Ultimate pit, undiscounted": deposit.money(plan["ultimate_pit_value"]),
        "Expected loss from wrong destinations": deposit.money(plan["discounted_expected_loss"] or np.nan),
        **{f"NPV at P{at}": deposit.money(plan[f"npv_p{at}"]) for at in (10, 50, 90)},
        "Gain if every grade were known": deposit.money(plan["perfect_knowledge_value"]),
    }
    facts = {name: value for name, value in facts.items() if value != MISSING}
    note = f"Risk is measured on {plural(plan['realisations'], 'realisation')}." if plan["realisations"] else ""
    return _facts("block_plan", "The block schedule", facts, note)


def loss_matrix(deposit: PlannedDeposit) -> Table | None:
    rows = deposit.base("loss_matrix").where("period", 1)
    if not has_values(rows["loss"]):
        return None
    scale, classes = unscaled("", rows["loss"], digits=4), rows.split("true_class")
    columns = [
        Column("Sent to", list(next(iter(classes.values()))["destination"]), is_text=True),
        *(Column(name, scale.texts(own["loss"])) for name, own in classes.items()),
    ]
    unit = f"{deposit.currency}/{unit_label(deposit.plan['mass_unit'])}"
    note = "In the first period. Each column is the destination that would have been right."
    return Table("loss_matrix", f"Loss from a wrong destination ({unit})", columns, note, wide=False)


def checks(deposit: PlannedDeposit) -> Table | None:
    if not (rows := deposit.tables["checks"]):
        return None
    found = deposit.findings
    every = found + list(rows.where("passed", True))
    columns = [
        Column("Result", ["passed" if row["passed"] else row["severity"].upper() for row in every], is_text=True),
        Column("Stage", [row["stage"] for row in every], is_text=True),
        Column("Check", [row["check"] for row in every], is_text=True),
        Column("Detail", [plain_text(row["detail"]) for row in every], is_text=True),
    ]
    title = f"{len(rows) - len(found)} of {plural(len(rows), 'check')} passed"
    return Table("checks", title, columns, collapsed=not deposit.failed)
