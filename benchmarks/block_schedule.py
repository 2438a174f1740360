"""A schedule of about 100,000 blocks through `orecut solve`, against its own bound."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import ORECUT, Result
from orecut.data.fields import gaussian_field

_CONFIG = """
[deposits.pit]
source = {{ path = "blocks.parquet", block_size = [{size}, {size}, {size}] }}
products.cu = {{ grade_unit = "%", sale_unit = "t", price = 8000, refining_cost = 900, recovery = 0.88 }}
mine = {{ capacity = 25_000_000, cost = 2.8 }}
plant = {{ capacity = 10_000_000, cost = 11.5 }}
economics.discount_rate = 0.08
optimiser = {{ method = "blocks", time_limit_seconds = {seconds} }}
"""
_SECONDS = 90


def write_porphyry(folder: Path, size: float) -> Path:
    """A copper porphyry like the demo's, under a leached cap, in cubes of `size` metres. Returns its configuration."""
    across, depths = np.arange(-520, 520, size), np.arange(size / 2, 330, size)
    x, y, depth = (axis.ravel() for axis in np.meshgrid(across, across, depths))
    points = np.column_stack([x, y, -depth])
    ranges = (220, 160, 120), (50, 50, 50)
    broad, local = (
        np.concatenate([gaussian_field(part, each, seed) for part in np.array_split(points, 50)])
        for seed, each in enumerate(ranges)
    )
    trend = np.exp(-((np.hypot(x, y / 0.85) / 230) ** 2)) * np.minimum(depth / 70, 1) ** 1.5
    copper = 0.85 * trend * np.exp(0.35 * broad + 0.25 * local - 0.09)
    blocks = pd.DataFrame({"x": x, "y": y, "z": -depth, "tonnes": 2.7 * size**3, "cu": copper.round(3)})
    blocks.to_parquet(folder / "blocks.parquet")
    (folder / "pit.toml").write_text(_CONFIG.format(size=size, seconds=_SECONDS))
    return folder / "pit.toml"


def run(scale: float) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        config = write_porphyry(Path(folder), round(10 / scale ** (1 / 3)))
        began = time.perf_counter()
        output = subprocess.run([*ORECUT, "solve", config, "--json"], capture_output=True, check=True).stdout
        seconds = time.perf_counter() - began
    (plan,) = json.loads(output)["block_plans"]
    work = f"a schedule of {plan['blocks_mined']:,} blocks in {plan['periods']} periods: NPV"
    note = f"{seconds:.0f} s with a limit of {_SECONDS} s, stopped by {plan['stopped_by']}"
    return [Result(work, plan["objective_value"] / 1e6, "its bound", plan["bound"] / 1e6, "M", note=note)]
