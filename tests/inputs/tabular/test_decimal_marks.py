"""Numbers such as 1.234 and 1,234, which are a thousand times apart in their two readings."""

import pytest

from orecut.errors import InputError
from orecut.inputs.side_files.loading import load_side_files
from support.files import AU, BINS, CU, deposit, read, write


def tabbed(tmp_path, rows, separator="\t"):
    return write(tmp_path, rows.replace(" ", "\n").replace("|", separator) + "\n")


@pytest.mark.parametrize("separator", ["\t", "   ", ";"])
def test_whole_hundreds_beside_padded_figures_show_thousands(tmp_path, separator):
    path = tabbed(tmp_path, "from|to|tonnes 0|1|395.320 1|2|96.450 2|3|810", separator)
    result = read(path, BINS)
    assert result.tonnes == 492_580
    assert "line 2, '395.320' in column 'tonnes'" in result.warnings["decimal_mark_known"].detail
    assert not read(path, BINS | {"decimal_mark": ","}).warnings


@pytest.mark.parametrize(
    ("rows", "product", "tonnes", "metal"),
    [
        ("tonnes|cu 1000|0.452 500|1.234", CU, 1500, 1069),
        ("tonnes|cu 1000|1.452 500|1.230 100|2", AU, 1600, 2267),
        ("tonnes|cu 2700.000|1 337.500|2", AU, 3037.5, 3375),
        ("tonnes|cu 337.500|1.200 100.000|2.000", CU, 437.5, 605),
        ("x|y|z|tonnes|cu 5.000|5.000|5.000|1000|1.250", AU, 1000, 1250),
        ("volume|density|cu 125.000|2.700|2", AU, 337.5, 675),
        ("tonnes|cu 1000|1,250", CU, 1000, 1250),
    ],
)
def test_ordinary_three_decimals_draw_no_warning(tmp_path, rows, product, tonnes, metal):
    result = read(tabbed(tmp_path, rows), products={"cu": product})
    assert (result.tonnes, result.metal[0]) == pytest.approx((tonnes, metal), rel=1e-12)
    assert result.warnings.keys() == {"sequence_known"}


@pytest.mark.parametrize(("rows", "tonnes"), [("12.500|1 2.500|2", 15), ("12.500|0.5 810|2", 822.5)])
def test_tonnes_that_may_be_thousands_are_warned_of(tmp_path, rows, tonnes):
    result = read(tabbed(tmp_path, f"tonnes|cu {rows}"))
    assert result.tonnes == tonnes and "decimal_mark_known" in result.warnings


def test_whole_hundreds_beside_unpadded_figures_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"'12.345'.*source\.decimal_mark"):
        read(tabbed(tmp_path, "tonnes|cu 12.345|1 810|2"))


def test_quoted_commas(tmp_path):
    with pytest.raises(InputError, match=r"line 2, '2,512'.*source\.decimal_mark"):
        read(write(tmp_path, 'tonnes,au\n1250,"2,512"\n2500,"1,512"\n'), products={"au": AU})
    result = read(write(tmp_path, 'tonnes,ag\n"1,000","1,250"\n"2,000",850\n'), products={"ag": AU})
    assert result.metal == [2_950_000] and result.warnings.keys() == {"sequence_known"}


def test_dated_tables(tmp_path):
    tabbed(tmp_path, "date|depleted_tonnes 31.01.2026|1.200 28.02.2026|950")
    assert load_side_files(deposit(actuals="rock.csv"), tmp_path).actuals.tonnes == {"depleted_tonnes": (1200, 950)}
    tabbed(tmp_path, "date|cu 01.01.2027|2.100 01.01.2028|2.200")
    with pytest.raises(InputError, match=r"'2.100'.*price_deck\.decimal_mark"):
        load_side_files(deposit(price_deck="rock.csv"), tmp_path)


@pytest.mark.parametrize("code", ["99,9", "99.9", 99.9])
def test_a_code_for_no_value_may_be_typed_as_the_file_spells_it(tmp_path, code):
    path = tabbed(tmp_path, "tonnes|cu 1000|0,45 1000|1,25 1000|99,9", ";")
    assert read(path, {"missing": [code]}).metal == pytest.approx([1700])
