"""Publishing a run to each kind of target, at ten times the rows. Needs PostgreSQL and SeaweedFS, as the tests do."""

import datetime as dt
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.harness import ROOT, Result
from orecut.store.publishing import Draft, Entry, add_run
from orecut.store.tables import Tables
from orecut.store.targets.publishing import publish_to
from orecut.store.targets.snapshot import Snapshot

_AS_OF = dt.date(2027, 1, 1)


def _snapshot(out: Path, blocks: int) -> Snapshot:
    """A block schedule, which has the largest table by far."""
    random, tables = np.random.default_rng(1), Tables()
    labels = {"as_of": _AS_OF, "deposit": "pit", "scenario": "base"}
    numbers = {name: random.random(blocks) for name in ("x", "y", "z", "tonnes", "grade", "value")}
    tables.add("plans", **labels, status="ok", npv=1.0)
    tables.add("blocks", **labels, **numbers, block_id=list(map(str, range(blocks))), period=1, destination="mill")
    configuration = {"name": "benchmark", "deposits": {"pit": {}}, "scenarios": {}}
    add_run(out, Draft(_AS_OF, configuration, {"pit": Entry({}, "")}), tables, lambda *given: given[2].touch())
    return Snapshot.take(out)


def _seconds(location: str, snapshot: Snapshot) -> float:
    began = time.perf_counter()
    if error := publish_to("benchmark", location, snapshot).error:
        raise RuntimeError(error)
    return time.perf_counter() - began


def run(scale: float) -> list[Result]:
    sys.path.insert(0, str(ROOT / "tests"))
    from support.servers import running_postgres, running_s3

    sizes = round(100_000 * scale), round(1_000_000 * scale)
    times: dict[str, list[float]] = {"DuckDB": [], "PostgreSQL": [], "S3": []}
    with (
        tempfile.TemporaryDirectory() as folder,
        running_postgres() as postgres,
        running_s3() as s3,
        patch.dict(os.environ, s3.environment),
    ):
        s3.filesystem().mkdir("plans")
        for blocks in (1, *sizes):  # the first pays for imports and cold servers
            snapshot = _snapshot(Path(folder, f"out_{blocks}"), blocks)
            postgres.execute(f"CREATE DATABASE plans_{blocks}")
            times["DuckDB"].append(_seconds(f"{folder}/{blocks}.duckdb", snapshot))
            times["PostgreSQL"].append(_seconds(replace(postgres, database=f"plans_{blocks}").url, snapshot))
            times["S3"].append(_seconds(f"s3://plans/{blocks}", snapshot))
    return [
        Result(f"publish {sizes[1]:,} blocks to {name}", large, f"the same for {sizes[0]:,}", small, at_most=12)
        for name, (_, small, large) in times.items()
    ]
