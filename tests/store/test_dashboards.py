import datetime as dt
import re
import shutil
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest
import yaml

from orecut.report.dictionary import data_dictionary
from orecut.store import reviews
from orecut.store.schemas import SCHEMAS
from orecut.store.targets.publishing import publish_to
from orecut.store.targets.snapshot import Snapshot
from support.report_runs import BINS, column, portfolio_file, publish

ROOT = Path(__file__).resolve().parents[2]


MIXED = """
[deposits.pit]
start = 2027-01-01
actuals = "actuals.csv"
products.gold.price = PRICE

[deposits.vein]
currency = "AUD"
mass_unit = "short_ton"
optimiser = { method = "given", cutoffs = [0.5] }

[deposits.broken]
source.path = "broken.csv"

[deposits.held]
gates.max_npv_change = 0.1
products.gold.price = PRICE
"""
VIEWS = ("plan_history", "plan_against_actuals", "portfolio_by_year")


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """The second of two runs, with two currencies, a failed deposit and a held one."""
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "actuals.csv").write_text("date,depleted_tonnes\n2027-01-31,9\n2027-02-28,8\n2027-03-31,10\n")
    (folder / "broken.csv").write_text(BINS)
    publish(portfolio_file(folder, MIXED.replace("PRICE", "25")), folder / "out", "2027-01-01")
    (folder / "broken.csv").unlink()
    return publish(portfolio_file(folder, MIXED.replace("PRICE", "30")), folder / "out", "2027-04-01")


def follow_the_page(out, folder):
    """Runs the page's SQL as written, from a folder in which `output` is `out`. Gives each example's rows."""
    (folder / "output").symlink_to(out)
    connection, results = duckdb.connect(config={"autoinstall_known_extensions": False}), []
    for example in re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "dashboards.md").read_text(), re.DOTALL):
        script = re.sub(r"^\.read (.*)$", lambda read: (ROOT / read[1]).read_text(), example, flags=re.MULTILINE)
        results.append(connection.execute(script).fetchall())
    return connection, results


def test_the_pages_sql_gives_the_published_figures(mixed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = mixed.folder.parent.parent
    connection, (_, value, _, history, variances, _) = follow_the_page(out, tmp_path)
    before = {deposit: npv for deposit, as_of, _, npv, *_ in history if as_of == dt.date(2027, 1, 1)}
    (now,) = column(mixed, "plans", "npv", "pit")
    # The failed and the held deposit keep January's plans, and are counted as stale.
    assert (value[1][0], value[1][1], value[1][3]) == ("USD", pytest.approx(now + before["broken"] + before["held"]), 2)

    changes = {deposit: change for deposit, as_of, _, _, change, _ in history if as_of == mixed.as_of}
    assert set(changes) == {"pit", "vein"}
    assert changes["pit"] == pytest.approx(sum(column(mixed, "value_bridge", "npv_change", "pit")))

    # January's plan fills the mine, at 100 t a year. The actuals are 9 + 8 + 10 t.
    expected = (
        "pit",
        dt.date(2027, 1, 1),
        mixed.as_of,
        "t",
        pytest.approx(25, rel=1e-3),
        27,
        pytest.approx(0.08, abs=1e-3),
    )
    assert variances == [expected]

    years = connection.sql("SELECT cash_flow, processed_tonnes FROM 'portfolio_by_year.csv' WHERE currency = 'AUD'")
    cash, tonnes = zip(*years.fetchall(), strict=True)
    assert list(cash) == pytest.approx(column(mixed, "calendar_years", "cash_flow", "vein"))
    assert sum(tonnes) == pytest.approx(500 * 0.90718474)


def test_history_takes_the_last_plan_of_a_date_and_restated_actuals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(as_of, capacity, actuals):
        (tmp_path / "actuals.csv").write_text("date,depleted_tonnes,processed_tonnes,gold\n" + actuals)
        text = f"""
[deposits.pit]
start = 2026-12-01
period = "quarter"
actuals = "actuals.csv"
mine.capacity = {capacity}
optimiser = {{ method = "given", cutoffs = [0.6] }}
"""
        return publish(portfolio_file(tmp_path, text), tmp_path / "out", as_of).run_id

    december = "2026-12-01,30,12,9\n"
    first = run("2027-01-01", 90, december)
    run("2027-01-01", 120, december)
    assert run("2027-01-01", 90, december) == first
    second = run("2027-02-01", 60, december + "2027-01-01,99,99,99\n")
    reviews.withdraw(tmp_path / "out", run("2027-03-01", 75, december))
    run("2027-05-01", 60, december + "2027-01-01,33,12,8\n2027-02-01,20,8,6\n2027-03-01,20,8,6\n2027-04-01,17,8,6\n")
    connection, _ = follow_the_page(tmp_path / "out", tmp_path)
    rows = connection.sql("SELECT run_id, measure, unit, planned, actual FROM plan_against_actuals").fetchall()
    # Two fifths of the rock is ore, at 0.8 g/t. The second span crosses the end of a quarter.
    assert {row[:3]: row[3:] for row in rows} == {
        (first, "depleted_tonnes", "t"): pytest.approx((30, 33)),
        (first, "processed_tonnes", "t"): pytest.approx((12, 12)),
        (first, "quantity", "g"): pytest.approx((9.6, 8)),
        (second, "depleted_tonnes", "t"): pytest.approx((60, 57)),
        (second, "processed_tonnes", "t"): pytest.approx((24, 24)),
        (second, "quantity", "g"): pytest.approx((19.2, 18)),
    }


def test_the_views_agree_on_the_folder_in_duckdb_and_in_postgres(mixed, postgres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out = shutil.copytree(mixed.folder.parent.parent, tmp_path / "copy", symlinks=True)
    reviews.approve(out, "held")
    reviews.withdraw(out, mixed.run_id)
    reviews.withdraw(out, mixed.run_id, undo=True)
    # From the middle of a month, so that a period is shared by days.
    assert publish(mixed.folder.parents[2] / "portfolio.toml", out, "2027-02-15", ["pit"]).planned
    folder, _ = follow_the_page(out, tmp_path)
    for location in (postgres.url, "plans.duckdb"):
        assert publish_to("test", location, Snapshot.take(out)).error is None
    with duckdb.connect("plans.duckdb") as file:
        for view in VIEWS:
            order = "ORDER BY 1, 2, 3, 4, 5"
            expected = [pytest.approx(row) for row in folder.sql(f"FROM {view} {order}").fetchall()]
            assert len(expected) > 1
            assert file.sql(f"FROM {view} {order}").fetchall() == expected
            assert postgres.rows(f"SELECT * FROM orecut.{view} {order}") == expected
    # 100 t a year, for a month and a half.
    planned = postgres.rows("SELECT planned FROM orecut.plan_against_actuals ORDER BY from_date")
    assert planned[0] == pytest.approx((12.5,), rel=1e-3)


def test_the_superset_datasets_read_the_postgres_target(mixed, postgres):
    assert publish_to("test", postgres.url, Snapshot.take(mixed.folder.parent.parent)).error is None
    datasets = [yaml.safe_load(path.read_text()) for path in ROOT.glob("docker/superset/dashboard/datasets/*/*.yaml")]
    assert len(datasets) == 3
    for dataset in datasets:
        columns = ", ".join(each["column_name"] for each in dataset["columns"])
        assert postgres.rows(f"SELECT {columns} FROM ({dataset['sql']}) AS dataset")


@pytest.mark.parametrize("table", SCHEMAS)
def test_columns_are_plain_and_described(mixed, table):
    for folder in (mixed.folder, mixed.folder.parent.parent / "current"):
        for field in pq.read_schema(folder / f"{table}.parquet"):
            assert str(field.type) in ("string", "int64", "double", "bool", "date32[day]")
            assert field.metadata[b"description"]
            assert b"unit" in field.metadata


def test_the_data_dictionary_is_current():
    written = (ROOT / "docs" / "outputs.md").read_text(encoding="utf-8")
    assert written == data_dictionary(), "run: python -m orecut.report.dictionary docs/outputs.md"
