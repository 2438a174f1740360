"""`orecut serve`, and the deployment of prefect.yaml, on a real Prefect server."""

import datetime as dt
import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from orecut.store.files import writing
from orecut.store.reading import list_runs, open_run
from support import service
from support.service import ORECUT, TEXTBOOK_NPV, eventually
from support.store import rows


@pytest.fixture
def served_config(served):
    before = served.config.read_text()
    yield served.config
    served.config.write_text(before)


def npvs(out):
    return [row["npv"] for row in rows(out / "current", "plans")]


def planning(served, **options):
    """Make a run, and wait until it has started a worker. Hold the folder's lock, so that it cannot end by itself."""
    run = served.reaches(served.create_run(**options), "RUNNING")

    def has_worker():
        with suppress(psutil.NoSuchProcess):
            family = psutil.Process(served.process.pid).children(recursive=True)
            return any("orecut.tasks.worker_process" in each.cmdline() for each in family)

    eventually(has_worker)
    return run


def test_the_deployment_is_monthly_in_the_users_time_zone(served):
    upcoming = eventually(lambda: served.post("/flow_runs/filter", flow_runs={"tags": {"all_": ["auto-scheduled"]}}))
    starts = [dt.datetime.fromisoformat(run["expected_start_time"]) for run in upcoming]
    local = [start.astimezone(ZoneInfo("Australia/Perth")) for start in starts]
    assert {(start.day, start.hour) for start in local} == {(1, 2)}


def test_the_server_has_its_interface_and_wants_its_password(served, warm, config, tmp_path):
    page = httpx.get(served.address, headers={"accept": "text/html"}, follow_redirects=True, trust_env=False)
    assert page.is_success and "Prefect" in page.text
    done = warm(service.command_with_password, "planner:forgotten", "run", config, "--out", tmp_path / "out")
    assert done.returncode == 2 and "PREFECT_API_AUTH_STRING" in done.stderr and "forgotten" not in done.stderr


def test_a_served_run_with_a_broken_configuration_says_so_and_is_not_retried(served, served_config, listener):
    served_config.write_text("name = 'group'\n[deposits")
    run = served.reaches(served.create_run())
    assert (run["state_type"], run["run_count"]) == ("FAILED", 1) and "not valid TOML" in served.summary(run)
    served.logged("Failed: The run failed.\n.*not valid TOML")
    assert [(message["path"], message["title"]) for message in listener.received] == [
        ("/served", "orecut group: failed")
    ]


def test_a_run_that_a_user_cancels_says_so_and_is_not_repeated(served, warm):
    with writing(served.out):
        run = planning(served, parameters={"as_of": "2020-01-01"})
        served.post(f"/flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})
        assert served.reaches(run)["state_type"] == "CANCELLED"
    served.logged("Cancelled: The run was cancelled")
    assert warm(service.interrupted_run, "orecut/group") is None
    assert dt.date(2020, 1, 1) not in [run.as_of for run in list_runs(served.out)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_a_month_that_sigterm_interrupts_is_run_when_the_service_returns(served, served_config, listener):
    # 02:00 on 1 January 2026 in Perth, and so a run that was missed and is late.
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2025-12-31T18:00:00Z"}}
    with writing(served.out):
        first, before = planning(served, state=state), served.log.read_text()
        family = psutil.Process(served.process.pid).children(recursive=True)
        served.process.terminate()
        assert served.process.wait(120) == 0
        eventually(lambda: not service.alive(family), 30)
    assert not re.search("Traceback|Error", log := served.log.read_text().removeprefix(before)), log
    assert not list_runs(served.out)

    served.start().logged("was interrupted, and will be repeated")
    served_config.write_text(served_config.read_text().replace("price = 30", "price = 25"))  # each run reads it again
    served.logged("Completed: Published run 2026-01-01-")
    assert npvs(served.out) == pytest.approx([TEXTBOOK_NPV / 1.15] * 2, abs=0.005)  # a year before the start
    assert served.get(f"/flow_runs/{first['id']}")["state_type"] == "CANCELLED"
    summary = served.summary(served.last_run(served.out))
    assert open_run(served.out).run_id in summary and "1,094" in summary
    assert [message["title"] for message in listener.received] == ["orecut group: published"]


def test_a_served_run_ends_when_its_service_is_killed():
    code = "import sys; from orecut.flows.recovery import exit_with_service; exit_with_service(); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as serve:
        variables = os.environ | {"ORECUT_SERVICE_PID": str(serve.pid)}
        with subprocess.Popen(
            [sys.executable, "-c", code], stdin=subprocess.PIPE, stderr=subprocess.PIPE, env=variables
        ) as run:
            serve.kill()
            serve.wait()
            assert (run.wait(60), run.stderr.read()) == (1, b"")


def test_prefect_yaml_deploys_the_flow_to_a_process_worker(served, config, tmp_path):
    shutil.copy(Path(__file__).parents[2] / "prefect.yaml", tmp_path)
    out = tmp_path / "out"
    variables = {"ORECUT_CONFIG": str(config), "ORECUT_OUT": str(out), "ORECUT_TIMEZONE": "Australia/Perth"}

    def prefect(*arguments):
        command = [sys.executable, "-m", "prefect", "--no-prompt", *arguments]
        done = subprocess.run(command, env=served.client | variables, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    served.post("/work_pools/", name="orecut", type="process", base_job_template={})
    prefect("deploy", "--all")
    run = served.create_run("monthly", parameters={"as_of": "2027-01-01", "deposits": ["north"]})
    prefect("worker", "start", "--pool", "orecut", "--type", "process", "--run-once", "--install-policy", "never")
    assert served.reaches(run)["state_type"] == "COMPLETED"
    assert open_run(out).as_of == dt.date(2027, 1, 1) and npvs(out) == pytest.approx([TEXTBOOK_NPV], abs=0.005)


def test_a_service_exits_with_an_error_when_its_server_dies(served, config, tmp_path, listener):
    """One service started the server. The other was given its address, and waits 1 s for it instead of 60 s."""
    config.write_text(config.read_text().replace('"group"', '"other"'))
    code = "import orecut.flows.service as s, orecut.cli.app as a; s._OUTAGE_SECONDS = 1; a.main()"
    command = [ORECUT[0], "-c", code, "serve", config, "--out", tmp_path / "out", "--timezone", "UTC"]
    with subprocess.Popen(
        command, env=served.client, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as other:
        try:
            assert "Serving orecut/other" in other.stdout.readline()
            for server in psutil.Process(served.process.pid).children(recursive=True):
                server.kill()
            assert (served.process.wait(60), other.wait(60)) == (2, 2)
            assert "has not answered" in other.stderr.read()
        finally:
            other.kill()
    served.logged("Error: The Prefect server at .* was lost")
    assert "Traceback" not in served.log.read_text() and "was lost" in listener.received[0]["message"]
