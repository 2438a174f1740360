"""Publishing to each kind of target, and reading during a switch. Needs PostgreSQL and SeaweedFS, as the tests do."""

import datetime as dt
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import duckdb
import numpy as np
import pyarrow.parquet as pq

from benchmarks.harness import ROOT, Result, best_of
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


def _publish(location: str, snapshot: Snapshot) -> None:
    if error := publish_to("benchmark", location, snapshot).error:
        raise RuntimeError(error)


def _copy_to_duckdb(run: Path, path: Path) -> None:
    with duckdb.connect(path) as connection:
        for table in ("blocks", "blocks_history"):
            connection.read_parquet(str(run / "blocks.parquet")).create(table)


def _copy_to_postgres(run: Path, database: Any) -> None:
    with database.connect() as connection, connection.cursor() as cursor:
        for table in ("blocks", "blocks_history"):
            cursor.adbc_ingest(f"copy_{table}", pq.read_table(run / "blocks.parquet"))


def _measure(folder: Path, blocks: int, postgres: Any, s3: Any) -> list[Result]:
    snapshot, name = _snapshot(folder / f"out_{blocks}", blocks), f"plans_{blocks}"
    run, database = snapshot.runs[0].folder, replace(postgres, database=name)
    postgres.execute(f"CREATE DATABASE {name}")
    tables = "loading the blocks alone, as a current and a history table"
    upload = partial(s3.filesystem().put, str(run), f"plans/copy_{blocks}", recursive=True)
    cases: dict[str, tuple[str, str, Callable[[], object]]] = {
        "DuckDB": (f"{folder}/{name}.duckdb", tables, partial(_copy_to_duckdb, run, folder / f"copy_{blocks}.duckdb")),
        "PostgreSQL": (database.url, tables, partial(_copy_to_postgres, run, database)),
        "S3": (f"s3://plans/{name}", "s3fs's `put` of the run's folder", upload),
    }
    return [
        Result(
            f"publish {blocks:,} blocks to {kind}", best_of(partial(_publish, to, snapshot), 1), how, best_of(copy, 1)
        )
        for kind, (to, how, copy) in cases.items()
    ]


def _torn_reads(out: Path, switches: int) -> Result:
    from support.store import read_during_switches

    pinned, direct = read_during_switches(out, switches, [True, False])
    bad = [seen.total() - seen[100, 100] - seen[310, 310] for seen in (pinned, direct)]
    return Result(
        f"reads through `current_version` that failed or mixed versions, in {switches} switches",
        bad[0],
        "reads of `current/` itself, at the same time",
        bad[1] or float("nan"),
        "reads",
        note=f"of {pinned.total():,} and {direct.total():,} reads",
    )


def run(scale: float) -> list[Result]:
    sys.path.insert(0, str(ROOT / "tests"))
    from support.servers import running_postgres, running_s3

    with tempfile.TemporaryDirectory() as folder:
        with running_postgres() as postgres, running_s3() as s3, patch.dict(os.environ, s3.environment):
            s3.filesystem().mkdir("plans")
            sizes = 1, round(100_000 * scale), round(1_000_000 * scale)  # the first pays for imports and cold servers
            _, usual, large = (_measure(Path(folder), blocks, postgres, s3) for blocks in sizes)
        large = [
            replace(result, note=f"{result.measured / tenth.measured:.1f} times as long as for a tenth of the blocks")
            for result, tenth in zip(large, usual, strict=True)
        ]
        return [*usual, *large, _torn_reads(Path(folder, "readers"), round(100 * scale))]
