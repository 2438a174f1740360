"""Real processes that are killed, run out of disk or race each other while they publish."""

import itertools
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from orecut.store import maintenance
from orecut.store.reading import list_runs, run_folders
from support import store
from support.store import exit_code, forks, publish, shown

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals, links and resource limits")
JANUARY, FEBRUARY = {"north": 11, "south": 21}, {"north": 12, "south": 22}


@contextmanager
def looping_reader(out, pause=0):
    stop, results, seen = forks().Event(), forks().Queue(), []
    reader = forks().Process(target=store.read_until, args=(out, pause, stop, results))
    reader.start()
    try:
        yield seen
    finally:
        stop.set()
        seen += results.get(timeout=60)
        reader.join()


def assert_whole_then_recovers(out, number, before, after):
    runs = list_runs(out)
    assert {run.folder for run in runs} == set((out / "runs").iterdir())
    assert all(not run.damage() for run in runs[-2:])
    view = shown(out)
    assert view in (before, after)
    appeared = runs[-1].as_of == store.month(number) and runs[-1].tables().rows("plans")[0]["npv"] == after["north"]
    assert publish(out, number, after)[1] == appeared
    assert shown(out) == after and not (out / ".staging").exists()
    return appeared, view == after


@pytest.mark.parametrize(("fault", "status", "stride"), [("kill", -signal.SIGKILL, 1), ("full", 2, 3)])
def test_a_failure_at_each_stage_of_publishing_loses_nothing(tmp_path, fault, status, stride):
    def values(stage):
        return {"north": 100 + stage, "south": 200 + stage}

    publish(tmp_path, 1, values(0))
    reached = set()
    with looping_reader(tmp_path, pause=0.1) as seen:
        for stage in itertools.count(1):
            code = exit_code(store.publish_with_fault, tmp_path, 1, values(stage), fault, stage * stride)
            if code == 0:
                break
            assert code == status
            reached.add(assert_whole_then_recovers(tmp_path, 1, values(stage - 1), values(stage)))
    # Failures came before the run appeared, and between that and the switch of current/.
    assert reached >= {(False, False), (True, False)} and stage * stride > 20
    assert all(view in map(values, range(stage + 1)) for view in seen) and seen[-1] == values(stage)
    assert len(run_folders(tmp_path)) == stage + 1 and maintenance.verify(tmp_path, None)[1] == []


def test_a_first_run_killed_at_any_stage_leaves_a_folder_that_works(tmp_path):
    for stage in itertools.count(1, 5):
        out = tmp_path / str(stage)
        if exit_code(store.publish_with_fault, out, 1, JANUARY, "kill", stage) == 0:
            break
        assert not (out / "current").exists() or shown(out) == JANUARY
        publish(out, 1, JANUARY)
        assert shown(out) == JANUARY and len(run_folders(out)) == 1
        shutil.rmtree(out)
    assert stage > 20


@pytest.mark.parametrize("limit", [0, 3_000, 9_000])
def test_a_write_that_the_system_cuts_short_is_refused_cleanly(tmp_path, limit):
    publish(tmp_path, 1, JANUARY)
    assert exit_code(store.publish_with_file_limit, tmp_path, 2, FEBRUARY, limit) == 2
    assert not (tmp_path / ".staging").exists()
    assert assert_whole_then_recovers(tmp_path, 2, JANUARY, FEBRUARY) == (False, False)


def test_a_disk_that_is_really_full(tmp_path):
    private_disk = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=2m tmpfs "$0" && exec "$@"', tmp_path]
    if not shutil.which("unshare") or subprocess.run([*private_disk, "true"], capture_output=True).returncode:
        pytest.skip("this system does not let a user mount a small file system of their own")
    code = "import pathlib, sys; sys.path.append(sys.argv[2]); from support.store import fill_a_disk; "
    command = [
        sys.executable,
        "-c",
        f"{code} fill_a_disk(pathlib.Path(sys.argv[1]))",
        tmp_path,
        Path(__file__).parents[1],
    ]
    done = subprocess.run([*private_disk, *command], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 4  # refusals, in the run's tables and in current's


def test_two_racing_publishers_lose_nothing_and_never_go_back_in_time(tmp_path):
    def run(number):
        return number, {"north": 100 + number, "south": 200 + number}

    publish(tmp_path, *run(1))
    barrier = forks().Barrier(2)
    # They start each pair together: the same run, a later against an earlier, and the reverse.
    months = [2, 4, 5, 7, 9, 10, 12], [2, 3, 6, 7, 8, 11, 12]
    racers = [forks().Process(target=store.publish_all, args=(tmp_path, [*map(run, own)], barrier)) for own in months]
    with looping_reader(tmp_path) as seen:
        for racer in racers:
            racer.start()
        for racer in racers:
            racer.join(120)
    assert [racer.exitcode for racer in racers] == [0, 0]
    runs = list_runs(tmp_path)
    assert [each.as_of.month for each in runs] == list(range(1, 13))
    assert sorted(each.manifest["sequence"] for each in runs) == sorted({each.manifest["sequence"] for each in runs})
    assert all(view in [run(number)[1] for number in range(1, 13)] for view in seen)
    assert [view["north"] for view in seen] == sorted(view["north"] for view in seen) and len(seen) > 2
    assert seen[-1] == run(12)[1] and maintenance.verify(tmp_path, None)[1] == []
