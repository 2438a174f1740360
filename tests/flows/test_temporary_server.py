"""`orecut run` as a new user meets it: a cold process, and no Prefect server configured."""

import sqlite3
import subprocess
from contextlib import closing

import psutil
import pytest

from orecut.store.reading import list_runs
from support import service
from support.service import ORECUT, alive, eventually, write_portfolio


def start(home, folder):
    (folder / "tmp").mkdir(exist_ok=True)
    config = write_portfolio(folder / "inputs", "[compute]\nworkers = 1\n")
    return subprocess.Popen(
        [*ORECUT, "run", config, "--as-of", "2027-01-01"],
        env=service.environment(home, TMPDIR=str(folder / "tmp")),
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A first run, killed once its server is up. Gives its folder, its processes and where they listened."""
    folder = tmp_path_factory.mktemp("killed")
    with start(folder / "home", folder) as run:
        try:
            eventually(lambda: list(folder.glob("home/orecut/*.db")) or run.poll() is not None, 300)
            family = psutil.Process(run.pid).children(recursive=True)
            sockets = [each for child in family for each in child.net_connections() if each.status == "LISTEN"]
        finally:
            run.kill()
    return folder, family, [each.laddr.ip for each in sockets]


def test_the_server_listens_on_loopback_and_everything_ends_when_orecut_is_killed(killed):
    folder, family, addresses = killed
    assert addresses == ["127.0.0.1"]
    eventually(lambda: not alive(family), 60)
    assert not list((folder / "tmp").glob("orecut-*"))


def test_a_good_run_is_quiet_and_leaves_only_its_output(killed, tmp_path):
    """Its server starts from the empty database that the first run kept."""
    home = killed[0] / "home"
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
    (kept,) = (home / "orecut").iterdir()
    with closing(sqlite3.connect(kept)) as database:
        assert database.execute("SELECT count(*) FROM flow_run").fetchall() == [(0,)]


@pytest.mark.parametrize("content", [b"", b"SQLite format 3\0 and then damage"])
def test_a_damaged_copy_of_the_database_is_not_used(content, tmp_path):
    from orecut.flows.server import _copy_database

    (tmp_path / "empty.db").write_bytes(content)
    assert not _copy_database(tmp_path / "empty.db", tmp_path / "new" / "prefect.db")
    assert list((tmp_path / "new").iterdir()) == []


def test_a_server_that_cannot_start_gives_its_status_its_cause_and_its_log(tmp_path):
    (tmp_path / "prefect.db").write_text("not a database, but long enough to be taken for one" * 10)
    command = [*ORECUT, "serve", write_portfolio(tmp_path / "inputs"), "--port", "0", "--timezone", "UTC"]
    done = subprocess.run(command, env=service.environment(tmp_path), cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "ended with status" in done.stderr and "not a database" in done.stderr
    assert str(tmp_path / "orecut" / "server.log") in done.stderr and "Traceback" not in done.stderr
