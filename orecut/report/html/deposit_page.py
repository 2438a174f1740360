"""One deposit's pages: which parts they have, and in what order."""

import math
from collections.abc import Iterable
from typing import Any

from orecut.report.assumptions import settings_in_use, with_unit
from orecut.report.charts import blocks, grades, value
from orecut.report.charts.chart import Chart, periods
from orecut.report.charts.plan import plan_charts
from orecut.report.charts.scenarios import scenario_charts
from orecut.report.charts.views import block_views
from orecut.report.html import tables
from orecut.report.html.parts import Headline, Part, section
from orecut.report.limits_summary import limits_summary
from orecut.report.notices import notices
from orecut.report.run import PlannedDeposit
from orecut.report.units import format_number, grade, money, month, percent, plural
from orecut.report.value_change import change_label
from orecut.report.wording import first_cutoff, gain_share, graded_product, life_years, main_destination, plain_text


def deposit_page(deposit: PlannedDeposit, anchor: str, max_cells: int) -> dict[str, Any]:
    """What the template needs for one deposit."""
    model, views = (None, []) if deposit.failed else block_views(deposit, max_cells)
    return {
        "name": deposit.name,
        "anchor": anchor,
        "method": deposit.method.description,
        "summary": limits_summary(deposit),
        "message": "" if deposit.failed else plain_text(deposit.plan["message"]),
        "notices": notices(deposit),
        "headlines": _headlines(deposit) if deposit.schedule else [],
        "sections": {} if deposit.failed else _sections(deposit, views),
        "checks": tables.checks(deposit),
        "settings": {key: with_unit(key, setting, deposit) for key, setting in settings_in_use(deposit).items()},
        "periods": periods(deposit).values if deposit.schedule else [],
        "model": model,
    }


def _sections(deposit: PlannedDeposit, views: list[Chart]) -> dict[str, list[Part]]:
    plan_tables = (table(deposit) for table in (tables.capacity_values, tables.schedule, tables.destinations))
    sections: dict[str, Iterable[Part | None]] = {
        "The plan": [*plan_charts(deposit), *plan_tables],
        "Since the previous plan": [value.value_bridge(deposit)],
        "Why this cut-off": [grades.grade_tonnage(deposit), grades.value_curves(deposit)],
        "The pit": [blocks.pit_by_pit(deposit), *views, tables.block_plan(deposit), *blocks.limit_charts(deposit)],
        "Grade risk": [*blocks.risk_charts(deposit), tables.loss_matrix(deposit)],
        "Scenarios": [tables.scenarios(deposit), *scenario_charts(deposit)],
        "Sensitivity": value.sensitivity_charts(deposit),
        "Price risk": [value.price_risk(deposit), tables.price_risk(deposit)],
    }
    return {title: shown for title, parts in sections.items() if (shown := section(parts))}


def _bound_note(deposit: PlannedDeposit) -> str:
    plan, bound = deposit.plan, deposit.plan["npv_upper_bound"]
    if not deposit.method.optimises:
        return "cut-offs not optimised"
    if not (bound > 0 and plan["npv"] > 0):
        return ""
    if deposit.base("block_plans"):
        # The search states its own gap, before fixed costs. A second percentage would seem to contradict it.
        return f"its proven bound is {deposit.money(bound)}"
    gap = percent(math.ceil(max(1 - plan["npv"] / bound, 1e-9) * 1e4) / 1e4, 2)
    return f"at most {gap} below the best possible"


def _cutoff_headline(deposit: PlannedDeposit, cutoff: float) -> Headline:
    unit, break_even, product = deposit.plan["grade_unit"], deposit.plan["break_even_cutoff"], graded_product(deposit)
    if deposit.processes:
        main, *others = deposit.processes
        note = ", ".join(f"{grade(first_cutoff(deposit, name), unit)} to {name}" for name in others)
        return Headline(f"First cut-off to {main}, {product}", grade(cutoff, unit), note)
    note = f"break-even is {grade(break_even, unit)}" if math.isfinite(break_even) else ""
    return Headline(f"First cut-off, {product}", grade(cutoff, unit), note)


def _headlines(deposit: PlannedDeposit) -> list[Headline]:
    plan, currency = deposit.plan, deposit.currency
    headlines = [Headline("Net present value", money(plan["npv"], currency), _bound_note(deposit))]
    if math.isfinite(deposit.gain):
        share = gain_share(deposit.gain, plan["npv_at_break_even"])
        headlines.append(Headline("Gain over break-even", money(deposit.gain, currency, signed=True), share))
    if math.isfinite(deposit.change):
        headlines.append(Headline(change_label(deposit.since), money(deposit.change, currency, signed=True)))
    if math.isfinite(cutoff := first_cutoff(deposit, main_destination(deposit))):
        headlines.append(_cutoff_headline(deposit, cutoff))
    span = f"{month(deposit.schedule['period_start'][0])} to {month(deposit.schedule['period_end'][-1])}"
    years = life_years(plan)
    life = f"{format_number(years, 1)} years" if years >= 1 else plural(math.ceil(12 * years - 1e-9), "month")
    headlines.append(Headline("Life", life, span))
    if math.isfinite(price := plan["break_even_price"]):
        product = plan["primary_product"]
        per = deposit.settings["products"][product]["sale_unit"]
        headlines.append(Headline(f"Break-even price, {product}", f"{money(price, currency)}/{per}", "NPV is zero"))
    return headlines
