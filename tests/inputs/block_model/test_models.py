"""What a block model's columns mean, and the checks on them."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from orecut.checks.blocks import errors
from orecut.errors import InputError
from orecut.inputs.loading import input_paths, load_source
from orecut.inputs.tabular import typed_columns
from support.files import AU, COMPUTE, CU, deposit, read, write

BLENDED = {"sequence": {"by": "none"}}


def model(tmp_path, rows, source=None, **keys):
    return read(write(tmp_path, rows.replace(" ", "\n") + "\n"), source, **BLENDED | keys)


def test_air_unestimated_and_barren_are_three_things(tmp_path):
    codes = " ".join(
        f"1,{code}" for code in ["", "-", "NA", "NaN", "-99", "-999.0", "-9999", "-1e30", "1e20", "outside"]
    )
    result = model(tmp_path, f"tonnes,cu 0,5 -99,-99 7,0 {codes} 1,-1 1,tbc", {"missing": [-1, "TBC"]})
    assert result.bins == [[0, 0, 0, 12, 0], [0, 0, 0, 7, 0]]
    assert result.rock.estimated.tolist() == [False, True]
    assert [(each.what, each.rows) for each in result.reading.skipped] == [("air (no tonnes)", 2)]
    assert "12 t in 12 rows: lines 5, 6, 7, 8, 9 and 7 more" in result.warnings["rock_estimated"].detail


@pytest.mark.parametrize(
    ("rows", "source", "keys", "tonnes"),
    [
        ("dx,dy,dz,density,cu 10,10,5,2,1 5,5,2.5,4,1", {}, {}, 1250),
        ("volume,dx,dy,dz,SG,cu 100,10,10,5,2,1", {}, {}, 200),
        ("cu,fraction 1,0.5 1,1", {"block_size": [10, 10, 1], "density": 2}, {}, 300),
        ("cu,fraction 1,50 1,100 1,1", {"block_size": [10, 10, 1], "density": 2}, {}, 302),
        ("cu,fraction 1,0.5%", {"block_size": [10, 10, 1], "density": 2}, {}, 1),
        ("volume,density,cu 10,,1 10,3,1 10,,", {"density": 2}, {}, 50),
        ("volume,density(kg/m3),cu 10,2700,1", {}, {}, 27),
        ("volume,density,cu 907.18474,2,1", {}, {"mass_unit": "short_ton"}, 2000),
        ("tonnes,cu 5,1", {}, {"mass_unit": "short_ton"}, 5),
        ("tonnes(Mt),cu 5,1", {"tonnes_factor": 1e6}, {}, 5e6),
    ],
)
def test_tonnes(tmp_path, rows, source, keys, tonnes):
    assert model(tmp_path, rows, source, **keys).tonnes == pytest.approx(tonnes, rel=1e-14)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("tonnes,cu 5,1 -5,1 Total,10", r"'tonnes' is negative in line 3 \(-5\)"),
        ("tonnes,cu -5,1", "'tonnes' is negative"),
        ("dx,dy,dz,density,cu -1,-1,1,2,1", "'dx' or 'dy' is negative"),
        ("tonnes,cu 5,-0.1 5,1 5,-2", r"negative grade in 2 rows: lines 2 \(-0.1\), 4 \(-2\).*negative_grades"),
        ("tonnes,cu 5,100.5", "over 100% in line 2"),
        ("tonnes,cu 5,inf", "is infinite"),
        ("tonnes,cu 1e999,1", "is infinite"),
        ("x,y,z,tonnes,cu 1,1,,5,1", "'z' is not a number"),
        ("x,y,z,tonnes,cu 1,1,1,5,1 2,1,1,5,1 1.0,1,1,6,2", r"repeated.*line 4 \(as 2\)"),
        ("id,tonnes,cu a,5,1 a,5,1", "repeated, with the same id"),
        ("volume,density,fraction,cu 1,2,0.5,1 1,2,1,1 1,2,1.2,1", "more than a whole block in line 4"),
        ("tonnes,cu,mined 5,1,0.4", "'mined' is neither yes nor no"),
        ("tonnes,cu 0,1", "none of its 1 rows has any tonnes"),
        ("x,y,z,density,cu 5,5,5,2,1 15,5,5,2,1", r"no block sizes.*source\.block_size"),
        ("volume(ft3),density,cu 5,2,1", "not metric"),
        ("tonnes,zinc 5,1", "no column for the grade of 'cu'. Its columns are 'tonnes', 'zinc'"),
        ("tonnes,Cu_OK 5,1", r"has 'Cu_OK'.*products\.cu\.column"),
        ("east,xc,tonnes,cu 1,1,5,1", r"source\.columns\.x"),
    ],
)
def test_one_error_gives_one_message(tmp_path, rows, message):
    with pytest.raises(InputError, match=message) as raised:
        model(tmp_path, rows)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("rows", "check", "words"),
    [
        ("tonnes,volume,density,cu 170,100,2,1", "tonnes_match_volume", "-15%"),
        ("volume,density,cu 1,27,1 1,2.7,1", "density_plausible", "line 2 (27)"),
        ("volume,density,cu 1,-99,1 1,2.7,1", "graded_blocks_have_tonnes", "line 2"),
        ("tonnes,cu 1000,0.1 1,98", "grades_not_extreme[cu]", "line 3 (98)"),
        ("tonnes,cu,cu_id2 1,1,2", "estimate_chosen[cu]", "not 'cu_id2'"),
    ],
)
def test_warnings(tmp_path, rows, check, words):
    warnings = model(tmp_path, rows).warnings
    assert list(warnings) == [check] and words in warnings[check].detail


def test_a_metal_is_found_by_its_name_unless_its_symbol_is_there_too(tmp_path):
    assert model(tmp_path, "tonnes,Copper 5,1").metal == [5]
    assert model(tmp_path, "tonnes,Copper,Cu 5,1,2").metal == [10]


def test_barren_waste_does_not_make_ore_extreme(tmp_path):
    assert not model(tmp_path, "tonnes,cu 100000,0 1,2 1,3").warnings


def test_a_block_with_one_of_two_grades_keeps_it(tmp_path):
    result = model(tmp_path, "tonnes,cu,au 10,1, 10,,", products={"cu": CU, "au": AU})
    assert result.metal.tolist() == [10, 0] and result.warnings.keys() == {"rock_estimated", "products_estimated"}


def test_filters_and_mined_blocks(tmp_path):
    rows = "tonnes,cu,class,pit,mined 1,1,Ind,1.0,no 2,1,MEAS,1, 4,bad,inf,1,0 8,1,ind,0,0 16,1,ind,1,TRUE"
    result = model(tmp_path, rows, {"where": {"Class": ["ind", "meas", "indd"], "pit": [True]}} | {"missing": ["bad"]})
    assert result.tonnes == 3
    assert [(each.rows, each.tonnes) for each in result.reading.skipped] == [(2, 12), (1, 16)]
    assert "no row has 'indd'" in result.warnings["filters_match"].detail
    assert model(tmp_path, rows, {"where": {"class": ["ind"], "pit": [1]}}).tonnes == 1
    with pytest.raises(InputError, match=r"leaves none.*'class' holds 'Ind', 'MEAS'"):
        model(tmp_path, rows, {"where": {"class": ["measured"]}})


@pytest.mark.parametrize(
    ("phases", "labels", "warned"),
    [
        ("10 2 1.0 01", ["1", "2", "10"], False),
        ("PB10 pb2 PB2 PB2a", ["PB2", "PB2a", "PB10"], False),
        ("IX II V", ["II", "V", "IX"], False),
        ("starter final", ["final", "starter"], True),
        ("1 0", ["0", "1"], True),
    ],
)
def test_phases_are_in_their_natural_order(tmp_path, phases, labels, warned):
    result = model(tmp_path, "tonnes,cu,phase " + " ".join(f"1,1,{each}" for each in phases.split()), sequence={})
    assert result.rock.labels == tuple(f"phase {label}" for label in labels)
    assert ("phase_order_known" in result.warnings) == warned


def test_a_stated_order_of_phases(tmp_path):
    rows = "tonnes,cu,phase 1,1,Final 2,1,starter"
    result = model(tmp_path, rows, sequence={"phase_order": ["Starter", "final"]})
    assert result.rock.tonnes.tolist() == [2, 1] and not result.warnings
    with pytest.raises(InputError, match="lacks: 'Final'"):
        model(tmp_path, rows, sequence={"phase_order": ["starter"]})
    with pytest.raises(InputError, match="'phase' has no value in line 4"):
        model(tmp_path, rows + " 1,1,-99", sequence={})
    with pytest.raises(InputError, match="no elevations"):
        model(tmp_path, rows, sequence={"by": "bench"})


def test_a_phase_is_one_however_it_is_typed(tmp_path):
    path = write(tmp_path, "tonnes,cu,phase\n1,1,Étape 1\n2,1,E\u0301tape\xa01\n4,1, étape  1\n")
    assert read(path).bins == [[0, 1, 1, 7, 1]]


# Two parents on each of two benches, one of them split in height; and sub-blocks alone under the surface.
SUB_BLOCKS = [
    (5, 105, 10),
    (15, 102.5, 5),
    (15, 107.5, 5),
    (5, 115, 10),
    (15, 111.25, 2.5),
    (15, 113.75, 2.5),
    (5, 122.5, 5),
]


@pytest.mark.parametrize("columns", ["dz,tonnes", "volume,tonnes", "other,tonnes"])
def test_sub_blocks_join_their_parents_bench(tmp_path, columns):
    rows = f"IJK,x,y,z,{columns},cu " + " ".join(f"1,{x},5,{z},{dz},{dz},1" for x, z, dz in SUB_BLOCKS)
    rock = model(tmp_path, rows, sequence={"by": "bench"}).rock
    assert dict(zip(rock.labels, rock.tonnes, strict=True)) == {"bench 125": 5, "bench 115": 15, "bench 105": 20}


def test_benches_run_downward_and_may_be_thicker_than_blocks(tmp_path):
    rows = "x,y,z,tonnes,cu,phase " + " ".join(
        f"5,5,{z},{10 + at},1,{1 + at % 2}" for at, z in enumerate((-5, 5, 15, 25))
    )
    assert model(tmp_path, rows, sequence={}).rock.labels == tuple(
        f"phase {phase}, bench {z}" for phase, z in ((1, 15), (1, -5), (2, 25), (2, 5))
    )
    assert model(tmp_path, rows, sequence={"by": "bench", "bench_height": 20}).rock.tonnes.tolist() == [25, 21]


def test_the_bitmap_of_a_large_model_misses_no_repeat(tmp_path, monkeypatch):
    monkeypatch.setattr(errors, "_BITMAP_FROM_ROWS", 0)
    rows = "x,y,z,tonnes,cu " + " ".join(f"{x},{y},{z},1,1" for x in (5, 15, 40) for y in (0.1, 0.3) for z in (-1, 1))
    assert model(tmp_path, rows).tonnes == 12
    with pytest.raises(InputError, match=r"line 14 \(as 13\)"):
        model(tmp_path, rows + " 40,0.3,1,2,2")


def test_realisations_side_by_side_or_stacked(tmp_path):
    write(tmp_path, "tonnes,cu_1,cu_2\n0,9,9\n5,1,2\n5,3,6\n")
    write(tmp_path, "simulated\n1\nvalue\n9\n1\n3\n9\n2\n6\n", "stacked.out")
    stacked = {"path": "stacked.out", "columns": {"cu": "value"}}
    for realisations in ({"columns": {"cu": "CU_*"}}, stacked):
        settings = deposit(realisations=realisations)
        with load_source(settings, tmp_path, COMPUTE) as loaded:
            assert loaded.connection.sql("SELECT line, grade_0 FROM blocks ORDER BY 1").fetchall() == [
                (3, 1.5),
                (4, 4.5),
            ]
            assert list(loaded.files) == input_paths(settings, tmp_path)
    for values, message in (("9\n1\n3\n9\n", "not a whole number of times the 3"), ("9\n1\n-3\n", "negative.*line 6")):
        write(tmp_path, f"simulated\n1\nvalue\n{values}", "stacked.out")
        with pytest.raises(InputError, match=message):
            read(tmp_path / "rock.csv", realisations=stacked)


def test_a_block_without_density_or_grade_is_air_with_a_warning(tmp_path):
    result = read(write(tmp_path, "volume,density,cu\n10,-99,-99\n10,2.5,1\n10,0,\n"), {"density": 2.7})
    assert result.tonnes == 25 and "source.density: perhaps 25 t in line 2." in result.warnings["air_is_marked"].detail


@pytest.mark.parametrize("axes", ["x,y,z", "ix,iy,iz"])
def test_a_mined_flag_that_is_reversed_is_reported(tmp_path, axes):
    def warnings(top, bottom, **keys):
        rows = f"{axes},tonnes,cu,mined 1,1,3,0,0,0 1,1,2,5,1,{top} 1,1,1,5,1,{bottom} 2,1,2,5,1,0"
        return model(tmp_path, rows, **keys).warnings

    assert not warnings(1, 0) and not warnings(1, 1) and not warnings(0, 0)
    assert "under unmined rock, in line 4" in warnings(0, 1)["mined_from_the_top"].detail
    assert not warnings(0, 1, development={"tonnes": 1, "capacity": 1, "cost": 1})


@pytest.mark.parametrize(
    ("by", "unused"),
    [
        ("none", ["phase_order_used", "bench_height_used"]),
        ("phase", ["bench_height_used"]),
        ("bench", ["phase_order_used"]),
        ("phase_bench", []),
    ],
)
def test_sequence_keys_that_the_order_does_not_use_are_reported(tmp_path, by, unused):
    sequence = {"by": by, "phase_order": [1], "bench_height": 10}
    assert list(model(tmp_path, "x,y,z,tonnes,cu,phase 1,1,5,5,1,1", sequence=sequence).warnings) == unused


@pytest.mark.parametrize("absent", [float("nan"), None, -99.0, 1e30])
def test_a_parquet_file_scanned_in_place_may_have_one_cell_with_no_value(tmp_path, monkeypatch, absent):
    monkeypatch.setattr(typed_columns, "MAX_ROWS_COPIED", 1)
    rows = {"x": [-500.0, 5, 15], "y": [5.0] * 3, "z": [5.0] * 3, "tonnes": [10.0] * 3, "cu": [1, absent, 2]}
    pq.write_table(pa.table(rows), tmp_path / "rock.parquet")
    result = read(tmp_path / "rock.parquet")
    assert (result.tonnes, *result.metal, result.reading.unestimated.tonnes) == pytest.approx((30, 30, 10))
    pq.write_table(pa.table(rows | {"y": [5, float("nan"), 5]}), tmp_path / "rock.parquet")
    with pytest.raises(InputError, match="column 'y' is not a number, in row 2"):
        read(tmp_path / "rock.parquet")


def test_many_phases_are_ranked_as_a_few_are(tmp_path):
    result = read(write(tmp_path, "phase,tonnes,cu\n" + "".join(f"P{at},{at},1\n" for at in range(14, 0, -1))))
    assert result.rock.tonnes == pytest.approx(range(1, 15))


@pytest.mark.parametrize(("keys", "used"), [({}, False), ({"sequence": {"by": "pit_shells"}}, True)])
def test_beside_centroids_ids_are_read_only_for_a_plan_that_names_blocks(tmp_path, keys, used):
    settings = deposit(write(tmp_path, "id,x,y,z,tonnes,cu\n007,5,5,5,100,1\n").name, **keys)
    with load_source(settings, tmp_path, COMPUTE) as loaded:
        assert loaded.connection.execute("SELECT id FROM blocks").fetchall() == [("007" if used else None,)]
