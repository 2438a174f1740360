"""Precedence among blocks, from the slope of the pit's walls."""

import math

import numpy as np

from orecut.model.arrays import Ints, Mask
from orecut.model.precedence import Precedence


def slope_pattern(
    block_size: tuple[float, float, float], slope_degrees: float, levels: int, grid: tuple[int, int, int]
) -> Ints:
    """The fewest offsets (x, y, z) whose chains reach every centroid in the slope's cone, up to `levels` benches.

    This is the minimum search pattern of Caccetta and Giannini. Offsets that cannot fit in the grid are left out.
    """
    dx, dy, dz = block_size
    levels = min(levels, grid[2] - 1)
    reach = dz / math.tan(math.radians(slope_degrees)) * (1 + 1e-9)
    nx, ny = (min(int(levels * reach / d), cells - 1) + 1 for d, cells in ((dx, grid[0]), (dy, grid[1])))
    # One quadrant is enough: a chain never needs to double back, so it also never leaves the grid.
    distance = np.hypot(*np.meshgrid(np.arange(nx) * dx, np.arange(ny) * dy, indexing="ij"))
    quadrant: list[tuple[int, int, int]] = []
    for level in range(1, levels + 1):
        reached = np.zeros((nx, ny), bool)
        for x, y, z in quadrant:
            reached[x:, y:] |= distance[: nx - x, : ny - y] <= (level - z) * reach
        quadrant += [(x, y, level) for x, y in np.argwhere((distance <= level * reach) & ~reached).tolist()]
    offsets = {(sx * x, sy * y, z) for x, y, z in quadrant for sx in (1, -1) for sy in (1, -1)}
    return np.array(sorted(offsets), np.int64).reshape(-1, 3)


def slope_precedence(
    cells: Ints, block_size: tuple[float, float, float], slope_degrees: float, levels: int
) -> Precedence:
    """Precedence among blocks at distinct grid `cells` (one row of x, y, z each; z counts upward)."""
    cells = cells - cells.min(axis=0)
    nx, ny, nz = (int(n) + 1 for n in cells.max(axis=0))
    pattern = slope_pattern(block_size, slope_degrees, levels, (nx, ny, nz))
    node = np.full((nz, nx, ny), -1, np.int32)
    node[cells[:, 2], cells[:, 0], cells[:, 1]] = np.arange(len(cells))
    rock = node >= 0
    size = len(cells)
    if not rock.all():
        between = ~rock & _in_cones(rock, pattern) & _in_cones(rock[::-1], pattern)[::-1]
        node[between] = size + np.arange(between.sum())
        size += int(between.sum())
    below, above = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    for x, y, z in pattern:
        (x_from, x_to), (y_from, y_to) = _overlap(x, nx), _overlap(y, ny)
        lower, upper = node[: nz - z, x_from, y_from], node[z:, x_to, y_to]
        both = (lower >= 0) & (upper >= 0)
        below.append(lower[both])
        above.append(upper[both])
    return Precedence(size, np.concatenate(below), np.concatenate(above))


def _overlap(shift: int, length: int) -> tuple[slice, slice]:
    return slice(max(0, -shift), length - max(0, shift)), slice(max(0, shift), length - max(0, -shift))


def _in_cones(rock: Mask, pattern: Ints) -> Mask:
    """The cells that some chain reaches from rock on an earlier level."""
    reached = rock.copy()
    nz, nx, ny = rock.shape
    for level in range(1, nz):
        for x, y, z in pattern[pattern[:, 2] <= level]:
            (x_from, x_to), (y_from, y_to) = _overlap(x, nx), _overlap(y, ny)
            reached[level, x_to, y_to] |= reached[level - z, x_from, y_from]
    return reached
