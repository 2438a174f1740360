"""Large block models: `solve` against a bare DuckDB scan, growth with size, memory, and reuse of a load."""

import datetime as dt
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import duckdb

from benchmarks.harness import ORECUT, Result, Usage, best_of, run_process
from orecut.checks.rules import validate_directly
from orecut.config.loading import load_portfolio
from orecut.planning import steps
from orecut.sql import literal

MILLION = 1_000_000
BENCHES = 40

# One deposit, cut into ever smaller blocks, so that every size has the same plan to find.
BLOCKS = """
SELECT
    5 + 10 * (i % {side})::DOUBLE AS x,
    5 + 10 * (i // {side} % {side})::DOUBLE AS y,
    5 + 10 * (i // {side} // {side})::DOUBLE AS z,
    round({tonnes} * (0.95 + hash(i, 1) % 1000 / 10000), 3) AS tonnes,
    round(exp(-2.5 + 3 * (hash(i, 2) % 10007 / 10007) * sqrt(hash(i, 3) % 10007 / 10007)), 4) AS cu,
    round((hash(i, 3) % 10007 / 10007) * (hash(i, 4) % 10007 / 10007), 3) AS au,
    (1 + 4 * (i % {side}) // {side})::INTEGER AS phase
FROM range({blocks}) AS blocks(i)
"""

PORTFOLIO = """
[deposits.pit]
source.path = "{name}"
products.cu = {{ grade_unit = "%", sale_unit = "t", price = 8000, refining_cost = 900, recovery = 0.88 }}
products.au = {{ grade_unit = "g/t", sale_unit = "g", price = 60, recovery = 0.6 }}
mine = {{ capacity = 60_000_000, cost = 3 }}
plant = {{ capacity = 20_000_000, cost = 12 }}
economics = {{ discount_rate = 0.08 }}
"""

BARE = """
import sys, duckdb
reader = duckdb.read_csv if sys.argv[1].endswith(".csv") else duckdb.read_parquet
reader(sys.argv[1]).aggregate(
    "phase, z, round(cu, 2), sum(tonnes), sum(tonnes * cu), sum(tonnes * au)", "phase, z, round(cu, 2)"
).fetchall()
"""


def write_model(folder: Path, blocks: int, suffix: str) -> Path:
    """The model, and beside it the portfolio whose path comes back."""
    model = folder / f"blocks_{blocks}.{suffix}"
    query = BLOCKS.format(blocks=blocks, side=int((blocks / BENCHES) ** 0.5) + 1, tonnes=1e9 / blocks)
    with duckdb.connect() as connection:
        connection.execute(f"SET enable_progress_bar = false; COPY ({query}) TO {literal(str(model))}")
    portfolio = model.with_name(f"{model.name}.toml")
    portfolio.write_text(PORTFOLIO.format(name=model.name), encoding="utf-8")
    return portfolio


def _quickest(work: Callable[[], Usage], repeats: int) -> Usage:
    return min((work() for _ in range(repeats)), key=lambda usage: usage.seconds)


def _reuse(portfolio: Path, work: str) -> Result:
    (job,) = load_portfolio(portfolio).jobs(dt.date(2027, 1, 1))

    def load_and_aggregate() -> None:
        with steps.load(job, portfolio.parent / "cache") as inputs:
            steps.check_inputs(job, inputs, validate_directly)

    first = best_of(load_and_aggregate, 1)
    return Result(f"load, check and aggregate {work} again", best_of(load_and_aggregate), "the first time", first)


def run(scale: float) -> list[Result]:
    results, parquet = [], {}
    for millions, suffix in ((10, "csv"), (1, "parquet"), (10, "parquet"), (100, "parquet")):
        blocks = int(millions * MILLION * scale)
        work, repeats = f"{blocks:,} blocks of {'CSV' if suffix == 'csv' else 'Parquet'}", 2 if millions < 100 else 1
        with tempfile.TemporaryDirectory() as folder:
            portfolio = write_model(Path(folder), blocks, suffix)
            solve = _quickest(lambda: run_process([*ORECUT, "solve", portfolio]), repeats)  # noqa: B023
            note = f"{solve.cpu_seconds:.1f} s of CPU, {solve.peak_gb:.2f} GB"
            if millions == 10:
                bare = _quickest(lambda: run_process([sys.executable, "-c", BARE, portfolio.with_suffix("")]), 2)  # noqa: B023
                target, note = 4 if suffix == "csv" else None, f"{note}; the scan {bare.cpu_seconds:.1f} s of CPU"
                baseline = "a bare DuckDB scan and group-by"
                results.append(
                    Result(f"solve {work}", solve.seconds, baseline, bare.seconds, at_most=target, note=note)
                )
            if suffix == "csv":
                results.append(_reuse(portfolio, work))
                continue
        parquet[millions] = solve
        if smaller := parquet.get(millions // 10):
            baseline = "a tenth as many"
            results.append(Result(f"solve {work}", solve.seconds, baseline, smaller.seconds, at_most=10, note=note))
    return [*results, Result(f"peak memory of {work}", solve.peak_gb, "the target", 4, unit="GB", at_most=1)]
