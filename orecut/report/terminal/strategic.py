"""A strategic schedule in the terminal: its tables for `solve`, and its explanation for `--explain`."""

import numpy as np

from orecut.report.run import Array, PlannedDeposit, planned_deposits
from orecut.report.strategic.explanation import explanation
from orecut.report.strategic.limits import plan_limits, total_worth
from orecut.report.strategic.series import feeds, levels, movement, period_spans, routes, totals
from orecut.report.terminal.columns import MAX_ROWS, show_columns, texts
from orecut.report.terminal.console import displayed_cutoffs, paragraph, say, show_table
from orecut.report.units import MISSING, Scale, unscaled
from orecut.report.valuation import bound_note
from orecut.store.tables import Tables

_WIDTH, _MAX_PHASES = 100, 24


def _across_periods(title: str, series: dict[str, Array], scale: Scale) -> None:
    """A row for each series and a column for each period, in as many blocks as the width needs."""
    if not series:
        return
    names = (f"{title} ({scale.unit}), by period", list(series))
    values = np.array(list(series.values()))[:, :MAX_ROWS]
    columns = [
        (str(period), [text.replace(MISSING, "-") for text in scale.texts(own)])
        for period, own in enumerate(values.T, 1)
    ]
    widest = max(len(text) for heading, cells in columns for text in (heading, *cells))
    count = max((_WIDTH - max(map(len, (names[0], *series)))) // (widest + 2), 5)
    size = -(-len(columns) // -(-len(columns) // count))  # blocks of equal size
    for first in range(0, len(columns), size):
        if (filled := np.flatnonzero(np.isfinite(values[:, first : first + size]).any(axis=1))).size:
            say()
            show_table(
                [(heading, [cells[at] for at in filled]) for heading, cells in (names, *columns[first : first + size])]
            )


def _tonnes(deposit: PlannedDeposit, title: str, series: dict[str, Array]) -> None:
    scale = deposit.mass_scale(0, *series.values())
    scale = Scale(scale.divisor, scale.unit, max(scale.decimals - 1, 0))
    _across_periods(title, {name: np.where(own > 0, own, np.nan) for name, own in series.items()}, scale)


def show_strategic(deposit: PlannedDeposit) -> None:
    _tonnes(deposit, "mined", movement(deposit, _MAX_PHASES))
    fed = {
        f"{material or 'ore'} to {name}": totals(deposit, rows)
        for name, materials in feeds(deposit).items()
        for material, rows in materials.items()
    }
    stock = deposit.base("material_stock").split("material")
    fed |= {f"{material or 'ore'} in stock": totals(deposit, rows) for material, rows in stock.items()}
    _tonnes(deposit, "feed and stock" if stock else "feed", fed)
    cutoffs = {
        route.name: np.array(displayed_cutoffs(levels(deposit, rows, "cutoff").tolist(), deposit.plan))
        for route, rows in routes(deposit).items()
    }
    _across_periods("cut-off", cutoffs, unscaled(deposit.plan["grade_unit"], 0, *cutoffs.values()))
    if limits := plan_limits(deposit):
        numbers = [str(period) for period in deposit.schedule["period"]]
        spans = (period_spans(numbers, each.binding).replace(" to ", "-") or "never" for each in limits)
        worths = texts("1% more room is worth", (total_worth(deposit, each) for each in limits))
        say()
        show_columns([texts("limit", (each.name for each in limits)), texts("binds in periods", spans)], [worths])
    say()


def explain_plans(tables: Tables) -> None:
    """Describe each strategic schedule in words. Other plans print nothing."""
    for deposit in (each for each in planned_deposits(tables) if each.has_benches):
        say(f"\nThe schedule of {deposit.name}", bold=True)
        paragraph(bound_note(deposit))
        for heading, paragraphs in explanation(deposit).items():
            say(f"\n{heading}")
            for text in paragraphs:
                paragraph(text, "- ")
