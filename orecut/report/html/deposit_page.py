"""One deposit's pages: which parts they have, and in what order."""

import math
from dataclasses import dataclass
from typing import Any

from orecut.report.assumptions import settings_in_use, with_unit
from orecut.report.charts import blocks, grades, value
from orecut.report.charts.chart import Chart, periods
from orecut.report.charts.plan import plan_charts
from orecut.report.charts.scenarios import scenario_charts
from orecut.report.charts.views import block_views
from orecut.report.headline import verdict
from orecut.report.html import listings
from orecut.report.html.parts import Headline, Listing, Section, section
from orecut.report.notices import Notice, notices
from orecut.report.run import PlannedDeposit
from orecut.report.units import counted, grade, money, month, percent, written
from orecut.report.value_change import change_label
from orecut.report.wording import (
    METHODS,
    first_cutoff,
    gain_share,
    graded_product,
    life_years,
    main_destination,
    unmarked,
)


@dataclass(frozen=True)
class DepositPage:
    name: str
    anchor: str
    method: str
    verdict: str
    message: str
    notices: list[Notice]
    headlines: list[Headline]
    sections: list[Section]
    checks: Listing | None
    settings: list[tuple[str, str]]
    periods: list[str]
    model: dict[str, Any] | None  # the grid of blocks that its views are cut from


def deposit_page(deposit: PlannedDeposit, anchor: str, scenarios: dict[str, Any], most_cells: int) -> DepositPage:
    model, views = (None, []) if deposit.failed else block_views(deposit, most_cells)
    sections = [] if deposit.failed else _sections(deposit, scenarios, views)
    return DepositPage(
        name=deposit.name,
        anchor=anchor,
        method=METHODS.get(deposit.plan["method"]) or deposit.plan["method"],
        verdict=verdict(deposit),
        message="" if deposit.failed else unmarked(deposit.plan["message"]),
        notices=notices(deposit),
        headlines=_headlines(deposit) if deposit.schedule else [],
        sections=[each for each in sections if each.parts],
        checks=listings.checks(deposit),
        settings=[(key, with_unit(key, setting, deposit)) for key, setting in settings_in_use(deposit).items()],
        periods=periods(deposit).values if deposit.schedule else [],
        model=model,
    )


def _sections(deposit: PlannedDeposit, scenarios: dict[str, Any], views: list[Chart]) -> list[Section]:
    return [
        section(
            "The plan",
            [
                *plan_charts(deposit),
                listings.capacity_values(deposit),
                listings.schedule(deposit),
                listings.destinations(deposit),
            ],
        ),
        section("Since the previous plan", [value.value_bridge(deposit)]),
        section("Why this cut-off", [grades.grade_tonnage(deposit), grades.value_curves(deposit)]),
        section(
            "The pit",
            [blocks.pit_by_pit(deposit), *views, listings.block_plan(deposit), *blocks.limit_charts(deposit)],
        ),
        section("Grade risk", [*blocks.risk_charts(deposit), listings.loss_matrix(deposit)]),
        section("Scenarios", [listings.scenarios(deposit, scenarios), *scenario_charts(deposit)]),
        section("Sensitivity", value.sensitivity_charts(deposit)),
        section("Price risk", [value.price_risk(deposit), listings.price_risk(deposit)]),
    ]


def _bound_note(deposit: PlannedDeposit) -> str:
    plan, bound = deposit.plan, deposit.plan["npv_upper_bound"]
    if plan["method"] in ("given", "break_even"):
        return "cut-offs not optimised"
    if not (bound > 0 and plan["npv"] > 0):
        return ""
    if plan["method"] == "blocks":
        # The search states its own gap, before fixed costs. A second percentage would seem to contradict it.
        return f"its proven bound is {money(bound, deposit.currency)}"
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
    life = f"{written(years, 1)} years" if years >= 1 else counted(math.ceil(12 * years - 1e-9), "month")
    headlines.append(Headline("Life", life, span))
    if math.isfinite(price := plan["break_even_price"]):
        product = plan["primary_product"]
        per = deposit.settings["products"][product]["sale_unit"]
        headlines.append(Headline(f"Break-even price, {product}", f"{money(price, currency)}/{per}", "NPV is zero"))
    return headlines
