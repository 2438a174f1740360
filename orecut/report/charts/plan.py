"""The base plan, period by period."""

from collections.abc import Iterator

import numpy as np

from orecut.report.charts import strategic
from orecut.report.charts.blocks import destination_colours
from orecut.report.charts.chart import Axis, Chart, escaped, periods, xy_chart
from orecut.report.charts.colours import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, PINK, RED, SKY
from orecut.report.run import Array, PlannedDeposit, has_values
from orecut.report.stages import stages
from orecut.report.units import mass_scale, unscaled
from orecut.report.valuation import stockpile_note
from orecut.report.wording import grade_name, plain_text, several_routes

_USE = "%{meta}: %{customdata}%<extra></extra>"


def plan_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    if deposit.has_benches:
        yield from strategic.feed_charts(deposit)
        yield from strategic.cutoff_charts(deposit) if several_routes(deposit) else [_cutoffs(deposit)]
        yield from (strategic.stock(deposit), _tonnes(deposit), *_products(deposit), _cash_flow(deposit))
    elif deposit.schedule:
        yield from (_cutoffs(deposit), _cash_flow(deposit), _tonnes(deposit), _bottleneck(deposit))
        yield from (*_products(deposit), _stockpile(deposit))


def equivalent_grade(deposit: PlannedDeposit, table: str, column: str) -> Array:
    """A grade that `table` gives by period and product, on the scale of the cut-off."""
    total = np.zeros(len(deposit.schedule))
    by_product = deposit.base(table).split("product")
    for product, rows in by_product.items():
        total += rows[column] * deposit.products[product]["equivalent_weight"]
    return total if by_product else total * np.nan


def _cutoffs(deposit: PlannedDeposit) -> Chart | None:
    schedule = deposit.schedule
    head, mining = equivalent_grade(deposit, "production", "head_grade"), np.isfinite(schedule["cutoff"])
    axis = Axis("Grade", unscaled(grade_name(deposit), head, schedule["cutoff"], digits=4))
    if deposit.processes:
        return _destination_cutoffs(deposit, axis)
    axis.line("Cut-off", schedule["cutoff"], BLUE, width=3)
    axis.line("Break-even", np.where(mining, schedule["break_even_cutoff"], np.nan), BLACK, "dash", 1.5)
    axis.line("Stockpile cut-off", schedule["stockpile_cutoff"], GREEN, "dot")
    axis.line("Head grade", head, ORANGE)
    return xy_chart("cutoff", "Cut-off policy", periods(deposit), axis)


def _destination_cutoffs(deposit: PlannedDeposit, axis: Axis) -> Chart | None:
    for name, colour in destination_colours(deposit).items():
        if name in deposit.processes:
            axis.line(f"To {name}", deposit.processes[name]["cutoff"], colour)
    axis.line("Lowest break-even", deposit.schedule["break_even_cutoff"], BLACK, "dash", 1.5)
    note = "Each line is the lowest grade sent there. Some richer blocks may go elsewhere."
    return xy_chart("cutoff", "Cut-off by destination", periods(deposit), axis, note=note)


def _cash_flow(deposit: PlannedDeposit) -> Chart | None:
    cash, remaining = deposit.schedule["cash_flow"], deposit.schedule["remaining_npv"]
    scale = deposit.money_scale(cash, remaining)
    above, below = Axis("", scale), Axis("", scale)
    above.line("Remaining NPV", remaining, BLACK)
    below.bars("Cash flow", np.where(cash >= 0, cash, np.nan), BLUE)
    below.bars("Outflow", np.where(cash < 0, cash, np.nan), RED)
    note = "Remaining NPV is at each period’s start."
    return xy_chart("cash_flow", "Remaining value and cash flow", periods(deposit), above, below=below, note=note)


def _reclaiming(deposit: PlannedDeposit) -> Array:
    """The periods that reclaim enough to see. A few tonnes often top up the plant."""
    return np.asarray(deposit.schedule["reclaimed_tonnes"] > 2e-3 * deposit.schedule["processed_tonnes"])


def _tonnes(deposit: PlannedDeposit) -> Chart | None:
    schedule = deposit.schedule
    depleted, feed = schedule["depleted_tonnes"], schedule["processed_tonnes"]
    reclaimed = np.nan_to_num(schedule["reclaimed_tonnes"])
    left = depleted - schedule["excavated_tonnes"]
    axis = Axis("Rock", deposit.mass_scale(depleted, feed, schedule["development_tonnes"]))
    # A strategic schedule's feed has charts of its own.
    if destinations := {} if deposit.has_benches else deposit.destinations:
        for name, colour in destination_colours(deposit).items():
            axis.bars(f"To {name}", destinations[name]["tonnes"], colour)
    else:
        axis.bars("To plant", feed - reclaimed, BLUE)
        axis.bars("Stockpile to plant", reclaimed if _reclaiming(deposit).any() else 0 * feed, SKY)
        axis.bars("To stockpile", schedule["stockpiled_tonnes"], GREEN)
        axis.bars("To waste", schedule["waste_tonnes"], GREY)
    axis.bars("Left in place", np.where(left > 1e-9 * depleted, left, 0), PALE)
    axis.bars("Development", schedule["development_tonnes"], PINK)
    if axis.traces:
        axis.limit("Mine capacity", schedule["mine_capacity"])
        # Only the bottom of a stack can be read against a line.
        name = next(iter(destination_colours(deposit))) if destinations else "plant"
        capacity = destinations[name]["capacity"] if destinations else schedule["plant_capacity"]
        capacity = capacity * (np.nan if deposit.has_benches else 1)
        axis.limit(f"{name if destinations else 'Plant'} capacity", capacity, RED, "dot")
    partial = (schedule["duration"] < 0.99).any()
    note = "Capacities are for the time worked, so they are lower in a part period." if partial else ""
    if _reclaiming(deposit).any():
        note += " Stock fed to the plant does not use the mine’s capacity."
    return xy_chart("tonnes", "Tonnes by destination", periods(deposit), axis, note=note.strip())


def _bottleneck(deposit: PlannedDeposit) -> Chart | None:
    """One strip for each stage, filled to the share of its capacity that is used."""
    shown = [stage for stage in reversed(stages(deposit)) if np.isfinite(stage.share).any()]
    if len(shown) < 2:
        return None
    axis, strips = Axis("", unscaled("% of capacity used", 100)), [125 * strip for strip in range(len(shown))]
    for name, colour, wanted in (("Bottleneck", RED, True), ("Not limiting", GREY, False)):
        in_legend = False
        for base, stage in zip(strips, shown, strict=True):
            own = np.where(stage.limits == wanted, 100 * stage.share, np.nan)
            style = {
                "legendgroup": name,
                "showlegend": not in_legend,
                "meta": escaped(stage.label),
                "hovertemplate": _USE,
            }
            axis.bars(name, own.round(1), colour, False, base=base, **style)
            in_legend = in_legend or has_values(own)
    frames = [
        {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": base, "y1": base + 100, "layer": "below"}
        | {"fillcolor": "#f3f4f6", "line": {"width": 0}}
        for base in strips
    ]
    note = "Each strip runs from none of the stage’s capacity to all of it."
    chart = xy_chart("bottleneck", "What limits each period", periods(deposit), axis, note=note, shapes=frames)
    if chart:
        chart.figure["layout"]["barmode"] = "overlay"
        chart.figure["layout"]["yaxis"] |= {
            "tickvals": [base + 50 for base in strips],
            "ticktext": [escaped(stage.label) for stage in shown],
            "showgrid": False,
            "zeroline": False,
        }
    return chart


def _products(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    for product, rows in deposit.products.items():
        units = rows.first()
        sold = Axis("Sold", mass_scale(units["sale_unit"], rows["quantity"]))
        head = Axis("Head grade", unscaled(units["grade_unit"], rows["head_grade"], digits=4))
        sold.bars("Recovered and sold", rows["quantity"], BLUE)
        if sold.traces:
            sold.limit("Refining capacity", rows["refining_capacity"])
            # With one product, the chart of cut-offs has shown its head grade already.
            if len(deposit.products) > 1:
                head.line("Head grade", rows["head_grade"], ORANGE)
            yield xy_chart("product", f"Production of {product}", periods(deposit), sold, below=head, subject=product)


def _stockpile(deposit: PlannedDeposit) -> Chart | None:
    schedule = deposit.schedule
    held, added, reclaimed = (schedule[f"{name}_tonnes"] for name in ("stockpile", "stockpiled", "reclaimed"))
    if not (has_values(held) or has_values(reclaimed)):
        return None
    tonnes = Axis("Stock", deposit.mass_scale(held, added, reclaimed))
    tonnes.bars("Added", added, GREEN)
    tonnes.bars("Reclaimed", -reclaimed, SKY)
    tonnes.line("Held", held, BLACK)
    mean, fed = (equivalent_grade(deposit, "stockpile", column) for column in ("mean_grade", "reclaimed_grade"))
    grades = Axis("", unscaled(grade_name(deposit), mean, fed, digits=4))
    grades.line("Grade held", mean, ORANGE)
    grades.line("Grade reclaimed", np.where(_reclaiming(deposit), fed, np.nan), BLUE, "dot")
    abandoned = held[-1] > 1e-6 * held.max()
    note = f"{tonnes.scale.text(held[-1])} {tonnes.scale.unit} is abandoned at closure." if abandoned else ""
    note = f"{note} {plain_text(stockpile_note(deposit))}".strip()
    return xy_chart("stockpile", "Stockpile", periods(deposit), tonnes, below=grades, note=note)
