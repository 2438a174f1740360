"""Large block models: `solve` against a bare DuckDB scan, the geometry checks' share, growth, memory and reuse."""

import datetime as dt
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import duckdb

from benchmarks.harness import ORECUT, Result, Usage, best_of, run_process
from orecut.checks.blocks import geometry
from orecut.checks.blocks.sample import geometry_of
from orecut.checks.rules import validate_directly
from orecut.config.loading import load_portfolio
from orecut.planning import steps
from orecut.sql import literal

MILLION = 1_000_000
BENCHES = 40
AS_OF = dt.date(2027, 1, 1)

# One deposit, cut into ever smaller blocks, so that every size has the same plan to find.
BLOCKS = """
SELECT
    i AS id,
    5 + 10 * (i % {side})::DOUBLE AS x,
    5 + 10 * (i // {side} % {side})::DOUBLE AS y,
    5 + 10 * (i // {side} // {side})::DOUBLE AS z,
    round({tonnes} * (0.95 + hash(i, 1) % 1000 / 10000), 3) AS tonnes,
    round(exp(-2.5 + 3 * (hash(i, 2) % 10007 / 10007) * sqrt(hash(i, 3) % 10007 / 10007)), 4) AS cu,
    round((hash(i, 3) % 10007 / 10007) * (hash(i, 4) % 10007 / 10007), 3) AS au,
    (1 + 4 * (i % {side}) // {side})::INTEGER AS phase
FROM range({blocks}) AS blocks(i)
"""

# The same blocks, with one in twelve split into eight.
SUB_BLOCKS = """
SELECT x + (k % 2 - 0.5) * gap AS x, y + (k // 2 % 2 - 0.5) * gap AS y, z + (k // 4 - 0.5) * gap AS z,
    10 - gap AS dx, 10 - gap AS dy, 10 - gap AS dz, 2.7 AS density, cu, au, phase
FROM (
    SELECT *, unnest(range(CASE WHEN gap > 0 THEN 8 ELSE 1 END)) AS k
    FROM (SELECT *, 5 * (hash(id // 3) % 12 = 0)::INTEGER AS gap FROM ({blocks}))
)
"""

PORTFOLIO = """
[deposits.pit]
source.path = "{name}"
mine = {{ capacity = 60_000_000, cost = 3 }}
plant = {{ capacity = 20_000_000, cost = 12 }}
economics = {{ discount_rate = 0.08 }}
products.cu = {{ grade_unit = "%", sale_unit = "t", price = 8000, refining_cost = 900, recovery = 0.88 }}
"""
GOLD = 'products.au = { grade_unit = "g/t", sale_unit = "g", price = 60, recovery = 0.6 }\n'

BARE = """
import sys, duckdb
reader = duckdb.read_csv if sys.argv[1].endswith(".csv") else duckdb.read_parquet
reader(sys.argv[1]).aggregate(f"phase, z, round(cu, 2), {sys.argv[2]}", "phase, z, round(cu, 2)").fetchall()
"""


@dataclass(frozen=True)
class Layout:
    name: str
    without: str  # the column of `BLOCKS` that it lacks
    sums: str


WIDE = Layout("two grades", "id", "sum(tonnes), sum(tonnes * cu), sum(tonnes * au)")
NARROW = Layout("an id and one grade", "au", "sum(tonnes), sum(tonnes * cu)")


def write_model(folder: Path, blocks: int, suffix: str, layout: Layout = WIDE) -> Path:
    """The model, and beside it the portfolio whose path comes back."""
    model = folder / f"blocks_{blocks}.{suffix}"
    query = BLOCKS.format(blocks=blocks, side=int((blocks / BENCHES) ** 0.5) + 1, tonnes=1e9 / blocks)
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"COPY (SELECT * EXCLUDE {layout.without} FROM ({query})) TO {literal(str(model))}")
    portfolio = model.with_name(f"{model.name}.toml")
    portfolio.write_text(PORTFOLIO.format(name=model.name) + GOLD * (layout is WIDE), encoding="utf-8")
    return portfolio


def _sub_blocked(folder: Path, blocks: int) -> Iterator[Result]:
    parents = blocks * 12 // 19
    query = BLOCKS.format(blocks=parents, side=int((parents / BENCHES) ** 0.5) + 1, tonnes=1)
    duckdb.execute(f"COPY ({SUB_BLOCKS.format(blocks=query)}) TO {literal(str(folder / 'split.csv'))}")
    (folder / "split.toml").write_text(PORTFOLIO.format(name="split.csv") + GOLD, encoding="utf-8")
    yield _geometry_share(folder / "split.toml", f"about {blocks:,} parents and sub-blocks of CSV")


def _from_database(portfolio: Path, work: str) -> Result:
    """The portfolio's Parquet model as a table of DuckDB."""
    with duckdb.connect(portfolio.with_name("model.duckdb")) as connection:
        connection.execute(f"CREATE TABLE blocks AS FROM {literal(str(portfolio.with_suffix('')))}")
    text = 'compute.memory_limit = "1GB"' + PORTFOLIO.format(name="model.duckdb") + GOLD
    (own := portfolio.with_name("database.toml")).write_text(text, encoding="utf-8")
    used = run_process([*ORECUT, "solve", own])
    note = f"{used.seconds:.0f} s, {used.cpu_seconds:.0f} s of CPU"
    return Result(f"peak memory of {work} in a database", used.peak_gb, "compute.memory_limit", 1, "GB", 1, note=note)


def _quickest(command: list[str | Path], repeats: int = 2) -> Usage:
    return min((run_process(command) for _ in range(repeats)), key=lambda usage: usage.seconds)


def _against_scan(portfolio: Path, layout: Layout, work: str, at_most: float) -> tuple[Result, Usage]:
    solve = _quickest([*ORECUT, "solve", portfolio])
    bare = _quickest([sys.executable, "-c", BARE, portfolio.with_suffix(""), layout.sums])
    note = f"{solve.cpu_seconds:.1f} s of CPU, {solve.peak_gb:.2f} GB; the scan {bare.cpu_seconds:.1f} s of CPU"
    baseline = "a bare DuckDB scan and group-by"
    return Result(f"solve {work}", solve.seconds, baseline, bare.seconds, at_most=at_most, note=note), solve


def _geometry_share(portfolio: Path, work: str) -> Result:
    (job,) = load_portfolio(portfolio).jobs(AS_OF)
    began = time.process_time()
    with steps.load(job) as inputs:
        model = inputs.source(job.deposit).model
        sample = model and geometry_of(model)
        assert sample
        loaded = time.process_time()
        list(geometry.warnings(sample))
        placed = time.process_time() - loaded
        steps.check_inputs(job, inputs, validate_directly)
    rest = time.process_time() - began - placed
    return Result(f"check the geometry of {work}", placed, "loading them otherwise", rest, "s of CPU", at_most=0.1)


def _within_one_process(portfolio: Path, work: str) -> Iterator[Result]:
    yield _geometry_share(portfolio, work)
    (job,) = load_portfolio(portfolio).jobs(AS_OF)

    def load_and_aggregate() -> None:
        with steps.load(job, portfolio.parent / "cache") as inputs:
            steps.check_inputs(job, inputs, validate_directly)

    first = best_of(load_and_aggregate, 1)
    yield Result(f"load, check and aggregate {work} again", best_of(load_and_aggregate), "the first time", first)


def run(scale: float) -> list[Result]:
    blocks, results = int(10 * MILLION * scale), []
    for layout, suffix, at_most in ((WIDE, "csv", 3), (NARROW, "csv", 3), (NARROW, "parquet", 4), (WIDE, "parquet", 4)):
        work = f"{blocks:,} blocks of {'CSV' if suffix == 'csv' else 'Parquet'} with {layout.name}"
        with tempfile.TemporaryDirectory() as folder:
            portfolio = write_model(Path(folder), blocks, suffix, layout)
            result, solve = _against_scan(portfolio, layout, work, at_most)
            results += [result, *(_within_one_process(portfolio, work) if (layout, suffix) == (WIDE, "csv") else ())]
            if (layout, suffix) == (WIDE, "parquet"):
                results.append(_from_database(portfolio, f"{blocks:,} blocks"))
    with tempfile.TemporaryDirectory() as folder:
        results += _sub_blocked(Path(folder), blocks)
        large = run_process([*ORECUT, "solve", write_model(Path(folder), 10 * blocks, "parquet")])
    work = f"{10 * blocks:,} blocks of Parquet"
    return [
        *results,
        Result(f"solve {work}", large.seconds, "a tenth as many", solve.seconds, at_most=10),
        Result(f"peak memory of {work}", large.peak_gb, "a small laptop's", 4, unit="GB", at_most=1),
    ]
