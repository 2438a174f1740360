"""How far apart centroids lie, from a sample. Distances between neighbours hold in a rotated model too."""

from dataclasses import dataclass

import numpy as np

from orecut.model.arrays import Floats, Ints, Mask

_PROBES = 60
_PERPENDICULAR = 0.05  # the cosine under which two directions are at right angles
_PARALLEL = 0.9998
_SHARE_ALONG_AXES = 0.55  # over a half, since a rotated section has half of its neighbours along z
_NEAR_CELLS = 4
TOLERANCE = 0.03


@dataclass(frozen=True)
class Spacing:
    steps: Floats  # between neighbours along the model's axes, NaN where there are none
    regular: bool  # whether the blocks seem to be of one size
    along_axes: bool  # whether the neighbours lie along x, y and z
    frame: Floats  # the direction of each of the model's axes, by row


def probes(count: int, most: int = _PROBES) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _neighbours(points: Floats, origin: Floats) -> Floats:
    """The vector to the nearest point, then to the nearest at right angles to those found, each in its axis's row."""
    offsets = points - origin
    squares = np.einsum("ij,ij->i", offsets, offsets)
    squares[squares <= 1e-8] = np.inf
    vectors, free = np.full((3, 3), np.nan), np.ones(3)
    while np.isfinite(squares.min(initial=np.inf)) and free.any():
        nearest = offsets[squares.argmin()]
        axis = int(np.argmax(free * (np.abs(nearest) + 1e-12)))
        vectors[axis], free[axis] = nearest, 0
        across = (offsets @ nearest) ** 2 < _PERPENDICULAR**2 * squares * squares.min()
        offsets, squares = offsets[across], squares[across]
    return vectors


def spacing_of(points: Floats) -> Spacing:
    """`points` are centroids, by block and axis."""
    vectors = np.array([_neighbours(points, points[at]) for at in probes(len(points))]).reshape(-1, 3, 3)
    norms = np.linalg.norm(vectors, axis=2)
    directions = np.nan_to_num(vectors / norms[:, :, None]).reshape(-1, 3)

    def parallel(frame: Floats) -> Mask:
        return np.asarray(np.abs(directions @ frame.T) > _PARALLEL).reshape(-1, 3, 3)

    # A block at the edge of the orebody may have only diagonal neighbours, so the commonest directions are the axes.
    along_axes = bool(parallel(np.eye(3)).sum() >= _SHARE_ALONG_AXES * np.isfinite(norms).sum())
    frame = np.eye(3) if along_axes else max(directions.reshape(-1, 3, 3), key=lambda each: parallel(each).sum())
    lengths = np.fmin.reduce(np.where(parallel(frame), norms[:, :, None], np.nan), axis=1)
    steps = np.full(3, np.nan)
    for axis in range(3):
        if len(known := np.sort(lengths[np.isfinite(lengths[:, axis]), axis])):
            least = known[len(known) // 10]
            steps[axis] = np.median(known[np.abs(known / least - 1) < TOLERANCE])
    # A parent among sub-blocks has no neighbour as near as theirs are.
    regular = bool((np.abs(lengths / steps - 1) < TOLERANCE).any(axis=1).mean() > 0.95)
    if along_axes and regular:
        cells = ((points - points[0]) / steps)[:, np.isfinite(steps)]
        regular = bool((np.abs(cells - np.round(cells)) < 0.15).all(axis=1).mean() > 0.99)
    # The nearest frame of right angles, which also fills in an axis that has no neighbours.
    left, _, right = np.linalg.svd(frame + 1e-6 * np.eye(3))
    return Spacing(steps, regular, along_axes, np.eye(3) if along_axes else left @ right)


def lattice(points: Floats, spacing: Spacing, unknown_step: float) -> tuple[Floats, Floats]:
    """The centre of a cell of the points' grid, and the matrix that turns offsets from it into numbers of cells."""
    to_cells = spacing.frame / np.nan_to_num(spacing.steps, nan=unknown_step)[:, None]
    if not spacing.along_axes:
        # Directions between neighbours are too rough for a whole model, so they are fitted to all the points.
        offsets = points - points[0]
        cells = offsets @ to_cells.T
        to_cells = to_cells + np.linalg.lstsq(offsets, np.round(cells) - cells, rcond=1e-3)[0].T
    return points[0], to_cells


def off_grid_share(points: Floats, spacing: Spacing) -> float:
    """The share of blocks that have a near neighbour between their grid's cells on two axes or more."""
    if np.isfinite(spacing.steps).sum() < 2:
        return 0.0
    cells, off_grid = points @ (spacing.frame / np.nan_to_num(spacing.steps, nan=np.inf)[:, None]).T, []
    for at in probes(len(points)):
        offsets = cells - cells[at]
        near = offsets[np.einsum("ij,ij->i", offsets, offsets) < _NEAR_CELLS**2]
        off_grid.append(((np.abs(near - np.round(near)) > 0.3).sum(axis=1) > 1).any())
    return float(np.mean(off_grid))


def in_rows(points: Floats) -> bool:
    """Whether most columns of blocks share an easting or a northing with another, as in a model that is not rotated."""
    columns = np.unique(points[:, :2].round(2) @ [1, 1j])
    return any(len(np.unique(axis)) <= max(0.75 * len(columns), 1) for axis in (columns.real, columns.imag))


def grid_origin(points: Floats, size: Floats) -> Floats:
    """A corner of the grid of cells of this size that holds the points in the fewest cells."""
    candidates = []
    for axis in range(3):
        phases = np.unique((points[:, axis] % size[axis]).round(3))
        gaps = np.diff(phases, append=phases[0] + size[axis])
        widest = np.argsort(-gaps, kind="stable")[:12]
        candidates.append((phases + gaps / 2)[widest[gaps[widest] > 0.2 * gaps.max()]])
    origin = np.array([each[0] for each in candidates])
    for axis, others in enumerate(candidates):
        trials = [np.where(np.arange(3) == axis, each, origin) for each in others]
        origin = min(trials, key=lambda trial: len(np.unique(np.floor((points - trial) / size) @ [1, 1e5, 1e10])))
    return origin
