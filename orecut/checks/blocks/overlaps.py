"""Blocks that overlap. They are counted over the whole model, or with sizes in a rotated one, in the sample."""

import math
from dataclasses import replace

import numpy as np

from orecut.checks.blocks.sample import Geometry
from orecut.checks.blocks.sizes import size_source, triple
from orecut.checks.blocks.spacing import TOLERANCE, grid_origin, lattice, probes
from orecut.checks.rock import LEAST_SHARE, FileRules, mass
from orecut.checks.rules import Rule
from orecut.inputs.block_model.columns import SIZES
from orecut.inputs.block_model.relation import Model
from orecut.inputs.tabular.header import EXAMPLES
from orecut.inputs.tabular.sums import exact_sum
from orecut.model.arrays import Floats
from orecut.sql import literal, statement

_SPLIT_REMEDY = "Export only the sub-blocks of a split parent, or leave the parents out with source.where."


def _in_cells(model: Model, name: str, origin: Floats, to_cells: Floats, **parts: str) -> tuple[int, list[int], float]:
    """Groups the blocks by cell, and gives the overlapping rows, their lines and the excess tonnes.

    Each row of `to_cells` turns an offset from `origin` into a position along one axis of the grid, in cells.
    """
    offsets = [
        f"({axis} - {literal(start)})"
        for axis, start in zip("xyz", origin.tolist(), strict=True)
        if axis in model.roles
    ]
    for axis, row in zip("xyz", to_cells.tolist(), strict=True):
        terms = [f"{offset} * {literal(weight)}" for offset, weight in zip(offsets, row, strict=False) if weight]
        parts |= {axis: f"({' + '.join(terms) or 0.5})", f"d{axis}": literal(1 / math.hypot(*row))}
    excess = exact_sum("excess", model.reading.tonnes or model.largest("any_tonnes"))
    ((count, lines, tonnes),) = model.table.query(statement(name, most=EXAMPLES, excess=excess, **parts))
    return count or 0, lines or [], tonnes


def _overlaps_in_sample(geometry: Geometry) -> tuple[int, list[int], float]:
    """For any rotation: two blocks overlap if the cylinders or spheres inside them do."""
    points, sizes, model = geometry.points, geometry.sizes, geometry.model
    level = len(np.unique(points[:, :2].round(1) @ [1, 1j])) <= 0.8 * len(points) or not np.ptp(points[:, 2])
    widths = sizes[:, :2].min(axis=1) if level else sizes.min(axis=1)
    excess, tried = 0.0, probes(len(points), 300)
    volumes, hits = sizes.prod(axis=1), []
    across, upward = np.linalg.norm(geometry.rounding[: 3 - level]), geometry.rounding[2]
    eastings, widest = points[:, 0].copy(), np.nanmax(widths)
    for at in tried:
        near = np.flatnonzero(np.abs(eastings - eastings[at]) < widest)
        offsets = points[near] - points[at]
        beside = np.linalg.norm(offsets[:, : 3 - level], axis=1) < 0.45 * (widths[near] + widths[at]) - across
        near = near[beside & (np.abs(offsets[:, 2]) < 0.45 * (sizes[near, 2] + sizes[at, 2]) - upward)]
        filled = np.minimum(volumes[near], volumes[at]) @ geometry.fractions[near] / volumes[at]
        if filled > 1.05:
            hits.append(at)
            excess += geometry.tonnes[at] * (1 - 1 / filled)
    share = float(excess / geometry.tonnes[tried].sum())
    return round(len(hits) / len(tried) * model.reading.rows), [], share * (model.reading.tonnes or 0.0)


def _overlaps_in_cells(geometry: Geometry, size: Floats, uniform: bool) -> tuple[int, list[int], float]:
    model, points, sizes = geometry.model, geometry.points, geometry.sizes
    if not uniform:
        corners = (points - sizes / 2)[np.nanargmax(sizes, axis=0), np.arange(3)]
        return _in_cells(model, "inputs/overfilled_cells", corners, np.diag(1 / size))
    if geometry.distinct_cell is None or (geometry.spacing.steps < size * (1 - TOLERANCE)).any():
        apart = literal(0.95 - float((geometry.rounding / size).max()))
        return _in_cells(model, "inputs/crowded_cells", grid_origin(points, size), np.diag(1 / size), apart=apart)
    return 0, [], 0.0


def overlaps(geometry: Geometry) -> Rule:
    model = geometry.model
    size = np.array([model.largest(role) for role in SIZES])
    uniform = model.is_constant(*SIZES)
    found = (0, [], 0.0) if geometry.rotated else _overlaps_in_cells(geometry, size, uniform)
    # Small blocks of another grid may lie across the cells.
    if sampled := geometry.rotated or not (uniform or found[0]):
        found = _overlaps_in_sample(geometry)
    cause = "blocks overlap, as a parent does when it is listed with its sub-blocks"
    remedy = _SPLIT_REMEDY
    if uniform:
        cause = f"centroids lie closer than {size_source(model)[0]}, {triple(size)} m, so blocks overlap"
        remedy = "If these are sub-blocks, export each one's size (source.columns.dx, dy and dz), volume or tonnes."
    return _overlap_rule(model, found, cause, remedy, exact=not sampled)


def parents_with_sub_blocks(geometry: Geometry) -> Rule:
    """For a model with no sizes, rotated or not."""
    (heavy, spacing), points = geometry.parents, geometry.points
    found: tuple[int, list[int], float] = 0, [], 0.0
    if (~heavy).sum() > (0 if heavy.sum() > 1 else 3) and (spacing.along_axes or spacing.regular):
        centre, to_cells = lattice(points[heavy], spacing, 2 * float(np.linalg.norm(np.ptp(points, axis=0))) + 1)
        lighter = (points[~heavy] - centre) @ to_cells.T
        if (np.abs(lighter - np.round(lighter)) > 0.05).any():
            corner = centre - np.linalg.solve(to_cells, np.full(3, 0.5))
            found = _in_cells(geometry.model, "inputs/split_parents", corner, to_cells)
    cause = "parent blocks are listed with their own sub-blocks"
    return _overlap_rule(geometry.model, found, cause, _SPLIT_REMEDY, exact=True)


def _overlap_rule(model: Model, found: tuple[int, list[int], float], cause: str, remedy: str, exact: bool) -> Rule:
    (count, lines, excess), tonnes, unit = found, model.reading.tonnes or 0.0, model.reading.mass_unit
    where = f"{count:,} rows, the first on {model.table.places(1, lines[:1])}" if exact else f"about {count:,} rows"
    rock = f"{'' if exact else 'roughly '}{mass(tonnes - excess, unit)}"
    cause = f"{cause}, in {where}. They count as {mass(tonnes, unit)}, but the rock is {rock}. {remedy}"
    warning = FileRules(model.table.header.path)
    rule = warning("blocks_do_not_overlap", count, cause, "No blocks overlap.", lines, tonnes=tonnes - excess)
    return replace(rule, negligible=excess < LEAST_SHARE * tonnes)
