"""What a total covers, and how it follows from the earlier one. Every deposit is worth 2,500, or a known multiple."""

import datetime as dt
import html
import json
import re

import duckdb
import openpyxl
import pytest

from orecut.report.excel.workbook import write_workbook
from orecut.report.html.page import write_report
from orecut.report.notices import all_notices, shared_source_notes
from orecut.report.run import Run
from orecut.report.value_change import value_change
from orecut.store.decisions import Decisions, write_decisions
from support.report_runs import BINS, portfolio_file, publish


def deposit(name, price=25, more=""):
    """Undiscounted, ten years of 37.5 g: 2,500 at a price of 25, and 375 more for each 1 on the price."""
    return f"""
[deposits.{name}]
economics.discount_rate = 0
optimiser = {{ method = "given", cutoffs = [0.5] }}
analysis.capacity_values = false
products.gold.price = {price}
{more}
"""


def plan(folder, as_of, *deposits, only=None):
    return publish(portfolio_file(folder, "".join(deposits)), folder / "out", as_of, only)


def opened(stored):
    return Run(stored.tables(), stored.manifest)


def page_of(stored):
    return (stored.folder / "report.html").read_text(encoding="utf-8")


def words(page):
    first = page[page.index('<article id="portfolio">') : page.index("</article>")]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", first)).split())


def summary(stored, folder):
    write_workbook(stored.tables(), stored.manifest, folder / "plan.xlsx")
    return openpyxl.load_workbook(folder / "plan.xlsx", data_only=True)["Summary"]


def moved(stored):
    run = opened(stored)
    return value_change(run, "USD", run.by_currency()["USD"])


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """In February a gains 375, b fails, c is dropped and d is new. In March b is back."""
    folder = tmp_path_factory.mktemp("months")
    own, late = 'source.path = "b.csv"', "start = 2030-01-01"
    (folder / "b.csv").write_text(BINS)
    plan(folder, "2027-01-01", deposit("a", more=late), deposit("b", more=f"{own}\n{late}"), deposit("c", 27, late))
    (folder / "b.csv").write_text(BINS.replace(",100\n", ",-100\n", 1))
    now = deposit("a", 26, late), deposit("b", more=f"{own}\n{late}"), deposit("d", 29, late)
    february = plan(folder, "2027-02-01", *now)
    (folder / "b.csv").write_text(BINS)
    return february, plan(folder, "2027-03-01", *now)


def test_the_waterfall_runs_from_the_earlier_total(months):
    february, march = map(moved, months)
    assert (february.since, february.start) == (dt.date(2027, 1, 1), pytest.approx(2500 + 2500 + 3250))
    assert february.others == pytest.approx(
        {"1 deposit failed": -2500, "1 deposit left out": -3250, "1 deposit added": 4000}
    )
    assert february.change == pytest.approx(2875 + 4000 - 8250)
    assert (march.start, march.others) == (pytest.approx(6875), pytest.approx({"1 deposit back in the total": 2500}))
    assert "Change since 1 Jan 2027 −USD 1,375 from USD 8,250; 1 deposit failed" in words(page_of(months[0]))
    assert "Earlier plan" in words(page_of(months[1]))


def test_totals_are_markers_and_the_axis_is_the_change(months):
    found = re.search(r'"portfolio_bridge".*?<script[^>]*>(.*?)</script>', page_of(months[0]), re.DOTALL)
    chart = json.loads(found[1])
    bars, totals = chart["data"]
    assert (chart["rows"][0], chart["rows"][-1]) == ("Total of 1 Jan 2027", "This total, 1 Feb 2027")
    assert bars["x"] == [0, 375, -2500, -3250, 4000, 0]
    assert (totals["text"][0], totals["text"][-1], totals["x"][-1]) == ("USD 8,250", "USD 6,875", -1375)


def test_a_repeated_month_still_starts_from_the_month_before(tmp_path):
    late = "start = 2030-01-01"
    plan(tmp_path, "2027-01-01", deposit("a", 25, late))
    plan(tmp_path, "2027-02-01", deposit("a", 26, late))
    again = moved(plan(tmp_path, "2027-02-01", deposit("a", 28, late)))
    assert (again.start, again.change) == pytest.approx((2500, 1125))
    assert again.others == pytest.approx({"1 deposit changed in a run between": 375})


def test_a_run_without_the_earlier_total_does_not_claim_one(months, tmp_path):
    manifest = {key: value for key, value in months[0].manifest.items() if key not in ("earlier_run", "left_out")}
    write_report(months[0].tables(), manifest, tmp_path / "page.html")
    text = words((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "Change since 1 Jan 2027 +USD 375 in 1 of 2 deposits" in text
    assert "not from an earlier report’s total" in text


def test_the_summary_dates_the_change_and_has_room_for_its_notes(months, tmp_path):
    sheet = summary(months[0], tmp_path)
    rows = {row[0].value: row for row in sheet.iter_rows()}
    assert [cell.value for cell in rows["a"][10:13:2]] == [pytest.approx(375), dt.datetime(2027, 1, 1)]
    assert any(str(text).startswith("Change since 1 Jan 2027 in the total NPV: −USD 1,375") for text in rows)
    remarks = rows["b"][-1]
    assert sheet.row_dimensions[remarks.row].height >= 15 * len(remarks.value) / 70


def test_a_partial_run_says_so(tmp_path):
    every = [deposit(name) for name in "abcd"]
    plan(tmp_path, "2027-01-01", *every)
    write_decisions(tmp_path / "out", Decisions(retired=["d"]))
    part = plan(tmp_path, "2027-02-01", *every, only=["a"])
    warning = "This run covers 1 of 3 deposits. Left out of every total: b and c (last planned as of 1 Jan 2027)."
    assert warning in words(page_of(part)) and "every check passed" not in words(page_of(part))
    rows = list(summary(part, tmp_path).iter_rows(values_only=True))
    assert rows[2][0] == warning and rows[5][:2] == ("Total", "1 of 3")
    backfill = plan(tmp_path, "2026-12-01", every[0])
    assert (backfill.manifest["left_out"], backfill.manifest["earlier_run"]) == ({}, None)


def test_shared_rock_is_noted_unless_filters_separate_it(months):
    run = opened(months[1])
    (note,) = shared_source_notes(run, run.deposits)
    assert note.startswith("a, b and d are planned from the same data (bins.csv).")
    assert note in words(page_of(months[1]))
    first, second, _ = run.deposits
    for each, zones in ((first, ["north"]), (second, ["south", "east"])):
        each.settings["source"] = each.settings["source"] | {"where": {"zone": zones}}
    assert shared_source_notes(run, [first, second]) == []


def test_late_actuals_are_reported_once_and_are_not_a_stale_plan(tmp_path):
    (tmp_path / "bad.csv").write_text(BINS.replace(",100\n", ",-100\n", 1))
    begun = "start = 2026-01-01"
    deposits = (
        deposit("a", more=begun),
        deposit("b", more=begun),
        deposit("c", more=f'{begun}\nsource.path = "bad.csv"'),
    )
    stored = plan(tmp_path, "2027-01-01", *deposits)
    found = [(each.label, each.deposits) for each in all_notices(opened(stored)) if each.kind != "warning"]
    assert found == [("Failed", ["c"]), ("Late actuals", ["a", "b"])]
    page = page_of(stored)
    assert "`" not in page[page.index("<main>") : page.index("</main>")]


def test_the_view_by_year_shows_stale_plans(tmp_path, request):
    late = "start = 2030-01-01"
    plan(tmp_path, "2027-01-01", deposit("a", 25, late), deposit("b", 27, late))
    plan(tmp_path, "2027-02-01", deposit("a", 25, late))
    with duckdb.connect() as connection:
        connection.execute("SET file_search_path = ?", [str(tmp_path / "out")])
        connection.execute((request.config.rootpath / "sql/views/portfolio_by_year.sql").read_text())
        query = "SELECT deposits, cash_flow, stale_deposits, stale_cash_flow FROM portfolio_by_year WHERE year = 2031"
        assert connection.execute(query).fetchall() == [pytest.approx((2, 575, 1, 325))]
