import datetime as dt
import subprocess

import openpyxl
import pytest

from orecut.report.excel.sheet import sheet_names
from orecut.report.excel.workbook import write_workbook
from support.report_runs import column, portfolio_file, program, publish, stored

CONVENTIONS = ("elapsed", "period_end", "period_middle", "period_start")
OPTIONS = {2027: "stockpile.rehandling_cost = 0.1", 2029: "development = { tonnes = 15, capacity = 10, cost = 1 }"}


def exported(run, folder, name="plan"):
    write_workbook(run.tables(), run.manifest, folder / f"{name}.xlsx")
    return folder / f"{name}.xlsx"


def line(sheet, label):
    """The row's total, then its periods."""
    return next(row[2:] for row in sheet.iter_rows() if row[0].value == label)


def values(sheet, label):
    return [cell.value for cell in line(sheet, label)[1:]]


@pytest.fixture(scope="module")
def conventions(tmp_path_factory):
    """Each way of discounting, from inside a period and from before the start, with every kind of cost."""
    text = "".join(
        f"""
[deposits."{way} '{start}"]
start = {start}-01-01
economics = {{ discounting = "{way}", capital = [50, 20], closure_cost = 40, cost_escalation = 0.02 }}
tax = {{ rate = 0.3, depreciation_periods = 3 }}
products.gold.royalty = 0.03
rehabilitation.cost = 0.1
{option}
optimiser = {{ method = "given", cutoffs = [0.6] }}
"""
        for way in CONVENTIONS
        for start, option in OPTIONS.items()
    )
    folder = tmp_path_factory.mktemp("conventions")
    return publish(portfolio_file(folder, text), folder / "out", "2027-05-01")


@pytest.fixture(scope="module")
def recalculated(conventions, mixed, pits, hostile, financed, strategic, tmp_path_factory):
    """LibreOffice's results. Saving through openpyxl first drops the results that orecut stored."""
    office, folder = program("soffice", "libreoffice"), tmp_path_factory.mktemp("office")
    runs = {"conventions": conventions, "mixed": mixed, "pits": pits, "hostile": hostile, "edited": mixed}
    runs |= {"financed": financed, "refinanced": financed, "strategic": strategic}
    for name, run in runs.items():
        book = openpyxl.load_workbook(exported(run, folder, name))
        if name == "edited":
            line(book["pit"], "Discount rate")[0].value = 0
            line(book["pit"], "Price")[1].value += 1
            line(book["pit"], "Capital")[2].value = 7
        if name == "refinanced":
            line(book["by_hand"], "Initial capital, at time 0")[0].value = 1000
            line(book["by_hand"], "Depreciation time")[0].value = 2
        book.save(folder / f"{name}.xlsx")
    assert line(openpyxl.load_workbook(folder / "mixed.xlsx", data_only=True)["pit"], "NPV")[0].value is None
    command = [office, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to", "xlsx"]
    files = [folder / f"{name}.xlsx" for name in runs]
    subprocess.run([*command, "--outdir", folder / "done", *files], check=True, capture_output=True, timeout=300)
    return {
        name: (run, openpyxl.load_workbook(folder / "done" / f"{name}.xlsx", data_only=True))
        for name, run in runs.items()
    }


@pytest.mark.parametrize("name", ["conventions", "mixed", "pits", "hostile", "financed", "strategic"])
def test_libreoffice_gets_our_npv(recalculated, name):
    run, book = recalculated[name]
    sheets = {sheet["A1"].value: sheet for sheet in book if sheet["C1"].value == "Period"}
    assert set(sheets) == {row["deposit"] for row in stored(run, "schedule")}
    assert run.failed == (["broken"] if name == "mixed" else [])
    summary = {row[0].value: row[4].value for row in book["Summary"].iter_rows(min_row=5)}
    for deposit, sheet in sheets.items():
        (npv,) = column(run, "plans", "npv", deposit)
        assert [line(sheet, "NPV")[0].value, summary[deposit]] == pytest.approx([npv, npv], rel=1e-10)
        assert line(sheet, "Difference")[0].value == 0
        for label, key in (("Cash flow", "cash_flow"), ("Remaining NPV at the period’s start", "remaining_npv")):
            assert values(sheet, label) == pytest.approx(column(run, "schedule", key, deposit), rel=1e-9)


FINANCES = {
    "NPV after tax": "npv_after_tax",
    "IRR before tax": "irr",
    "IRR after tax": "irr_after_tax",
    "Payback": "payback_periods",
    "Cash cost": "cash_cost",
    "All-in sustaining cost": "all_in_sustaining_cost",
}


@pytest.mark.parametrize("name", ["conventions", "financed", "strategic"])
def test_libreoffice_gets_our_finances(recalculated, name, tmp_path):
    run, book = recalculated[name]
    formulas = openpyxl.load_workbook(exported(run, tmp_path))
    for sheet in (sheet for sheet in book if sheet["C1"].value == "Period"):
        (plan,) = stored(run, "plans", deposit=sheet["A1"].value)
        for label in (label for label, key in FINANCES.items() if plan[key] is not None):
            assert line(formulas[sheet.title], label)[0].data_type == "f"
            assert line(sheet, label)[0].value == pytest.approx(plan[FINANCES[label]], rel=1e-8), (sheet.title, label)
        for label, key in (
            (("Tax", "tax"), ("Losses carried forward", "losses_carried")) if plan["npv_after_tax"] else ()
        ):
            assert values(sheet, label) == pytest.approx(column(run, "finances", key, plan["deposit"])[1:], abs=1e-8)


def test_finances_by_hand(recalculated):
    """Ten years of 250, at 15%. With 1,000 written off in two years, losses of 500 cover years 3 and 4."""
    book, edited = (recalculated[name][1] for name in ("financed", "refinanced"))
    labels = ("NPV", "NPV after tax", "Payback")
    assert [line(book["by_hand"], each)[0].value for each in labels] == pytest.approx([654.69, 406.76, 2.4], abs=0.005)
    assert values(edited["by_hand"], "Tax") == pytest.approx([0] * 4 + [75] * 6, abs=1e-9)
    assert line(edited["by_hand"], "Payback")[0].value == pytest.approx(4)
    rate = line(edited["by_hand"], "IRR before tax")[0].value
    assert sum(250 / (1 + rate) ** year for year in range(1, 11)) == pytest.approx(1000)
    assert line(book["never"], "Payback")[0].value == "never"
    assert max(values(book["losses"], "Losses carried forward")) > 0


def test_formulas_follow_an_edit(recalculated):
    run, book = recalculated["edited"]
    (cash,) = column(run, "plans", "total_cash_flow", "pit")
    expected = cash + column(run, "production", "quantity", "pit")[0] - 7
    assert line(book["pit"], "NPV")[0].value == pytest.approx(expected)
    (npv,) = column(run, "plans", "npv", "pit")
    row = next(row for row in book["Summary"].iter_rows(values_only=True) if row[0] == "pit")
    published, live, difference, baseline, gain = row[3:8]
    assert (published, live, gain) == pytest.approx((npv, expected, npv - baseline))
    assert difference == pytest.approx(round(expected - npv, 2))


def test_totals_keep_to_one_currency(recalculated):
    run, book = recalculated["mixed"]
    totals = {row[2]: row[3] for row in book["Summary"].iter_rows(values_only=True) if row[0] == "Total"}
    by_year = {row[1]: row[2] for row in book["By year"].iter_rows(values_only=True) if row[0] == "Total"}
    for found, key in ((totals, "npv"), (by_year, "total_cash_flow")):
        plans = {currency: stored(run, "plans", scenario="base", currency=currency) for currency in ("USD", "AUD")}
        assert found == pytest.approx({name: sum(row[key] or 0 for row in rows) for name, rows in plans.items()})


def test_every_way_of_discounting_is_a_formula(conventions, tmp_path):
    sheets = [
        sheet for sheet in openpyxl.load_workbook(exported(conventions, tmp_path)) if sheet["C1"].value == "Period"
    ]
    assert len(sheets) == 2 * len(CONVENTIONS)
    for sheet in sheets:
        for label in ("Revenue", "Royalty", "Cash flow", "Discount factor", "Remaining NPV at the period’s start"):
            assert {cell.data_type for cell in line(sheet, label)[1:]} == {"f"}


def test_cells_are_typed_and_read_without_calculating(mixed, tmp_path):
    book = openpyxl.load_workbook(exported(mixed, tmp_path), data_only=True)
    sheet = book["vein"]
    assert values(sheet, "Period start")[:2] == [dt.datetime(2027, 4, 1), dt.datetime(2027, 5, 1)]
    assert values(sheet, "Cash flow") == pytest.approx(column(mixed, "schedule", "cash_flow", "vein"))
    units = {row[0].value: row[1].value for row in sheet.iter_rows()}
    assert (units["Processed"], units["Price"], units["Cut-off"]) == ("short ton", "AUD/g", "g/t gold")
    assert line(sheet, "Cash flow")[1].number_format.startswith("#,##0")
    assert all(each.freeze_panes for each in book)
    broken = next(row for row in book["Summary"].iter_rows(values_only=True) if row[0] == "broken")
    assert (broken[1], broken[3]) == ("failed", None)
    assert "broken.csv" in broken[-1]


def test_names_stay_text(hostile, hostile_names, tmp_path):
    cells = [cell for sheet in openpyxl.load_workbook(exported(hostile, tmp_path)) for row in sheet for cell in row]
    for name in hostile_names:
        assert {cell.data_type for cell in cells if cell.value == name} == {"s"}


def test_sheet_names_suit_excel():
    long = "a" * 40
    names = ["summary", "History", "a/b", "A:B", "'quoted'", long, long + "b", "⛏" + "😀" * 20]
    assert list(sheet_names(names, ["Summary"]).values()) == [
        "summary (2)",
        "History (2)",
        "a-b",
        "A-B (2)",
        "-quoted-",
        "a" * 31,
        "a" * 27 + " (2)",
        "⛏" + "😀" * 15,
    ]


def test_a_run_always_gives_the_same_bytes(mixed, tmp_path):
    assert exported(mixed, tmp_path, "one").read_bytes() == exported(mixed, tmp_path, "two").read_bytes()
