"""How far apart centroids lie, from a sample. Distances between neighbours hold in a rotated model too."""

from dataclasses import dataclass

import numpy as np

from orecut.model.arrays import Floats, Ints, Mask

_PROBES = 60
_PERPENDICULAR = 0.05  # the cosine under which two directions are at right angles
_PARALLEL = 0.9998
TOLERANCE = 0.03


@dataclass(frozen=True)
class Spacing:
    steps: Floats  # between neighbours along the model's axes, NaN where there are none
    regular: bool  # whether the blocks seem to be of one size
    along_axes: bool  # whether the neighbours lie along x, y and z


def probes(count: int, most: int = _PROBES) -> Ints:
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _neighbours(points: Floats, origin: Floats) -> Floats:
    """The vector to the nearest point, then to the nearest at right angles to those found, each in its axis's row."""
    offsets = points - origin
    squares = np.einsum("ij,ij->i", offsets, offsets)
    offsets, squares = offsets[squares > 1e-8], squares[squares > 1e-8]
    vectors, free = np.full((3, 3), np.nan), np.ones(3)
    while len(offsets) and free.any():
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
    along_axes = bool(2 * parallel(np.eye(3)).sum() >= np.isfinite(norms).sum())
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
    return Spacing(steps, regular, along_axes)


def in_rows(points: Floats) -> bool:
    """Whether most columns of blocks share an easting or a northing with another, as in a model that is not rotated."""
    columns = np.unique(points[:, :2].round(2), axis=0)
    return any(len(np.unique(columns[:, axis])) <= max(0.75 * len(columns), 1) for axis in range(2))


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
