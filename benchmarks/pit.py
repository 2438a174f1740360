"""The ultimate pit of a million blocks, from cells and values to the pit, in a process of its own."""

import math
import sys
import tempfile

import numpy as np

from benchmarks.harness import Result, run_process
from orecut.pit import ultimate_pit
from orecut.pit.slopes import slope_precedence

_BENCHES = 50


def _find_pit(blocks: int, algorithm: str) -> None:
    if algorithm == "maximum_flow":
        ultimate_pit.PSEUDOFLOW_NODES = math.inf
    side = round((blocks / _BENCHES) ** 0.5)
    cells = np.indices((side, side, _BENCHES)).reshape(3, -1).T
    x, y, z = (cells / [side, side, _BENCHES]).T
    # A buried body with lobes, and enough noise that ore is scattered through most of the model.
    trend = np.exp(-(((x - 0.5) / 0.3) ** 2) - ((y - 0.5) / 0.25) ** 2 - ((z - 0.35) / 0.4) ** 2)
    grade = (
        trend * (1 + 0.4 * np.sin(17 * x + 5 * z) * np.cos(13 * y)) * np.random.default_rng(0).lognormal(0, 0.8, len(x))
    )
    precedence = slope_precedence(cells, (15, 15, 15), 45, 8)
    pit = ultimate_pit.ultimate_pit(np.maximum(14 * grade - 4, 0) - 1, precedence)
    if not 0.1 < pit.mean() < 0.9:
        raise RuntimeError(f"the pit holds {pit.mean():.0%} of the model, which is no test")


def run(scale: float) -> list[Result]:
    blocks = int(1_000_000 * scale)
    command = [sys.executable, "-m", "benchmarks.pit", str(blocks)]
    with tempfile.TemporaryDirectory() as cache:
        first, again = (run_process([*command, "default"], {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    general = run_process([*command, "maximum_flow"])
    work, baseline = f"ultimate pit of {blocks:,} blocks, 45°, 8 levels", "OR-Tools' maximum flow"
    return [
        Result(work, again.seconds, baseline, general.seconds, note=f"{first.seconds:.1f} s on first use"),
        Result(f"{work}: peak memory", again.peak_gb, baseline, general.peak_gb, unit="GB"),
    ]


if __name__ == "__main__":
    _find_pit(int(sys.argv[1]), sys.argv[2])
