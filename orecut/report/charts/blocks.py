"""Pit shells and block schedules: the pit-by-pit chart, destinations, and the bands of grade risk."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from orecut.report.charts.chart import Axis, Chart, category_axis, periods, xy_chart
from orecut.report.charts.colours import BLACK, BLUE, COLOURS, GREY, PALE, RED
from orecut.report.charts.scenarios import histogram
from orecut.report.run import PlannedDeposit, Rows
from orecut.report.units import Scale, format_exact, mass_scale, percent, unscaled
from orecut.report.wording import grade_name

_BAND = "The band runs from P10 to P90 over the realisations."


def destination_colours(deposit: PlannedDeposit) -> dict[str, str]:
    """Dumps are grey, as waste is elsewhere. Each destination keeps its colour in every chart."""
    rows = deposit.base("destinations")
    processes = dict(zip(rows["destination"], rows["processes"], strict=True))
    if not processes:
        processes = {name: name != "0" for name in sorted(set(deposit.base("blocks")["destination"]))}
    colours, greys = cycle(COLOURS), cycle((GREY, PALE, "#666666"))
    return {name: next(colours if used else greys) for name, used in reversed(processes.items())}


def pit_by_pit(deposit: PlannedDeposit) -> Chart | None:
    rows = deposit.base("pit_by_pit").sorted_by("shell")
    if not rows:
        return None
    value = Axis("", deposit.money_scale(rows["value"]))
    rock = Axis("Rock", deposit.mass_scale(rows["tonnes"]))
    value.line("Undiscounted value at the full price", rows["value"], BLACK)
    rock.bars("Ore", rows["ore_tonnes"], BLUE)
    rock.bars("Waste", rows["waste_tonnes"], GREY)
    shells = category_axis(
        "Shell (revenue factor)", [f"{row['shell']} ({format_exact(row['revenue_factor'])})" for row in rows]
    )
    note = "Each shell includes those inside it."
    return xy_chart("pit_by_pit", "Pit by pit", shells, value, below=rock, note=note, wide=True)


def limit_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    for number, rows in deposit.base("resources").split("resource").items():
        axis = Axis("Used", mass_scale("units", rows["used"], rows["capacity"]))
        axis.bars("Used", rows["used"], BLUE)
        _limits(axis, rows, "minimum", "capacity")
        yield xy_chart("resource", f"Resource {number}", periods(deposit, rows), axis, subject=str(number))
    for destination, received in deposit.base("feed_grades").split("destination").items():
        for element, rows in received.split("element").items():
            if np.isfinite(np.r_[rows["min_grade"], rows["max_grade"]]).any():
                yield _feed_grade(deposit, destination, element, rows)


def _limits(axis: Axis, rows: Rows, lower: str, upper: str) -> None:
    axis.limit("Upper limit", rows[upper], RED)
    axis.limit("Lower limit", rows[lower], RED, "dot")


def _feed_grade(deposit: PlannedDeposit, destination: str, element: str, rows: Rows) -> Chart | None:
    axis = Axis("Mean grade", unscaled(rows.first()["grade_unit"], rows["mean_grade"], digits=4), from_zero=False)
    axis.band(rows["grade_p10"], rows["grade_p90"])
    axis.line("Expected", rows["mean_grade"], BLUE)
    _limits(axis, rows, "min_grade", "max_grade")
    note, chances = "", rows["breach_probability"]
    if np.isfinite(chances).any():
        worst = np.nanmax(chances)
        breaches = f"In the worst period, {percent(worst)} break a limit." if worst else "None breaks a limit."
        note = f"{_BAND} {breaches}"
    title, subject = f"Grade of {element} sent to {destination}", f"{destination}:{element}"
    return xy_chart("feed_grade", title, periods(deposit, rows), axis, note=note, subject=subject)


def risk_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    rows = deposit.base("block_risk")
    if not rows:
        return

    def banded(column: str, title: str, name: str, scale: Scale, planned: str = "") -> Chart | None:
        axis = Axis(name, scale, from_zero=bool(planned))
        axis.band(rows[f"{column}_p10"], rows[f"{column}_p90"])
        axis.line("Median", rows[f"{column}_p50"], BLUE)
        if planned:
            axis.line("Planned", deposit.schedule[planned][rows["period"].astype(int) - 1], BLACK, "dash", 1.5)
        return xy_chart(f"risk_{column}", title, periods(deposit, rows), axis, note=_BAND)

    tonnes = deposit.mass_scale(deposit.schedule["processed_tonnes"])
    cash = deposit.money_scale(rows["cash_flow_p10"], rows["cash_flow_p90"])
    grades = unscaled(grade_name(deposit), rows["feed_grade_p90"], digits=4)
    yield banded("feed_tonnes", "Feed that truly is ore", "Feed", tonnes, "processed_tonnes")
    yield banded("feed_grade", "Grade of the feed", "Mean grade", grades)
    yield banded("cash_flow", "Cash flow under grade risk", "Cash flow", cash, "cash_flow")
    npvs = deposit.base("realisations")["npv"]
    yield histogram("risk_npv", "NPV across the realisations", "realisations", npvs, deposit.currency)
