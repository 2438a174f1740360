"""A model's geometry against itself: sizes against the spacing of centroids, and blocks that overlap.

Spacing is measured on a sample. Overlaps are counted over the whole model unless it is rotated.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orecut.checks.blocks.spacing import TOLERANCE, Spacing, grid_origin, in_rows, probes, spacing_of
from orecut.checks.rock import LEAST_SHARE, FileRules, column_names, mass
from orecut.checks.rules import Rule
from orecut.inputs.block_model.columns import SIZES
from orecut.inputs.block_model.relation import ROCK, Model
from orecut.inputs.numbers import numbers_of
from orecut.inputs.tabular.header import EXAMPLES
from orecut.inputs.tabular.header_units import imperial
from orecut.inputs.tabular.sums import exact_sum
from orecut.model.arrays import Floats
from orecut.sql import literal, statement

_SAMPLE_ROWS = 8000
_MOST_BITMAP_CELLS = 1_000_000_000
_FEET = 1 / 0.3048
# A sub-block is half of its parent at most.
_PARENT_SHARE = 0.6


def _triple(values: Floats) -> str:
    return " × ".join("?" if math.isnan(each) else f"{each:.4g}" for each in values)


@dataclass
class Geometry:
    """A sample of neighbouring blocks, which is all of a small model. `axes` are the columns that place them."""

    model: Model
    axes: list[str]

    @cached_property
    def _sample(self) -> Floats:
        table, columns = self.model.table, ["line", *self.axes, *SIZES, "tonnes", "fraction"]
        rock, box = self.model.reading.rows + self.model.portion("mined").rows, "true"
        if rock > _SAMPLE_ROWS:
            place = ", ".join(self.axes)
            # A block, since the middle of the model's extent may be empty.
            (centre,) = table.query(f"SELECT {place} FROM blocks LIMIT 1 OFFSET {min(rock // 2, _SAMPLE_ROWS * 10)}")
            spans = [high - low for low, high in (self.model.extremes[axis] for axis in self.axes)]
            share = (_SAMPLE_ROWS / rock) ** (1 / max(np.count_nonzero(spans), 1)) / 2
            # Thin models need more of their height, to show the next bench.
            box = " AND ".join(
                f"{axis} BETWEEN {literal(at - span * reach)} AND {literal(at + span * reach)}"
                for axis, at, span, reach in zip(self.axes, centre, spans, (share, share, 3 * share), strict=False)
            )
        numbers = ", ".join(f"coalesce({each}::DOUBLE, 'NaN') AS c{at}" for at, each in enumerate(columns))
        query = f"SELECT {numbers} FROM model_rows WHERE {ROCK} AND {box} LIMIT {3 * _SAMPLE_ROWS}"
        return numbers_of(table, query)

    @cached_property
    def points(self) -> Floats:
        return np.pad(self._sample[:, 1 : 1 + len(self.axes)], ((0, 0), (0, 3 - len(self.axes))))

    @property
    def sizes(self) -> Floats:
        return self._sample[:, -5:-2]

    @property
    def tonnes(self) -> Floats:
        return self._sample[:, -2]

    @property
    def fractions(self) -> Floats:
        return self._sample[:, -1]

    @cached_property
    def spacing(self) -> Spacing:
        return spacing_of(self.points)

    @cached_property
    def rotated(self) -> bool:
        # At 45 degrees the blocks lie in rows too. So do diagonal neighbours that overlap, but they are closer.
        apart = np.fmin.reduce(self.spacing.steps[:2]) > (1 - TOLERANCE) * np.fmin.reduce(self.sizes[:, :2], axis=None)
        return not self.spacing.along_axes and bool(self.spacing.regular or apart or not in_rows(self.points))

    @cached_property
    def distinct_cell(self) -> Floats | None:
        """The size of cells that hold one block each at most, if a bitmap of the whole model shows that they do."""
        steps = self.spacing.steps
        if not self.spacing.regular or np.isnan(steps).all():
            return None
        steps = np.where(np.isnan(steps), np.nanmin(steps), steps) * (1 if self.spacing.along_axes else [0.7, 0.7, 1])
        cells, terms = 1, []
        for axis, step in zip(self.axes, steps.tolist(), strict=False):
            low, high = self.model.extremes[axis]
            terms.append(f"(({axis} - {literal(low)}) * {literal(1 / step)})::BIGINT * {cells}")
            if (cells := cells * (int(min((high - low) / step, 1e18)) + 2)) > _MOST_BITMAP_CELLS:
                return None
        query = f"SELECT bit_count(bitstring_agg({' + '.join(terms)}, 0, {cells}::BIGINT)) = count(*) FROM blocks"
        return steps if self.model.table.query(query)[0][0] else None


def geometry_of(model: Model) -> Geometry | None:
    for axes in (["x", "y", "z"], ["ix", "iy", "iz"], ["x", "y"]):
        if model.extremes.keys() >= set(axes):
            return Geometry(model, axes)
    return None


def warnings(geometry: Geometry) -> Iterator[Rule]:
    model = geometry.model
    if geometry.axes[0] != "x" or "x" not in model.table.columns or len(geometry.points) < 2:
        return
    # With a tonnage or a volume for each block, source.block_size is only the parents' size.
    sized = np.isfinite(geometry.sizes).all(axis=1).any()
    exact = sized and (model.roles.issuperset(SIZES[: len(geometry.axes)]) or not model.roles & {"tonnes", "volume"})
    if "volume" in model.roles and "tonnes" not in model.roles:
        yield _volume_against_spacing(geometry)
    if sized:
        yield (rule := _size_against_spacing(geometry, exact))
        if rule.rows:
            return
    if len(geometry.axes) == 3:
        yield _overlaps(geometry) if exact else _parents_with_sub_blocks(geometry)


def _size_source(model: Model) -> tuple[str, str]:
    """Where the sizes come from, and the remedy if they are wrong."""
    if model.roles & set(SIZES):
        remedy = "Check their unit, and that source.columns.dx, dy and dz name whole sizes."
        return f"the size in {column_names(model.table, *SIZES)}", remedy
    return "source.block_size", "Correct source.block_size."


def _size_against_spacing(geometry: Geometry, exact: bool) -> Rule:
    model, sizes, spacing = geometry.model, geometry.sizes, geometry.spacing
    size = sizes[np.nanargmax(sizes.prod(axis=1))]
    parents = np.isclose(sizes, size, rtol=1e-3).all(axis=1)
    if not parents.all():
        spacing = spacing_of(geometry.points[parents])
    steps = spacing.steps
    if not spacing.along_axes:
        # In a rotated model any of its axes may be the nearest to x.
        orders = ([0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1])
        steps = min(
            (steps[order] for order in orders), key=lambda each: np.nansum(np.abs(np.log(each / size))).round(2)
        )
    ratios = steps / size
    # Centroids of blocks 12.5 m wide may be rounded to whole metres.
    rounding = (size % 1 != 0) * (geometry.points % 1 == 0).all(axis=0) * (size > 2)
    differs = np.abs(steps - size) > TOLERANCE * size + rounding
    known = ratios[np.isfinite(ratios)]
    alike = len(known) > 1 and np.ptp(known) < TOLERANCE * known.max()
    gaps = bool((differs & (ratios > 1)).any()) and (spacing.regular or spacing.along_axes)
    crowded = exact and spacing.regular and np.nanmax(geometry.fractions, initial=0) > 1.05 * known.prod()
    wrong = differs.any() and (gaps or crowded)
    if not parents.all():
        # Parents may lie far apart, with sub-blocks between them. A wrong unit shows on every axis.
        wrong = wrong and alike and (not gaps or not _faces_touch(geometry.points, sizes))
    feet = alike and abs(known[0] / _FEET - 1) < TOLERANCE
    if feet and imperial(model.table.header, model.table.columns["x"].index):
        wrong = False
    where, remedy = _size_source(model)
    tonnes, unit = model.reading.tonnes or 0.0, model.reading.mass_unit
    implied = tonnes * float(known.prod())
    effect = f"The spacing would give {mass(implied, unit)}, where {mass(tonnes, unit)} is planned."
    if model.roles & {"tonnes", "volume"}:
        implied, effect = tonnes, f"The {mass(tonnes, unit)} is not affected, but slopes and benches are."
    if feet:
        remedy = f"If the coordinates are in feet, convert them to metres. Otherwise: {remedy.lower()}"
    elif (alike and np.allclose(steps[np.isfinite(steps)], 1)) or (steps == 1).all():
        remedy = f"If they are grid indices, name them in source.columns.ix, iy and iz. Otherwise: {remedy.lower()}"
    closer = f", which is closer than {where}," if (known < 1 + TOLERANCE).all() else f", but {where} is"
    cause = f"centroids are {_triple(steps)} m apart{closer} {_triple(size)} m. {effect} {remedy}"
    warning, success = FileRules(model.table.header.path), "Block sizes agree with the spacing of centroids."
    return warning("sizes_match_spacing", int(wrong) * model.reading.rows, cause, success, tonnes=implied)


def _faces_touch(points: Floats, sizes: Floats) -> bool:
    """Whether any block sits on another, which holds in a model that is rotated about the vertical too."""
    tops, bottoms = (np.column_stack([points[:, :2], points[:, 2] + side * sizes[:, 2] / 2]) for side in (1, -1))
    return not {*map(tuple, tops.round(2).tolist())}.isdisjoint(map(tuple, bottoms.round(2).tolist()))


def _volume_against_spacing(geometry: Geometry) -> Rule:
    model, spacing = geometry.model, geometry.spacing
    least, most = model.extremes.get("volume", (0.0, 0.0))
    ratio = float(spacing.steps.prod()) / most if most > 0 and spacing.regular else math.nan
    if imperial(model.table.header, model.table.columns["x"].index):
        ratio = math.nan
    # Volumes that vary may all be parts of blocks.
    wrong = ratio < 0.9 or (ratio > 1.1 and least == most)
    tonnes, unit = model.reading.tonnes or 0.0, model.reading.mass_unit
    cause = (
        f"centroids are {_triple(spacing.steps)} m apart, but {column_names(model.table, 'volume')} holds {most:,.6g}. "
        f"The spacing would give {mass(tonnes * ratio, unit)}, where {mass(tonnes, unit)} is planned. Check the units "
        "of both, and convert with source.tonnes_factor."
    )
    warning, success = FileRules(model.table.header.path), "Volumes agree with the spacing of centroids."
    return warning("volumes_match_spacing", model.reading.rows * (wrong and model.factor == 1), cause, success)


def _in_cells(model: Model, name: str, origin: Floats, size: Floats) -> tuple[int, list[int], float]:
    """Groups the blocks by cell, and gives the overlapping rows, their lines and the excess tonnes."""
    parts = {}
    for axis, start, step in zip("xyz", origin.tolist(), size.tolist(), strict=True):
        parts |= {axis: f"(({axis} - {literal(start)}) / {literal(step)})", f"d{axis}": literal(step)}
    excess = exact_sum("excess", model.reading.tonnes or model.largest("any_tonnes"))
    ((count, lines, tonnes),) = model.table.query(statement(name, most=EXAMPLES, excess=excess, **parts))
    return count or 0, lines or [], tonnes


def _overlaps_in_sample(geometry: Geometry) -> tuple[int, list[int], float]:
    """For any rotation: two blocks overlap if the cylinders or spheres inside them do."""
    points, sizes, model = geometry.points, geometry.sizes, geometry.model
    level = len(np.unique(points[:, :2].round(1), axis=0)) <= 0.8 * len(points) or not np.ptp(points[:, 2])
    widths = sizes[:, :2].min(axis=1) if level else sizes.min(axis=1)
    excess, tried = 0.0, probes(len(points), 300)
    volumes, hits = sizes.prod(axis=1), []
    for at in tried:
        offsets = points - points[at]
        near = np.linalg.norm(offsets[:, : 3 - level], axis=1) < 0.45 * (widths + widths[at])
        near &= np.abs(offsets[:, 2]) < 0.45 * (sizes[:, 2] + sizes[at, 2])
        filled = np.minimum(volumes[near], volumes[at]) @ geometry.fractions[near] / volumes[at]
        if filled > 1.05:
            hits.append(at)
            excess += geometry.tonnes[at] * (1 - 1 / filled)
    share = float(excess / geometry.tonnes[tried].sum())
    return round(len(hits) / len(tried) * model.reading.rows), [], share * (model.reading.tonnes or 0.0)


def _overlaps(geometry: Geometry) -> Rule:
    model, sizes = geometry.model, geometry.sizes
    size = np.array([model.largest(role) for role in SIZES])
    uniform = all(low == high for low, high in (model.extremes[role] for role in SIZES))
    found: tuple[int, list[int], float] = 0, [], 0.0
    if geometry.rotated:
        found = _overlaps_in_sample(geometry)
    elif not uniform:
        corners = (geometry.points - sizes / 2)[np.nanargmax(sizes, axis=0), np.arange(3)]
        found = _in_cells(model, "inputs/overfilled_cells", corners, size)
    elif geometry.distinct_cell is None or (geometry.spacing.steps < size * (1 - TOLERANCE)).any():
        found = _in_cells(model, "inputs/crowded_cells", grid_origin(geometry.points, size), size)
    cause = "blocks overlap, as a parent does when it is listed with its sub-blocks"
    remedy = "Export only the sub-blocks of a split parent, or leave the parents out with source.where."
    if uniform:
        cause = f"centroids lie closer than {_size_source(model)[0]}, {_triple(size)} m, so blocks overlap"
        remedy = "If these are sub-blocks, export each one's size (source.columns.dx, dy and dz), volume or tonnes."
    return _overlap_rule(model, found, cause, remedy, exact=not geometry.rotated)


def _parents_with_sub_blocks(geometry: Geometry) -> Rule:
    """With no sizes, the heaviest blocks are parents, and their spacing is their size."""
    heavy = geometry.tonnes >= _PARENT_SHARE * geometry.tonnes.max()
    found: tuple[int, list[int], float] = 0, [], 0.0
    if 1 < heavy.sum() < len(heavy) and (spacing := spacing_of(geometry.points[heavy])).along_axes:
        size = np.where(np.isnan(spacing.steps), 2 * np.ptp(geometry.points, axis=0) + 1, spacing.steps)
        lighter = (geometry.points[~heavy] - geometry.points[heavy][0]) / size
        if (np.abs(lighter - np.round(lighter)) > 0.1).any():
            found = _in_cells(geometry.model, "inputs/split_parents", geometry.points[heavy][0] - size / 2, size)
    remedy = "Export only the sub-blocks of a split parent, or leave the parents out with source.where."
    return _overlap_rule(geometry.model, found, "parent blocks are listed with their own sub-blocks", remedy, True)


def _overlap_rule(model: Model, found: tuple[int, list[int], float], cause: str, remedy: str, exact: bool) -> Rule:
    (count, lines, excess), tonnes, unit = found, model.reading.tonnes or 0.0, model.reading.mass_unit
    where = f"{count:,} rows, the first on {model.table.places(1, lines[:1])}" if exact else f"about {count:,} rows"
    rock = f"{'' if exact else 'roughly '}{mass(tonnes - excess, unit)}"
    cause = f"{cause}, in {where}. They count as {mass(tonnes, unit)}, but the rock is {rock}. {remedy}"
    warning = FileRules(model.table.header.path)
    rule = warning("blocks_do_not_overlap", count, cause, "No blocks overlap.", lines, tonnes=tonnes - excess)
    return replace(rule, negligible=excess < LEAST_SHARE * tonnes)
