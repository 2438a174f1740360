"""A strategic schedule in the workbook: rows on the deposit's sheet, and lists."""

from collections.abc import Iterator

import numpy as np

from orecut.report.excel.lines import Line, grade_line, heading
from orecut.report.excel.sheet import number_format
from orecut.report.run import PlannedDeposit, Row, has_values
from orecut.report.strategic import series
from orecut.report.strategic.limits import plan_limits
from orecut.report.units import unit_label
from orecut.report.wording import grade_name


def strategic_lines(deposit: PlannedDeposit) -> Iterator[Line]:
    mass = unit_label(deposit.plan["mass_unit"])
    tonnes = number_format(deposit.schedule["depleted_tonnes"], digits=4)
    yield heading("Mined, in situ")
    for name, mined in series.movement(deposit).items():
        yield Line(name, mass, mined, tonnes, summed=True)
    for name, materials in series.feeds(deposit).items():
        yield heading(f"Feed to {name}")
        for material, rows in materials.items():
            yield Line(material or "Ore", mass, series.totals(deposit, rows), tonnes, summed=True)
        fed = deposit.base("material_feed").where("destination", name)
        for label, column in (("Of which from stock", "reclaimed_tonnes"), ("Capacity used", "capacity_used")):
            if has_values(values := series.totals(deposit, fed, column)):
                yield Line(label, mass, values, tonnes, summed=True)
        own = deposit.base("destinations").where("destination", name)
        if has_values(own["capacity"]):
            yield Line("Capacity", mass, series.levels(deposit, own, "capacity"), tonnes)
        for element, rows in deposit.base("feed_grades").where("destination", name).split("element").items():
            yield grade_line(
                f"Mean grade of {element}", rows["grade_unit"][0], series.levels(deposit, rows, "mean_grade")
            )
    yield heading("Cut-offs by route")
    for route, rows in series.routes(deposit).items():
        yield grade_line(route.name, grade_name(deposit), series.levels(deposit, rows, "cutoff"), 3)
    if stock := deposit.base("material_stock").split("material"):
        yield heading("Stock at the period’s end")
        yield from (Line(name or "Ore", mass, series.totals(deposit, rows), tonnes) for name, rows in stock.items())
    if binding := [limit for limit in plan_limits(deposit) if has_values(limit.price)]:
        yield heading("Worth of one more unit, where a limit binds")
    for limit in binding:
        prices = np.where(limit.binding, limit.price, np.nan)
        yield Line(limit.name, f"{deposit.currency}/{limit.unit}", prices, number_format(prices, digits=3))


def _when(deposit: PlannedDeposit, period: int) -> Row:
    return {"Period": period, "From": deposit.schedule["period_start"][period - 1]}


def bench_list(deposit: PlannedDeposit) -> Iterator[Row]:
    for row in deposit.base("bench_schedule"):
        yield _when(deposit, row["period"]) | {
            "Area": row["area"],
            "Phase": row["phase"],
            "Bench": row["bench"],
            "Share of the bench": row["share"],
            "Rock": row["tonnes"],
            "Ore": row["ore_tonnes"],
            "Unit": unit_label(deposit.plan["mass_unit"]),
            "Ore grade": row["grade"],
            "Grade unit": grade_name(deposit),
        }


def limit_list(deposit: PlannedDeposit) -> Iterator[Row]:
    for limit in plan_limits(deposit):
        for at in np.flatnonzero(np.isfinite(limit.limit)).tolist():
            yield _when(deposit, at + 1) | {
                "Name": limit.name,
                "Key": limit.key,
                "Limit": limit.limit[at],
                "Used": limit.used[at],
                "Unit": limit.unit,
                "Binds": "yes" if limit.binding[at] else "no",
                "Currency": deposit.currency,
                "Worth of one more unit": limit.price[at],
            }
