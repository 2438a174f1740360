"""Sizes, volumes and tonnes of blocks against the spacing of their centroids."""

import math

import numpy as np

from orecut.checks.blocks.sample import Geometry
from orecut.checks.blocks.spacing import TOLERANCE, off_grid_share, spacing_of
from orecut.checks.rock import FileRules, column_names, mass
from orecut.checks.rules import Rule
from orecut.inputs.block_model.columns import SIZES
from orecut.inputs.block_model.relation import Model
from orecut.inputs.tabular.header_units import imperial
from orecut.model.arrays import Floats

_FEET = 1 / 0.3048
_ROCK_DENSITIES = (1.5, 5.5)
_LEAST_OFF_GRID = 0.05


def triple(values: Floats) -> str:
    return " × ".join("?" if math.isnan(each) else f"{each:.4g}" for each in values)


def size_source(model: Model) -> tuple[str, str]:
    """Where the sizes come from, and the remedy if they are wrong."""
    if model.roles & set(SIZES):
        remedy = "Check their unit, and that source.columns.dx, dy and dz name whole sizes."
        return f"the size in {column_names(model.table, *SIZES)}", remedy
    return "source.block_size", "Correct source.block_size."


def size_against_spacing(geometry: Geometry, exact: bool) -> Rule:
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
    if not (spacing.regular and spacing.along_axes):
        rounding = np.maximum(rounding, geometry.rounding * (1 if spacing.along_axes else math.sqrt(2)))
    differs = np.abs(steps - size) > TOLERANCE * size + rounding
    known = ratios[np.isfinite(ratios)]
    alike = len(known) > 1 and np.ptp(known) < TOLERANCE * known.max()
    gaps = bool((differs & (ratios > 1)).any()) and (spacing.regular or spacing.along_axes)
    # Rounding to whole metres hides that a rotated model is regular.
    regular = spacing.regular or (not spacing.along_axes and parents.all() and (geometry.rounding[:2] > 0.5).all())
    crowded = exact and regular and np.nanmax(geometry.fractions, initial=0) > 1.05 * known.prod()
    wrong = differs.any() and (gaps or crowded)
    if not parents.all():
        # Parents may lie far apart, with sub-blocks between them. A wrong unit shows on every axis.
        wrong = wrong and alike and (not gaps or not _faces_touch(geometry.points, sizes))
    feet = alike and abs(known[0] / _FEET - 1) < TOLERANCE
    if imperial(model.table.header, model.table.columns["x"].index):
        if len(known) and not differs.any() and model.factor == 1 and not model.roles & {"tonnes", "volume"}:
            return _sizes_in_feet(model, size)
        wrong = wrong and not feet
    where, remedy = size_source(model)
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
    cause = f"centroids are {triple(steps)} m apart{closer} {triple(size)} m. {effect} {remedy}"
    warning, success = FileRules(model.table.header.path), "Block sizes agree with the spacing of centroids."
    return warning("sizes_match_spacing", int(wrong) * model.reading.rows, cause, success, tonnes=implied)


def _sizes_in_feet(model: Model, size: Floats) -> Rule:
    tonnes, unit = model.reading.tonnes or 0.0, model.reading.mass_unit
    cause = (
        f"centroids are {triple(size)} ft apart, but {size_source(model)[0]} is read as {triple(size)} m. The spacing "
        f"would give {mass(tonnes / _FEET**3, unit)}, where {mass(tonnes, unit)} is planned. Give the sizes in metres, "
        "or set source.tonnes_factor = 0.0283168."
    )
    return FileRules(model.table.header.path)(
        "sizes_match_spacing", model.reading.rows, cause, "", tonnes=tonnes / _FEET**3
    )


def _faces_touch(points: Floats, sizes: Floats) -> bool:
    """Whether any block sits on another, which holds in a model that is rotated about the vertical too."""
    tops, bottoms = (np.column_stack([points[:, :2], points[:, 2] + side * sizes[:, 2] / 2]) for side in (1, -1))
    return not {*map(tuple, tops.round(2).tolist())}.isdisjoint(map(tuple, bottoms.round(2).tolist()))


def volume_against_spacing(geometry: Geometry) -> Rule:
    model, (_, spacing) = geometry.model, geometry.parents
    least, most = model.extremes.get("volume", (0.0, 0.0))
    ratio = float(spacing.steps.prod()) / most if most > 0 and spacing.regular else math.nan
    if imperial(model.table.header, model.table.columns["x"].index):
        ratio = math.nan
    # Volumes that vary may all be parts of blocks.
    wrong = ratio < 0.9 or (ratio > 1.1 and least == most)
    tonnes, unit = model.reading.tonnes or 0.0, model.reading.mass_unit
    cause = (
        f"centroids are {triple(spacing.steps)} m apart, but {column_names(model.table, 'volume')} holds {most:,.6g}. "
        f"The spacing would give {mass(tonnes * ratio, unit)}, where {mass(tonnes, unit)} is planned. Check the units "
        "of both, and convert with source.tonnes_factor."
    )
    warning, success = FileRules(model.table.header.path), "Volumes agree with the spacing of centroids."
    return warning("volumes_match_spacing", model.reading.rows * (wrong and model.factor == 1), cause, success)


def tonnes_against_spacing(geometry: Geometry) -> Rule:
    """Coordinates may be in any unit, so only a density that is that of rock times or over 1,000 is reported."""
    model, (heavy, spacing) = geometry.model, geometry.parents
    density = float(np.median(geometry.tonnes[heavy]) / spacing.steps.prod())
    low, high = _ROCK_DENSITIES
    factor = next((each for each in (1e3, 1e-3) if low < density * each < high), 1.0)
    # Steps of 1 are those of grid indices.
    wrong = factor != 1 and model.factor == 1 and spacing.regular and spacing.steps.max() > 1.5
    tonnes, unit = model.reading.tonnes or 0.0, model.reading.mass_unit
    cause = (
        f"centroids are {triple(spacing.steps)} m apart, so {column_names(model.table, 'tonnes')} means a density of "
        f"{density:.4g} t/m³. If it is in {'thousands of tonnes' if factor > 1 else 'kilograms'}, the rock is "
        f"{mass(tonnes * factor, unit)}, where {mass(tonnes, unit)} is planned: set source.tonnes_factor = {factor:g}."
    )
    warning, success = FileRules(model.table.header.path), "The spacing of centroids shows no other unit of mass."
    return warning("tonnes_match_spacing", model.reading.rows * bool(wrong), cause, success, tonnes=tonnes * factor)


def one_size(geometry: Geometry) -> Rule:
    """Parents that are given the size of their sub-blocks overlap nothing, but lie between the cells of their grid."""
    model, size = geometry.model, geometry.sizes[0]
    share = off_grid_share(geometry.points, geometry.spacing)
    cause = (
        f"about {share:.0%} of the blocks have neighbours that lie between the cells of their grid, as in a "
        f"sub-blocked model, but all are given the size {triple(size)} m. Larger blocks would hold more than the "
        f"{mass(model.reading.tonnes or 0.0, model.reading.mass_unit)} that is planned. In place of source.block_size, "
        "export each block's size (source.columns.dx, dy and dz), volume or tonnes."
    )
    count = round(share * model.reading.rows) * (share > _LEAST_OFF_GRID)
    return FileRules(model.table.header.path)("blocks_of_one_size", count, cause, "The blocks lie on one grid.")
