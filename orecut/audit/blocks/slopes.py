"""The checks on slopes. The audit tests each block's whole cone, and so does not rely on the planner's few arcs."""

import math

import numpy as np

from orecut.audit.comparison import Comparison
from orecut.config.schema.blocks import Pit
from orecut.model.arrays import Floats
from orecut.model.blocks import BlockModel

_SUCCESS = "No block is mined before one that lies above it within the slope."


def check_arcs(period: Floats, below: np.ndarray, above: np.ndarray, ids: np.ndarray) -> Comparison:
    """`period` is infinite for a block that is left. Nodes beyond the blocks are air, and wait for what is above."""
    ready = np.zeros(max(len(period), below.max(initial=-1) + 1, above.max(initial=-1) + 1))
    ready[: len(period)] = period
    from_air = below >= len(period)
    while (ready[above[from_air]] > ready[below[from_air]]).any():
        np.maximum.at(ready, below[from_air], ready[above[from_air]])
    return _comparison(np.unique(below[ready[above] > ready[below]]), ids)


def check_slopes(model: BlockModel, pit: Pit, period: Floats) -> Comparison:
    if model.grid is None:
        return check_arcs(period, model.precedence.below, model.precedence.above, model.ids)
    (dx, dy, dz), mined = model.grid.size, np.flatnonzero(np.isfinite(period))
    extent = model.grid.cells.max(axis=0) + 1
    when = np.zeros(extent, np.float32)
    when[tuple(model.grid.cells.T)] = period
    x, y, z = model.grid.cells[mined].T
    latest_above = np.zeros(len(mined))
    for up in range(1, min(pit.levels, extent[2] - 1) + 1):
        radius = up * dz / math.tan(math.radians(pit.slope_degrees)) * (1 + 1e-9)
        east, north = min(int(radius / dx), extent[0]), min(int(radius / dy), extent[1])
        padded = np.pad(when, [(east, east), (north, north), (0, up)])
        for i in range(-east, east + 1):
            for j in range(-north, north + 1):
                if math.hypot(i * dx, j * dy) <= radius:
                    np.maximum(latest_above, padded[x + east + i, y + north + j, z + up], out=latest_above)
    return _comparison(mined[latest_above > period[mined]], model.ids)


def _comparison(too_early: np.ndarray, ids: np.ndarray) -> Comparison:
    check = Comparison("precedence", _SUCCESS)
    first = ids[too_early[0]] if len(too_early) else ""
    check.require(f"{len(too_early):,} blocks, such as {first}, are mined before one above them", not len(too_early))
    return check
