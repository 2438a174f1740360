"""The strategic cases, by `orecut solve`, beside their reference values and the same model handed whole to HiGHS."""

import importlib
import json
import time
import tomllib
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import orecut
from benchmarks.harness import ORECUT, SHARED, Result, Usage, best_of, run_process

# The reference NPV, the share of it to reach, the seconds allowed, and the widest gap.
CASES = {
    "porphyry": (1159.3e6, 0.998, 10.0, 0.02),
    "porphyry_stockpiled": (1269.3e6, 0.998, 10.0, 0.02),
    "marvin": (768.5e6, 0.998, 10.0, 0.02),
    "complex": (1094.4e6, 0.997, 60.0, 0.03),
}
_HIGHS_SECONDS, _CLASSES = 50.0, 60
_TO_FILE = "import subprocess, sys; subprocess.run(sys.argv[2:], stdout=open(sys.argv[1], 'w'), check=True)"


def solve(study: Path, *options: str) -> tuple[dict[str, Any], int, Usage]:
    """The row of `plans`, the number of periods, and what the whole command used."""
    with TemporaryDirectory() as folder:
        printed = Path(folder) / "tables.json"
        command = [*ORECUT, "solve", str(study), "--as-of", "2027-01-01", "--json", *options]
        usage = run_process([ORECUT[0], "-c", _TO_FILE, printed, *command])
        tables = json.loads(printed.read_text(encoding="utf-8"))
    return tables["plans"][0], len(tables["schedule"]), usage


def gap(plan: dict[str, Any]) -> float:
    """How far the bound is above the NPV, in percent."""
    return float(100 * (plan["npv_upper_bound"] / plan["npv"] - 1))


def _whole_to_highs(study: Path, name: str, life: int, target: float) -> tuple[float, float]:
    """The seconds until the mixed-integer programme reaches `target`, or its time limit, and its value then.

    It is told the best life, which a user would have to find by trying several.
    """
    milp, began = importlib.import_module("tests.reference.strategic_milp"), time.perf_counter()
    config = tomllib.loads(study.read_text(encoding="utf-8"))
    keys = milp.merged(config["defaults"], config["deposits"][name])
    programme = milp.Programme(keys, milp.read_blocks(keys, study.parent, _CLASSES), life)
    programme.highs.setOptionValue("objective_target", target / programme.unit)
    value = programme.solve(_HIGHS_SECONDS)[0]
    return time.perf_counter() - began, value


def _short_search(study: Path, name: str) -> tuple[float, float]:
    """The seconds and NPV of a tenth of the effort, in this process as HiGHS is. It reads, bounds and audits too."""
    config = tomllib.loads(study.read_text(encoding="utf-8"))
    config["defaults"] |= {"optimiser": {"method": "strategic", "effort": 0.1}, "analysis": {"capacity_values": False}}
    values = []
    with chdir(study.parent):
        seconds = best_of(
            lambda: values.append(orecut.solve(config, as_of="2027-01-01", deposits=[name]).plans.npv[0]), 2
        )
    return seconds, float(values[-1])


def run(scale: float) -> list[Result]:
    """Below full scale, the first case alone. Without the public data, nothing."""
    study, results = SHARED / "cases" / "strategic.toml", []
    for name, (reference, share, seconds, widest) in list(CASES.items())[: None if scale >= 1 else 1]:
        if not study.is_file():
            break
        plan, life, usage = solve(study, "--deposit", name)
        waited, value = _whole_to_highs(study, name, life, share * reference)
        found = f"{value / reference:.2%} of the reference" if 0 < value < 2 * reference else "no plan"
        baseline = "HiGHS, to that value" if value >= share * reference else f"HiGHS, stopped with {found}"
        work, (quick, reached) = f"strategic schedule, {name}", _short_search(study, name)
        results += [
            Result(f"{work}: NPV", plan["npv"] / 1e6, "the reference", reference / 1e6, unit="M", at_least=share),
            Result(f"{work}: gap to the bound", gap(plan), "the target", 100 * widest, unit="%", at_most=1.0),
            Result(work, usage.seconds, "the target", seconds, at_most=1.0, note=f"{usage.cpu_seconds:.0f} s of CPU"),
            Result(work, usage.seconds, baseline, waited, at_most=0.1, note="HiGHS is given the best life"),
            Result(f"{work}, effort 0.1", quick, baseline, waited, at_most=0.1, note=f"{reached / reference:.2%}"),
        ]
    return results
