"""Warnings on which rock lies above which."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orecut.checks.blocks.sample import Geometry
from orecut.checks.rock import FileRules, column_names, mass
from orecut.checks.rules import Rule
from orecut.inputs.block_model.columns import SIZES
from orecut.inputs.block_model.relation import Model
from orecut.inputs.tabular.header import EXAMPLES
from orecut.inputs.tabular.sums import exact_sum
from orecut.model.arrays import Floats
from orecut.sql import literal, statement

_LEAST_SHARE = 0.005


def warnings(model: Model, geometry: Geometry | None) -> Iterator[Rule]:
    """For an open pit."""
    axes = [axis if axis in model.roles else f"i{axis}" for axis in "xyz"]
    if model.roles.issuperset([*axes, "mined"]):
        yield _mined_under_rock(model, axes)
    if axes[2] in model.roles and model.portion("filtered").tonnes > 0:
        yield _dropped_above(model, axes, geometry)


def _covering(model: Model, name: str, **parts: str) -> tuple[int, list[int], float]:
    total = exact_sum("tonnes", model.largest("any_tonnes"))
    ((count, lines, tonnes),) = model.table.query(statement(name, most=EXAMPLES, tonnes=total, **parts))
    return count, lines or [], tonnes


def _mined_under_rock(model: Model, axes: list[str]) -> Rule:
    """A reversed flag would plan the rock that is already mined."""
    table = model.table
    count, lines, tonnes = _covering(model, "inputs/mined_under_rock", east=axes[0], north=axes[1], up=axes[2])
    cause = (
        f"{column_names(table, 'mined')} flags {mass(tonnes, model.reading.mass_unit)} that lies under unmined rock, "
        f"in {table.places(count, lines)}. Unless these are underground workings, check that 1 means mined."
    )
    success = "No mined block lies under unmined rock."
    rule = FileRules(table.header.path)("mined_from_the_top", count, cause, success, lines, tonnes=tonnes)
    return replace(rule, negligible=tonnes < _LEAST_SHARE * model.portion("mined").tonnes)


def _parent_grid(model: Model, geometry: Geometry | None) -> tuple[Floats, Floats] | None:
    """A corner and the size of the parents' cells, in a model that has sub-blocks."""
    if model.roles.issuperset(SIZES):
        measures = "min(x - dx / 2), min(y - dy / 2), max(dx), max(dy), max(dz), min(dx * dy)"
        ((x, y, dx, dy, dz, least),) = model.table.query(f"SELECT {measures} FROM model_rows WHERE tonnes > 0")
        return (np.array([x, y]), np.array([dx, dy, dz])) if least and dz and 0 < least < dx * dy else None
    # The heaviest rows may all be among those that are left out.
    every_row = replace(geometry, among="tonnes > 0") if geometry and model.roles & {"tonnes", "volume"} else None
    if every_row and not every_row.spacing.regular:
        heavy, spacing = every_row.parents
        if spacing.regular and spacing.along_axes and np.isfinite(spacing.steps[:2]).all():
            return every_row.points[heavy][0, :2] - spacing.steps[:2] / 2, np.nan_to_num(spacing.steps)
    return None


def _dropped_above(model: Model, axes: list[str], geometry: Geometry | None) -> Rule:
    """Rock that a filter leaves out costs nothing to remove, though it covers the ore."""
    table, kept, unit = model.table, model.reading.tonnes or 0.0, model.reading.mass_unit
    given, margin = [axis for axis in axes if axis in model.roles], 1e-3
    east, north = (f"round({axis}, 2)" if axis in given else "0" for axis in axes[:2])
    if given == list("xyz") and (grid := _parent_grid(model, geometry)):
        # Sub-blocks are compared by their parents' columns and benches.
        corner, size = (each.tolist() for each in grid)
        east, north = (f"floor(({axes[at]} - {literal(corner[at])}) / {literal(size[at])})" for at in range(2))
        margin = max(0.74 * size[2], margin)
    # With elevations alone, only rock above all that is kept is sure to cover it.
    level = f"{'min' if len(given) > 1 else 'max'}(up)"
    parts = {"position": ", ".join(given), "east": east, "north": north, "up": axes[2], "margin": literal(margin)}
    count, lines, tonnes = _covering(model, "inputs/dropped_above", level=level, **parts)
    dropped = model.portion("filtered").tonnes
    walls = f"The pit's walls may hold more of the {mass(dropped, unit)} left out. " * (dropped > 1.001 * tonnes)
    cause = (
        f"source.where leaves out {mass(tonnes, unit)} of rock that lies straight above the {mass(kept, unit)} that it "
        f"keeps, in {table.places(count, lines)}. {walls}That rock must be dug first, and the plan "
        "does not pay for it. List its values in source.waste_where to mine it as waste. If it is already mined, flag "
        "it in the column that source.columns.mined names."
    )
    success = "The filter leaves out no rock above the rock that it keeps."
    rule = FileRules(table.header.path)("overburden_kept", count, cause, success, lines, tonnes=tonnes)
    return replace(rule, negligible=tonnes < _LEAST_SHARE * kept)


def grades_by_depth(model: Model, product: int) -> tuple[float, float] | None:
    """The mean grade of the upper and the lower half of the unmined rock, if it has several elevations."""
    up = "z" if "z" in model.roles else "iz"
    if up not in model.roles:
        return None
    tonnes, metal = model.sums(product + 1)[0], model.sums(product + 1)[-1]
    levels = model.table.query(f"SELECT {tonnes}, {metal} FROM blocks WHERE NOT mined GROUP BY {up} ORDER BY {up} DESC")
    if len(levels) < 2:
        return None
    mined, held = np.cumsum([(0.0, 0.0), *levels], axis=0).T
    half = mined[-1] / 2
    upper = float(np.interp(half, mined, held))
    return upper / half, (held[-1] - upper) / half
