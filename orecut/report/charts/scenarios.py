"""Scenarios laid over one another."""

from collections.abc import Iterator

import numpy as np

from orecut.config.schema.portfolio import BASE
from orecut.report.charts.chart import BLUE, COLOURS, INK, Across, Axis, Chart, measured, named_periods, plotted
from orecut.report.run import Array, PlannedDeposit, present
from orecut.report.timeline import timeline
from orecut.report.units import Scale, mass_scale, money_scale, unscaled
from orecut.report.wording import grade_name

_MOST_LINES = 7  # beyond this, lines cannot be told apart and a band stands for them
_MOST_PERIODS = 40  # a longer plan of months or quarters is shown by year
_DASHES = ("dash", "dot", "dashdot", "longdash", "longdashdot", "2px,6px")


def scenario_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    plans, everyone = deposit.tables["plans"], deposit.tables["schedule"].split("scenario")
    # A scenario can change any unit, and then cannot share an axis with the base plan.
    for unit in ("currency", "mass_unit", "grade_unit", "primary_product"):
        plans = plans.where(unit, deposit.plan[unit])
    worked = {
        name: unit for name, unit in zip(plans["scenario"], plans["period_unit"], strict=True) if name in everyone
    }
    if len(worked) < 2:
        return
    time = timeline([(everyone[name], unit) for name, unit in worked.items()], _MOST_PERIODS)
    spreads, across = dict(zip(worked, time.spreads, strict=True)), named_periods(time.unit, time.names)
    yield histogram("scenario_npv", "NPV across the scenarios", "scenarios", plans["npv"], deposit.currency)

    def sums(column: str) -> dict[str, Array]:
        return {name: spread.sums(everyone[name][column]) for name, spread in spreads.items()}

    cutoffs = {
        name: spread.means(everyone[name]["cutoff"], everyone[name]["depleted_tonnes"])
        for name, spread in spreads.items()
    }
    scale = unscaled(grade_name(deposit), *cutoffs.values(), digits=4)
    note = "Each year’s periods are weighted by their tonnes." if time.regrouped else ""
    yield _overlay(
        "scenario_cutoff", "Lowest cut-off" if deposit.processes else "Cut-off", across, cutoffs, scale, note
    )
    cash = sums("cash_flow")
    yield _overlay("scenario_cash_flow", "Cash flow", across, cash, money_scale(deposit.currency, *cash.values()))
    for key, title in (
        ("excavated", "Rock mined"),
        ("processed", "Feed to all destinations" if deposit.processes else "Plant feed"),
    ):
        tonnes = sums(f"{key}_tonnes")
        yield _overlay(
            f"scenario_{key}", title, across, tonnes, mass_scale(deposit.plan["mass_unit"], *tonnes.values())
        )
    for product, base in deposit.products.items():
        unit = base.first()["sale_unit"]
        made = deposit.tables["production"].where("product", product).where("sale_unit", unit).split("scenario")
        sold = {name: spread.sums(made[name]["quantity"]) for name, spread in spreads.items() if name in made}
        yield _overlay("scenario_product", f"Production of {product}", across, sold, mass_scale(unit, *sold.values()))


def _overlay(
    key: str, title: str, across: Across, series: dict[str, Array], scale: Scale, note: str = ""
) -> Chart | None:
    if not any(map(present, series.values())):
        return None
    axis = Axis("Sold" if key == "scenario_product" else title, scale, from_zero=key != "scenario_cutoff")
    # The base plan is drawn first, so that dashes show on top of it where scenarios agree.
    axis.line(BASE, series.get(BASE, np.array([])), INK, "solid")
    if len(series) > _MOST_LINES:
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
    return plotted(key, f"{title}, by scenario", across, axis, note=note)


def histogram(key: str, title: str, counted: str, npvs: Array, currency: str) -> Chart | None:
    npvs = npvs[np.isfinite(npvs)]
    if len(npvs) <= _MOST_LINES or np.ptp(npvs) <= 1e-9 * abs(npvs).max():
        return None
    counts, edges = np.histogram(npvs, min(30, 2 + int(np.sqrt(len(npvs)) * 1.5)))
    axis = Axis(f"Share of {len(npvs):,} {counted}", Scale(len(npvs) / 100, "%", 1))
    axis.bars("Share", counts, BLUE)
    across = measured("NPV", (edges[1:] + edges[:-1]) / 2, money_scale(currency, npvs))
    return plotted(key, title, across, axis, bargap=0.05, showlegend=False)
