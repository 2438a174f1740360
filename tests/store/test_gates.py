"""Large changes, gates, approvals, withdrawals, backfills and mistyped dates."""

import datetime as dt
import json
import shutil
from pathlib import Path

import pytest

from orecut.store import maintenance, reviews
from orecut.store.gates import check_date
from orecut.store.reading import list_runs, open_run
from support.report_runs import BINS, portfolio_file
from support.service import command
from support.store import plan_and_publish, publish, rows, shown, states

GATES = "gates = { max_tonnes_change = 0.05, max_metal_change = 0.05, max_npv_change = 0.05 }\n"
PIT = "[deposits.pit]\nstart = 2027-01-01\n"
# Without its last three lines: 700 t at 0.35 g/t, of 1,000 t at 0.5 g/t.
TRUNCATED = "".join(BINS.splitlines(keepends=True)[:-3])
NPV_GATE = {"max_npv_change": 0.2}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(tmp_path, out):
    def run(as_of, keys="", bins=BINS, **files):
        config = portfolio_file(tmp_path, PIT + keys)
        for name, text in {"bins": bins, **files}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return plan_and_publish(config, out, as_of)

    return run


def status(out):
    return rows(out / "current", "deposit_status")[0]


def test_a_truncated_export_warns_by_default_with_both_figures(run, out):
    first, _ = run("2027-01-01")
    second, notices = run("2027-02-01", bins=TRUNCATED)
    assert f"from 1,000 t in run {first.run_id} to 700 t" in notices[0]
    assert f"from 500 g in run {first.run_id} to 245 g" in notices[1]
    assert "NPV went from" in notices[2]
    failed = {row["check"] for row in rows(second.folder, "checks") if row["stage"] == "publish" and not row["passed"]}
    assert failed == {"tonnes_change", "metal_change", "npv_change"}
    assert (status(out)["state"], status(out)["run_id"]) == ("fresh", second.run_id)


def test_a_held_plan_is_no_baseline_until_it_is_approved(run, out):
    first, _ = run("2027-01-01", GATES)
    for as_of in ("2027-02-01", "2027-02-01", "2027-03-01"):
        held, notices = run(as_of, GATES, TRUNCATED)
        assert list(held.held) == ["pit"] and f"orecut approve pit --run {held.run_id}" in notices[0]
        now = status(out)
        assert (now["state"], now["stale"], now["run_id"], now["latest_run_id"]) == (
            "held",
            True,
            first.run_id,
            held.run_id,
        )
        assert "max_tonnes_change" in now["message"]
        assert {row["previous_run_id"] for row in rows(held.folder, "value_bridge")} == {first.run_id}
    assert "pit is held" in command("runs", "--out", out).stdout

    assert command("approve", "pit", "--out", out, "--by", "planner", "--reason", "sold a lease").returncode == 0
    (out / "current").unlink()
    maintenance.restore(out)
    now = status(out)
    assert (now["state"], now["run_id"]) == ("fresh", held.run_id)
    assert "by planner at 20" in now["message"] and "sold a lease" in now["message"]
    assert not run("2027-03-01", GATES, TRUNCATED)[0].held
    assert run("2027-04-01", GATES, TRUNCATED)[1] == []
    again = command("approve", "pit", "--out", out)
    assert again.returncode == 2 and "no held plan" in again.stderr


@pytest.mark.parametrize(
    ("keys", "later", "files"),
    [
        ("", "2027-02-01", {}),
        # Three years at the mine's capacity: reported, and then only taken out of the export.
        ('actuals = "actuals.csv"\n', "2030-01-01", {"actuals": "date,depleted_tonnes\n2029-12-01,300\n"}),
        ("", "2030-01-01", {"bins": BINS.replace(",100\n", ",70\n")}),
        # A marginal project is worth far more once its capital is spent.
        ("economics.capital = [1500]\n", "2027-03-01", {}),
        ("economics.capital = [1500]\n", "2028-01-01", {"bins": BINS.replace(",100\n", ",90\n")}),
    ],
)
def test_depletion_and_time_alone_pass_tight_gates(run, keys, later, files):
    policy = GATES + keys + 'optimiser = { method = "given", cutoffs = [0.5] }\n'
    run("2027-01-01", policy, actuals=files.get("actuals", ""))
    second, notices = run(later, policy, **files)
    assert not second.failed and not second.held and not any("went from" in notice for notice in notices)


def test_a_loss_is_measured_beyond_the_reported_depletion(run):
    keys, actuals = GATES + 'actuals = "actuals.csv"\n', "date,depleted_tonnes\n2027-12-01,100\n"
    run("2027-01-01", keys, actuals=actuals)
    reason = run("2028-01-01", keys, TRUNCATED, actuals=actuals)[0].held["pit"]
    assert "to 600 t, 30.0% less net of depletion, which would leave 900 t" in reason


def test_a_marginal_npv_is_measured_against_what_it_should_have_grown_to(run):
    """Ten years of 250 at 15% are worth 1,254.69, and nine 1,192.90. A fixed cost of 25 more takes a tenth of that."""
    keys = GATES + 'optimiser = { method = "given", cutoffs = [0.5] }\nactuals = "actuals.csv"\n'
    keys += 'economics.initial_capital = 1250\neconomics.discounting = "period_end"\n'
    actuals = "date,depleted_tonnes\n2027-12-31,100\n"
    run("2027-01-01", keys, actuals=actuals)
    reason = run("2028-01-01", keys + "economics.fixed_cost = 325\n", actuals=actuals)[0].held["pit"]
    assert "10.0% less net of depletion, which would leave 1,193" in reason


def test_a_change_of_units_is_no_change_but_one_of_currency_is(run):
    run("2027-01-01", GATES)
    kilograms = 'products.gold = { sale_unit = "kg", price = 25000, refining_cost = 5000 }\n'
    assert run("2027-01-01", GATES + kilograms)[1] == []
    assert "another currency" in run("2027-01-01", GATES + 'currency = "AUD"\n')[0].held["pit"]


def test_cutoff_and_block_plans_are_compared_with_a_run_of_the_first_release(out):
    shutil.copytree(Path(__file__).parents[1] / "stored" / "format_1", out)
    config, deposits = out / "inputs" / "sample.toml", ["textbook", "blocks"]
    same, notices = plan_and_publish(config, out, "2027-02-01", deposits)
    assert not same.failed and notices == []
    reviews.withdraw(out, same.run_id)
    for name in ("bins.csv", "blocks.csv"):
        path = config.with_name(name)
        header, *lines = (line.split(",") for line in path.read_text().splitlines())
        for line in lines:
            line[header.index("tonnes")] = str(float(line[header.index("tonnes")]) / 2)
        path.write_text("".join(",".join(line) + "\n" for line in (header, *lines)))
    halved, _ = plan_and_publish(config, out, "2027-02-01", deposits)
    warned = {
        row["deposit"] for row in rows(halved.folder, "checks") if row["check"] == "metal_change" and not row["passed"]
    }
    assert warned == set(deposits)


def test_a_gate_holds_one_deposit_and_pruning_keeps_both_its_plans(out):
    publish(out, 1, {"north": 100, "south": 100}, gates=NPV_GATE)
    publish(out, 2, {"north": 120, "south": 121}, gates=NPV_GATE)
    assert shown(out) == {"north": 120, "south": 100}
    publish(out, 3, {"north": 120, "south": None}, gates=NPV_GATE)
    assert maintenance.prune(out, 1) == []
    reviews.approve(out, "south")
    assert (shown(out)["south"], states(out)["south"]) == (121, ("failed", True))


def test_a_withdrawn_run_leaves_current_and_later_bridges(run, out):
    first, _ = run("2027-01-01")
    bad, _ = run("2027-02-01", bins=TRUNCATED)
    march, _ = run("2027-03-01", GATES)
    assert march.held
    done = command("withdraw", "2027-02", "--out", out, "--reason", "truncated")
    assert f"Run {march.run_id} was compared with it" in done.stdout
    assert status(out)["run_id"] == first.run_id and not bad.damage()
    assert "is withdrawn" in run("2027-02-01", bins=TRUNCATED)[1][0]
    again, notices = run("2027-03-01", GATES)
    assert (again.run_id, notices, status(out)["state"]) == (f"{march.run_id}-2", [], "fresh")
    assert {row["previous_run_id"] for row in rows(again.folder, "value_bridge")} == {first.run_id}


def test_a_mistyped_year_warns_and_is_undone_by_withdrawing_it(run, out):
    first, _ = run("2027-01-01")
    typo, notices = run("2072-02-01")
    assert "far from the other runs" in notices[0] and "orecut withdraw" in notices[0]
    assert command("withdraw", "2072", "--out", out).returncode == 0
    assert open_run(out).run_id == status(out)["run_id"] == first.run_id
    assert "already withdrawn" in command("withdraw", typo.run_id, "--out", out).stderr
    assert command("withdraw", "", "--out", out).returncode == 2
    real, notices = run("2027-02-01")
    assert notices == [] and status(out)["run_id"] == real.run_id
    assert [each.run_id for each in maintenance.old_runs(out, 2)] == []
    assert command("withdraw", typo.run_id, "--undo", "--out", out).returncode == 0
    assert status(out)["run_id"] == typo.run_id
    log = json.loads((out / "decisions.json").read_text())["reviews"]
    assert [each["action"] for each in log] == ["withdraw", "undo_withdraw"] and all(each["by"] for each in log)


@pytest.mark.parametrize(
    ("others", "new", "far"),
    [
        (["2027-01"], "2028-01", False),
        (["2027-01"], "2028-02", True),
        (["2027-01", "2027-02"], "2027-08", False),
        (["2027-01", "2027-02"], "2028-02", True),
        (["2027-01", "2027-02"], "2026-03", True),
        (["2025-01", "2026-01"], "2027-01", False),
        (["2027-01", "2027-02", "2027-03", "2030-01"], "2028-06", False),
    ],
)
def test_a_date_is_far_by_the_usual_gap_between_runs(others, new, far):
    new, *others = (dt.date.fromisoformat(f"{month}-01") for month in (new, *others))
    assert bool(check_date(new, others)) == far


def test_a_backfill_is_marked_and_can_be_held(out):
    for number, values in [(1, {"north": 100}), (3, {"north": 100})]:
        publish(out, number, values, gates=NPV_GATE)
    backfill, _, notices = publish(out, 2, {"north": 10, "south": 5}, gates=NPV_GATE)
    marks = [[row["backfill"] for row in rows(run.folder, "plans")] for run in list_runs(out)]
    assert marks == [[False], [True, False], [False]]
    assert f"--run {backfill.run_id}" in notices[0] and states(out)["north"] == ("fresh", False)
    assert backfill.run_id in command("approve", "north", "--out", out).stderr
    reviews.approve(out, "north", backfill.run_id)
    assert not open_run(out, backfill.run_id).held


def test_validation_results_are_stored_under_safe_names_and_verified(out):
    names = ["north", "North", "../../up", "con", "北"]
    run, _, _ = publish(out, 1, dict.fromkeys(names, 1), validation={"input": {"mean": float("nan")}, "../x": []})
    files = sorted(out.rglob("validation/*/*.json"))
    assert len({str(path).casefold() for path in files}) == len(run.manifest["validation"]) == 10
    stored = run.folder / "validation" / "north" / "input.json"
    assert json.loads(stored.read_text()) == {"mean": None}
    assert maintenance.verify(out, None)[1] == []
    stored.write_text("{}")
    assert "input.json has changed" in maintenance.verify(out, None)[1][0]
