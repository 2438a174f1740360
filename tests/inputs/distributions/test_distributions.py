"""Grade bins and cumulative curves."""

import numpy as np
import pytest

from orecut.errors import InputError
from support.files import AU, BINS, CU, CURVE, read, write

HEAD = "grade_from,grade_to,tonnes,mean_grade "
EXPECTED = [[0, 0, 0.1, 40, 0.05], [0, 0.1, 1.4, 50, 0.6], [0, 1.4, 2.6, 10, 2]]


def table(tmp_path, rows, source=BINS, **keys):
    return read(write(tmp_path, rows.replace(" ", "\n").replace("~", " ") + "\n"), source, **keys)


def close_to(rows):
    return [pytest.approx(row, rel=1e-12) for row in rows]


@pytest.mark.parametrize(
    "rows",
    [
        HEAD + "1.4,,10,2 ,0.1,40,0.05 0.1,1.4,50,0.6",
        "From,To,Tons,Grade 0,0.1,40,0.05 0.1,1.4,50,0.6 1.4,+,10,2 TOTAL,,100,0.52",
        "Grade~range,Tonnes,Cu~(%) >1.4,10,2 <0.1,40,0.05 0.1–1.4,50,0.6",
        "Cu~%;kt;Mean 0~-~0,1;0,04;0,05 0,1~to~1,4;0,05;0,6 1,4+;0,01;2",
        "grade,tonnes,mean_grade 0%-0.1%,40,0.05% 0.1%-1.4%,50,0.6% ≥~1.4%,10,2%",
    ],
)
def test_bins_as_reports_print_them(tmp_path, rows):
    result = table(tmp_path, rows)
    assert result.bins == close_to(EXPECTED) and not result.warnings


def test_printed_bins_are_extended_but_a_missing_bin_is_not(tmp_path):
    printed = table(tmp_path, "from,to,tonnes 3,3.49,1 3.5,3.99,1")
    assert printed.bins == close_to([[0, 3, 3.5, 1, 3.25], [0, 3.5, 3.99, 1, 3.745]]) and not printed.warnings
    gapped = table(tmp_path, "from,to,tonnes 0.1,0.2,1 0.3,0.4,1")
    assert gapped.rock.grade_to.tolist() == [0.2, 0.4] and list(gapped.warnings) == ["bins_have_no_gaps"]


@pytest.mark.parametrize(
    ("rows", "source", "message"),
    [
        (HEAD + "0,1,5,0.5 1,2,-5,1.5", BINS, "'tonnes' is negative in line 3"),
        (HEAD + "0,1,5,0.5 0.9,2,5,1.5", BINS, "overlaps.*line 3"),
        (HEAD + "0,1,5,0.5 0,1,5,0.5", BINS, "overlaps"),
        (HEAD + "0,1,5,1.5", BINS, "outside its bin in line 2"),
        (HEAD + "2,1,5,1.5", BINS, "ends below its start"),
        (HEAD + "0,1,5,0.5 ,,5,0.5", BINS, "no bounds.*line 3"),
        (HEAD + "0,1,5,0.5 1,,5,", BINS, "top bin is open"),
        (HEAD + "90,120,5,110", BINS, "over 100%"),
        (HEAD + "0,1,5,0.5 1,2,5,1.5 Total,,11,", BINS, "gives 11.*add up to 10"),
        ("range,tonnes 0-1,5 01-Feb,5 2-3,5", BINS, "not a grade range, in line 3"),
        ("grade_from,tonnes 0,5", BINS, "no column 'grade_to'"),
        ("grade_from,grade_to 0,5", BINS, "no tonnes column"),
        ("from~(g/t),to~(g/t),tonnes 0,1,5", BINS, "is in g/t"),
        ("cutoff,tonnes,cu 0,10,1", BINS, "grade_tonnage_curve"),
        ("cutoff,tonnes,cu 0,10,1 1,11,2", CURVE, "rises with the cut-off in line 3"),
        ("cutoff,tonnes,cu 0,10,1 0,9,2", CURVE, "repeated"),
        ("cutoff,tonnes,cu 0,10,1 1,5,0.9", CURVE, "below the cut-off"),
        ("cutoff,tonnes 0,10 1,5", CURVE, "no mean grade"),
    ],
)
def test_one_error_gives_one_message(tmp_path, rows, source, message):
    with pytest.raises(InputError, match=message) as raised:
        table(tmp_path, rows, source)
    assert "\n" not in str(raised.value)


def test_a_total_may_differ_by_the_rounding_of_its_rows(tmp_path):
    assert table(tmp_path, "from,to,Tonnes~(Mt) 0,1,2.1 1,2,1.1 Total,,3.1").tonnes == pytest.approx(3.2e6)


def test_a_curve_is_differenced(tmp_path):
    assert table(tmp_path, "Cut-off,Tonnes,Cu 1.4,10,2 0,100,0.52 0.1,60,0.8333333333333333", CURVE).bins == close_to(
        EXPECTED
    )
    assert table(tmp_path, "cutoff,tonnes 0,10 1,4 2,0", CURVE).bins == [[0, 0, 1, 6, 0.5], [0, 1, 2, 4, 1.5]]


def test_bins_of_a_rounded_curve_pool_their_metal_and_keep_their_tonnes(tmp_path):
    # The tonne between 0.5 and 0.6 would have a grade of 50 × 1.0 − 49 × 1.0 = 1.0.
    result = table(tmp_path, "cutoff,tonnes,cu 0,100,0.6 0.5,50,1.0 0.6,49,1.0 1,20,1.3", CURVE)
    # With the next bin it holds 50 − 26 = 24, which is 6.1 above their least of 17.9, in a range of 11.7.
    up = 6.1 / 11.7
    pool = [[0, 0.5, 0.6, 1, 0.5 + 0.1 * up], [0, 0.6, 1, 29, 0.6 + 0.4 * up]]
    assert result.bins == close_to([[0, 0, 0.5, 50, 0.2], *pool, [0, 1, 1.6, 20, 1.3]]) and not result.warnings


def test_a_curve_whose_tonnes_and_means_disagree_is_warned_of(tmp_path):
    # The 80 t above 1 hold 96 of metal, and all 100 t only 70.
    result = table(tmp_path, "cutoff,tonnes,cu 0,100,0.7 1,80,1.2", CURVE)
    assert (result.tonnes, result.metal[0]) == pytest.approx((100, 70))
    assert "line 3" in result.warnings["curve_followed"].detail


def test_phases_are_increments_or_are_blended(tmp_path):
    rows = "phase,from,to,tonnes 10,0,2,20 2,1,2,10"
    assert table(tmp_path, rows).bins == [[0, 1, 2, 10, 1.5], [1, 0, 2, 20, 1]]
    blended = table(tmp_path, rows, sequence={"by": "none"})
    assert blended.bins == close_to([[0, 0, 1, 10, 0.5], [0, 1, 1.5, 10, 1.25], [0, 1.5, 2, 10, 1.75]])


def test_a_by_product_shifts_bins_and_keeps_both_metals(tmp_path):
    rows = "from,to,tonnes,cu,au 0,1,10,0.4,2 1,2,20,1.5,1"
    result = table(tmp_path, rows, products={"cu": CU, "au": AU}, weights=[1, 0.6])
    rock = result.rock
    assert (rock.grade_from[0], rock.grade_to[-1]) == pytest.approx((1.2, 2.6))
    assert result.metal == pytest.approx([34, 40]) and result.tonnes == pytest.approx(30)
    assert rock.grades @ [1, 0.6] == pytest.approx((rock.grade_from + rock.grade_to) / 2)
    assert np.all(rock.grade_from[1:] >= rock.grade_to[:-1])


@pytest.mark.parametrize("name", ["Head~grade", "Av.~Cu~%", "TCu", "Ley~media"])
def test_means_under_an_unknown_name_are_warned_of(tmp_path, name):
    rows = f"From;To;Tonnes;Share;Mid;{name} 0;0,5;1000;50;0,25;0,1 0,5;1;1000;50;0,75;0,6"
    result, name = table(tmp_path, rows), name.replace("~", " ")
    assert result.metal == [1000] and "midpoint of each bin" in result.reading.notes[-1]
    assert f"column {name!r} lies" in result.warnings["means_recognised"].detail
    named = table(tmp_path, rows, BINS | {"columns": {"mean_grade": name}})
    assert named.metal == [700] and not named.warnings


def test_marked_cut_offs_and_units_in_bins(tmp_path):
    for cutoffs in ((">0.0", ">0.5"), ("0", "0.5*"), ("≥~0", "0.5~(base~case)")):
        result = table(tmp_path, "cutoff,tonnes,cu {},20,0.6 {},10,0.9".format(*cutoffs), CURVE)
        assert result.bins == close_to([[0, 0, 0.5, 10, 0.3], [0, 0.5, 1.3, 10, 0.9]])
    rows = "Grade,Tonnes 0-0.5~g/t,10 0.5-1~g/t,10"
    assert table(tmp_path, rows, products={"au": AU}).metal == [10]
    with pytest.raises(InputError, match="is in g/t, which is not its grade_unit"):
        table(tmp_path, rows)
