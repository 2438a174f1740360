"""Overlays of the scenarios."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orecut.config.schema.portfolio import BASE
from orecut.report.charts.chart import Axis, Chart, XAxis, numeric_axis, period_axis, xy_chart
from orecut.report.charts.colours import BLACK, BLUE, COLOURS
from orecut.report.run import Array, PlannedDeposit, has_values
from orecut.report.timeline import timeline
from orecut.report.units import Scale, mass_scale, money_scale, unscaled
from orecut.report.wording import grade_name, several_routes

_MAX_LINES = 7  # beyond this, lines cannot be told apart and a band stands for them
_MAX_PERIODS = 40  # a longer plan of months or quarters is shown by year
_DASHES = ("dash", "dot", "dashdot", "longdash", "longdashdot", "2px,6px")


def scenario_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    plans, schedules = deposit.tables["plans"], deposit.tables["schedule"].split("scenario")
    # A scenario can change any unit, and then cannot share an axis with the base plan.
    for unit in ("currency", "mass_unit", "grade_unit", "primary_product"):
        plans = plans.where(unit, deposit.plan[unit])
    worked = {plan["scenario"]: plan["period_unit"] for plan in plans if plan["scenario"] in schedules}
    if len(worked) < 2:
        return
    time = timeline([(schedules[name], unit) for name, unit in worked.items()], _MAX_PERIODS)
    allocations, across = dict(zip(worked, time.allocations, strict=True)), period_axis(time.unit, time.names)
    yield histogram("scenario_npv", "NPV across the scenarios", "scenarios", plans["npv"], deposit.currency)

    def sums(column: str) -> dict[str, Array]:
        return {name: allocation.sums(schedules[name][column]) for name, allocation in allocations.items()}

    cutoffs = {
        name: allocation.means(schedules[name]["cutoff"], schedules[name]["depleted_tonnes"])
        for name, allocation in allocations.items()
    }
    scale = unscaled(grade_name(deposit), *cutoffs.values(), digits=4)
    note = "Each year’s periods are weighted by their tonnes." if time.regrouped else ""
    title = "Lowest cut-off" if several_routes(deposit) else "Cut-off"
    yield _overlay("scenario_cutoff", title, across, cutoffs, scale, note)
    cash = sums("cash_flow")
    yield _overlay("scenario_cash_flow", "Cash flow", across, cash, deposit.money_scale(*cash.values()))
    feed = "Feed to all destinations" if deposit.processes else "Plant feed"
    for key, title in (("excavated", "Rock mined"), ("processed", feed)):
        tonnes = sums(f"{key}_tonnes")
        yield _overlay(f"scenario_{key}", title, across, tonnes, deposit.mass_scale(*tonnes.values()))
    for product, base in deposit.products.items():
        unit = base.first()["sale_unit"]
        made = deposit.tables["production"].where("product", product).where("sale_unit", unit).split("scenario")
        sold = {
            name: allocation.sums(made[name]["quantity"]) for name, allocation in allocations.items() if name in made
        }
        chart = _overlay("scenario_product", f"Production of {product}", across, sold, mass_scale(unit, *sold.values()))
        yield chart and replace(chart, subject=product)


def _overlay(
    key: str, title: str, across: XAxis, series: dict[str, Array], scale: Scale, note: str = ""
) -> Chart | None:
    if not any(map(has_values, series.values())):
        return None
    axis = Axis("Sold" if key == "scenario_product" else title, scale, from_zero=key != "scenario_cutoff")
    # The base plan is drawn first, so that dashes show on top of it where scenarios agree.
    axis.line(BASE, series.get(BASE, np.array([])), BLACK, "solid")
    if len(series) > _MAX_LINES:
        values = np.array(list(series.values()))
        worked = np.isfinite(values).any(axis=0)
        low, middle, high = np.where(worked, np.nanpercentile(np.where(worked, values, 0), (10, 50, 90), 0), np.nan)
        axis.band(low, high)
        axis.line("Median", middle, BLUE, "dash")
        note = f"The band holds the middle 80% of {len(series):,} scenarios. {note}".strip()
    else:
        others = [name for name in series if name != BASE]
        for name, colour, dash in zip(others, COLOURS, _DASHES, strict=False):
            axis.line(name, series[name], colour, dash)
    return xy_chart(key, f"{title}, by scenario", across, axis, note=note)


def histogram(key: str, title: str, noun: str, npvs: Array, currency: str) -> Chart | None:
    npvs = npvs[np.isfinite(npvs)]
    if len(npvs) <= _MAX_LINES or np.ptp(npvs) <= 1e-9 * abs(npvs).max():
        return None
    counts, edges = np.histogram(npvs, min(30, 2 + int(np.sqrt(len(npvs)) * 1.5)))
    axis = Axis(f"Share of {len(npvs):,} {noun}", Scale(len(npvs) / 100, "%", 1))
    axis.bars("Share", counts, BLUE)
    across = numeric_axis("NPV", (edges[1:] + edges[:-1]) / 2, money_scale(currency, npvs))
    return xy_chart(key, title, across, axis, bargap=0.05, showlegend=False)
