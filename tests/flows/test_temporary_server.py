"""`orecut run` as a new user meets it: a cold process, and no Prefect server configured."""

import subprocess

import psutil
import pytest

from orecut.store.reading import list_runs
from support import service
from support.service import ORECUT, alive, eventually, write_portfolio


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


def start(home, folder):
    (folder / "tmp").mkdir(exist_ok=True)
    command = [*ORECUT, "run", write_portfolio(folder / "inputs"), "--as-of", "2027-01-01"]
    environment = service.environment(home, TMPDIR=str(folder / "tmp"))
    return subprocess.Popen(
        command, env=environment, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def test_a_good_run_is_quiet_and_leaves_only_its_output(home, tmp_path):
    for expected in ("Published run 2027-01-01-", "Nothing has changed"):
        with start(home, tmp_path) as run:
            stdout, stderr = run.communicate(timeout=300)
        assert run.returncode == 0 and expected in stdout and "1,258" in stdout, stderr
        lines = (stdout + stderr).splitlines()
        assert len(lines) <= 40 and max(map(len, lines)) <= 100
        progress = ("Starting Prefect", "Publishing", "north: ", "south: ", "1 of 2 ", "2 of 2 ")
        assert [line for line in stderr.splitlines() if not line.startswith(progress)] == []
    assert len(list_runs(tmp_path / "output")) == 1
    assert list((tmp_path / "tmp").iterdir()) == [] and not (home / "prefect.db").exists()


def test_the_server_listens_on_loopback_and_everything_ends_when_orecut_is_killed(home, tmp_path):
    with start(home, tmp_path) as run:
        try:
            parent = psutil.Process(run.pid)
            sockets = eventually(
                lambda: [
                    each for child in parent.children() for each in child.net_connections() if each.status == "LISTEN"
                ]
            )
            family = parent.children(recursive=True)
        finally:
            run.kill()
    assert [each.laddr.ip for each in sockets] == ["127.0.0.1"]
    eventually(lambda: not alive(family), 30)
    assert not list((tmp_path / "tmp").glob("orecut-*"))
