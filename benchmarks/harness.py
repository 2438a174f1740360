"""Timers and the result record that every benchmark shares."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("ORECUT_PUBLIC_DATA", ROOT / "public_data")).absolute()
ORECUT = [sys.executable, "-m", "orecut"]


@dataclass(frozen=True)
class Result:
    work: str
    measured: float
    baseline: str
    baseline_measured: float
    unit: str = "s"
    at_most: float | None = None
    at_least: float | None = None
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.measured / self.baseline_measured


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_gb: float


def best_of(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time: noise only ever adds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def run_process(command: Sequence[str | Path], env: Mapping[str, str] | None = None) -> Usage:
    """Wall time, CPU time and peak memory of a command that must succeed."""
    with tempfile.TemporaryFile() as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, env={**os.environ, **(env or {})})
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read().decode(errors='replace')[-3000:]}")
    return Usage(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024**2)
