"""Made-up runs for testing the store without planning anything, and processes that publish or read them."""

import datetime as dt
import errno
import os
import signal
import sys
from contextlib import suppress

import pyarrow.parquet as pq

from orecut.errors import StoreError
from orecut.store.maintenance import verify
from orecut.store.publishing import Draft, Entry, add_run, make_current
from orecut.store.reading import list_runs
from orecut.store.tables import Tables

PERIODS = 50


def month(number):
    return dt.date(2027, number, 1)


def write_report(tables, manifest, path):
    path.write_text(manifest["run_id"])


def publish(out, number, values, portfolio="group", report=write_report):
    """Publish month `number`. `values` maps each deposit to its NPV, or to None for a failure."""
    tables, entries = Tables(), {}
    for name, npv in values.items():
        labels = {"as_of": month(number), "deposit": name, "scenario": "base"}
        tables.add("plans", **labels, npv=npv, status="ok" if npv else "failed", currency="USD")
        if npv:
            tables.add("schedule", **labels, period=range(1, PERIODS + 1), discounted_cash_flow=npv / PERIODS)
        entries[name] = Entry({f"{name}.csv": f"{npv}"}, f"{number}-{npv}", not npv, None if npv else "no such file")
    configuration = {"name": portfolio, "deposits": {name: {} for name in values}, "scenarios": {}}
    run, reused = add_run(out, Draft(month(number), configuration, entries), tables, report)
    return run, reused, make_current(out, run, reused)


def rows(folder, table):
    with (folder / f"{table}.parquet").open("rb") as file:
        return pq.ParquetFile(file).read(use_threads=False).to_pylist()


def shown(out):
    """Each deposit's NPV in current/, read as a dashboard would, having checked that the tables belong together."""
    folder = (out / "current").resolve()
    plans, schedule, status = (rows(folder, table) for table in ("plans", "schedule", "deposit_status"))
    assert {row["run_id"] for row in schedule} == {row["run_id"] for row in plans}
    assert {row["run_id"] for row in status if row["state"] != "no_plan"} == {row["run_id"] for row in plans}
    assert len(schedule) == PERIODS * len(plans)
    return {row["deposit"]: row["npv"] for row in plans}


def states(out):
    return {row["deposit"]: (row["state"], row["stale"]) for row in rows(out / "current", "deposit_status")}


def _before_each_change(action):
    """Python announces each call that changes the file system, so no stage of publishing can be overlooked."""

    def hook(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if writes or event in ("os.rename", "os.mkdir", "os.symlink", "os.utime", "os.remove", "os.rmdir"):
            action(event, str(arguments[0]))

    sys.addaudithook(hook)


def publish_with_fault(out, number, values, fault, stage):
    """In a process of its own. Exits with 0 if there is no such stage, and 2 for a clean refusal."""
    reached, last = 0, None

    def count(event, path):
        nonlocal reached, last
        if "__pycache__" in path or (path.endswith(".parquet") and not path.endswith("schedule.parquet")):
            return  # one table stands for all
        if last == (event, path):
            return
        reached, last = reached + 1, (event, path)
        if fault == "kill" and reached == stage:
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "full" and reached >= stage and event in ("open", "os.mkdir", "os.symlink", "os.rename"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    _before_each_change(count)
    try:
        publish(out, number, values)
    except StoreError as error:
        os._exit(2 if "No space left" in str(error) else 1)
    os._exit(0)


def publish_with_file_limit(out, number, values, limit):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    try:
        publish(out, number, values)
    except StoreError as error:
        os._exit(2 if "Free some space" in str(error) else 1)


def publish_all(out, runs, barrier):
    for number, values in runs:
        barrier.wait(60)
        publish(out, number, values)


def read_until(out, stop, results):
    """Sends back every different view of current/ that it had, or its error."""
    seen = []
    try:
        while True:
            last = stop.is_set()
            assert rows(out / "current", "schedule")
            if (view := shown(out)) not in seen[-1:]:
                seen.append(view)
            if last:
                break
    except Exception as error:
        seen.append(repr(error))
    results.put(seen)


def fill_a_disk(out):
    """`out` is a small file system. Publish with less and less of it taken, until there is room."""
    before, after = {"north": 11}, {"north": 12}
    publish(out, 1, before)
    ballast = out / "ballast"
    with ballast.open("wb", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(4096))
    refusals = 0
    while True:
        try:
            publish(out, 2, after)
            break
        except StoreError as error:
            assert "No space left" in str(error), error
        assert shown(out) == before and not any(run.damage() for run in list_runs(out))
        refusals += 1
        os.truncate(ballast, ballast.stat().st_size - 40_000)
    assert shown(out) == after and len(list_runs(out)) == 2 and verify(out, None)[1] == []
    print(refusals)
