"""The flow on a real Prefect server."""

import hashlib
import json
import re
import subprocess
import sys
from contextlib import ExitStack
from itertools import pairwise

import psutil
import pytest

from orecut.store.reading import list_runs, open_run
from orecut.store.schemas import SCHEMAS
from support import service
from support.service import TEXTBOOK_NPV, eventually, write_portfolio
from support.store import rows, states

JANUARY, FEBRUARY = ("--as-of", "2027-01-01"), ("--as-of", "2027-02-01")
STEPS = ("load", "validate", "aggregate", "optimise", "audit")


def npvs(folder):
    return {row["deposit"]: row["npv"] for row in rows(folder, "plans")}


def table_bytes(out):
    return {table: (open_run(out).folder / f"{table}.parquet").read_bytes() for table in SCHEMAS}


def edges(tasks):
    names = {task["id"]: name for name, task in tasks.items()}
    return {
        (names[source["id"]], name)
        for name, task in tasks.items()
        for parameter, sources in task["task_inputs"].items()
        for source in sources
        if parameter != "__parents__"
    }


def append(config, text):
    config.write_text(config.read_text() + text)


def test_a_run_publishes_the_textbook_plan_through_a_chain_of_tasks(served, january):
    run = open_run(january)
    assert npvs(run.folder)["north"] == npvs(january / "current")["north"] == pytest.approx(TEXTBOOK_NPV, abs=0.005)
    assert run.manifest["inputs"]["north.csv"] == hashlib.sha256(service.BINS.encode()).hexdigest()
    assert "report.html" in run.manifest["files"] and run.manifest["notices"] == []
    assert json.loads((run.folder / "validation" / "north" / "input.json").read_text())["success"]
    flow_run = served.last_run(january)
    assert (flow_run["name"], flow_run["state_type"]) == ("group as of 2027-01-01", "COMPLETED")
    chains = [
        [*(f"{step} {name}" for step in STEPS), "publish the run", "update current"] for name in ("north", "south")
    ]
    assert served.task_states(flow_run, 12) == dict.fromkeys(chains[0] + chains[1], "COMPLETED")
    assert edges(served.tasks(flow_run, 12)) == {*pairwise(chains[0]), *pairwise(chains[1])}


def test_the_published_tables_are_assets_that_come_from_the_input_files(served, january):
    wanted = {
        "event": {"name": ["prefect.asset.materialization.succeeded"]},
        "resource": {"id": [(january / "current" / "schedule.parquet").as_uri()]},
    }
    (event,) = eventually(lambda: served.post("/events/filter", filter=wanted)["events"], 60)
    sources = {each["prefect.resource.id"] for each in event["related"] if each["prefect.resource.role"] == "asset"}
    assert sources == {(january.parent / "inputs" / name).as_uri() for name in ("north.csv", "south.csv")}
    assert event["payload"]["run_id"] == open_run(january).run_id


def test_solve_gives_the_same_id_and_tables(january, config):
    from orecut.planning.portfolio import plan_portfolio

    solved, _ = plan_portfolio(config, "2027-01-01", None, lambda message: None)
    stored = open_run(january).tables()
    assert [table for table in SCHEMAS if table != "plans" and solved.rows(table) != stored.rows(table)] == []
    assert [row | {"backfill": False} for row in solved.rows("plans")] == stored.rows("plans")  # set by publishing


def test_the_same_inputs_make_no_second_version_and_no_notification(orecut, config, out, listener):
    (out / "current").unlink()
    append(config, f'[notify]\nurls = ["{listener.url}"]\n')
    done = orecut("run", config, "--out", out, *JANUARY)
    assert done.returncode == 0 and "Nothing has changed" in done.stdout and "1,258" in done.stdout
    assert len(list_runs(out)) == 1 and set(npvs(out / "current")) == {"north", "south"} and not listener.received


def test_a_team_can_call_the_flow_from_its_own(served, warm, config, out):
    run_id, values = warm(service.call_from_own_flow, config, out)
    assert run_id == open_run(out).run_id and values[0] == pytest.approx(TEXTBOOK_NPV, abs=0.005)
    assert served.last_run(out)["parent_task_run_id"]


def test_a_bad_deposit_fails_its_own_task_once_and_the_rest_are_published(served, orecut, config, out, listener):
    (config.parent / "south.csv").write_text(service.BINS.replace(",100", ",-100", 1))
    append(config, f'retries = 2\n[notify]\nurls = ["{listener.url}/hunter2", "{listener.url}/down/hunter2"]\n')
    done = orecut("run", config, "--out", out, *FEBRUARY)
    assert done.returncode == 3 and "Error: south:" in done.stderr and "Traceback" not in done.stderr
    assert states(out) == {"north": ("fresh", False), "south": ("failed", True)}
    flow_run = served.last_run(out)
    assert flow_run["state_type"] == "FAILED" and "1 of 2 deposits failed" in flow_run["state"]["message"]
    assert flow_run["run_count"] == 1 and "south failed" in served.summary(flow_run)
    tasks = served.task_states(flow_run, 9)
    assert {name: state for name, state in tasks.items() if state != "COMPLETED"} == {"validate south": "FAILED"}

    message = listener.received[0]
    assert (message["title"], message["type"]) == ("orecut group: failed", "failure") and len(listener.received) == 2
    assert "south failed" in message["message"] and "north: NPV 1," in message["message"]
    assert "no notification was sent to notify.urls (value 2)" in done.stderr
    logs = eventually(
        lambda: (
            [log for log in served.post("/logs/filter", sort="TIMESTAMP_DESC") if "value 2" in log["message"]]
            and served.post("/logs/filter", sort="TIMESTAMP_DESC")
        )
    )
    assert "hunter2" not in done.stdout + done.stderr + str(logs) + str(flow_run)
    assert not any(b"hunter2" in path.read_bytes() for path in out.rglob("*") if path.is_file())


def test_a_plan_that_a_gate_holds_gives_status_3_and_a_notification(served, orecut, config, out, listener):
    (config.parent / "south.csv").write_text(service.BINS.replace(",100", ",50"))
    append(config, f'[defaults.gates]\nmax_tonnes_change = 0.2\n[notify]\nurls = ["{listener.url}"]\non = ["held"]\n')
    done = orecut("run", config, "--out", out, *FEBRUARY)
    assert done.returncode == 3 and "1 of 2 deposits held" in done.stdout and "orecut approve" in done.stderr
    assert states(out) == {"north": ("fresh", False), "south": ("held", True)}
    assert [message["title"] for message in listener.received] == ["orecut group: held"]
    assert "south is held" in served.last_run(out)["state"]["message"]


def test_a_target_that_is_down_gives_status_3_and_the_next_run_updates_it(served, orecut, config, out):
    append(config, '[publish]\ndesk.to = "share/plans.duckdb"\n')
    (config.parent / "share").write_text("a file, where the folder should be")
    done = orecut("run", config, "--out", out, *JANUARY)
    assert done.returncode == 3 and "Error: Target desk" in done.stderr
    assert served.task_states(served.last_run(out), 2) == {"update current": "COMPLETED", "update targets": "FAILED"}
    (config.parent / "share").unlink()
    (config.parent / "share").mkdir()
    done = orecut("run", config, "--out", out, *JANUARY)
    assert done.returncode == 0 and (config.parent / "share" / "plans.duckdb").exists(), done.stderr


def test_nothing_is_published_when_no_deposit_can_be_planned(orecut, config, tmp_path):
    (config.parent / "north.csv").unlink()
    (config.parent / "south.csv").write_text(service.BINS.replace(",100", ",-100", 1))
    done = orecut("run", config, "--out", tmp_path / "out", *JANUARY)
    assert (done.returncode, done.stdout) == (2, "") and done.stderr.count("Error: ") == 2
    assert "north.csv" in done.stderr and not (tmp_path / "out").exists()


def test_when_every_deposit_fails_their_last_plans_are_marked_stale(orecut, config, out):
    before = table_bytes(out)
    (config.parent / "north.csv").unlink()
    done = orecut("run", config, "--out", out, "--as-of", "2027-02-01", "--deposit", "north")
    assert done.returncode == 2 and "marked stale" in done.stderr
    assert states(out) == {"north": ("failed", True), "south": ("fresh", False)}
    assert len(list_runs(out)) == 1 and table_bytes(out) == before


def test_a_year_on_plan_is_bridged_by_time_and_cash_alone(orecut, config, out):
    (config.parent / "actuals.csv").write_text("date,depleted_tonnes\n2027-12-01,100\n")
    config.write_text(config.read_text().replace("[deposits.north]", '[deposits.north]\nactuals = "actuals.csv"'))
    first = open_run(out)
    assert orecut("run", config, "--out", out, "--as-of", "2028-01-01", "--deposit", "north").returncode == 0
    assert npvs(out / "current")["north"] == pytest.approx(TEXTBOOK_NPV * 1.15 - 250, abs=0.01)
    assert states(out)["south"] == ("not_run", True)
    bridge = rows(out / "current", "value_bridge")
    assert {row["previous_run_id"] for row in bridge} == {first.run_id}
    moves = {row["step"]: row["npv_change"] for row in bridge if abs(row["npv_change"]) > 0.005}
    assert moves == pytest.approx({"time": TEXTBOOK_NPV * 0.15, "cash_taken": -250}, abs=0.01)


def test_a_file_replaced_during_a_run_is_published_under_its_own_hash(warm, config, tmp_path):
    warm(service.command_with_failure, "replace", config, "--out", tmp_path / "out", "--deposit", "north", *JANUARY)
    run = open_run(tmp_path / "out")
    assert run.manifest["inputs"]["north.csv"] == hashlib.sha256((config.parent / "north.csv").read_bytes()).hexdigest()
    assert sum(row["depleted_tonnes"] for row in rows(run.folder, "schedule")) == pytest.approx(2000)
    again = warm(service.command, "run", config, "--out", tmp_path / "out", "--deposit", "north", *JANUARY)
    assert f"Nothing has changed since run {run.run_id}" in again.stdout


def test_transient_errors_are_retried_by_the_task_and_by_the_flow(served, warm, config, tmp_path, january, listener):
    append(config, f'retries = 1\nretry_delay_seconds = 0\n[notify]\nurls = ["{listener.url}"]\n')
    out = tmp_path / "out"
    done = warm(service.command_with_failure, "drop out", config, "--out", out, *JANUARY)
    assert done.returncode == 0, done.stderr
    assert open_run(out).run_id == open_run(january).run_id and table_bytes(out) == table_bytes(january)
    flow_run = served.last_run(out)
    repeated = {name: task["run_count"] for name, task in served.tasks(flow_run, 12).items() if task["run_count"] > 1}
    assert (flow_run["run_count"], repeated) == (2, {"publish the run": 2})
    assert [message["title"] for message in listener.received] == ["orecut group: published"]


def test_a_killed_worker_fails_only_its_deposit_and_a_repeat_succeeds(served, warm, orecut, config, tmp_path, january):
    out = tmp_path / "out"
    done = warm(service.command_with_failure, "kill", config, "--out", out, *JANUARY)
    assert done.returncode == 3 and "Error: north: The process that was planning it ended with status" in done.stderr
    tasks = served.task_states(served.last_run(out), 11)
    assert {name: state for name, state in tasks.items() if state != "COMPLETED"} == {"optimise north": "FAILED"}
    assert orecut("run", config, "--out", out, *JANUARY).returncode == 0
    name = open_run(january).run_id
    assert [run.run_id for run in list_runs(out)] == [name, f"{name}-2"]
    assert npvs(out / "current") == npvs(january / "current")


def test_a_deposit_that_hangs_fails_alone_at_its_timeout(served, warm, config, out):
    append(config, "deposit_timeout_seconds = 600\n")
    done = warm(service.command_with_failure, "hang", config, "--out", out, *FEBRUARY)
    assert done.returncode == 3 and "Error: north: It was stopped at its timeout of 600 s" in done.stderr
    assert states(out) == {"north": ("failed", True), "south": ("fresh", False)}
    assert served.task_states(served.last_run(out), 11)["optimise north"] == "FAILED"
    family = psutil.Process().children(recursive=True)
    assert not any(process.status() == psutil.STATUS_STOPPED for process in family)


def test_a_dask_cluster_gives_the_same_bytes(served, orecut, tmp_path, january):
    pytest.importorskip("prefect_dask")
    # The workers are told of no Prefect server: the flow must pass its own on.
    environment, found = service.environment(tmp_path / "home"), tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", found]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], ["worker", "--no-nanny", "--nthreads", "1"]):
            command = [sys.executable, "-m", "dask", *role, *common]
            process = stack.enter_context(subprocess.Popen(command, env=environment, cwd=tmp_path))
            stack.callback(process.kill)
        address = eventually(lambda: found.exists() and re.search(r"tcp://127\.0\.0\.1:\d+", found.read_text()))[0]
        config = write_portfolio(tmp_path / "inputs", f'[compute]\ndask_address = "{address}"\n')
        done = orecut("run", config, "--out", tmp_path / "out", *JANUARY)
        assert done.returncode == 0, done.stderr
        assert table_bytes(tmp_path / "out") == table_bytes(january)
        assert served.task_states(run := served.last_run(tmp_path / "out"), 14)["optimise south"] == "COMPLETED"
        assert {("plan north", "publish the run"), ("load north", "validate north")} <= edges(served.tasks(run, 14))
        assert all("worker_process" in str(child.cmdline()) for child in psutil.Process(process.pid).children())

        (config.parent / "south.csv").unlink()
        done = orecut("run", config, "--out", tmp_path / "out", *JANUARY)
        assert done.returncode == 3 and "south.csv" in done.stderr and "worker" not in done.stderr


def test_ctrl_c_cancels_the_run_and_says_so(served, warm, config, out, listener):
    append(config, f'[notify]\nurls = ["{listener.url}"]\n')
    done = warm(service.command_with_failure, "interrupt", config, "--out", out, *FEBRUARY)
    assert done.returncode == 130 and "The run was cancelled" in done.stderr and "Error" not in done.stderr
    flow_run = served.last_run(out)
    assert flow_run["state_type"] == served.task_states(flow_run, 4)["optimise north"] == "CANCELLED"
    assert len(list_runs(out)) == 1 and set(states(out).values()) == {("fresh", False)} and not listener.received


def test_a_cancelled_run_publishes_nothing_even_if_no_signal_reaches_it(served, warm, config, out):
    done = warm(service.command_with_failure, "cancel", config, "--out", out, "--deposit", "north", *FEBRUARY)
    assert done.returncode == 130 and "The run was cancelled" in done.stderr
    assert served.last_run(out)["state_type"] == "CANCELLED" and len(list_runs(out)) == 1
