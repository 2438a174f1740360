"""Ordinary files that would give a plausible wrong number. Each is read rightly, or the cause is named."""

import pytest

from orecut.checks.titles import stated_multiple
from orecut.errors import InputError
from orecut.inputs.survey import survey
from support.files import AU, BINS, CURVE, read, write

GOLD = {"products": {"au": AU}, "sequence": {"by": "none"}}
CUMULATIVE = ["0.0,900000,0.80", "0.3,700000,0.98", "0.5,500000,1.21", "0.8,320000,1.53", "1.2,170000,2.01"]


def table(tmp_path, head, rows, source=None, **keys):
    rows = rows.split() if isinstance(rows, str) else rows
    return read(write(tmp_path, "\n".join([head, *rows, ""])), source, **GOLD | keys)


@pytest.mark.parametrize("head", ["Cutoff Au,Tonnes,Au", "Ley de corte,Tonnes,Au", "Au,Tonnes,Average"])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 0, 4, 1, 3]])
def test_a_curve_is_not_summed_as_blocks(tmp_path, head, order):
    with pytest.raises(InputError, match=r"cumulative.*2,590,000 t.*900,000 t.*source\.kind"):
        table(tmp_path, head, [CUMULATIVE[at] for at in order])


def test_that_curve_is_read_as_one_with_only_its_kind_set(tmp_path):
    assert table(tmp_path, "Cutoff Au,Tonnes,Au", CUMULATIVE, CURVE).tonnes == pytest.approx(900_000)


@pytest.mark.parametrize(
    ("head", "rows", "kind"),
    [
        ("tonnes,au", [row.partition(",")[2] for row in CUMULATIVE], "grade_tonnage_curve"),
        ("id,tonnes,au", "1,5000,0.7 2,3500,0.88 3,2200,1.1 4,1400,1.33", "grade_tonnage_curve"),
        ("lo,hi,tonnes,au", "0,0.5,40,0.2 0.5,1,50,0.7 1,2,30,1.4", "grade_distribution"),
        ("desde,hasta,tonnes,au", "0,0.5,40,0.2 0.5,1,50,0.7 1,2,30,1.4 2,4,35,2.6", "grade_distribution"),
    ],
)
def test_likely_curves_and_bins_are_reported(tmp_path, head, rows, kind):
    assert kind in table(tmp_path, head, rows).warnings["rows_are_blocks"].detail


def test_one_kind_of_table_given_as_another_names_the_right_one(tmp_path):
    with pytest.raises(InputError, match='kind = "grade_tonnage_curve"'):
        table(tmp_path, "limit,tonnes,au", [f">{row}" for row in CUMULATIVE])
    with pytest.raises(InputError, match='kind = "grade_tonnage_curve"'):
        table(tmp_path, "from,to,tonnes,au", "0,0.5,9500,0.72 0.5,1,5500,1.15 1,2,2500,1.7", BINS)
    bins = table(tmp_path, "cutoff,tonnes,au", "0,4000,0.2 0.5,3000,0.7 1,2000,1.4 2,500,2.9", CURVE)
    assert 'kind = "grade_distribution"' in bins.warnings["curve_followed"].detail


def test_blocks_sorted_by_grade_are_still_blocks(tmp_path):
    assert not table(tmp_path, "n,tonnes,au", "1,100,0.2 2,100,0.5 3,90,1.1 4,100,2.5 5,80,7").warnings


@pytest.mark.parametrize(
    ("grades", "codes"),
    [
        ("0.8 999 1.2 0.4 999 2.1 0.9 999 0.6 1.5", [999]),
        ("99 99 99 99 0.5 12", [99]),
        ("0.5 1.5 9999 999 999", [9999, 999]),
        ("0.5 1.5 99.99", [99.99]),
        ("58 99 64 99 61 99", [99]),
        ("0.5 1.5 1000000 1000000", [1000000]),
    ],
)
def test_positive_codes_for_no_value(tmp_path, grades, codes):
    rows = [f"{at},1000,{grade}" for at, grade in enumerate(grades.split())]
    (finding,) = table(tmp_path, "id,tonnes,au", rows).warnings.values()
    assert f"source.missing = {codes}" in finding.detail
    real = [grade for grade in map(float, grades.split()) if grade not in codes]
    assert table(tmp_path, "id,tonnes,au", rows, {"missing": codes}).metal == pytest.approx([1000 * sum(real)])


def test_a_code_among_the_grades_of_bins(tmp_path):
    rows, products = "0,1,400,0.5,3 1,2,300,1.4,999 2,3,200,2.4,999", {"au": AU, "ag": AU}
    (finding,) = table(tmp_path, "from,to,tonnes,au,ag", rows, BINS, products=products).warnings.values()
    assert "500 t in 2 rows" in finding.detail and "source.missing = [999]" in finding.detail


def test_a_real_99_among_high_grades_is_no_code(tmp_path):
    assert not table(tmp_path, "tonnes,au", "999,99 800,99 950,71 700,12").warnings


@pytest.mark.parametrize(
    ("name", "values", "key"),
    [
        *((name, "0 20 100 100", "fraction") for name in ("TOPO%", "ORE%", "PCT", "ore_pct", "Topo", "% below topo")),
        *((name, "0 0.2 1 1", "fraction") for name in ("PROP", "FILLVOL", "ore_frac", "__in")),
        *((name, "0 20 100 100", "fraction") for name in ("VOL_PCT", "STOPE%", "BLKPCT", "PORC")),
        *((name, "0 0.2 1 1", "fraction") for name in ("VOLFACT", "P_ORE", "vein_ratio")),
        *((name, "0 200 1000 1000", "volume") for name in ("FILLVOL", "OREVOL")),
    ],
)
def test_an_unread_share_of_the_block(tmp_path, name, values, key):
    head = f"x,y,z,dx,dy,dz,density,{name},au"
    places = ["5,5,105", "15,5,105", "5,5,95", "15,5,95"]
    rows = [f"{place},10,10,10,2.5,{value},1" for place, value in zip(places, values.split(), strict=True)]
    detail = table(tmp_path, head, rows).warnings[f"share_read[{name}]"].detail
    assert "5,500 t" in detail and f"source.columns.{key}" in detail
    settled = table(tmp_path, head, rows, {"columns": {key: name}})
    assert settled.tonnes == pytest.approx(5500) and not settled.warnings


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("S_pct", "0 20 100"),
        ("Recovery%", "80 90 85"),
        ("TOPO", "85 90 95"),
        ("ORE", "0 1 1"),
        ("TOPO%", "100 100 100"),
    ],
)
def test_other_unread_columns_are_not_shares(tmp_path, name, values):
    assert not table(tmp_path, f"volume,density,au,{name}", [f"10,2,1,{each}" for each in values.split()]).warnings


def test_a_unit_shows_that_a_column_lacks_the_role_of_its_name(tmp_path):
    result = table(tmp_path, "x,y,z,volume,sg,au,Y_ppm,MINED_PCT", "5,5,5,1000,2,1,30,0 15,5,5,1000,2,1,35,40")
    assert result.tonnes == 4000 and "3,200 t" in result.warnings["share_read[MINED_PCT]"].detail
    starter = write(tmp_path, "x,y,z,VOL_PCT,MINED_PCT,tonnes,au\n5,5,5,40,0,1000,1\n")
    assert not survey(starter).roles.get("volume") and not survey(starter).roles.get("mined")


def test_only_another_estimate_rivals_the_grade(tmp_path):
    head, row = "tonnes,Au,Au_rec,AU_KVAR,Au_oz,Au_nsamp", "1000,1,90,0.3,32,12"
    assert not table(tmp_path, head, [row]).warnings
    assert "not 'Au_ID2'," in table(tmp_path, f"{head},Au_ID2", [f"{row},1.1"]).warnings["estimate_chosen[au]"].detail


def test_tonnes_that_allow_for_the_share_already(tmp_path):
    assert not table(tmp_path, "tonnes,TOPO%,au", "500,20,1 2500,100,1 2600,100,1 1000,40,1").warnings


@pytest.mark.parametrize(
    ("text", "multiple"),
    [
        ("Resource by grade range (tonnes in thousands)", 1e3),
        ("# All tonnages are reported in kt", 1e3),
        ("Mineral resource ('000 t)", 1e3),
        ("Table 14-3 (000s)", 1e3),
        ("Tonnes x 1,000", 1e3),
        ("Thousands of dry metric tonnes", 1e3),
        ("Note: figures in millions, except grades", 1e6),
        ("Units: Mt, g/t", 1e6),
        ("2026 estimate, million tonnes", 1e6),
        ("Resource table - Mt", 1e6),
        ("Tonnes reported as Mt", 1e6),
        ("Tonnage in M tonnes", 1e6),
        ("Tonnes x 1,000,000", 1e6),
        ("Resources [ktonnes]", 1e3),
        ("Multiply tonnes by 1000", 1e3),
        ("tonnes/1000", 1e3),
        ("Tonnes in billions", 1e9),
        ("Resource - Mt Keith", None),
        ("Blocks of 1000 tonnes", None),
        ("Mt Isa resource, 12.5 Mt at 1.2 g/t", None),
        ("Resource (Mt Keith)", None),
        ("A plant of 5 million tonnes a year", None),
        ("Total of 8,000 tonnes; ounces in thousands", None),
        ("Costs in millions of dollars", None),
        ("Tonnes are rounded to thousands", None),
        ("Tonnes rounded to the nearest 1,000 t", None),
        ("Tonnes are rounded to the nearest thousand tonnes", None),
        ("size in parent blocks: 10 10 10 = 1000", None),
    ],
)
def test_multiples_in_words(text, multiple):
    assert stated_multiple(text) == multiple


@pytest.mark.parametrize(
    ("title", "words"),
    [
        ("Resource (tonnes in thousands)", "8,000,000 t"),
        ("Gold grades are in ounces per ton", 'grade_unit = "oz/short_ton"'),
        ("# Short tons", 'mass_unit = "short_ton"'),
        ("Gold grades in opt", 'grade_unit = "oz/short_ton"'),
    ],
)
def test_units_in_a_title(tmp_path, title, words):
    head, rows = f"{title}\n\ngrade_from,grade_to,tonnes", "0,0.5,4200 0.5,1,2600 1,3,1200"
    assert words in table(tmp_path, head, rows, BINS).warnings["title_units_used"].detail
    assert "grades" in title or not table(tmp_path, head, rows, BINS | {"tonnes_factor": 1000}).warnings


@pytest.mark.parametrize(
    ("head", "note"),
    [
        ("Resource, 000 t\nfrom,to,tonnes,n", ""),
        ("from,to,tonnes,unit", "kt"),
        ("from,to,tonnes,notes", "in thousands"),
    ],
)
def test_a_multiple_in_a_title_with_a_comma_or_beside_the_rows(tmp_path, head, note):
    result = table(tmp_path, head, [f"0,1,42,{note}", "1,2,8,"], BINS)
    assert "50,000 t" in result.warnings["title_units_used"].detail


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("REM", "3.0 4.6 7.75 15.47"),
        ("Abraum", "2100000 2300000 2480000 2630000"),
        ("strip ratio", "3.0 4.6 7.75 15.47"),
        ("W:O", "3:1 4.6:1 7.8:1 15.5:1"),
        ("Waste tonnes", "2100000 2300000 2480000 2630000"),
        ("Waste (Mt)", "2.1 2.3 2.5 2.6"),
        ("Total rock", "2800000 2800000 2800000 2800000"),
    ],
)
def test_the_waste_beside_a_curve_is_mined(tmp_path, name, values):
    rows = [f"{row},{value}" for row, value in zip(CUMULATIVE[1:], values.split(), strict=True)]
    result = table(tmp_path, f"cutoff,tonnes,grade,{name}", rows, CURVE)
    assert (result.tonnes, *result.metal) == pytest.approx((2.8e6, 686_000))
    assert result.rock.tonnes[~result.rock.estimated] == pytest.approx([2.1e6]) and not result.warnings


def test_waste_that_the_rows_disagree_on_is_used_only_when_named(tmp_path):
    head, rows = "cutoff,tonnes,grade,SR", [f"{row},3" for row in CUMULATIVE[1:]]
    result = table(tmp_path, head, rows, CURVE)
    assert result.tonnes == pytest.approx(700_000) and "2,100,000 t" in result.warnings["waste_read"].detail
    assert table(tmp_path, head, rows, CURVE | {"columns": {"strip_ratio": "SR"}}).tonnes == pytest.approx(2.8e6)


def test_a_grid_in_the_title_places_the_blocks(tmp_path):
    grades, source = [str(each) for each in range(12)], {"block_size": [10, 10, 10], "density": 2.5}
    rock = table(tmp_path, "estimate (3x2x2)\n1\nau", grades, source, sequence={"by": "bench"}).rock
    metal = [rock.tonnes[rock.increment == at] @ rock.grades[rock.increment == at, 0] for at in range(2)]
    assert metal == pytest.approx([2500 * 51, 2500 * 15])
    assert (
        "12 blocks" in table(tmp_path, "estimate (3x2x2)\n1\nau", grades[:9], source).warnings["grid_complete"].detail
    )


@pytest.mark.parametrize(("lower", "capacity", "warned"), [(2, 100, True), (1.02, 100, False), (2, 2000, False)])
def test_the_blend_is_reported_only_where_it_matters(tmp_path, lower, capacity, warned):
    keys = {"sequence": {}, "plant": {"cost": 1, "capacity": capacity}}
    warnings = table(tmp_path, "x,y,z,tonnes,au", f"5,5,15,1000,1 5,5,5,1000,{lower}", **keys).warnings
    assert list(warnings) == ["sequence_known"] * warned
    assert not warned or "2,000 t" in warnings["sequence_known"].detail


def test_a_trace_of_unestimated_rock_draws_no_warning(tmp_path):
    assert not table(tmp_path, "tonnes,au", "20000,1 10,").warnings
