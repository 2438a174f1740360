"""Pit shells through the pipeline, and the grids that they accept or refuse."""

import math

import pytest

from support.quarry import SECTION, attempt, column, plan, refusal

SHELLS = 'optimiser.method = "break_even"\nsequence.by = "pit_shells"\n'
ROWS = [line.split(",") for line in SECTION.splitlines()[1:]]


def shells(tables):
    return {row["block_id"]: row["shell"] for row in tables.rows("block_shells")}


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_shells_by_hand(tmp_path):
    # At a factor f, c is worth 1000 f - 500, and e with the two waste blocks above it 2000 f - 700.
    model = SECTION.replace("c,25,5,15,100,1.0", "c,25,5,15,100,2.5")
    tables = plan(tmp_path, SHELLS, model)
    assert shells(tables) == {"a": 2, "b": 2, "c": 1, "e": 2}
    assert column(tables, "pit_by_pit", "revenue_factor") == [0.22, 0.36]
    assert column(tables, "pit_by_pit", "value") == pytest.approx([2000, 3300])
    assert column(tables, "pit_by_pit", "strip_ratio") == pytest.approx([0, 1])
    assert column(tables, "pit_by_pit", "ore_grade") == pytest.approx([2.5, 2.25])
    assert set(column(tables, "increments", "label")) == {"shell 1", "shell 2"}
    assert column(tables, "plans", "total_cash_flow") == pytest.approx([3300])


@pytest.mark.parametrize("applies_to", ["ore", "inventory"])
@pytest.mark.parametrize("rehabilitated", ["waste", "all_material"])
def test_the_last_shell_is_worth_what_the_ledger_earns_from_it(tmp_path, applies_to, rehabilitated):
    keys = f"""
dilution = {{ rate = 0.2, ore_loss = 0.1, grades.cu = 0.05, applies_to = "{applies_to}", extra_processing_cost = 0.3 }}
rehabilitation = {{ cost = 0.4, applies_to = "{rehabilitated}" }}
"""
    tables = plan(tmp_path, SHELLS + keys)
    assert column(tables, "pit_by_pit", "value")[-1] == pytest.approx(column(tables, "plans", "total_cash_flow")[0])


def test_a_pit_that_cannot_pay_is_shown_as_uneconomic(tmp_path):
    tables = plan(tmp_path, SHELLS + "products.cu.price = 350")
    assert column(tables, "pit_by_pit", "revenue_factor") == [1.25]
    assert column(tables, "plans", "status") == ["uneconomic"]
    assert "no pit pays" in refusal(tmp_path, SHELLS + "products.cu.price = 1")


def test_sub_blocks_go_with_their_parent(tmp_path):
    rows = [[name, x, y, z, 10, 10, 10, tonnes, cu] for name, x, y, z, tonnes, cu in ROWS if name != "e"]
    rows += [["e1", 12.5, 5, 5, 5, 10, 10, 50, 4.0], ["e2", 17.5, 5, 5, 5, 10, 10, 50, 0]]
    model = table("id,x,y,z,dx,dy,dz,tonnes,cu", rows)
    keys = "source.block_size = false\n"
    tables = plan(tmp_path, SHELLS + keys, model)
    assert sorted(shells(tables)) == ["a", "b", "c", "e1", "e2"]
    assert column(tables, "pit_by_pit", "value")[-1] == pytest.approx(300 + 1750 - 50)
    assert "Regularise" in refusal(tmp_path, keys, model)


def test_a_rotated_model_needs_its_indices(tmp_path):
    cos, sin = math.cos(0.5), math.sin(0.5)
    rows = [
        [name, int(x) * cos, int(x) * sin, z, tonnes, cu, int(x) // 10, 0, 1 - int(z) // 10]
        for name, x, _, z, tonnes, cu in ROWS
    ]
    assert "rotated" in refusal(tmp_path, SHELLS, table("id,x,y,z,tonnes,cu", [row[:6] for row in rows]))
    assert sorted(shells(plan(tmp_path, SHELLS, table("id,x,y,z,tonnes,cu,ix,iy,iz", rows)))) == ["a", "b", "c", "e"]


def test_block_size_is_never_guessed(tmp_path):
    assert "source.block_size" in refusal(tmp_path, SHELLS + "source.block_size = false")


@pytest.mark.parametrize("method", [SHELLS, ""])
def test_a_prec_file_replaces_the_slope_and_passes_through_air(tmp_path, method):
    model = "id,tonnes,cu\n3,100,2\n0,100,0\n1,100,0\n"
    tables = plan(tmp_path, method + 'pit.precedence = "my.prec"', model, my_prec="0 0\n1 0\n2 1 0\n3 1 2\n")
    assert sorted(column(tables, "block_shells" if method else "blocks", "block_id")) == ["0", "3"]


def test_a_gap_in_the_rock_is_warned_of(tmp_path):
    tables = plan(tmp_path, "", SECTION.replace(",15,100", ",25,100"))
    assert [(row["check"], row["failed_rows"]) for row in tables.rows("checks") if "gaps" in row["check"]] == [
        ("no_gaps_in_rock", 3)
    ]


def test_marvin(shared):
    tables, outcome = attempt(shared / "cases/marvin.toml", deposits=["shells"])
    assert not outcome.failed, outcome.message
    assert 820e6 <= column(tables, "plans", "npv")[0] <= 830e6
    pit = tables.rows("pit_by_pit")[-1]
    assert (pit["blocks"], pit["value"]) == (8516, pytest.approx(1_415_655_436, rel=1e-4))
