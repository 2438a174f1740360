"""Units that a header states are applied, refused or warned of, and never ignored."""

import pytest

from orecut.config.units import content
from orecut.errors import InputError
from support.files import AU, BINS, CU, CURVE, read, write


def one_bin(tmp_path, tonnes="tonnes", grade="cu", **keys):
    return read(write(tmp_path, f'from,to,"{tonnes}","{grade}"\n0,1,2,0.5\n'), BINS, **keys)


@pytest.mark.parametrize(
    ("tonnes", "units"),
    [
        (2, ["t", "dmt", "metric", "dry", "dry metric tonnes", "tons"]),
        (2e3, ["kt", "kdmt", "kton", "'000", "000s", "x1000", "000 t", "'000 dmt", "thousand tonnes", "10^3 t"]),
        (2e6, ["Mt", "M t", "M", "Mdmt", "Mton", "Mtonnes", "MMt", "million", "10^6 t", "millions of tonnes"]),
        (2e9, ["Bt", "Gt", "billion tonnes"]),
    ],
)
def test_multiples_of_a_tonne(tmp_path, tonnes, units):
    for unit in units:
        result = one_bin(tmp_path, f"Tonnes ({unit})")
        assert (unit, result.tonnes, result.warnings) == (unit, tonnes, {})


@pytest.mark.parametrize(
    ("name", "tons"), [("tonnes", 2), ("Tons (short)", 2), ("Tons (kst)", 2e3), ("Tons (kt)", 2e3), ("Tons (Mst)", 2e6)]
)
def test_short_tons(tmp_path, name, tons):
    result = one_bin(tmp_path, name, mass_unit="short_ton")
    assert result.tonnes == tons and not result.warnings


@pytest.mark.parametrize(
    ("name", "mass_unit", "message"),
    [
        ("Tons (short)", "t", "in short tons"),
        ("Tons (000 st)", "t", "in short tons"),
        ("Tons (long)", "t", "not in tonnes"),
        ("Tonnes (MT)", "t", "metric tonnes or millions"),
        ("Tonnes (metric)", "short_ton", "in metric tonnes"),
        ("tonnes (t)", "short_ton", "in metric tonnes"),
        ("Tons (dmt)", "short_ton", "in metric tonnes"),
    ],
)
def test_another_kind_of_ton_is_refused(tmp_path, name, mass_unit, message):
    with pytest.raises(InputError, match=message):
        one_bin(tmp_path, name, mass_unit=mass_unit)


def test_an_unknown_unit_is_warned_of(tmp_path):
    result = one_bin(tmp_path, "Tonnes (lakh)", "Cu (fraction)")
    assert result.warnings.keys() == {"unit_known[Tonnes (lakh)]", "unit_known[Cu (fraction)]"}
    assert not one_bin(tmp_path, grade="Grade (Cu %)").warnings


def test_grade_units(tmp_path):
    with pytest.raises(InputError, match='Set it to "oz/short_ton"'):
        one_bin(tmp_path, grade="Au_opt", products={"au": AU | {"grade_unit": "oz/t"}})
    assert one_bin(tmp_path, grade="Au_opt", products={"au": AU | {"grade_unit": "oz/short_ton"}}).metal == [1]
    with pytest.raises(InputError, match='Set it to "ppm"'):
        one_bin(tmp_path, grade="Cu (ppm)")
    with pytest.raises(InputError, match="is in USD/t NSR"):
        read(write(tmp_path, "Cut-off (USD/t NSR),Tonnes,Cu (%)\n0,20,0.58\n0.5,10,0.9\n"), CURVE)


@pytest.mark.parametrize(("cells", "tonnes"), [("100 1 0.5", 2537.5), ("50% 10%", 1500), ("1 1", 50)])
def test_a_fraction_in_percent_by_its_header(tmp_path, cells, tonnes):
    rows = "".join(f"1000,2.5,{cell},1\n" for cell in cells.split())
    result = read(write(tmp_path, f"volume,density,Fraction (%),cu\n{rows}"))
    assert result.tonnes == pytest.approx(tonnes, rel=1e-12)
    assert ("fraction_scale_known" in result.warnings) == (cells == "1 1")


@pytest.mark.parametrize(
    ("name", "cell", "grade_unit", "sale_unit", "product"),
    [
        ("Gold (ppb)", "850", "ppb", "g", 850),
        ("au_cpht", "24", "cpht", "ct", 240),
        ("Au (ct/t)", "0.24 ct/t", "ct/t", "ct", 240),
        ("Au ($/t)", "$45.20", "currency/t", "currency", 45_200),
    ],
)
def test_a_thousand_tonnes_in_other_units(tmp_path, name, cell, grade_unit, sale_unit, product):
    path = write(tmp_path, f"tonnes,{name}\n1000,{cell}\n")
    with pytest.raises(InputError, match=f'Set it to "{grade_unit}"'):
        read(path, products={"au": CU})
    if sale_unit != "currency":
        found = read(path, products={"au": CU | {"grade_unit": grade_unit, "sale_unit": sale_unit}})
        assert found.metal[0] * content("t", grade_unit, sale_unit) == pytest.approx(product)
