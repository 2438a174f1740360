import datetime as dt
import re
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

from orecut.report.dictionary import data_dictionary
from orecut.store.schemas import SCHEMAS
from support.report_runs import column, portfolio_file, publish, stored

ROOT = Path(__file__).resolve().parents[2]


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
    now = sum(row["npv"] or 0 for row in stored(mixed, "plans", scenario="base", currency="USD"))
    # The failed deposit keeps January's plan, and is counted as stale.
    assert (value[1][0], value[1][1], value[1][3]) == ("USD", pytest.approx(now + before["broken"]), 1)

    changes = {deposit: change for deposit, as_of, _, _, change, _ in history if as_of == mixed.as_of}
    assert "broken" not in changes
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
