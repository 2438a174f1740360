"""Price decks, actuals and the opening stockpile."""

import datetime as dt

import numpy as np
import openpyxl
import pytest

from orecut.checks.inputs import side_rules
from orecut.checks.rules import validate_directly
from orecut.errors import InputError
from orecut.inputs.side_files.loading import load_side_files
from orecut.model.inventory import Actuals, PriceDeck
from support.files import AU, CU, deposit, read_side, write

JANUARY, MARCH, LATE_MARCH = dt.date(2027, 1, 1), dt.date(2027, 3, 1), dt.date(2027, 3, 31)


def deck(tmp_path, first, second, given=None):
    return read_side(write(tmp_path, f'Date,Cu (USD/t)\n"{second}","$9,100"\n"{first}",8500.5\n'), "price_deck", given)


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [
        ("2027-01-01T00:00:00", "2027/03/31", LATE_MARCH),
        ("Jan-27", "März 2027", MARCH),
        ("2027-01", "03/2027", MARCH),
        ("2027", "2028.0", dt.date(2028, 1, 1)),
        ("Q1 2027", "2027Q3", dt.date(2027, 7, 1)),
        ("1/1/2027", "31/03/27", LATE_MARCH),
        ("1/1/2027 0:00", "3/31/2027", LATE_MARCH),
        ("01.01.2027", "01.03.2027", MARCH),
        ("1 Jan 2027", "March 31, 2027", LATE_MARCH),
        ("46388", "20270331", LATE_MARCH),
    ],
)
def test_dates(tmp_path, first, second, day):
    assert deck(tmp_path, first, second) == PriceDeck((JANUARY, day), {"cu": (8500.5, 9100)})


def test_day_and_month_are_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r"line 2 \('01/03/2027'\).*file_formats\.price_deck\.date_order"):
        deck(tmp_path, "01/01/2027", "01/03/2027")
    assert deck(tmp_path, "01/01/2027", "01/03/2027", {"date_order": "day_first"}).dates[1] == MARCH
    assert deck(tmp_path, "01/01/2027", "01/03/2027", {"date_order": "month_first"}).dates[1] == dt.date(2027, 1, 3)


@pytest.mark.parametrize(
    "dates", [("13/01/2027", "01/13/2027"), ("2027", "27-Jan"), ("2027", "2"), ("2027", "2027-02-30")]
)
def test_what_is_no_date(tmp_path, dates):
    with pytest.raises(InputError, match="is not a date in line"):
        deck(tmp_path, *dates)


def test_dates_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["date", "price"], [JANUARY, 1.5], [dt.datetime(2027, 3, 1, 8), 2]):
        book.active.append(row)
    book.save(tmp_path / "deck.xlsx")
    assert read_side(tmp_path / "deck.xlsx", "price_deck") == PriceDeck((JANUARY, MARCH), {"cu": (1.5, 2)})


@pytest.mark.parametrize(
    ("key", "rows", "message"),
    [
        ("price_deck", "date,cu,note 2027,,a", "no rows of prices"),
        ("price_deck", "date,cu 2027,1 2027-01,2", "more than once, in 2 rows"),
        ("price_deck", "date,cu 2027,-1", "negative"),
        ("price_deck", "date,cu($/ton) 2027,4", r"size of 'ton'.*units\.cu"),
        ("price_deck", "date,silver 2027,4", "no column of prices"),
        ("price_deck", "date;cu 2027;8.500", r"file_formats\.price_deck\.decimal_mark"),
        ("actuals", "date,tonnes 2027,4", "no column 'depleted_tonnes'"),
        ("actuals", "date,depleted_tonnes 2027, 2028,1", "no value in line 2"),
        ("actuals", "date,depleted_tonnes,dilution_tonnes 2027,4,5", "more dilution"),
        ("actuals", "date,phase,depleted_tonnes 2027,1,4 2027,1.0,5", "a date and phase more than once"),
        ("actuals", "date,phase,depleted_tonnes 2027,1,4 2027,2,5 2027,Total,10 2028,1,1", "total beside.* line 4"),
        ("actuals", "date,area,phase,depleted_tonnes 2027,a,1,4 2027,a,2,5 2027,a,,9 2027,b,1,2", "total beside"),
        ("actuals", "date,area,depleted_tonnes 2027,a,4 2027-02,a,5", "covers other rows"),
        ("actuals", "date,depleted_tonnes 2027,40 Total,50", "gives 50"),
    ],
)
def test_errors(tmp_path, key, rows, message):
    with pytest.raises(InputError, match=message):
        read_side(write(tmp_path, rows.replace(" ", "\n")), key)


def test_actuals_as_a_site_reports_them(tmp_path):
    rows = "Month;Depleted (kt);Dilution tonnes;Cu (%);Cu (t)\n"
    rows += "Mar-27;2,5;-;0,5;12\nJan-27;1;30;0,5;5\nApr-27;;;;\nTotal;3,5;30;;17\n"
    settings = deposit(actuals=write(tmp_path, rows).name)
    side = load_side_files(settings, tmp_path)
    tonnes = {"depleted_tonnes": (1000, 2500), "dilution_tonnes": (30, 0)}
    assert side.actuals == Actuals((JANUARY, MARCH), tonnes, {"cu": (5, 12)})
    (finding,) = validate_directly(list(side_rules(side, settings)))
    assert not finding.passed and "'Dilution tonnes' has no value in line 2" in finding.detail


def test_actuals_by_area_and_phase(tmp_path):
    rows = "date,Pit,Stage,depleted_tonnes,cu\n2027-03,North,2.0,30,3\n2027-01,North,1,10,1\n2027-01,South,,25,2\n"
    actuals = read_side(write(tmp_path, rows + "2027-04,North,2,,\n"), "actuals")
    assert (actuals.area, actuals.phase) == (("North", "South", "North"), ("1", None, "2"))
    assert actuals.before(MARCH).area == ("North", "South")
    assert actuals.by_date() == Actuals((JANUARY, MARCH), {"depleted_tonnes": (35, 30)}, {"cu": (3, 3)})


def test_one_area_may_report_by_the_quarter_and_a_lone_total_is_no_area(tmp_path):
    rows = "date,area,depleted_tonnes\n2026,Total,90\nQ1 2027,North,30\n2027-01,South,5\n2027-02,South,5\n"
    assert read_side(write(tmp_path, rows), "actuals").area == (None, "North", "South", "South")


def test_an_opening_stockpile_is_checked_and_may_be_tonnes_at_a_grade(tmp_path):
    settings = deposit(stockpile={"opening": "rock.csv"})
    write(tmp_path, "pile,tonnes,cu\nnorth,10,0.4\nsouth,30,0.3\neast,5,0.4\n")
    side = load_side_files(settings, tmp_path)
    assert all(finding.passed for finding in validate_directly(list(side_rules(side, settings))))
    stock = side.opening_inventory(np.ones(1))
    assert (stock.grade_to.tolist(), stock.tonnes.tolist()) == ([0.3, 0.4], [30, 15])
    write(tmp_path, "grade_from,grade_to,tonnes\n0,1,-5\n")
    findings = validate_directly(list(side_rules(load_side_files(settings, tmp_path), settings)))
    assert [finding.check for finding in findings if finding.stops] == ["opening_tonnes_not_negative"]


@pytest.mark.parametrize(("cells", "warned"), [("PCOPP,au\n2027,3100,70", True), ("note,au\n2027,bank,70", False)])
def test_a_product_without_prices_beside_an_unread_column(tmp_path, cells, warned):
    settings = deposit(price_deck=write(tmp_path, f"year,{cells}\n").name, products={"cu": CU, "au": AU})
    findings = validate_directly(list(side_rules(load_side_files(settings, tmp_path), settings)))
    assert ["no column for 'cu'" in each.detail for each in findings if not each.passed] == [True] * warned


@pytest.mark.parametrize("corner", ["", "Year", "Metal"])
def test_actuals_across_the_top(tmp_path, corner):
    with pytest.raises(InputError, match=r"dates across the top.*Transpose"):
        read_side(write(tmp_path, f"{corner},2027,2028\nCu,2100,2200\n"), "actuals")


def test_actuals_with_the_date_in_three_columns(tmp_path):
    path = write(tmp_path, "Year,Month,Day,Depleted tonnes\n2027,1,1,5\n2027,Mar,31,6\n")
    assert read_side(path, "actuals").dates == (JANUARY, LATE_MARCH)


def test_actuals_that_say_they_are_cumulative_or_in_thousands(tmp_path):
    with pytest.raises(InputError, match="is cumulative"):
        read_side(write(tmp_path, "Month,Depleted tonnes (YTD)\nOct-26,5\n"), "actuals")
    for header, count in (("Depleted tonnes", 1), ("Depleted (kt)", 0)):
        settings = deposit(actuals=write(tmp_path, f"All tonnes in thousands\nMonth,{header}\nOct-26,5\n").name)
        findings = validate_directly(list(side_rules(load_side_files(settings, tmp_path), settings)))
        assert sum("5,000 t depleted, but 5 t" in each.detail for each in findings) == count
