"""The ultimate pit of a million blocks, from cells and values to the pit, in a process of its own."""

import sys

import numpy as np

from benchmarks.harness import Result, run_process

_BENCHES = 50


def _find_pit(blocks: int) -> None:
    from orecut.pit.slopes import slope_precedence
    from orecut.pit.ultimate_pit import ultimate_pit

    side = round((blocks / _BENCHES) ** 0.5)
    cells = np.indices((side, side, _BENCHES)).reshape(3, -1).T
    x, y, z = (cells / [side, side, _BENCHES]).T
    # A buried body with lobes, and enough noise that ore is scattered through most of the model.
    trend = np.exp(-(((x - 0.5) / 0.3) ** 2) - ((y - 0.5) / 0.25) ** 2 - ((z - 0.35) / 0.4) ** 2)
    grade = (
        trend * (1 + 0.4 * np.sin(17 * x + 5 * z) * np.cos(13 * y)) * np.random.default_rng(0).lognormal(0, 0.8, len(x))
    )
    precedence = slope_precedence(cells, (15, 15, 15), 45, 8)
    pit = ultimate_pit(np.maximum(14 * grade - 4, 0) - 1, precedence)
    if not 0.1 < pit.mean() < 0.9:
        raise RuntimeError(f"the pit holds {pit.mean():.0%} of the model, which is no test")


def run(scale: float) -> list[Result]:
    blocks = int(1_000_000 * scale)
    usage = run_process([sys.executable, "-m", "benchmarks.pit", str(blocks)])
    work = f"ultimate pit of {blocks:,} blocks, 45°, 8 levels"
    return [
        Result(work, usage.seconds, "the target", 60.0, at_most=1.0, note=f"{usage.cpu_seconds:.0f} s of CPU"),
        Result(f"{work}: peak memory", usage.peak_gb, "the target", 4.0, unit="GB", at_most=1.0),
    ]


if __name__ == "__main__":
    _find_pit(int(sys.argv[1]))
