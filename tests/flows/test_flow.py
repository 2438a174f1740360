"""The flow on a real Prefect server: the persistent one that `orecut serve` starts, which these tests share."""

import datetime as dt
import hashlib
import multiprocessing
import re
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from orecut.store.reading import list_runs, open_run
from orecut.store.schemas import SCHEMAS
from support import service
from support.service import ORECUT, TEXTBOOK_NPV, eventually, write_portfolio
from support.store import rows, states

pytestmark = pytest.mark.xdist_group("prefect")
JANUARY = ("--as-of", "2027-01-01")
PASSWORD = "planner:sesame"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    config, out = write_portfolio(folder / "inputs"), folder / "out"
    command = [*ORECUT, "serve", config, "--out", out, "--port", "0", "--timezone", "Australia/Perth"]
    environment = service.environment(folder / "home", PREFECT_SERVER_API_AUTH_STRING=PASSWORD)
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as serve:
        try:
            output = "".join(serve.stdout.readline() for _ in range(3))
            address = re.search(r"Prefect: (http://127\.0\.0\.1:\d+)", output)
            assert address, output
            auth = tuple(PASSWORD.split(":"))
            with httpx.Client(base_url=f"{address[1]}/api", auth=auth, trust_env=False, timeout=60) as client:
                yield SimpleNamespace(
                    config=config,
                    out=out,
                    address=address[1],
                    log=serve.stdout,
                    post=lambda path, **body: client.post(path, json=body).raise_for_status().json(),
                    client=service.environment(
                        folder / "client", PREFECT_API_URL=f"{address[1]}/api", PREFECT_API_AUTH_STRING=PASSWORD
                    ),
                )
            children = psutil.Process(serve.pid).children(recursive=True)
            serve.terminate()
            rest, _ = serve.communicate(timeout=60)
            assert serve.returncode == 0 and "Traceback" not in rest, rest
            assert children and not any(child.is_running() for child in children)
        finally:
            serve.kill()


@pytest.fixture(scope="module")
def warm(served):
    """One process for many runs, as each new one spends longer importing than planning."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), service.adopt, (served.client,)) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result(300)


@pytest.fixture
def orecut(warm):
    return lambda *arguments: warm(service.command, *arguments)


@pytest.fixture(scope="module")
def january(warm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("january")
    done = warm(service.command, "run", write_portfolio(folder / "inputs"), "--out", folder / "out", *JANUARY)
    assert done.returncode == 0, done.stderr
    return folder / "out"


@pytest.fixture
def config(tmp_path):
    return write_portfolio(tmp_path / "inputs")


@pytest.fixture
def out(january, tmp_path):
    """A folder with January's run in it."""
    return shutil.copytree(january, tmp_path / "out", symlinks=True)


def npvs(folder):
    return {row["deposit"]: row["npv"] for row in rows(folder, "plans")}


def table_bytes(out):
    return {table: (open_run(out).folder / f"{table}.parquet").read_bytes() for table in SCHEMAS}


def last_flow_run(served, out):
    runs = served.post("/flow_runs/filter", sort="START_TIME_DESC")
    return next(run for run in runs if run["parameters"].get("out") == str(out) and run["start_time"])


def of_run(run):
    return {"flow_runs": {"id": {"any_": [run["id"]]}}}


def summary_of(served, run):
    (artifact,) = served.post("/artifacts/filter", artifacts={"key": {"any_": ["orecut-group"]}}, **of_run(run))
    return artifact["data"]


def task_states(served, run, count):
    def finished():
        tasks = served.post("/task_runs/filter", **of_run(run))
        ended = {task["name"]: task["state_type"] for task in tasks if task["end_time"]}
        return len(ended) >= count and ended

    return eventually(finished, 60)


def test_a_run_publishes_the_textbook_plan_through_named_tasks(served, january):
    run = open_run(january)
    assert npvs(run.folder)["north"] == npvs(january / "current")["north"] == pytest.approx(TEXTBOOK_NPV, abs=0.005)
    assert run.manifest["inputs"]["north.csv"] == hashlib.sha256(service.BINS.encode()).hexdigest()
    assert "report.html" in run.manifest["files"] and run.manifest["notices"] == []
    flow_run = last_flow_run(served, january)
    assert (flow_run["name"], flow_run["state_type"]) == ("group as of 2027-01-01", "COMPLETED")
    steps = ("plan", "load", "validate", "aggregate", "validate_inventory", "optimise", "audit")
    names = [f"{step} {name}" for step in steps for name in ("north", "south")] + ["publish the run", "update current"]
    assert task_states(served, flow_run, len(names)) == dict.fromkeys(names, "COMPLETED")


def test_solve_gives_the_same_id_and_tables(january, config):
    from orecut.planning.portfolio import plan_portfolio

    solved, _ = plan_portfolio(config, "2027-01-01", None, lambda message: None)
    stored = open_run(january).tables()
    assert [table for table in SCHEMAS if solved.rows(table) != stored.rows(table)] == []


def test_the_same_inputs_make_no_second_version(orecut, config, out):
    (out / "current").unlink()
    done = orecut("run", config, "--out", out, *JANUARY)
    assert done.returncode == 0 and "Nothing has changed" in done.stdout and "1,258" in done.stdout
    assert len(list_runs(out)) == 1 and set(npvs(out / "current")) == {"north", "south"}


def test_one_bad_deposit_does_not_stop_the_rest_and_prefect_shows_it(served, orecut, config, out):
    (config.parent / "south.csv").write_text(service.BINS.replace(",100", ",-100", 1))
    done = orecut("run", config, "--out", out, "--as-of", "2027-02-01")
    assert done.returncode == 3 and "Error: south:" in done.stderr and "Traceback" not in done.stderr
    assert states(out) == {"north": ("fresh", False), "south": ("failed", True)}
    flow_run = last_flow_run(served, out)
    assert flow_run["state_type"] == "FAILED" and "1 of 2 deposits failed" in flow_run["state"]["message"]
    tasks = task_states(served, flow_run, 12)
    assert (tasks["plan north"], tasks["plan south"]) == ("COMPLETED", "FAILED")
    assert "south failed" in summary_of(served, flow_run)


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


def test_a_file_replaced_during_a_run_is_published_under_its_own_hash(warm, config, tmp_path, january):
    summary = warm(service.run_with_interference, config, tmp_path / "out", "replace")
    read = hashlib.sha256((config.parent / "north.csv").read_bytes()).hexdigest()
    assert summary.run.manifest["inputs"]["north.csv"] == read and summary.run.run_id != open_run(january).run_id
    schedule = rows(summary.run.folder, "schedule")
    assert sum(row["depleted_tonnes"] for row in schedule if row["deposit"] == "north") == pytest.approx(2000)


def test_a_transient_error_is_retried(served, warm, config, tmp_path, january):
    summary = warm(service.run_with_interference, config, tmp_path / "out", "drop out")
    assert summary.run.run_id == open_run(january).run_id and table_bytes(tmp_path / "out") == table_bytes(january)
    flow_run = last_flow_run(served, tmp_path / "out")
    task_states(served, flow_run, 16)
    tasks = served.post("/task_runs/filter", **of_run(flow_run))
    assert {task["name"]: task["run_count"] for task in tasks if task["run_count"] > 1} == {"publish the run": 2}


def test_a_killed_worker_fails_only_its_deposit_and_a_repeat_succeeds(warm, orecut, tmp_path, january):
    config, out = write_portfolio(tmp_path / "inputs", "[compute]\nworkers = 1\n"), tmp_path / "out"
    summary = warm(service.run_with_interference, config, out, "kill")
    assert list(summary.failed) == ["north"] and "ended with status -9" in summary.failed["north"]
    assert orecut("run", config, "--out", out, *JANUARY).returncode == 0
    name = open_run(january).run_id
    assert [run.run_id for run in list_runs(out)] == [name, f"{name}-2"]
    assert npvs(out / "current") == npvs(january / "current")


def test_a_dask_cluster_gives_the_same_bytes(served, orecut, tmp_path, january):
    pytest.importorskip("prefect_dask")
    # The workers are told of no Prefect server: the flow must pass its own on.
    environment, found = service.environment(tmp_path / "home"), tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", found]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], ["worker", "--no-nanny", "--nthreads", "2"]):
            command = [sys.executable, "-m", "dask", *role, *common]
            process = stack.enter_context(subprocess.Popen(command, env=environment, cwd=tmp_path))
            stack.callback(process.kill)
        address = eventually(lambda: found.exists() and re.search(r"tcp://127\.0\.0\.1:\d+", found.read_text()))[0]
        config = write_portfolio(tmp_path / "inputs", f'[compute]\ndask_address = "{address}"\n')
        done = orecut("run", config, "--out", tmp_path / "out", *JANUARY)
        assert done.returncode == 0, done.stderr
        assert table_bytes(tmp_path / "out") == table_bytes(january)
        assert task_states(served, last_flow_run(served, tmp_path / "out"), 16)["optimise south"] == "COMPLETED"
        assert all("worker_process" in str(child.cmdline()) for child in psutil.Process(process.pid).children())

        (config.parent / "south.csv").unlink()
        done = orecut("run", config, "--out", tmp_path / "out", *JANUARY)
        assert done.returncode == 3 and "south.csv" in done.stderr and "worker" not in done.stderr


def test_the_deployment_is_monthly_in_the_users_time_zone(served):
    upcoming = eventually(lambda: served.post("/flow_runs/filter", flow_runs={"tags": {"all_": ["auto-scheduled"]}}))
    starts = [dt.datetime.fromisoformat(run["expected_start_time"]) for run in upcoming]
    local = [start.astimezone(ZoneInfo("Australia/Perth")) for start in starts]
    assert {(start.day, start.hour) for start in local} == {(1, 2)}


def test_the_server_runs_the_deployment_on_the_configuration_as_it_is_now(served):
    served.config.write_text(served.config.read_text().replace("price = 30", "price = 25"))
    (deployment,) = served.post("/deployments/filter")
    # 02:00 on 1 January 2026 in Perth, and so a run that was missed and is late.
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2025-12-31T18:00:00Z"}}
    runs = [
        served.post(f"/deployments/{deployment['id']}/create_flow_run", **body)
        for body in ({"state": state}, {"parameters": {"as_of": "2027-01-01"}})
    ]
    for run in runs:
        ended = eventually(
            lambda run=run: [each for each in served.post("/flow_runs/filter", **of_run(run)) if each["end_time"]]
        )
        assert ended[0]["state_type"] == "COMPLETED", ended[0]["state"]["message"]
    assert [run.as_of for run in list_runs(served.out)] == [dt.date(2026, 1, 1), dt.date(2027, 1, 1)]
    assert npvs(served.out / "current") == pytest.approx(dict.fromkeys(["north", "south"], TEXTBOOK_NPV), abs=0.005)
    for run in list_runs(served.out):
        assert f"Completed: Published run {run.run_id}" in served.log.readline()
    summary = summary_of(served, runs[1])
    assert open_run(served.out).run_id in summary and "1,258" in summary


def test_a_served_run_with_a_broken_configuration_leaves_a_summary_that_says_so(served):
    served.config.write_text(served.config.read_text().replace("fixed_cost", "fixed_cots"))
    (deployment,) = served.post("/deployments/filter")
    run = served.post(f"/deployments/{deployment['id']}/create_flow_run")
    ended = eventually(lambda: [each for each in served.post("/flow_runs/filter", **of_run(run)) if each["end_time"]])
    assert ended[0]["state_type"] == "FAILED" and "unknown key" in summary_of(served, run)


def test_the_server_has_its_interface_and_wants_its_password(served, config, tmp_path):
    page = httpx.get(served.address, headers={"accept": "text/html"}, follow_redirects=True, trust_env=False)
    assert page.is_success and "Prefect" in page.text
    environment = served.client | {"PREFECT_API_AUTH_STRING": "planner:forgotten"}
    config.write_text(f'{config.read_text()}[compute]\ndask_address = "unused"\n')  # spares the workers' imports
    done = subprocess.run(
        [*ORECUT, "run", config, "--out", tmp_path / "out"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 2 and "PREFECT_API_AUTH_STRING" in done.stderr and "forgotten" not in done.stderr
