"""Real runs for the tests of reports, published without Prefect."""

import datetime as dt
import html
import os
import re
import shutil

import duckdb
import pytest

from orecut.checks.rules import validate_directly
from orecut.config.loading import load_portfolio
from orecut.planning.steps import plan_deposit
from orecut.report.html.page import write_report
from orecut.store.publishing import Draft, Entry, add_run, make_current
from orecut.store.reading import list_runs, previous_run
from orecut.store.tables import Tables

# 100 t in each tenth of a gram per tonne, as in the textbook deposit.
BINS = "grade_from,grade_to,tonnes\n" + "".join(f"{step / 10},{(step + 1) / 10},100\n" for step in range(10))
DEFAULTS = """
[defaults]
source = { kind = "grade_distribution", path = "bins.csv" }
products.gold = { grade_unit = "g/t", sale_unit = "g", price = 25, refining_cost = 5, recovery = 1.0 }
mine = { capacity = 100, cost = 1 }
plant = { capacity = 50, cost = 2 }
economics = { discount_rate = 0.15, fixed_cost = 300 }
optimiser.method = "lane"
"""


def portfolio_file(folder, text):
    """`text` after the textbook deposit's defaults."""
    (folder / "bins.csv").write_text(BINS)
    (folder / "portfolio.toml").write_text(DEFAULTS + text, encoding="utf-8")
    return folder / "portfolio.toml"


def publish(config, out, as_of="2027-01-01", deposits=None):
    day, portfolio, runs = dt.date.fromisoformat(as_of), load_portfolio(config), list_runs(out)
    jobs, tables, entries = portfolio.jobs(day, deposits), Tables(), {}
    for job in jobs:
        before = previous_run(runs, job.name, day)
        outcome = plan_deposit(job, validate_directly, previous=before and before.plan(job.name))
        assert not outcome.traceback, outcome.traceback
        tables.merge(outcome.tables)
        entries[job.name] = Entry(outcome.files, as_of, outcome.failed, outcome.message, outcome.basis)
    run, reused = add_run(out, Draft(day, portfolio.resolved(jobs), entries), tables, write_report)
    assert run.manifest["notices"] == []
    make_current(out, run, reused)
    return run


def program(*names):
    """Its path. A missing program skips the test, but never in CI, where that would hide the check."""
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{names[0]} is not installed")
    return found


def stored(run, table, **wanted):
    """Rows straight from the Parquet file, by a reader that the reports do not use."""
    with duckdb.connect() as connection:
        read = connection.read_parquet(str(run.folder / f"{table}.parquet"))
        rows = [dict(zip(read.columns, row, strict=True)) for row in read.fetchall()]
    return [row for row in rows if all(row[column] == value for column, value in wanted.items())]


def column(run, table, name, deposit, scenario="base", **wanted):
    return [row[name] for row in stored(run, table, deposit=deposit, scenario=scenario, **wanted)]


def visible_text(page):
    main = re.sub(r"<script.*?</script>", "", page[page.index("<main>") : page.index("</main>")], flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())
