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
from support.store import plan_and_publish, rows

DEPOSITS = {"format_1": {"textbook", "stockpiled", "shells", "blocks"}, "format_1_reviewed": {"textbook", "strategic"}}


@pytest.fixture(params=sorted(path.name for path in Path(__file__).parent.glob("format_*")))
def out(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / request.param)


def test_every_stored_cell_is_read(out):
    files = sorted(out.glob("runs/*/*.parquet"))
    results = {run: orecut.read_run(out, run) for run in {file.parent.name for file in files}}
    assert len(files) > 9
    for file in files:
        stored = pd.read_parquet(file)
        pd.testing.assert_frame_equal(results[file.parent.name][file.stem][stored.columns], stored)
    first = results[min(results)].plans.set_index(["deposit", "scenario"])
    assert first.npv["textbook", "base"] == pytest.approx(TEXTBOOK_NPV, abs=0.005)


def test_the_commands_work_on_it(out, tmp_path):
    page, book = tmp_path / "report.html", tmp_path / "plan.xlsx"
    for arguments in (["restore"], ["verify"], ["runs"], ["report", "2027-01", "--to", page], ["export", book]):
        done = command(*arguments, "--out", out)
        assert done.returncode == 0, done.stderr
    assert set(pd.read_parquet(out / "current/plans.parquet").deposit) == DEPOSITS[out.name]
    assert set(pd.read_parquet(out / "current/deposit_status.parquet").state) == {"fresh"}
    assert DEPOSITS[out.name] <= set(openpyxl.load_workbook(book).sheetnames)
    assert "1,258" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("out", ["format_1_reviewed"], indirect=True)
def test_a_stored_hold_and_its_approval_still_count(out):
    approved = open_run(out)
    assert approved.approval("strategic").reason == "New price"
    config = out / "inputs/sample.toml"
    config.write_text(config.read_text().replace("price = 14,", "price = 15,"))
    run, _ = plan_and_publish(config, out, "2028-01-01")
    bridge = [row for row in rows(run.folder, "value_bridge") if row["deposit"] == "strategic"]
    assert not run.held and {row["previous_run_id"] for row in bridge} == {approved.run_id}
    # The stored plan's own sales, at 1 more a gram.
    stored = orecut.read_run(out, approved.run_id)["schedule"].query("deposit == 'strategic'")
    (prices,) = (row["npv_change"] for row in bridge if row["step"] == "prices")
    assert prices == pytest.approx((stored.revenue * stored.discount_factor).sum() / 14)

    (out / "decisions.json").unlink()
    assert list(open_run(out, approved.run_id).held) == ["strategic"]


@pytest.mark.parametrize("out", ["format_1"], indirect=True)
def test_its_configuration_still_plans_and_is_bridged_a_year_on(out):
    run, bridges = open_run(out), {}
    for job in load_portfolio(out / "inputs/sample.toml").jobs(dt.date(2028, 1, 1)):
        outcome = plan_deposit(job, validate_directly, previous=run.plan(job.name))
        assert not outcome.failed, outcome.message
        rows = [row for row in outcome.tables.rows("value_bridge") if row["scenario"] == "base"]
        bridges[job.name] = {row["step"]: row["npv_change"] for row in rows if abs(row["npv_change"]) > 0.005}
    assert all(bridges.values())
    assert bridges["textbook"] == pytest.approx({"time": TEXTBOOK_NPV * 0.15, "cash_taken": -250}, abs=0.005)
