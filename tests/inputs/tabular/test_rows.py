"""Rows that are not what they seem: totals that look like rock, and rock that looks like a comment or like units."""

import numpy as np
import pytest

from orecut.errors import InputError
from orecut.inputs.side_files.loading import load_side_files
from orecut.inputs.tabular.subtotals import subtotals
from support.files import BINS, deposit, read, read_side, write

HEAD, ROWS = "block,tonnes,cu\n", "A,1000,0.5\nB,2000,1\nC,3000,1.5\n"


def test_a_total_named_after_its_group_is_a_total(tmp_path):
    assert read(write(tmp_path, f"{HEAD}{ROWS}Oxide Total,6000,1.17\n")).tonnes == 6000
    with pytest.raises(InputError, match=r"total among its rows, in line 4 \('1 Total'\)"):
        read(write(tmp_path, "phase,tonnes,cu\n1,10,1\n1,20,1\n1 Total,30,1\n2,5,1\n2 Total,5,1\n"))
    assert read(write(tmp_path, f"{HEAD}{ROWS}Total,6000,\nMay not total\n")).tonnes == 6000


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        (ROWS + ",6000,1.1667\n", "line 5."),
        (ROWS + "All,6000,\n", "line 5."),
        (ROWS + ",6000,3\n", "line 5."),
        ("Measured,1000,0.5\nIndicated,2000,1\nM + I,3000,0.83\nInferred,500,2\nAll,3500,1\n", "lines 4, 6."),
        ("Inferred,500,2\nMeasured,10.4,0.5\nIndicated,20.4,1\nM + I,30.9,0.83\n", "line 5."),
        ("a,1,1\nb,1,2\n" * 5001 + ",10002,1.5\n", "line 10004."),
    ],
    ids=range(6),
)
def test_a_row_that_adds_up_others_is_warned_of(tmp_path, rows, lines):
    assert lines in read(write(tmp_path, HEAD + rows)).warnings["no_subtotals"].detail


def test_tonnes_that_add_up_by_chance_are_rock(tmp_path):
    assert read(write(tmp_path, HEAD + ROWS)).warnings.keys() == {"sequence_known"}
    chance = np.random.default_rng(1)
    assert subtotals(chance.choice([125.0, 250, 500, 1000], 5000), chance.lognormal(size=5000).round(2)) == []


def test_totals_among_stockpiles_and_actuals(tmp_path):
    write(tmp_path, f"{HEAD}{ROWS}All,6000,1.17\n")
    side = load_side_files(deposit(stockpile={"opening": "rock.csv"}), tmp_path)
    assert "line 5" in side.opening.table.header.warnings["no_subtotals"]
    months = "date,depleted_tonnes\n2026-01-31,100\n2026-02-28,100\n2026-03-31,200\n"
    for period in ("Q1 2026", "2026"):
        with pytest.raises(InputError, match="covers other rows, in line 5"):
            read_side(write(tmp_path, f"{months}{period},400\n"), "actuals")
    earlier = read_side(write(tmp_path, f"{months}2024,7\nQ4 2025,9\n"), "actuals")
    assert earlier.tonnes["depleted_tonnes"] == (7, 9, 100, 100, 200)


def test_rows_that_start_with_a_hash_are_warned_of(tmp_path):
    rows = "#1 North,1000,1\n#2 North,2000,1\nMain,30,1\n# checked, June 2026\n#3,5,1\nEast,40,2\n#4,5,1\n"
    result = read(write(tmp_path, HEAD + rows))
    assert result.tonnes == 70 and "4 rows: lines 2, 3, 6, 8." in result.warnings["comments_hold_no_rows"].detail


@pytest.mark.parametrize("first", ["A1,#REF!,#REF!", "A1,tbc,tbc", "A1,1000t,0.5pct", "North,1000t,", "A1,lots,good"])
def test_a_bad_first_row_is_not_taken_for_units(tmp_path, first):
    with pytest.raises(InputError, match="'tonnes' is not a number, in line 2"):
        read(write(tmp_path, f"{HEAD}{first}\n{ROWS}"))


def test_a_bad_first_bin(tmp_path):
    with pytest.raises(InputError, match="line 2"):
        read(write(tmp_path, "Grade range,Tonnes,Cu\nWaste,9.1 Mt,-\n0.2-0.5,1000,0.3\n"), BINS)


@pytest.mark.parametrize(
    ("units", "tonnes"), [(",1000t,", 6e6), ("Name,1000 t,%", 6e6), ("-,(kt),n/a", 6e6), ("#,t,% Cu", 6000)]
)
def test_rows_of_units(tmp_path, units, tonnes):
    result = read(write(tmp_path, f"{HEAD}{units}\n{ROWS}"))
    assert result.tonnes == tonnes and result.warnings.keys() == {"sequence_known"}


def test_a_row_of_other_words_is_skipped_with_a_warning(tmp_path):
    result = read(write(tmp_path, f"{HEAD}Bloque,Toneladas secas,Ley de cobre\n{ROWS}"))
    assert result.tonnes == 6000 and "line 2" in result.warnings["header_known"].detail
