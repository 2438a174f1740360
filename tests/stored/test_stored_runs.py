"""What a released version stored opens, whole, and the next month can follow on from it."""

import datetime as dt
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import orecut
from orecut.checks.rules import validate_directly
from orecut.config.loading import load_portfolio
from orecut.planning.steps import plan_deposit
from orecut.store.reading import open_run
from support.service import TEXTBOOK_NPV, command


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format_*")), ids=lambda path: path.name)
def out(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "out")


def test_every_stored_cell_is_read(out):
    results, files = orecut.read_run(out), sorted(out.glob("runs/*/*.parquet"))
    assert len(files) > 9
    for file in files:
        stored = pd.read_parquet(file)
        pd.testing.assert_frame_equal(results[file.stem][stored.columns], stored)
    assert results.plans.set_index(["deposit", "scenario"]).npv["textbook", "base"] == pytest.approx(
        TEXTBOOK_NPV, abs=0.005
    )


def test_the_commands_work_on_it(out, tmp_path):
    page, book = tmp_path / "report.html", tmp_path / "plan.xlsx"
    for arguments in (["restore"], ["verify"], ["runs"], ["report", "--to", page], ["export", book]):
        done = command(*arguments, "--out", out)
        assert done.returncode == 0, done.stderr
    deposits = {"textbook", "stockpiled", "shells", "blocks"}
    assert set(pd.read_parquet(out / "current/plans.parquet").deposit) == deposits
    assert deposits <= set(openpyxl.load_workbook(book).sheetnames)
    assert "1,258" in page.read_text(encoding="utf-8")


def test_its_configuration_still_plans_and_is_bridged_a_year_on(out):
    run, bridges = open_run(out), {}
    for job in load_portfolio(out / "inputs/sample.toml").jobs(dt.date(2028, 1, 1)):
        outcome = plan_deposit(job, validate_directly, previous=run.plan(job.name))
        assert not outcome.failed, outcome.message
        rows = [row for row in outcome.tables.rows("value_bridge") if row["scenario"] == "base"]
        bridges[job.name] = {row["step"]: row["npv_change"] for row in rows if abs(row["npv_change"]) > 0.005}
    assert all(bridges.values())
    assert bridges["textbook"] == pytest.approx({"time": TEXTBOOK_NPV * 0.15, "cash_taken": -250}, abs=0.005)
