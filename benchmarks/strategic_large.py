"""Strategic schedules of about 250 and 1,000 panels, by `orecut solve`. The whole takes about ten minutes."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Result
from benchmarks.strategic import gap, solve
from benchmarks.strategic_deposits import write_study

_LONGER = "optimiser = { effort = 10, time_limit_seconds = 3600 }\nanalysis.capacity_values = false"


def _medium(folder: Path) -> list[Result]:
    shape, work = {"areas": 3, "phases": 4, "benches": 23, "life": 20}, "strategic schedule, 243 panels"
    plan, _, usage = solve(write_study(folder, **shape))
    longer = solve(write_study(folder, **shape, more=_LONGER))[0]
    return [
        Result(f"{work}: NPV", plan["npv"] / 1e6, "ten times the effort", longer["npv"] / 1e6, unit="M", at_least=0.99),
        Result(work, usage.seconds, "the target", 120.0, at_most=1.0, note=f"gap {gap(plan):.1f}%"),
    ]


def _large(folder: Path) -> list[Result]:
    plan, life, usage = solve(write_study(folder, areas=6, phases=6, benches=34, life=55))
    work = f"strategic schedule, 1,044 panels, {life} periods"
    return [
        Result(work, usage.seconds, "the target", 600.0, at_most=1.0, note=f"gap {gap(plan):.1f}%"),
        Result(f"{work}: peak memory", usage.peak_gb, "the target", 4.0, unit="GB", at_most=1.0),
    ]


def run(scale: float) -> list[Result]:
    """Below full scale, the smaller alone."""
    with TemporaryDirectory() as folder:
        return _medium(Path(folder) / "medium") + (_large(Path(folder) / "large") if scale >= 1 else [])
