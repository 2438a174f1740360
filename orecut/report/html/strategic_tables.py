"""The tables of a strategic schedule."""

import numpy as np

from orecut.report.html.parts import Column, Table
from orecut.report.run import Array, PlannedDeposit
from orecut.report.strategic import series
from orecut.report.strategic.limits import WORTH_NOTE, plan_limits, total_worth, unit_worth
from orecut.report.timeline import timeline
from orecut.report.units import MISSING, Scale, format_number, percent, unscaled
from orecut.report.wording import grade_name

_MAX_PERIODS, _MAX_PANELS = 40, 300


def _across_periods(names: list[str], rows: list[Array], scale: Scale) -> list[Column]:
    return [
        Column(name, ["" if text == MISSING else text for text in scale.texts(values)])
        for name, values in zip(names, np.transpose(rows), strict=True)
    ]


def limits(deposit: PlannedDeposit) -> Table | None:
    if not (found := plan_limits(deposit)):
        return None
    spans = [series.period_spans(deposit.period_names, each.binding) or "never" for each in found]
    highest = [unit_worth(deposit, each, np.nan_to_num(each.price).max()) or MISSING for each in found]
    columns = [
        Column("Limit", [each.name for each in found], is_text=True),
        Column("Key", [each.key for each in found], is_text=True),
        Column("Binds in", spans, is_text=True),
        Column("Highest worth", highest, "of one unit, in one period"),
        Column("Worth of 1% more room", [total_worth(deposit, each) for each in found], "in every period"),
    ]
    return Table("limits", "What each limit is worth", columns, WORTH_NOTE)


def cutoffs(deposit: PlannedDeposit) -> Table | None:
    if not (routes := series.routes(deposit)):
        return None
    time = timeline([(deposit.schedule, deposit.plan["period_unit"])], _MAX_PERIODS)
    grades = [
        time.allocations[0].means(series.levels(deposit, rows, "cutoff"), series.totals(deposit, rows))
        for rows in routes.values()
    ]
    scale = unscaled(grade_name(deposit), *grades)
    columns = [Column("Route", [route.name for route in routes], is_text=True)]
    columns += _across_periods(time.names, grades, scale)
    note = "Each year’s periods are weighted by their tonnes." if time.regrouped else ""
    return Table("cutoffs", f"Cut-offs by route ({scale.unit})", columns, note, collapsed=len(routes) > 12)


def benches(deposit: PlannedDeposit) -> Table | None:
    """A larger schedule is in the workbook."""
    panels = deposit.base("bench_schedule").sorted_by("panel").split("panel").values()
    if not 0 < len(panels) <= _MAX_PANELS:
        return None
    time = timeline([(deposit.schedule, deposit.plan["period_unit"])], _MAX_PERIODS)
    tonnes = [time.allocations[0].sums(series.totals(deposit, rows)) for rows in panels]
    scale = deposit.mass_scale(*tonnes)
    columns = [
        Column("Phase", [series.phase_name(rows["area"][0], rows["phase"][0]) for rows in panels], is_text=True),
        Column("Bench", [format_number(rows["bench"][0], 0) for rows in panels]),
        Column("Ore", [percent(rows["ore_tonnes"].sum() / max(rows["tonnes"].sum(), 1e-12)) for rows in panels]),
        *_across_periods(time.names, [np.where(own > 0, own, np.nan) for own in tonnes], scale),
    ]
    return Table("benches", f"Bench schedule ({scale.unit}, in situ)", columns, collapsed=True)
