"""Plans and sections through the blocks. The page holds a grid of cells, and cuts its own slices."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from orecut.report.charts.blocks import destination_colours
from orecut.report.charts.chart import Chart, escaped, numbers, periods
from orecut.report.charts.colours import BLUE, GREEN, GREY
from orecut.report.run import Array, PlannedDeposit, Rows
from orecut.report.shells import block_destinations, shell_periods
from orecut.report.wording import grade_name

_GRADE_STEPS = 12
_SHELL_NOTES = {
    "period": "A shell is depleted evenly, so it is shown in the period that mines the largest part of it. "
    "One that is mostly mined already, or never, is blank.",
    "destination": "By each block’s grade, against the cut-offs of the period in which its shell is shown.",
}
_Layer = tuple[Array, dict[str, Any]]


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


def _layers(deposit: PlannedDeposit, rows: Rows, scheduled: bool) -> dict[str, _Layer]:
    """What the blocks can be coloured by: each one's class from 1, and the classes' names."""
    if scheduled:
        colours = destination_colours(deposit)
        places = {name: at for at, name in enumerate(colours, 1)}
        sent = np.array([places[name] for name in rows["destination"]])
        return {
            "period": (rows["period"].astype(int), {"names": periods(deposit).values}),
            "destination": (sent, {"names": list(map(escaped, colours)), "colours": list(colours.values())}),
        }
    shells, grades = rows["shell"].astype(int), rows["grade"]
    names = [f"Shell {shell}" for shell in range(1, shells.max() + 1)]
    layers: dict[str, _Layer] = {"shell": (shells, {"names": names})}
    if (top := np.percentile(np.nan_to_num(grades), 99)) > 0:
        width = float(f"{top / _GRADE_STEPS:.1g}")
        classes = np.minimum(np.nan_to_num(grades) // width, math.ceil(top / width)).astype(int) + 1
        names = [f"≥ {width * step:.4g}" for step in range(classes.max())]
        layers["grade"] = (classes, {"names": names, "title": escaped(grade_name(deposit))})
    if deposit.schedule and deposit.tables["increments"] and (when := shell_periods(deposit)[shells - 1]).any():
        layers["period"] = (when, {"names": periods(deposit).values})
        legend = {"names": ["Plant", "Stockpile", "Waste"], "colours": [BLUE, GREEN, GREY]}
        sent = block_destinations(deposit, grades, when)
        if not deposit.settings["stockpile"]:
            sent, legend = np.minimum(sent, 2), {key: values[::2] for key, values in legend.items()}
        layers["destination"] = (sent, legend)
    return layers


def block_views(deposit: PlannedDeposit, max_cells: int) -> tuple[dict[str, Any] | None, list[Chart]]:
    """The grid, and the charts that are cut from it."""
    scheduled = deposit.base("blocks")
    rows = scheduled or deposit.base("block_shells")
    points = np.column_stack([rows[axis] for axis in "xyz"])
    placed = np.isfinite(points).all(axis=1)
    if not placed.any():
        return None, []
    grid = _grid(points[placed], rows["tonnes"][placed], max_cells)
    layers = _layers(deposit, rows.take(np.flatnonzero(placed)[grid.blocks]), bool(scheduled))
    # Centroids that are all whole numbers, one apart, are grid indices.
    indices = bool((points[placed] % 1 == 0).all() and (grid.block == 1).all())
    size = deposit.settings["source"]["block_size"] if indices else None
    model = {
        "origin": grid.origin.round(3).tolist(),
        "step": numbers(grid.step),
        "shape": grid.shape.tolist(),
        "unit": "block index" if indices else "m",
        "size": size or [1, 1, 1],
        "layers": {name: legend | {"runs": grid.run_lengths(classes)} for name, (classes, legend) in layers.items()},
    }
    shown = len(grid.blocks)
    note = f"{shown:,} of the {placed.sum():,} blocks stand for the rest." if shown < placed.sum() else ""
    notes = {name: note if scheduled else f"{_SHELL_NOTES.get(name, '')} {note}".strip() for name in layers}
    views = {"plan": min(grid.shape[:2]) > 1 or grid.shape[2] == 1, "section": grid.shape[2] > 1}
    return model, [
        Chart(f"{view}_{layer}", f"{view.capitalize()} by {layer}", {"view": view, "layer": layer}, notes[layer])
        for view in filter(views.get, views)
        for layer in layers
    ]
