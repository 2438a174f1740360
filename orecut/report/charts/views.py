"""Plans and sections through the blocks. The page holds a grid of cells, and cuts its own slices."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orecut.report.charts.blocks import destination_colours
from orecut.report.charts.chart import Chart, escaped, numbers
from orecut.report.charts.colours import BLUE, GREEN, GREY, ordered_colours
from orecut.report.charts.strategic import phase_colours
from orecut.report.run import Array, PlannedDeposit, Rows
from orecut.report.shells import block_destinations, shell_periods
from orecut.report.strategic.series import phase_name
from orecut.report.wording import grade_name

_GRADE_STEPS = 12
# The first of these tables that has rows is the one drawn.
BLOCK_TABLES = ("blocks", "pit_blocks", "block_shells")
_PIT_VIEWS = (("section", "period"), ("section", "grade"), ("plan", "period"), ("plan", "phase"), ("plan", "grade"))
_NOTES = {
    (
        "pit_blocks",
        "period",
    ): "Each bench has the period in which it is half mined. Rock left is blank.",
    (
        "block_shells",
        "period",
    ): "A shell is depleted evenly, so it is shown in the period that mines the largest part of it. "
    "One that is mostly mined already, or never, is blank.",
    (
        "block_shells",
        "destination",
    ): "By each block’s grade, against the cut-offs of the period in which its shell is shown.",
}
_Layer = tuple[Array, dict[str, Any]]  # each block's class from 1, and the classes' names


@dataclass(frozen=True)
class _Grid:
    origin: Array  # the centre of the first cell, in x, y and z
    block: Array  # the size of a block, of which a cell's is a multiple
    step: Array
    shape: Array
    cells: Array  # the place of each cell that holds rock, with x running fastest
    blocks: Array  # the block that stands for it

    def run_lengths(self, classes: Array) -> list[int]:
        """Each cell's class from 1, or 0 for no rock, as pairs of a class and how often it repeats."""
        filled = np.zeros(self.shape.prod(), dtype=int)
        filled[self.cells] = classes
        starts = np.flatnonzero(np.r_[True, filled[1:] != filled[:-1]])
        pairs: list[int] = np.column_stack([filled[starts], np.diff(starts, append=len(filled))]).ravel().tolist()
        return pairs

    def opening_slices(self) -> list[int]:
        """Along x, y and z, the slice with half of the rock on each side, unless one slice holds much of it."""
        counts = map(np.bincount, np.unravel_index(self.cells, tuple(self.shape[::-1]))[::-1])
        return [
            int(
                own.argmax()
                if len(own) > 10 and own.max() > 0.3 * own.sum()
                else own.cumsum().searchsorted(own.sum() / 2)
            )
            for own in counts
        ]


def _spacing(values: Array) -> float:
    """Of values that lie on a lattice: 0 if they are all one, and NaN if they lie on none."""
    distinct = np.unique(values.round(3))
    if len(distinct) == 1:
        return 0.0
    gaps = np.diff(distinct) / np.diff(distinct).min()
    return float(np.ptp(distinct) / np.rint(gaps).sum()) if abs(gaps - np.rint(gaps)).max() < 0.05 else math.nan


def _lattice(points: Array, extent: Array) -> Array | None:
    """The blocks' size, if these centroids stand side by side along each axis on which the model has any extent."""
    step = np.array([_spacing(values) for values in points.T])
    if not ((step > 0) | (extent < 1e-3)).all():
        return None
    step = np.where(step > 0, step, 1)
    index = np.rint((points - points.min(axis=0)) / step)
    strides = np.r_[1, np.cumprod(index.max(axis=0)[:2] + 2)]
    keys = np.sort(index @ strides)
    for stride in strides[extent >= 1e-3]:
        beside = keys[np.minimum(np.searchsorted(keys, keys + stride), len(keys) - 1)] == keys + stride
        if beside.mean() < 0.1:
            return None
    return step


def _cell(points: Array, tonnes: Array) -> tuple[Array, Array]:
    """The centre of any one cell, and the size of all. Sub-blocks are shown by their parent cell."""
    extent = np.ptp(points, axis=0)
    parents = points[~(tonnes < 0.55 * np.nan_to_num(tonnes).max())]
    for chosen in (parents, points):
        if (step := _lattice(chosen, extent)) is not None:
            return chosen[0], step
    # A rotated model. Cells are larger than its blocks, so that none falls between centroids and shows as a hole.
    levels, counts = np.unique(points[:, 2].round(3), return_counts=True)
    fullest = np.ptp(points[points[:, 2].round(3) == levels[counts.argmax()]], axis=0)
    side = 1.2 * math.sqrt(max(fullest[0] * fullest[1], fullest.max() ** 2 / counts.max()) / counts.max())
    side = side or max(extent.max() / len(points) ** (1 / 3), 1)
    height = _spacing(points[:, 2])
    return points[0], np.array([side, side, height if height > 0 else side])


def _grid(points: Array, tonnes: Array, max_cells: int) -> _Grid:
    centre, unit = _cell(points, tonnes)
    origin = centre + unit * np.floor((points.min(axis=0) - centre) / unit + 0.5)
    extent, step = points.max(axis=0) - origin, unit.copy()
    while (np.floor(extent / step + 0.5) + 1).prod() > max_cells:
        longest = np.argmax(extent / step)
        step[longest] += unit[longest] * max(1, int(0.2 * step[longest] / unit[longest]))
    place = (points - origin) / step
    index = np.floor(place + 0.5).astype(int)
    shape = index.max(axis=0) + 1
    cells = np.ravel_multi_index(tuple(index.T[::-1]), tuple(shape[::-1]))
    # The block nearest a cell's centre stands for it: a mean of periods or destinations would mean nothing.
    order = np.lexsort((((place - index) ** 2).sum(axis=1), cells))
    blocks = order[np.r_[True, np.diff(cells[order]) != 0]]
    return _Grid(origin, unit, step, shape, cells[blocks], blocks)


def _block_layers(deposit: PlannedDeposit, rows: Rows) -> dict[str, _Layer]:
    colours = destination_colours(deposit)
    places = {name: at for at, name in enumerate(colours, 1)}
    sent = np.array([places[name] for name in rows["destination"]])
    return {
        "period": (rows["period"].astype(int), {"names": deposit.period_names}),
        "destination": (sent, {"names": list(map(escaped, colours)), "colours": list(colours.values())}),
    }


def _grade_layer(deposit: PlannedDeposit, grades: Array) -> dict[str, _Layer]:
    if (top := np.percentile(np.nan_to_num(grades), 99)) <= 0:
        return {}
    width = float(f"{top / _GRADE_STEPS:.1g}")
    classes = np.clip(np.nan_to_num(grades) // width, 0, math.ceil(top / width)).astype(int) + 1
    names = [f"≥ {width * step:.4g}" for step in range(classes.max())]
    return {"grade": (classes, {"names": names, "title": escaped(grade_name(deposit))})}


def _shell_layers(deposit: PlannedDeposit, rows: Rows) -> dict[str, _Layer]:
    shells, grades = rows["shell"].astype(int), rows["grade"]
    names = [f"Shell {shell}" for shell in range(1, shells.max() + 1)]
    layers = {"shell": (shells, {"names": names})} | _grade_layer(deposit, grades)
    if deposit.schedule and deposit.tables["increments"] and (when := shell_periods(deposit)[shells - 1]).any():
        layers["period"] = (when, {"names": deposit.period_names})
        legend = {"names": ["Plant", "Stockpile", "Waste"], "colours": [BLUE, GREEN, GREY]}
        sent = block_destinations(deposit, grades, when)
        if not deposit.settings["stockpile"]:
            sent, legend = np.minimum(sent, 2), {key: values[::2] for key, values in legend.items()}
        layers["destination"] = (sent, legend)
    return layers


def _pit_layers(deposit: PlannedDeposit, rows: Rows) -> dict[str, _Layer]:
    when = np.array([period or 0 for period in rows["period"]])
    layers: dict[str, _Layer] = {}
    if when.any():
        # A period has one colour in every area, and each area's legend has only its own periods.
        own = slice(when[when > 0].min() - 1, when.max())
        steps = ordered_colours(max(deposit.base("bench_schedule")["period"].max(initial=0), own.stop))
        legend: dict[str, Any] = {"names": deposit.period_names[own], "colours": steps[own], "ordered": True}
        layers["period"] = (np.maximum(when - own.start, 0), legend)
    layers |= _grade_layer(deposit, rows["grade"])
    if len(phases := list(dict.fromkeys(deposit.tables["panels"].where("area", rows["area"][0])["phase"]))) > 1:
        names, colours = [phase_name(rows["area"][0], phase) for phase in phases], phase_colours(deposit)
        places = {phase: at for at, phase in enumerate(phases, 1)}
        legend = {"names": list(map(escaped, names)), "colours": [colours.get(name, GREY) for name in names]}
        layers["phase"] = (np.array([places.get(phase, 0) for phase in rows["phase"]]), legend)
    return layers


def _model(
    deposit: PlannedDeposit, rows: Rows, max_cells: int, layers: Callable[[PlannedDeposit, Rows], dict[str, _Layer]]
) -> dict[str, Any]:
    """The grid that the page cuts its slices from. Empty where the blocks have no positions."""
    points = np.column_stack([rows[axis] for axis in "xyz"])
    placed = np.isfinite(points).all(axis=1)
    if not placed.any():
        return {}
    grid = _grid(points[placed], rows["tonnes"][placed], max_cells)
    # Centroids that are all whole numbers, one apart, are grid indices.
    indices = bool((points[placed] % 1 == 0).all() and (grid.block == 1).all())
    size = deposit.settings["source"]["block_size"] if indices else None
    shown, coloured = len(grid.blocks), layers(deposit, rows.take(np.flatnonzero(placed)[grid.blocks]))
    return {
        "origin": grid.origin.round(3).tolist(),
        "step": numbers(grid.step),
        "shape": grid.shape.tolist(),
        "slices": grid.opening_slices(),
        "unit": "block index" if indices else "m",
        "size": size or [1, 1, 1],
        "layers": {name: legend | {"runs": grid.run_lengths(own)} for name, (own, legend) in coloured.items()},
        "note": f"{shown:,} of the {placed.sum():,} blocks stand for the rest." if shown < placed.sum() else "",
    }


def block_views(deposit: PlannedDeposit, max_cells: int) -> tuple[list[dict[str, Any]], list[Chart]]:
    """A grid for each area, the largest first, and the charts that are cut from them."""
    table = next((name for name in BLOCK_TABLES if deposit.base(name)), BLOCK_TABLES[0])
    rows, layers = (
        deposit.base(table),
        dict(zip(BLOCK_TABLES, (_block_layers, _pit_layers, _shell_layers), strict=True)),
    )
    areas = rows.split("area") if table == "pit_blocks" else {None: rows}
    models: list[dict[str, Any]] = []
    charts = []
    for area, own in sorted(areas.items(), key=lambda item: -len(item[1])):
        if not (model := _model(deposit, own, max_cells // len(areas), layers[table])):
            continue
        shape = model["shape"]
        views = {"plan": min(shape[:2]) > 1 or shape[2] == 1, "section": shape[2] > 1}
        wanted = [(view, layer) for view in filter(views.get, views) for layer in model["layers"]]
        if table == "pit_blocks":
            wanted = [each for each in _PIT_VIEWS if each in wanted][: 4 if len(areas) == 1 else 2]
        for view, layer in wanted:
            title = f"{view.capitalize()} by {layer}" + (f": {area}" if area else "")
            figure = {"view": view, "layer": layer, "model": len(models)}
            note = f"{_NOTES.get((table, layer), '')} {model['note']}".strip()
            charts.append(Chart(f"{view}_{layer}", title, figure, note, subject=area or ""))
        models.append(model)
    return models, charts
