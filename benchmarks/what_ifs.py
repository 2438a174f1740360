"""`orecut solve`: its start-up, and a thousand price scenarios."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import orecut
from benchmarks.harness import ORECUT, SHARED, Result, best_of, run_process
from orecut.planning.processes import core_count

_SAMPLES = 5


def _start_up() -> Result:
    solve = best_of(partial(run_process, [*ORECUT, "solve", "textbook"]), 7)
    imports = best_of(partial(run_process, [sys.executable, "-c", "import duckdb, pandas, numpy"]), 7)
    return Result("`solve textbook`, whole process", solve, "importing duckdb, pandas and numpy", imports)


def _scenarios(count: int, folder: Path) -> list[Result]:
    text = (SHARED / "cases/marvin.toml").read_text(encoding="utf-8").replace('"../', f'"{SHARED.as_posix()}/')
    factors = np.linspace(0.7, 1.3, count)
    together = folder / "together.toml"
    together.write_text(text + "".join(f"\n[scenarios.p{n}]\nprice_factor = {f}" for n, f in enumerate(factors)))
    only = ["--deposit", "one_increment"]
    measured = run_process([*ORECUT, "solve", together, *only]).seconds
    together.write_text(together.read_text() + "\n[compute]\nworkers = 1")
    one_process = run_process([*ORECUT, "solve", together, *only]).seconds

    commands, calls = [], []
    for factor in np.linspace(0.7, 1.3, _SAMPLES):
        alone = folder / "alone.toml"
        scaled = text.replace("price = 2000", f"price = {2000 * factor}").replace(
            "price = 12", f"price = {12 * factor}"
        )
        alone.write_text(scaled)
        commands.append(run_process([*ORECUT, "solve", alone, *only]).seconds)
        calls.append(best_of(partial(orecut.solve, alone, deposits="one_increment"), 2))
    work, note = f"{count:,} price scenarios on Marvin's `one_increment`", f"baseline scaled from {_SAMPLES} solves"
    return [
        Result(work, measured, "the same in one process", one_process, note=f"{core_count()} cores"),
        Result(work, measured, f"{count:,} `solve` commands", count * float(np.mean(commands)), note=note),
        Result(work, measured, f"{count:,} library calls", count * float(np.mean(calls)), note=note),
    ]


def run(scale: float) -> list[Result]:
    if not (SHARED / "cases/marvin.toml").is_file():
        print("The scenarios are skipped: ORECUT_PUBLIC_DATA does not hold Marvin.", file=sys.stderr)
        return [_start_up()]
    with tempfile.TemporaryDirectory() as folder:
        return [_start_up(), *_scenarios(max(int(1000 * scale), 2), Path(folder))]
