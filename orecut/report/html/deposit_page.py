"""One deposit's pages: which parts they have, and in what order."""

import math
from collections.abc import Iterable
from typing import Any

from orecut.report.assumptions import settings_in_use, with_unit
from orecut.report.charts import blocks, grades, strategic, value
from orecut.report.charts.chart import Chart
from orecut.report.charts.finance import cumulative_cash
from orecut.report.charts.plan import plan_charts
from orecut.report.charts.scenarios import scenario_charts
from orecut.report.charts.views import block_views
from orecut.report.finances import payback_text
from orecut.report.html import strategic_tables, tables
from orecut.report.html.parts import Headline, Part, section
from orecut.report.limits_summary import limits_summary
from orecut.report.notices import deposit_notices
from orecut.report.run import PlannedDeposit
from orecut.report.units import format_number, grade, money, month, percent, plural
from orecut.report.valuation import bound_note, gain_label, gain_share, gap, gap_text, has_wide_gap
from orecut.report.value_change import change_label
from orecut.report.wording import first_cutoffs, graded_product, life_years, plain_text


def deposit_page(deposit: PlannedDeposit, anchor: str, max_cells: int) -> dict[str, Any]:
    """What the template needs for one deposit."""
    models, views = ([], []) if deposit.failed else block_views(deposit, max_cells)
    return {
        "name": deposit.name,
        "anchor": anchor,
        "method": deposit.method.description,
        "summary": limits_summary(deposit),
        "message": ""
        if deposit.failed or deposit.message_codes == {"wide_gap"}
        else plain_text(deposit.plan["message"]),
        "bound": bound_note(deposit),
        "wide_gap": has_wide_gap(deposit),
        "notices": deposit_notices(deposit),
        "headlines": headlines(deposit) if deposit.schedule else [],
        "sections": {} if deposit.failed else sections(deposit, views),
        "checks": tables.checks(deposit),
        "settings": {key: with_unit(key, setting, deposit) for key, setting in settings_in_use(deposit).items()},
        "periods": deposit.period_names,
        "models": models,
    }


def sections(deposit: PlannedDeposit, views: list[Chart]) -> dict[str, list[Part]]:
    lead: list[Chart | None] = []
    pit: list[Part | None] = [blocks.pit_by_pit(deposit)]
    limits: list[Part | None] = [strategic.binding_limits(deposit), strategic_tables.limits(deposit)]
    if deposit.has_benches:
        lead = [strategic.movement(deposit), *views[:1]]
        pit += [*strategic.bench_charts(deposit), *views[1:], strategic_tables.benches(deposit)]
        limits += blocks.limit_charts(deposit)
    else:
        pit += [*views, tables.block_plan(deposit), *blocks.limit_charts(deposit)]
    listed = (tables.policies, tables.capacity_values, tables.schedule, tables.destinations, strategic_tables.cutoffs)
    every: dict[str, Iterable[Part | None]] = {
        "The plan": [*lead, *plan_charts(deposit), *(table(deposit) for table in listed)],
        "Limits": limits,
        "Finances": [cumulative_cash(deposit), tables.finances(deposit)],
        "Since the previous plan": [value.value_bridge(deposit)],
        "Why this cut-off": [grades.grade_tonnage(deposit), grades.value_curves(deposit)],
        "The pit": pit,
        "Grade risk": [*blocks.risk_charts(deposit), tables.loss_matrix(deposit)],
        "Scenarios": [tables.scenarios(deposit), *scenario_charts(deposit)],
        "Sensitivity": value.sensitivity_charts(deposit),
        "Price risk": [value.price_risk(deposit), tables.price_risk(deposit)],
    }
    return {title: shown for title, parts in every.items() if (shown := section(parts))}


def _npv_note(deposit: PlannedDeposit) -> str:
    if not deposit.method.optimises:
        return "before tax; cut-offs not optimised"
    return "before tax" + f"; within {gap_text(deposit.plan)} of its bound" * math.isfinite(gap(deposit.plan))


def _cutoff_headline(deposit: PlannedDeposit) -> Headline | None:
    unit, break_even, product = deposit.plan["grade_unit"], deposit.plan["break_even_cutoff"], graded_product(deposit)
    (route, cutoff), *others = first_cutoffs(deposit).items()
    if not math.isfinite(cutoff):
        return None
    if route:
        rest = (f"{grade(value, unit)} {name}" for name, value in others[:1])
        return Headline(f"First cut-off, {product}", grade(cutoff, unit), "; ".join([route, *rest]))
    note = f"break-even is {grade(break_even, unit)}" if math.isfinite(break_even) else ""
    return Headline(f"First cut-off, {product}", grade(cutoff, unit), note)


def headlines(deposit: PlannedDeposit) -> list[Headline]:
    plan, currency = deposit.plan, deposit.currency
    found = [Headline("Net present value", money(plan["npv"], currency), _npv_note(deposit))]
    if math.isfinite(deposit.gain):
        share = gain_share(deposit.gain, deposit.baseline_npv)
        found.append(Headline(gain_label([plan]), money(deposit.gain, currency, signed=True), share))
    if math.isfinite(deposit.change):
        found.append(Headline(change_label(deposit.since), money(deposit.change, currency, signed=True)))
    if math.isfinite(plan["npv_after_tax"]):
        found.append(
            Headline("NPV after tax", deposit.money(plan["npv_after_tax"]), "the plan is optimised before tax")
        )
    if math.isfinite(plan["irr"]):
        payback = payback_text(deposit)
        found.append(Headline("IRR before tax", percent(plan["irr"], 1), f"payback: {payback}" if payback else ""))
    found += filter(None, [_cutoff_headline(deposit)])
    span = f"{month(deposit.schedule['period_start'][0])} to {month(deposit.schedule['period_end'][-1])}"
    years = life_years(plan)
    life = f"{format_number(years, 1)} years" if years >= 1 else plural(math.ceil(12 * years - 1e-9), "month")
    found.append(Headline("Life", life, span))
    if math.isfinite(price := plan["break_even_price"]):
        product = plan["primary_product"]
        per = deposit.settings["products"][product]["sale_unit"]
        found.append(Headline(f"Break-even price, {product}", f"{money(price, currency)}/{per}", "NPV is zero"))
    return found
