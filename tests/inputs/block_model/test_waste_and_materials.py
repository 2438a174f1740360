"""Rock that is mined as waste, rock types, and costs and recoveries given block by block."""

import numpy as np
import pytest

import orecut
from orecut.checks.inputs import input_rules
from orecut.checks.rules import validate_directly
from orecut.config.methods.registry import METHODS
from orecut.errors import InputError
from orecut.inputs.block_model.arrays import read_block_model
from orecut.inputs.distributions.bins import material_bins
from orecut.inputs.loading import load_source
from support.files import AU, BINS, COMPUTE, CURVE, deposit, read, write

GOLD = {"products": {"au": AU}, "sequence": {"by": "none"}}
CLASSES = """x,y,z,tonnes,class,au
5,5,105,1000,inferred,1.5
15,5,105,1000,inferred,0.1
5,5,95,1000,indicated,2.0
15,5,95,1000,measured,1.2
"""
KEPT, WASTE = {"where": {"class": ["measured", "indicated"]}}, {"waste_where": {"Class": ["Inferred"]}}


def test_a_filter_that_drops_the_rock_above_the_ore_names_waste_where(tmp_path):
    result = read(write(tmp_path, CLASSES), KEPT, **GOLD)
    detail = result.warnings["overburden_kept"].detail
    assert result.tonnes == 2000 and "leaves out 2,000 t" in detail and "source.waste_where" in detail


@pytest.mark.parametrize("source", [WASTE, KEPT | WASTE])
def test_waste_is_mined_and_has_no_grade(tmp_path, source):
    result = read(write(tmp_path, CLASSES), source, **GOLD)
    assert (result.tonnes, *result.metal) == pytest.approx((4000, 3200)) and not result.warnings
    assert result.rock.tonnes[~result.rock.estimated].tolist() == [2000]
    assert (result.reading.waste.tonnes, result.reading.mean_grade("au")) == pytest.approx((2000, 1.6))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_digs_the_waste_and_dumps_it(tmp_path, method):
    pit = {
        "source": {"path": str(write(tmp_path, CLASSES)), "block_size": [10, 10, 10], **KEPT, **WASTE},
        "products": {"au": AU},
        "mine": {"cost": 1, "capacity": 3000},
        "plant": {"cost": 10, "capacity": 3000},
        "economics": {"discount_rate": 0.1},
        "optimiser": {"method": method} | ({"cutoffs": [0.05]} if method == "given" else {}),
    } | ({"blocks": {"periods": 3}} if method == "blocks" else {})
    results = orecut.solve({"deposits": {"pit": pit}}, as_of="2027-01-01")
    assert (results.schedule.depleted_tonnes.sum(), results.production.quantity.sum()) == pytest.approx((4000, 3200))


@pytest.mark.parametrize(
    "rows",
    [
        "5,5,105,1,in,1 5,5,95,1,out,1 15,5,115,1,out,1",  # below and beside the pit
        "5,5,105,1,in,1 5,5,95,1,in,1 5,5,105,1,out,1 5,5,95,1,out,1",  # another version of the same blocks
        "5,5,105,1,out,1 5,5,95,1000,in,1",  # too little to matter
    ],
)
def test_filters_that_leave_no_cover_out(tmp_path, rows):
    path = write(tmp_path, "x,y,z,tonnes,pit,au\n" + rows.replace(" ", "\n"))
    assert not read(path, {"where": {"pit": ["in"]}}, **GOLD).warnings


def test_dropped_cover_is_found_above_sub_blocks(tmp_path):
    rows = "x,y,z,dx,dy,dz,tonnes,ore,au\n5,5,15,10,10,10,8,0,0\n2.5,2.5,2.5,5,5,5,1,1,1\n7.5,2.5,7.5,5,5,5,1,0,0\n"
    assert "out 8 t" in read(write(tmp_path, rows), {"where": {"ore": [1]}}, **GOLD).warnings["overburden_kept"].detail


@pytest.mark.parametrize(
    ("head", "cover", "ore"),
    [
        (
            "x,y,z",
            "5,5,15,8 15,5,15,8 5,15,15,8 15,15,15,8",
            "2.5,2.5,2.5,1 17.5,2.5,2.5,1 2.5,17.5,7.5,1 12.5,12.5,2.5,1",
        ),
        ("x,z", "5,15,16 15,15,16 25,15,7", "5,5,9 15,5,9"),
        ("z", "25,16 15,16 10,7", "10,9 5,9"),
    ],
)
def test_dropped_cover_is_found_without_sizes_or_some_coordinates(tmp_path, head, cover, ore):
    rows = [f"{row},{kept},1" for kept, rows in enumerate((cover, ore)) for row in rows.split()]
    path = write(tmp_path, "\n".join([f"{head},tonnes,ore,au", *rows]))
    assert "out 32 t" in read(path, {"where": {"ore": [1]}}, **GOLD).warnings["overburden_kept"].detail


def test_waste_with_a_grade_and_no_tonnes_is_reported(tmp_path):
    result = read(write(tmp_path, CLASSES.replace("1000,inferred", ",inferred", 1)), WASTE, **GOLD)
    assert "perhaps 1,000 t in line 2" in result.warnings["graded_blocks_have_tonnes"].detail


def test_a_waste_value_that_no_row_has_is_reported(tmp_path):
    result = read(write(tmp_path, CLASSES), {"waste_where": {"class": ["infered"]}}, **GOLD)
    assert "no row has 'infered'" in result.warnings["waste_filters_match"].detail


@pytest.mark.parametrize("simulated", [{"columns": {"cu": "s*"}}, {"path": "stacked.csv", "columns": {"cu": "value"}}])
def test_waste_has_no_realisations(tmp_path, simulated):
    write(tmp_path, "ix,iy,iz,tonnes,class,s1,s2\n0,0,1,5,inferred,1,2\n0,0,0,5,measured,3,6\n")
    write(tmp_path, "value\n1\n3\n2\n6\n", "stacked.csv")
    settings = deposit(source=WASTE | {"block_size": [1, 1, 1]}, realisations=simulated)
    with load_source(settings, tmp_path, COMPUTE) as loaded:
        model = read_block_model(loaded, settings, tmp_path)
    assert model.estimated.tolist() == [False, True] and model.realisations["cu"].tolist() == [[0, 0], [3, 6]]


def test_the_material_is_read_only_when_named(tmp_path):
    write(tmp_path, "tonnes,cu,material\n1,1,oxide\n2,1,-\n")
    for source, expected in (({}, [None, None]), ({"columns": {"material": "Material"}}, ["oxide", None])):
        with load_source(deposit(source=source), tmp_path, COMPUTE) as loaded:
            assert [each for (each,) in loaded.connection.sql("SELECT material FROM blocks").fetchall()] == expected


def test_distributions_have_waste_materials_and_elements(tmp_path):
    rows = "from,to,tonnes,rock,class,s\n0,1,10,oxide,a,3\n0,2,20,Fresh,a,4\n2,4,5,fresh,a,5\n0,4,7,fresh,inferred,6\n"
    source, elements = BINS | WASTE | {"columns": {"material": "rock"}}, {"s": {"grade_unit": "%"}}
    result = read(write(tmp_path, rows), source, elements=elements)
    assert (result.tonnes, *result.metal) == pytest.approx((42, 5 + 20 + 15)) and not result.warnings
    assert result.rock.tonnes[~result.rock.estimated].tolist() == [7]
    with load_source(deposit(source=source, elements=elements), tmp_path, COMPUTE) as loaded:
        bins = {key: each.grades.tolist() for key, each in material_bins(loaded.distribution).items()}
    assert bins == {("", "Fresh"): [[1, 4], [3, 5]], ("", "oxide"): [[0.5, 3]]}
    with pytest.raises(InputError, match="waste_where cannot apply"):
        read(write(tmp_path, "cutoff,tonnes,cu,class\n0,5,1,inferred\n"), CURVE | WASTE)


@pytest.fixture
def by_block(tmp_path):
    keys = ["mine.cost_column", "plant.cost_column", "plant.recovery_columns.cu", "plant.throughput_column"]
    plant = {"cost": 1, "cost_column": "haul", "recovery_columns": {"cu": "rec"}, "throughput_column": "rate"}
    settings = deposit(mine={"cost": 1, "cost_column": "haul"}, plant=plant)

    def load(rows):
        write(tmp_path, "tonnes,cu,haul,rec,rate\n" + rows.replace(" ", "\n"))
        with load_source(settings, tmp_path, COMPUTE) as loaded:
            errors = [each.detail for each in validate_directly(input_rules(loaded, settings)) if each.stops]
            columns = ", ".join(loaded.extra["column", key][0] for key in keys)
            return np.array(loaded.connection.sql(f"SELECT {columns} FROM blocks").fetchall(), float), errors

    return load


def test_costs_recoveries_and_throughputs_by_block(by_block):
    values, errors = by_block("1,1,2,90,1.2 1,1,-99,0.5, 1,1,4,80,1 1,,3,0,0")
    expected = [[2, 2, 0.9, 1.2], [np.nan, np.nan, 0.005, np.nan], [4, 4, 0.8, 1], [3, np.nan, np.nan, np.nan]]
    assert values == pytest.approx(np.array(expected), nan_ok=True) and not errors


@pytest.mark.parametrize(
    ("row", "message"),
    [("1,1,-2,0.9,1", "'haul' is negative"), ("1,1,2,1.1,1", "'rec' is not a recovery"), ("1,1,2,1,0", "not above 0")],
)
def test_their_ranges_are_checked(by_block, row, message):
    error, *_ = by_block(f"1,1,2,0.9,1 1,1,2,0.8,1 {row}")[1]
    assert message in error and "line 4" in error
