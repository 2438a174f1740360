"""Synthetic block models: seeded, spatially correlated random fields. They describe no real deposit.

`python -m orecut.data.fields` rewrites the demo's block models, porphyry.csv and oxide_gold.csv.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_WAVES = 400


def gaussian_field(points: Floats, ranges: tuple[float, float, float], seed: int) -> Floats:
    """A field of mean 0 and variance 1 at `points` (rows of x, y, z), as a sum of random cosine waves.

    Points a distance h apart along an axis have the correlation exp(-3 h² / range²).
    """
    # RandomState's stream is frozen, so that a seed gives the same deposit under every NumPy release.
    random = np.random.RandomState(seed)
    frequencies = random.standard_normal((3, _WAVES)) * (np.sqrt(6) / np.array(ranges))[:, None]
    phases = random.uniform(0, 2 * np.pi, _WAVES)
    return np.sqrt(2 / _WAVES) * np.cos(points @ frequencies + phases).sum(axis=1)


def _pit(size: float, bench: float, floors: list[tuple[float, float]]) -> list[Floats]:
    """x, y, z, radius and phase of the blocks in nested elliptical phases with 45 degree walls.

    `floors` holds each phase's floor radius and depth, in metres. The surface is at z = 0.
    """
    reach = int(sum(floors[-1]) / size) + 1
    across, down = np.arange(-reach, reach + 1) * size, -bench * (np.arange(round(floors[-1][1] / bench)) + 0.5)
    z, y, x = (axis.ravel() for axis in np.meshgrid(down, across, across, indexing="ij"))
    radius, phase = np.hypot(x, y / 0.85), np.zeros(len(x))
    for number, (floor_radius, floor_depth) in reversed(list(enumerate(floors, 1))):
        phase[(-z < floor_depth) & (radius <= floor_radius + floor_depth + z)] = number
    return [column[phase > 0] for column in (x, y, z, radius, phase)]


def porphyry() -> str:
    """The CSV text of a copper-gold porphyry, inside a pit of three nested phases with 45 degree walls."""
    size, bench, surface = 30.0, 30.0, 1200.0
    x, y, z, radius, phase = _pit(size, bench, [(80, 150), (110, 240), (130, 330)])
    depth = -z
    points = np.column_stack([x, y, z])
    shared, own, rock = (gaussian_field(points, (220, 160, 120), seed) for seed in (1, 2, 3))
    local_cu, local_au = (gaussian_field(points, (50, 50, 50), seed) for seed in (4, 5))
    # Grade fades outward from the core, and the top of the deposit is leached.
    trend = np.exp(-((radius / 270) ** 2)) * np.minimum(depth / 70, 1) ** 1.5
    copper = 0.85 * trend * np.exp(0.35 * shared + 0.25 * local_cu - 0.09)
    gold = 0.45 * trend * np.exp(0.30 * shared + 0.35 * own + 0.30 * local_au - 0.15)
    density = 2.45 + 0.25 * np.minimum(depth / 120, 1) + 0.03 * rock

    rows = zip(x + 5000, y + 8000, z + surface, density * size * size * bench, phase, copper, gold, strict=True)
    lines = ("{:.0f},{:.0f},{:.0f},{:.0f},{:.0f},{:.3f},{:.3f}\n".format(*row) for row in rows)
    return "x,y,z,tonnes,phase,cu,au\n" + "".join(lines)


def oxide_gold() -> str:
    """The CSV text of a gold pit of two phases, with oxide above fresh rock."""
    size, bench, surface = 25.0, 20.0, 400.0
    x, y, z, radius, phase = _pit(size, bench, [(70, 80), (90, 160)])
    points = np.column_stack([x, y, z])
    wide, local, weathering = (
        gaussian_field(points, ranges, seed)
        for ranges, seed in (((160, 120, 90), 6), ((40, 40, 40), 7), ((200, 200, 1e6), 8))
    )
    oxide = -z < 60 + 10 * weathering
    gold = 1.5 * np.exp(-((radius / 125) ** 2) + 0.35 * wide + 0.40 * local - 0.14)
    tonnes, rock = np.where(oxide, 2.2, 2.7) * size * size * bench, np.where(oxide, "oxide", "fresh")
    rows = zip(x + 2000, y + 3000, z + surface, tonnes, phase, rock, gold, strict=True)
    lines = ("{:.0f},{:.0f},{:.0f},{:.0f},{:.0f},{},{:.3f}\n".format(*row) for row in rows)
    return "x,y,z,tonnes,phase,rock,au\n" + "".join(lines)


if __name__ == "__main__":
    for model in (porphyry, oxide_gold):
        Path(__file__).with_name(f"{model.__name__}.csv").write_text(model(), newline="\n")
