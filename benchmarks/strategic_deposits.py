"""Invented gold pits of any size, for the strategic benchmarks."""

from pathlib import Path

import numpy as np
import pandas as pd

_BENCH, _BLOCK, _DENSITY = 10.0, 30.0, 2.6


def nested_pit(phases: int, benches: int, seed: int) -> pd.DataFrame:
    """Blocks of cones inside each other, round a dipping body of ore under barren cover, with oxide on top."""
    random, radius = np.random.default_rng(seed), 120 + benches * _BENCH
    across = np.arange(-radius, radius + 1, _BLOCK)
    x, y, depth = (each.ravel() for each in np.meshgrid(across, across, (np.arange(benches) + 0.5) * _BENCH))
    # The last phase reaches the floor, and the first a little under half way.
    reach = np.hypot(x, y) + depth
    phase = np.searchsorted(np.linspace(0.45, 1, phases) * radius, reach) + 1
    off_axis = np.hypot(x - random.uniform(-0.3, 0.3) * depth, 1.3 * y) / (0.33 * radius)
    trend = np.exp(-(off_axis**2)) * np.clip(depth / 40, 0, 1) * (1 + 0.35 * np.sin(depth / 35 + seed))
    gold = random.uniform(1.3, 1.9) * trend * random.lognormal(-0.18, 0.6, len(x))
    blocks = {
        "x": x,
        "y": y,
        "z": 600 - depth,
        "tonnes": _BLOCK**2 * _BENCH * _DENSITY,
        "phase": phase,
        "rock": np.where(depth < random.uniform(60, 110) + 0.1 * x, "oxide", "fresh"),
        "au": gold.round(3),
        "arsenic": (random.lognormal(5.5, 0.5, len(x)) * (0.6 + trend)).round(),
    }
    return pd.DataFrame(blocks)[phase <= phases]


def write_study(folder: Path, areas: int, phases: int, benches: int, life: int, more: str = "") -> Path:
    """Pits that share a fleet, a mill, a heap and a stockpile, sized to last about `life` years. Returns the study."""
    folder.mkdir(parents=True, exist_ok=True)
    pits = [nested_pit(phases, benches, seed) for seed in range(areas)]
    for number, pit in enumerate(pits):
        pit.to_csv(folder / f"pit{number}.csv", index=False)
    blocks = pd.concat(pits)
    rock, ore = blocks.tonnes.sum() / life, blocks.tonnes[blocks.au > 0.5].sum() / life
    sources = "\n".join(
        f'areas.pit{number} = {{ source.path = "pit{number}.csv", haulage_cost = {0.7 * number:.1f} }}'
        for number in range(areas)
    )
    (folder / "study.toml").write_text(
        f"""[deposits.pits]
source.columns.material = "rock"
{sources}
sequence.max_benches = 8
products.au = {{ grade_unit = "g/t", sale_unit = "oz", price = 2000, refining_cost = 6, recovery = 0.91 }}
mine = {{ capacity = {1.2 * rock:.0f}, cost = 2.9, materials.oxide.cost = 2.3 }}
destinations.mill = {{ capacity = {ore:.0f}, cost = 16, materials.oxide.throughput = 1.2 }}
destinations.heap = {{ capacity = {0.25 * ore:.0f}, cost = 5, recovery = 0.7, materials.fresh = false }}
stockpile.rehandling_cost = 1.0
economics = {{ discount_rate = 0.08, fixed_cost = {5 * ore:.0f}, discounting = "period_end" }}
{more}
""",
        encoding="utf-8",
    )
    return folder / "study.toml"
