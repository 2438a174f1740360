"""Tables from reports: phases with their waste, nested pits, and units in a title."""

import datetime as dt
import tomllib

import pytest

from orecut.errors import InputError
from orecut.inputs.starter import CONFIGURATION, own_portfolio
from support.files import BINS, CURVE, read, write

PITS = "1,0.5,12,0.91 2,0.6,28,0.83 3,0.7,55,0.84 4,0.8,90,0.72 5,0.9,120,0.66 6,1.0,130,0.65"


def table(tmp_path, head, rows, source=None, foot=""):
    sequence = {"by": "phase" if head.startswith("Phase") else "none"}
    return read(write(tmp_path, "\n".join([head, *rows.split(), "", foot])), source, sequence=sequence)


@pytest.mark.parametrize(
    ("name", "role", "values"),
    [
        ("Strip ratio", "strip_ratio", ("1.5", "2:1", "3")),
        ("Waste (Mt)", "waste", (52.5, 54, 84)),
        ("Total mined (kt)", "total", (87500, 81000, 112000)),
    ],
)
def test_the_waste_of_a_table_of_phases(tmp_path, name, role, values):
    head, rows = f"Phase,Ore (Mt),Cu,{name}", "1,35,0.6,{} 2,27,0.49,{} 3,28,0.83,{} Total,90,,".format(*values)
    unread = table(tmp_path, head, rows)
    assert unread.tonnes == pytest.approx(90e6)
    assert "190,500,000 t" in (detail := unread.warnings["waste_read"].detail) and f"columns.{role}" in detail
    result = table(tmp_path, head, rows, {"columns": {role: name}})
    assert (result.tonnes, *result.metal) == pytest.approx((280.5e6, 57.47e6)) and not result.warnings
    assert result.rock.tonnes[~result.rock.estimated] == pytest.approx([52.5e6, 54e6, 84e6])


def test_init_names_ore_and_waste_and_a_bench_may_hold_no_ore(tmp_path):
    path = write(tmp_path, "Phase,RL,Ore tonnes,Cu,Waste tonnes\n1,310,0,,500\n1,300,350,0.6,200\n")
    text = own_portfolio(str(path), tmp_path, dt.date(2027, 1, 1))[CONFIGURATION].decode()
    columns = tomllib.loads(text)["deposits"]["rock"]["source"]["columns"]
    rock = read(path, {"columns": columns}).rock
    assert [rock.tonnes[rock.increment == at].sum() for at in range(2)] == pytest.approx([500, 550])


def test_blocks_with_positions_hold_all_their_rock(tmp_path):
    head, rows = "x,y,z,Ore tonnes,Waste tonnes,cu", "5,5,5,900,1800,0.5 15,5,5,2000,700,0.6"
    assert "waste_read" in table(tmp_path, head, rows, {"columns": {"tonnes": "Ore tonnes"}}).warnings
    with pytest.raises(InputError, match="no positions"):
        table(tmp_path, head, rows, {"columns": {"tonnes": "Ore tonnes", "waste": "Waste tonnes"}})


@pytest.mark.parametrize("name", ["Waste", "Rock", "Rock volume", "Sr_ppm"])
def test_flags_codes_and_grades_are_no_waste(tmp_path, name):
    first = 1 if name == "Waste" else 900
    assert not table(tmp_path, f"id,tonnes,cu,{name}", f"1,100,0.5,{first} 2,100,0.4,0").warnings


@pytest.mark.parametrize("name", ["Strip ratio (bcm/t)", "SR_bcm_t", "Strip ratio m³:t", "Waste (Mbcm)"])
def test_waste_by_volume_is_not_read_as_tonnes(tmp_path, name):
    head, rows = f"Cut-off,Ore (Mt),Cu,{name}", "0.2,90,0.52,2.0 0.4,55,0.66,3.91 0.6,28,0.83,8.64"
    result = table(tmp_path, head, rows, CURVE)
    assert result.tonnes == pytest.approx(90e6) and "by volume" in result.warnings["waste_read"].detail
    with pytest.raises(InputError, match="by volume"):
        table(tmp_path, head, rows, CURVE | {"columns": {"waste" if "Waste" in name else "strip_ratio": name}})


@pytest.mark.parametrize(
    ("note", "words"),
    [
        ("Strip ratio 2.0:1", "1,800 t of waste"),
        ("Note: the waste to ore ratio is 3 to 1", "2,700 t of waste"),
        ("The pit also holds 180 Mt of waste", "gives waste"),
    ],
)
def test_waste_in_a_footnote(tmp_path, note, words):
    head, rows = "From,To,Tonnes,Cu", "0.2,0.4,600,0.3 0.4,0.6,300,0.49"
    assert words in table(tmp_path, head, rows, BINS, note).warnings["stated_waste_mined"].detail
    assert words in table(tmp_path, "Phase,Tonnes,Cu", "1,600,0.3 2,300,0.49", None, note).warnings.popitem()[1].detail
    assert not table(tmp_path, head, f"0,0.2,1800,0.1 {rows}", BINS, note).warnings


@pytest.mark.parametrize(
    ("head", "rows", "sizes"),
    [
        ("Stage,Revenue factor,Cumulative tonnes,Cu", PITS, ("435 t", "130 t")),
        ("Pit,RF,Tonnes,Cu", PITS, ("435 t", "130 t")),
        ("Shell,RF,Tonnes,Cu", " ".join(PITS.split()[:2:-1]), ("340 t", "130 t")),
        ("Phase,Cumulative tonnes,Cu", "1,100,0.5 2,250,0.6", ("350 t", "250 t")),
        ("Tonnes,Cu", "900,0.52 550,0.66 280,0.83", ("1,730 t", "900 t", "add a column 'cutoff'")),
    ],
)
def test_cumulative_rows(tmp_path, head, rows, sizes):
    detail = table(tmp_path, head, rows).warnings["rows_are_blocks"].detail
    assert "cumulative" in detail and all(size in detail for size in sizes)


def test_cumulative_tonnes_in_bins(tmp_path):
    assert "rows_are_bins" in table(tmp_path, "from,to,Cumulative tonnes", "0,1,900 1,2,300", BINS).warnings


@pytest.mark.parametrize(
    ("head", "rows"),
    [
        ("Phase,Tonnes,Cu", "1,28,0.83 2,55,0.66 3,90,0.52"),
        ("Pit,RF,Tonnes,Cu", "1,0.5,12,0.91 2,0.6,16,0.77 3,0.7,27,0.85 4,0.8,35,0.53 5,0.9,30,0.48"),
    ],
)
def test_phases_and_increments_are_not_cumulative(tmp_path, head, rows):
    assert not table(tmp_path, head, rows).warnings


@pytest.mark.parametrize(
    ("title", "name", "factor"),
    [
        ("Resource in thousands of short tons", "Tonnes", None),
        ("Resource in thousands of short tons", "Tonnes", 1000),
        ("Resource in thousands of short tons", "Tonnes", 0.9072),
        ("Tonnage in thousands\nAll tons are short tons", "Tonnes", None),
        ("All tons are short tons", "Tons (000)", None),
    ],
)
def test_a_multiple_of_short_tons_is_one_factor(tmp_path, title, name, factor):
    head, rows = f"{title}\nFrom,To,{name}", "0,1,100 1,2,20"
    detail = table(tmp_path, head, rows, BINS | {"tonnes_factor": factor}).warnings["title_units_used"].detail
    assert detail.count("tonnes_factor") == 1 and "tonnes_factor = 907.18474" in detail and "108,862 t" in detail
    assert not table(tmp_path, head, rows, BINS | {"tonnes_factor": 907.18}).warnings
