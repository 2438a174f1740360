"""Each block's cell in a regular grid. Sub-blocks share their parent's; a rotated model is refused."""

import numpy as np

from orecut.errors import InputError
from orecut.model.arrays import Floats, Ints
from orecut.model.blocks import Grid

# Exports round their centroids, so a block may be this share of its size away from its position.
_TOLERANCE = 0.05
_MAX_CELLS = 200_000_000


def locate(
    path: str, lines: Ints, centroids: Floats, indices: Floats, sizes: Floats, parent: tuple[float, ...] | None
) -> Grid:
    """The three tables are by block and axis, with NaN where the model has no such column."""
    has_centroids, has_indices = np.isfinite(centroids).all(), np.isfinite(indices).all()
    if not (has_centroids or has_indices):
        raise InputError(
            f"{path}: slopes need every block's position, as centroids (x, y, z) or grid indices (ix, iy, iz). "
            "Name those columns in source.columns."
        )
    if parent:
        sizes = np.where(np.isnan(sizes), parent, sizes)
    if not (sizes > 0).all():
        raise InputError(
            f"{path}: slopes need the size of the blocks, which is never guessed from their spacing. "
            "Add source.block_size = [x, y, z], or name the columns dx, dy and dz in source.columns."
        )
    size = np.maximum(sizes.max(axis=0), parent or 0)
    cells, misaligned = _from_centroids(centroids, sizes, size) if has_centroids else (indices, np.arange(len(lines)))
    if len(misaligned) and not has_indices:
        raise InputError(
            f"{path}, line {lines[misaligned[0]]}: this block and {len(misaligned) - 1:,} more do not lie within the "
            f"cells of a {' × '.join(f'{side:g}' for side in size)} grid along the axes. If the model is rotated, "
            "export grid indices (ix, iy, iz) or unrotated centroids. If it is sub-blocked, export dx, dy and dz, and "
            "give the parent's size in source.block_size."
        )
    if len(misaligned):
        cells = _from_indices(path, lines, indices, centroids[:, 2] if has_centroids else indices[:, 2])
    cells = cells - cells.min(axis=0)
    extent = cells.max(axis=0) + 1
    if extent.prod() > _MAX_CELLS:
        raise InputError(
            f"{path}: the blocks span {' × '.join(f'{n:,.0f}' for n in extent)} cells, and the limit is "
            f"{_MAX_CELLS:,}. Look for a stray coordinate or a wrong block size, or filter with source.where."
        )
    return Grid(cells.astype(np.int64), (float(size[0]), float(size[1]), float(size[2])))


def _from_centroids(centroids: Floats, sizes: Floats, size: Floats) -> tuple[Floats, Ints]:
    """The cells, and the blocks that cross a cell's face."""
    low = centroids - sizes / 2
    # The widest block on each axis is a parent if any is, and so fixes where the faces lie.
    place = (low - low[sizes.argmax(axis=0), np.arange(3)]) / size
    width = sizes / size
    cells = np.floor(place + width / 2)
    crosses = (place < cells - _TOLERANCE) | (place + width > cells + 1 + _TOLERANCE)
    return cells, np.flatnonzero(crosses.any(axis=1))


def _from_indices(path: str, lines: Ints, indices: Floats, elevation: Floats) -> Floats:
    for row in np.flatnonzero((indices % 1 != 0).any(axis=1))[:1]:
        raise InputError(f"{path}, line {lines[row]}: a grid index is not a whole number. Check source.columns.")
    counts_downward = (indices[:, 2] - indices[:, 2].mean()) @ (elevation - elevation.mean()) < 0
    return indices * [1, 1, -1] if counts_downward else indices
