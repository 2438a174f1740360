"""Price decks as they are published and kept. Every file here is invented, in a publisher's layout."""

import datetime as dt

import openpyxl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from orecut.checks.inputs import side_rules
from orecut.checks.replanning import deck_rules
from orecut.checks.rules import validate_directly
from orecut.config.schema.portfolio import Variant
from orecut.errors import InputError, OrecutError
from orecut.inputs.side_files.loading import load_side_files
from support.files import deposit, read_side, write

AS_OF = dt.date(2027, 1, 1)
AU = {"grade_unit": "g/t", "sale_unit": "oz", "price": 2600, "recovery": 1.0}
CU = {"grade_unit": "%", "sale_unit": "lb", "recovery": 1.0}
POUNDS = 2204.62262185  # in a tonne


def read(path, products, **keys):
    """The deck, and what its checks say."""
    own = deposit(price_deck=path.name, products=products, **keys)
    side = load_side_files(own, path.parent, AS_OF)
    rules = [*side_rules(side, own, "USD"), *deck_rules(Variant(own), own, own.calendar(AS_OF), side.price_deck)]
    return side.price_deck, {each.check: each.detail for each in validate_directly(rules) if not each.passed}


def yearly(deck, name):
    """The price that holds on the first day of 2027, 2028 and 2029."""
    days = [dt.date(year, 1, 1) for year in (2027, 2028, 2029)]
    return [deck.prices[name][sum(date <= day for date in deck.dates) - 1] for day in days]


GOLD = {
    "series code": "observation_date,XAUPRICEM\n2026-12-01,2580.0\n2027-01-01,2610\n2028-01-01,2500\n2029-01-01,2200",
    "metal names": "Date,Silver,Gold,Gold production\n2027,31,2610,5\n2028,30,2500,5\n2029,29,2200,5",
    "World Bank": ",Coal,Gold\n,($/mt),($/troy oz)\n,COAL_AUS,GOLD\n1960M01,…,35\n"
    "2027M01,9,2610\n2028M1,9,2500\n2029M01,9,2200",
    "forecast": "Year,Au\nSpot,2700\n2026A,2450\n2027E,2610\n2028F,2500\nLT,2200",
    "years unheaded": "Periode,Kurs\n2027,2610\n2028,2500\n2029+,2200",
    "before 1900": "Date,Price\n1833-01,18.93\n2027-01,2610\n2028-01,2500\n2029-01,2200",
    "gaps": "date,au\n2026-12-29,..\n2026-12-30,2610\n2026-12-31,.\n2027-01-01,\n2028,2500\n2029,2200\n2030,…",
    "across": "Metal,Unit,2027,2028,2029\nAg,US$/oz,31,30,28\nAu,US$/oz,2610,2500,2200",
    "broker": "Price forecasts\n\n;;Spot;CY26A;CY27E;CY28E;Long term\nPrecious metals;;;;;;\n"
    "Gold;US$/oz;2.700,0;2.450,0;2.610,0;2.500,0;2.200,0\nAUD/USD;x;0,6;0,6;0,7;n/a;0,7\n\nSource: ours",
    "quarters": ",1Q27,2Q27,3Q27,4Q27,2027E,1H28,LT real\nGold (USD/oz),2400,2600,2700,2750,2610,2500,2200",
    "row by metal": "date,metal,price,unit\n2027,Gold,2610,USD/oz\n2027,Oil,-3,USD/bbl\n"
    "2028,Gold,2500,\n2029,gold,2200,",
    "FRED text": "Title:  Global price of Gold\nUnits:  U.S. Dollars per Troy Ounce\nDate Range:  1990-01-01 to "
    "2029-01-01\n\nDATE         VALUE\n2027-01-01  2610\n2028-01-01  2500\n2029-01-01  2200",
    "numbered rows": ",date,XAU\n0,2027-01-01,2610\n1,2028-01-01,2500\n2,2029-01-01,2200",
    "codes and dates": "FREQ,TIME_PERIOD,OBS_VALUE\nM,2027-M01,2610\nM,2028-M01,2500\nM,2029-M01,2200",
    "year and month": "Year,Month,Gold\n2026,12,9\n2027,1,2610\n2028,Jan,2500\n2029,01,2200",
    "year and quarter": "Year,Quarter,Gold\n2027,1,2610\n2027,Q2,2620\n2028,Q1,2500\n2029,1,2200",
    "span of years": "Year,Au\n2020-27,2610\n2028¹,2500\nLT,2200",
    "short years": "Date,Gold\n02-Jan-68,35\n02-Jan-85,300\n31-Dec-26,2610\n1-Jan-28,2500\n1-Jan-29,2200",
    "more labels": "Group,Metal,Source,Currency,Unit,27E,28E,29E\nPrecious,Gold,Bank,USD,oz,2610,2500,2200",
    "newest first": 'Date,Price,Open,Change %\n"Jan 01, 2029","2,200.00",1,2%\n"Jan 01, 2028","2,500.00",1,1%\n'
    '"Jan 01, 2027","2,610.00",1,1%',
}  # fmt: skip


@pytest.mark.parametrize("name", GOLD)
def test_layouts(tmp_path, name):
    deck, findings = read(write(tmp_path, GOLD[name]), {"au": AU})
    assert (yearly(deck, "au"), findings) == ([2610, 2500, 2200], {})


@pytest.mark.parametrize("name", ["World Bank", "across"])
def test_layouts_in_a_workbook_of_several_sheets(tmp_path, name):
    book = openpyxl.Workbook()
    book.active.append(["Gold", "99.5% fine"])
    sheet = book.create_sheet("Prices")
    for line in ["Commodity prices", "(monthly, in nominal US dollars)", "", *GOLD[name].split("\n")]:
        sheet.append([float(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(tmp_path / "deck.xlsx")
    deck, findings = read(tmp_path / "deck.xlsx", {"gold": AU})
    assert (yearly(deck, "gold"), findings) == ([2610, 2500, 2200], {})


@pytest.mark.parametrize(
    ("header", "price", "per_pound"),
    [
        ("Cu (USc/lb)", 432, 4.32),
        ("Copper ¢/lb", 432, 4.32),
        ("Cu (USd/lb)", 432, 4.32),
        ("Cu (US cents)", 432, 4.32),
        ("Cu ($/t)", 9500, 9500 / POUNDS),
        ("cu_usd_per_tonne", 9500, 9500 / POUNDS),
        ('"LME Copper cash, US dollars per metric ton"', 9500, 9500 / POUNDS),
        ("Cu (US$'000/t)", 9.5, 9500 / POUNDS),
        ("Cu ($/short ton)", 8000, 4),
        ("Cu\n,USD/kg", 10, 4.5359237),
        ("Cu (USD/lb)", 4.32, 4.32),
        ("Cobre (cUS$/lb)", 432, 4.32),
        ("Cobre (centavos de dólar por libra)", 432, 4.32),
        ("Copper cents", 432, 4.32),
        ("Cu (USD/100 kg)", 950, 9500 / POUNDS),
        ("Copper (dollars a tonne)", 9500, 9500 / POUNDS),
    ],
)
def test_a_stated_unit_is_converted(tmp_path, header, price, per_pound):
    deck, findings = read(write(tmp_path, f"date,{header}\n2027,{price}\n"), {"cu": CU})
    assert (deck.prices["cu"], findings) == (pytest.approx([per_pound]), {})


@pytest.mark.parametrize(
    "rows",
    [
        "Metal,Currency,Unit,2027,2028\nCopper,USc,lb,432,415",
        "date,metal,price,uom\n2027,Copper,432,USc/lb",
        "date,metal,price_usd\n2027,Copper (USc/lb),432",
        "Gold in US$/oz; copper in USc/lb\ndate,Copper,Gold\n2027,432,2610",
        "All prices in US cents\ndate,Copper\n2027,432",
        "(c) Bank; prices in US dollars\ndate,Copper\n2027,4.32",
    ],
)
def test_a_unit_outside_the_header(tmp_path, rows):
    deck, findings = read(write(tmp_path, rows), {"cu": CU})
    assert (deck.prices["cu"][0], findings) == (pytest.approx(4.32), {})


@pytest.mark.parametrize(
    ("rows", "check", "words"),
    [
        ("date,price,currency\n2027,4000,AUD", "currency", "(AUD)"),
        ("Prices in Canadian dollars\ndate,Gold\n2027,3600", "currency", "(Canadian dollars)"),
        ("date,au\n2027,2600\n2028,0", "prices_not_zero[au]", "0 in line 3"),
        ("Metal,Dec-26A,Dec-27E,Dec-28E\nGold,2400,2610,2500", "dates_begin_periods", "a year late"),
        ("Year ending,Gold\n2026-06-30,2400\n2027-06-30,2610\n2028-06-30,2500", "dates_begin_periods", "2027-06-30"),
    ],
)
def test_findings(tmp_path, rows, check, words):
    ((found, detail),) = read(write(tmp_path, rows), {"au": AU})[1].items()
    assert found == f"price_deck_{check}" and words in detail


def test_a_unit_in_a_title_or_a_key_or_nowhere(tmp_path):
    rows = "observation_date,PCOPPUSDM\n2027-01-01,9500\n"
    assert "9,500 per lb" in read(write(tmp_path, rows), {"cu": CU})[1]["price_deck_unit_known[cu]"]
    assert "price_deck_unit_known[cu]" in read(write(tmp_path, "date,cu\n2027,9500\n"), {"cu": CU})[1]
    with pytest.raises(InputError, match="no column of prices"):
        read(write(tmp_path, rows.replace("PCOPP", "PZINC")), {"cu": CU})
    found = read(write(tmp_path, "date,cu\n2027,9500\n"), {"cu": CU | {"price": 4}})[1]
    assert "9,500 per lb, in place of the configured 4" in found["price_deck_near_configured_price"]
    for title, units in (("Copper in US$ per tonne\n", {}), ("Gold in US$/oz\n", {"cu": "USD/t"})):
        deck, findings = read(write(tmp_path, title + rows), {"cu": CU}, file_formats={"price_deck": {"units": units}})
        assert (deck.prices["cu"], findings) == (pytest.approx([9500 / POUNDS]), {})
    assert "price_deck_unit_known[cu]" in read(write(tmp_path, "date,cu ($/dmtu)\n2027,4\n"), {"cu": CU})[1]
    assert "price_deck_currency" in read(write(tmp_path, "date,Copper AUD\n2027,4\n"), {"cu": CU})[1]


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        ("Date,Open,Close\n2027-01-01,2600,2610", "close"),
        ("Date,Gold AM,Gold PM\n2027-01-01,2600,2610", "Gold PM"),
        ("Broker,2027,2028\nNorth,2600,2500\nMedian,2610,2400", "Median"),
        ("date,series,value\n2027,Gold AM,2600\n2027,Gold PM,2610", "Gold PM"),
    ],
)
def test_price_column(tmp_path, rows, column):
    with pytest.raises(InputError, match=r"products\.au\.price_column"):
        read(write(tmp_path, rows), {"au": AU})
    assert read(write(tmp_path, rows), {"au": AU | {"price_column": column}})[0].prices["au"][0] == 2610


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Metal,FY27,FY28\nAu,2610,2500", "financial year"),
        ("Metal,Unit,2027,2028\nAu,$/oz,2610,tbc", r"not a number, in column 4 \('tbc'\)"),
        ("date,au,cu\n2027,2610,\n2028,2500,4", "no price for 'cu' until 2028-01-01"),
        ("date,au\nLT,2200", "not a date"),
        ("Year,Au\n2026/27,2610\n2027/28,2500", "financial year"),
        ("Year,Gold\n1,2610\n2,2500", r"not a date in 2 rows: lines 2 \('1'\)"),
    ],
)
def test_errors(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, rows), {"au": AU, "cu": CU})


def test_each_product_keeps_its_last_price_across_a_gap(tmp_path):
    deck, _ = read(write(tmp_path, "date,au,cu\n2025,2000,\n2026,2400,4\n2027,2610,\n2028,,5\n"), {"au": AU, "cu": CU})
    assert deck.prices == {"au": (2400, 2610, 2610), "cu": (4, 4, 5)}


def test_a_stale_deck(tmp_path):
    found = read(write(tmp_path, "date,au,cu\n2019-01-01,1390,3\n2026-12-01,,4\n"), {"au": AU, "cu": CU})[1]
    assert "8.0 years before the plan starts on 2027-01-01, yet au is planned at 1,390" in found["price_deck_not_stale"]
    assert "configured 2,600. " in found["price_deck_not_stale"]
    assert read(write(tmp_path, "year,au\n2024,2300\n2025,2400\n"), {"au": AU})[1] == {}


def test_a_trailing_mean(tmp_path):
    path = write(tmp_path, "date,au\n2026-09,9\n2026-10,2400\n2026-11,2500\n2026-12,2900\n2027-01,9\n")
    deck, findings = read(path, {"au": AU}, price_deck_average=3)
    assert (yearly(deck, "au"), findings) == ([2600] * 3, {})
    assert (
        "leaves out 67% of the 12"
        in read(path, {"au": AU}, price_deck_average=12)[1]["price_deck_average_complete[au]"]
    )
    with pytest.raises(InputError, match="no price for 'au' in the 12 months before 2027-01-01"):
        read(write(tmp_path, "date,au\n2019,1390\n"), {"au": AU}, price_deck_average=12)


@settings(max_examples=15, phases=[Phase.generate])
@given(
    prices=st.lists(st.integers(1900, 2999), min_size=3, max_size=3),
    date=st.sampled_from(["{}", "{}E", "{}M01", "{}-01-01", "Q1 {}", "Jan {}", "CY{}"]),
    name=st.sampled_from(["au", "Gold", "GOLD (US$/oz)", "Gold price", "XAU"]),
    separator=st.sampled_from(",;\t|"),
    across=st.booleans(),
    backwards=st.booleans(),
)
def test_any_layout_gives_the_same_prices(tmp_path_factory, prices, date, name, separator, across, backwards):
    """These prices all look like years."""
    rows = [(date.format(2027 + at), "30", str(price)) for at, price in enumerate(prices)][:: -1 if backwards else 1]
    rows = [("", "Silver", name), *rows]
    text = "\n".join(map(separator.join, zip(*rows, strict=True) if across else rows))
    assert yearly(read(write(tmp_path_factory.mktemp("deck"), text), {"au": AU})[0], "au") == prices


@settings(max_examples=30, phases=[Phase.generate])
@given(
    text=st.sampled_from(list(GOLD.values())),
    edits=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 9), st.text(',;\n"9-/$LT²', max_size=3)), max_size=4),
)
def test_a_damaged_deck_gives_no_traceback(tmp_path_factory, text, edits):
    for start, length, new in edits:
        text = text[: start % len(text)] + new + text[start % len(text) + length :] + "\n"
    try:
        deck, _ = read(write(tmp_path_factory.mktemp("deck"), text), {"au": AU})
    except OrecutError as error:
        assert str(error).startswith("rock.csv")
    else:
        assert list(deck.dates) == sorted(set(deck.dates)) and min(deck.prices["au"]) >= 0


@pytest.mark.parametrize(("last", "year"), [("2029 and beyond", 2029), ("LT (2031+)", 2031), ("LT (2026 real)", 2029)])
def test_when_the_last_forecast_begins(tmp_path, last, year):
    deck = read_side(write(tmp_path, f"Year,Cu\n2027,9500\n2028,9400\n{last},9000\n"), "price_deck")
    assert (deck.dates[-1], deck.prices["cu"][-1]) == (dt.date(year, 1, 1), 9000)


@pytest.mark.parametrize("heading", ["LTP", "Real LT", "L-T", "Nominal long-term", "2026$ LT", "Post-2028", "LR price"])
def test_spellings_of_the_long_term(tmp_path, heading):
    for rows in (f"Metal,2027E,2028E,{heading}\nGold,2610,2500,2200", f"Year,Au\n2027,2610\n2028,2500\n{heading},2200"):
        deck, findings = read(write(tmp_path, rows), {"au": AU})
        assert (yearly(deck, "au"), findings) == ([2610, 2500, 2200], {})


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Metal,2027E,2028E,Incentive\nCopper,4.5,4.75,3.5", "3.5 under 'Incentive'"),
        ("Metal,2027E,2028E\nCopper,4.5,4.75,3.5", "3.5 under 'column 4'"),
        ("Metal,2027E,2028E\nCopper,4.5,4.75\n\nMetal,2029E,2030E\nCopper,3.5,3", "3.5 under '2029E'"),
        ("Metal,2027E,2028E\nCopper,4.5,4.75\nCopper LT,,3.5", "3.5 in row 'Copper LT'"),
        ("Year,Copper,Copper upside\n2027,4.5,4.4\n2028,4.75,3.5", "products.cu.price_column"),
        ("Year,Copper\n2027,4.5\n2028,4.75\n\nNote: the long-term price is $3.50/lb", "3.5 in the text"),
    ],
)
def test_prices_that_are_not_read(tmp_path, rows, words):
    ((check, detail),) = read(write(tmp_path, rows), {"cu": CU})[1].items()
    assert check == "price_deck_prices_read[cu]" and words in detail and "4.75" in detail


@pytest.mark.parametrize("spot", ["2650", "2650.0", "16500"])
@pytest.mark.parametrize("first", ["Commodity", ""])
def test_a_spot_price_that_looks_like_a_date(tmp_path, first, spot):
    rows = f"{first},Unit,Spot,2027E,2028E,LT,Chg\nGold,US$/oz,{spot},2700,2600,2200,3\nCopper,USc/lb,430,450,475,425,2"
    deck, findings = read(write(tmp_path, rows), {"au": AU | {"price_column": "Gold"}, "cu": CU})
    assert (deck.prices, findings) == ({"au": (2700, 2600, 2200), "cu": pytest.approx((4.5, 4.75, 4.25))}, {})


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("All prices in AUD", True),
        ("Note: all prices are in Canadian dollars", True),
        ("Currency: CAD", True),
        ("Real 2026 A$", True),
        ("Copper and gold prices in euros", True),
        ("Prices in AUD (converted from USD at AUD/USD 0.65)", True),
        ("USD forecasts converted to C$", True),
        ("Gold in US$/oz; copper in A$", True),
        ("All prices in US dollars", False),
        ("Exchange rate: 1 USD = 1.35 CAD", False),
        ("AUD/USD is 0.65 throughout", False),
        ("Site costs are in AUD", False),
        ("Gold is in A$/oz", False),
        ("Source: Rand Merchant Bank. Try our app", False),
    ],
)
def test_a_currency_in_a_title_or_footnote(tmp_path, text, other):
    rows = "Year,Copper ($/lb)\n2027,6.1\n2028,6.2"
    for whole in (f"{text}\n{rows}", f"{rows}\n\n{text}"):
        assert list(read(write(tmp_path, whole), {"cu": CU})[1]) == ["price_deck_currency"] * other
    assert not read(write(tmp_path, f"{text}\n{rows}".replace("($", "(US$")), {"cu": CU})[1]


@pytest.mark.parametrize(
    ("rows", "keys", "prices"),
    [
        ("Metal,1Q27E,2Q27E,3Q27E,4Q27E,2027E,2028E\nCopper,4,4.4,4.8,5.2,4.61,4.75", {}, (4.61, 4.75)),
        ("Metal,1Q27E,2Q27E,3Q27E,4Q27E,2028E\nCopper,4,4.4,4.8,5.2,4.75", {}, (4.6, 4.75)),
        ("Period,Copper\n1Q27E,4\n2Q27E,4.4\n2H27E,5", {}, (4.6, 5)),
        ("Metal,1H27,2H27,2027,2028\nCopper,4,5.2,4.6,4.75", {"period": "quarter"}, (4, 5.2, 4.75)),
        # What is left of a year from July 2026 is the first half of 2027.
        ("Metal,1Q27,2Q27,2H27,2027\nCopper,4,4.4,5,4.6", {"start": dt.date(2026, 7, 1)}, (4.2, 5)),
    ],
)
def test_a_forecast_that_is_finer_than_the_periods(tmp_path, rows, keys, prices):
    deck, findings = read(write(tmp_path, rows), {"cu": CU}, **{"start": AS_OF} | keys)
    assert (deck.prices["cu"], findings) == (pytest.approx(prices), {})


def test_dated_rows_that_are_finer_than_the_periods(tmp_path):
    path = write(tmp_path, "date,cu\nQ1 2027,4\nQ2 2027,4.4\nQ3 2027,4.8\nQ4 2027,5.2")
    deck, findings = read(path, {"cu": CU}, start=AS_OF)
    assert yearly(deck, "cu")[0] == 4 and "13% from that period's mean of 4.6" in findings["price_deck_matches_periods"]
    assert not read(path, {"cu": CU}, start=AS_OF, period="quarter")[1]
