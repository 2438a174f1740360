"""The audit stops each kind of wrong block plan, and passes the limestone example."""

import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from orecut.data import limestone
from orecut.engines.blocks import minelib as blocks_minelib
from orecut.engines.blocks import parameters as blocks_terms
from orecut.engines.blocks.parameters import BlockParameters
from orecut.engines.blocks.solver.program import Program
from orecut.inputs.block_model import arrays as block_model
from orecut.model.precedence import Precedence
from support.quarry import attempt, configure

BLEND = """
plant = false
destinations.dump = { recovery = 0 }
destinations.mill = { cost = 4, max_grades.cu = 1.5 }
"""


def failed(config):
    tables, _ = attempt(config)
    return {row["check"] for row in tables.rows("checks") if row["severity"] == "error" and not row["passed"]}


def test_arcs_that_are_too_few(tmp_path, monkeypatch):
    original = block_model.slope_precedence
    monkeypatch.setattr(
        block_model, "slope_precedence", lambda cells, size, _, levels: original(cells, size, 60, levels)
    )
    assert failed(configure(tmp_path)) == {"precedence"}


@pytest.mark.parametrize("keys", ["", BLEND + "mine.capacity = 300"])
def test_limits_that_are_too_loose(tmp_path, monkeypatch, keys):
    original = BlockParameters.limits

    def loose(*arguments):
        limits = original(*arguments)
        return replace(limits, upper=np.where(limits.upper == 0, np.inf, limits.upper * (1 if keys else 2)))

    monkeypatch.setattr(BlockParameters, "limits", loose)
    assert failed(configure(tmp_path, keys)) == {"limits"}


def test_a_wrong_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks_terms, "sale_units", lambda deposit: np.array([0.0101]))
    assert {"mass_balance", "block_values"} <= failed(configure(tmp_path))


def test_a_wrong_cost(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks_terms, "cost_index", lambda variant, calendar, periods: np.full(periods, 0.99))
    assert {"cash_flows", "totals"} <= failed(configure(tmp_path))


def test_a_minelib_plan_that_ignores_its_instance(tmp_path, monkeypatch):
    def ignore_instance(precedence, value, use, lower, upper, names):
        return Program(Precedence(precedence.size, *np.empty((2, 0), int)), value / 2, use, lower, 2 * upper, names)

    monkeypatch.setattr(blocks_minelib, "Program", ignore_instance)
    cpit = (
        "TYPE: CPIT\nNBLOCKS: 3\nNPERIODS: 1\nNRESOURCE_SIDE_CONSTRAINTS: 1\nDISCOUNT_RATE: 0\n"
        "RESOURCE_CONSTRAINT_LIMITS:\n0 0 L 1\nOBJECTIVE_FUNCTION:\n0 -1\n1 5\n2 5\n"
        "RESOURCE_CONSTRAINT_COEFFICIENTS:\n1 0 1\n2 0 1\nEOF\n"
    )
    base = 'source = { kind = "minelib", path = "a.cpit" }\noptimiser.method = "blocks"'
    config = configure(tmp_path, base=base, a_cpit=cpit, a_prec="0 0\n1 1 0\n2 0\n")
    assert failed(config) == {"precedence", "limits", "totals"}


def test_the_limestone_example_keeps_its_blend():
    tables, outcome = attempt(Path(limestone.__file__).with_suffix(".toml"), deposits=["greatest_value"])
    assert not outcome.failed, outcome.message
    (row,) = tables.rows("block_plans")
    assert (row["stopped_by"], row["realisations"]) == ("gap", 50)
    assert row["npv_p10"] < row["objective_value"] < row["npv_p90"]
    kiln = [each for each in tables.rows("feed_grades") if (each["destination"], each["element"]) == ("plant", "mgo")]
    assert max(each["mean_grade"] for each in kiln) == pytest.approx(kiln[0]["max_grade"], rel=0.01)


def test_the_limestone_file_is_what_its_generator_writes():
    assert (
        gzip.decompress(Path(limestone.__file__).with_suffix(".csv.gz").read_bytes()).decode() == limestone.limestone()
    )
