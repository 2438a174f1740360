"""A strategic schedule: movement, benches, feed, cut-offs, stock and limits."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from orecut.report.charts.chart import Axis, Chart, escaped, numbers, periods, xy_chart
from orecut.report.charts.colours import COLOURS, GREY, MANY_COLOURS, RED
from orecut.report.run import Array, PlannedDeposit, Rows, has_values
from orecut.report.strategic import series
from orecut.report.strategic.limits import Limit, plan_limits, unit_worth
from orecut.report.units import Scale, percent, unscaled
from orecut.report.valuation import stockpile_note
from orecut.report.wording import grade_name, plain_text

_DASHES = ("", "dash", "dot", "dashdot", "longdash")
_WORTH_COLOURS = [[0, "#f9ddc4"], [0.5, "#e8853a"], [1, "#8f3500"]]


def phase_colours(deposit: PlannedDeposit) -> dict[str, str]:
    return dict(zip(series.phases(deposit), cycle(MANY_COLOURS)))


def _material_colours(deposit: PlannedDeposit) -> dict[str | None, str]:
    materials = {name for table in ("material_feed", "material_stock") for name in deposit.base(table)["material"]}
    return dict(zip(sorted(materials, key=str), cycle(MANY_COLOURS)))


def movement(deposit: PlannedDeposit) -> Chart | None:
    mined, schedule = series.movement(deposit, len(MANY_COLOURS)), deposit.schedule
    axis = Axis("Rock mined", deposit.mass_scale(schedule["depleted_tonnes"]))
    for (name, tonnes), colour in zip(mined.items(), MANY_COLOURS, strict=False):
        axis.bars(name, tonnes, colour)
    axis.bars("Dilution", schedule["dilution_tonnes"], GREY)
    axis.limit("Mine capacity", schedule["mine_capacity"])
    title = "Movement by area and phase" if any(deposit.base("bench_schedule")["area"]) else "Movement by phase"
    return xy_chart("movement", title, periods(deposit), axis)


def _elevations(deposit: PlannedDeposit, rows: Rows, height: float) -> tuple[Array, Array]:
    """A phase's working level at the start and the end of each period. Part of a bench is drawn as that part of it."""
    panels, (top, bottom) = deposit.tables["panels"], np.full((2, len(deposit.schedule)), np.nan)
    left = dict(zip(panels["panel"], panels["share_left"], strict=True))
    for row in rows:
        floor, at, before = row["bench"] - height / 2, row["period"] - 1, left.get(row["panel"], 1)
        left[row["panel"]] = before - row["share"]
        top[at] = np.fmax(top[at], floor + height * before)
        bottom[at] = np.fmin(bottom[at], floor + height * left[row["panel"]])
    return top, bottom


def bench_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    """For each area whose phases are cut into benches."""
    colours, mined = phase_colours(deposit), series.phases(deposit)
    for area, panels in deposit.tables["panels"].split("area").items():
        steps = np.concatenate([np.diff(np.sort(own["bench"])) for own in panels.split("phase").values()])
        if not (steps > 0).any():
            continue
        axis = Axis("Bench elevation", Scale(1, "", 0), from_zero=False)
        for name, rows in mined.items():
            if rows["area"][0] == area:
                top, bottom = _elevations(deposit, rows, float(np.median(steps[steps > 0])))
                tonnes = series.totals(deposit, rows)
                hover = [
                    escaped(f"{name}: {high:,.0f} to {low:,.0f}, {deposit.mass(own)}") if own else ""
                    for high, low, own in zip(top, bottom, tonnes, strict=True)
                ]
                labels = {"hovertext": hover, "hovertemplate": "%{hovertext}<extra></extra>"}
                base = numbers(np.nan_to_num(bottom, nan=panels["bench"].max()))
                axis.bars(name, top - bottom, colours[name], False, base=base, **labels)
        title = "Benches by period" + (f": {area}" if area else "")
        note = "Each bar runs from a phase’s working level at the period’s start down to that at its end."
        chart = xy_chart(
            "benches", title, periods(deposit), axis, note=note, subject=area or "", barmode="group", bargap=0.05
        )
        if chart:
            chart.figure["layout"]["yaxis"]["rangemode"] = "normal"
        yield chart


def feed_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    colours, limits = _material_colours(deposit), {each.key: each.limit for each in plan_limits(deposit)}
    for name, materials in series.feeds(deposit).items():
        key, fed = f"destinations.{name}" if deposit.destinations else name, deposit.base("material_feed")
        fed = fed.where("destination", name)
        weighted = not np.allclose(fed["capacity_used"], fed["tonnes"], rtol=1e-6)
        axis = Axis("Feed", deposit.mass_scale(series.totals(deposit, fed)))
        for material, rows in materials.items():
            tonnes, reclaimed = series.totals(deposit, rows), series.totals(deposit, rows, "reclaimed_tonnes")
            axis.bars(material or "From the pit", tonnes - reclaimed, colours[material])
            label = f"{material} from stock" if material else "From stock"
            axis.bars(label, reclaimed, colours[material], hatched=True)
        capacity, note = limits.get(f"{key}.capacity", np.array([])), ""
        if weighted and len(capacity):
            # In tonnes of the period's own feed, so that a full plant reaches the line.
            tonnes, used = series.totals(deposit, fed), series.totals(deposit, fed, "capacity_used")
            capacity = capacity * np.divide(tonnes, used, out=np.ones(len(used)), where=used > 0)
            note = "Capacity is for each period’s mix of rock, as throughput differs by material."
        axis.limit("Capacity", capacity)
        axis.limit("Minimum", limits.get(f"{key}.minimum", []), RED, "dot")
        yield xy_chart("feed", f"Feed to {name}", periods(deposit), axis, note=note, subject=name)


def cutoff_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    """One for each material: a colour for each destination, and a dash for each area."""
    routes = series.routes(deposit)
    colours = dict(zip([*series.feeds(deposit), series.STOCKPILE], cycle(COLOURS)))
    dashes = dict(zip(deposit.base("bench_schedule").sorted_by("panel").split("area"), cycle(_DASHES)))
    for material in dict.fromkeys(route.material for route in routes):
        own = {route: rows for route, rows in routes.items() if route.material == material}
        axis = Axis("Cut-off", unscaled(grade_name(deposit), *(rows["cutoff"] for rows in own.values())))
        for route, rows in own.items():
            cutoffs, colour = series.levels(deposit, rows, "cutoff"), colours.get(route.destination, GREY)
            axis.line(route._replace(material=None).name, cutoffs, colour, dashes.get(route.area, ""))
        title, note = "Cut-offs" + (f" for {material}" if material else ""), "The lowest grade sent there, in situ."
        yield xy_chart("route_cutoffs", title, periods(deposit), axis, note=note, subject=material or "")


def stock(deposit: PlannedDeposit) -> Chart | None:
    materials, colours = deposit.base("material_stock").split("material"), _material_colours(deposit)
    held = deposit.schedule["stockpile_tonnes"]
    if not has_values(held):
        return None
    tonnes = Axis("Stock", deposit.mass_scale(held))
    grades = Axis("", unscaled(grade_name(deposit), deposit.base("material_stock")["mean_grade"]))
    for material, rows in materials.items():
        tonnes.bars(material or "Held", series.totals(deposit, rows), colours[material])
        name = f"Grade of {material or 'stock'}"
        grades.line(name, series.levels(deposit, rows, "mean_grade"), colours[material], showlegend=False)
    tonnes.limit(
        "Capacity", next((each.limit for each in plan_limits(deposit) if each.key == "stockpile.capacity"), [])
    )
    notes = ["At each period’s end, with its mean grade below.", plain_text(stockpile_note(deposit))]
    notes += [f"{deposit.mass(held[-1])} is abandoned at closure."] * bool(held[-1] > 1e-6 * held.max())
    return xy_chart("stock", "Stock", periods(deposit), tonnes, below=grades, note=" ".join(filter(None, notes)))


def _cell_text(deposit: PlannedDeposit, limit: Limit, at: int) -> str:
    if not limit.binding[at]:
        return f"{limit.name}: {percent(limit.share[at])} of the limit" if np.isfinite(limit.share[at]) else ""
    price = unit_worth(deposit, limit, limit.price[at])
    return f"{limit.name}: binds" + (f", worth {price}" if price else "")


def binding_limits(deposit: PlannedDeposit) -> Chart | None:
    """A row for each limit and a column for each period, coloured where it binds by what it is worth."""
    if not (limits := plan_limits(deposit)):
        return None
    worth = np.array([np.where(each.binding, np.nan_to_num(each.worth), np.nan) for each in limits])
    scale, count = deposit.money_scale(worth), len(deposit.schedule)
    hover = [[escaped(_cell_text(deposit, each, at)) for at in range(count)] for each in limits]
    cells = {"type": "heatmap", "y": list(range(len(limits))), "xgap": 2, "ygap": 2, "hoverongaps": False}
    cells |= {"hovertext": hover, "hovertemplate": "%{x}<br>%{hovertext}<extra></extra>"}
    slack = [[None if binds else 0 for binds in each.binding] for each in limits]
    labels = [["" if not value > 0 else scale.text(value) for value in row] for row in worth]
    bar = {"title": {"text": escaped(scale.unit), "side": "right"}, "thickness": 12, "outlinewidth": 0}
    data = [
        cells | {"z": slack, "colorscale": [[0, "#f3f4f6"], [1, "#f3f4f6"]], "showscale": False},
        cells
        | {"z": [numbers(row, scale) for row in worth], "colorscale": _WORTH_COLOURS, "colorbar": bar}
        | {"zmin": 0, "zmax": np.nan_to_num(worth).max() / scale.divisor or 1}
        | ({"text": labels, "texttemplate": "%{text}", "textfont": {"size": 11}} if count <= 25 else {}),
    ]
    across = periods(deposit)
    rows = {"tickvals": cells["y"], "ticktext": [escaped(each.name) for each in limits], "autorange": "reversed"}
    layout = {"xaxis": {"title": {"text": across.title}} | across.layout, "showlegend": False, "hovermode": "closest"}
    layout |= {"yaxis": rows | {"showgrid": False, "zeroline": False, "rangemode": "normal"}}
    note = "Coloured cells bind. The darker, the more NPV gains from 1% more room in that period alone."
    figure = {"data": data, "layout": layout}
    return Chart("limits", "Which limit binds when", figure, note, wide=True, height=max(80 + 32 * len(limits), 170))
