"""Made-up runs for testing the store without planning anything, and processes that publish or read them."""

import datetime as dt
import errno
import itertools
import multiprocessing
import os
import signal
import sys
from collections import Counter
from contextlib import suppress

import pyarrow.parquet as pq

from orecut.errors import StoreError
from orecut.store.maintenance import verify
from orecut.store.publishing import Draft, Entry, add_run, make_current
from orecut.store.reading import list_runs
from orecut.store.reviews import withdraw
from orecut.store.tables import Tables

PERIODS = 50


def month(number):
    return dt.date(2027, number, 1)


def write_report(tables, manifest, path):
    path.write_text(manifest["run_id"])


def publish(out, number, values, portfolio="group", report=write_report, gates=None, validation=None):
    """Publish month `number`. `values` maps each deposit to its NPV, or to None for a failure."""
    tables, entries = Tables(), {}
    for name, npv in values.items():
        labels = {"as_of": month(number), "deposit": name, "scenario": "base"}
        tables.add("plans", **labels, npv=npv, status="ok" if npv else "failed", currency="USD")
        if npv:
            tables.add("schedule", **labels, period=range(1, PERIODS + 1), discounted_cash_flow=npv / PERIODS)
        entries[name] = Entry({f"{name}.csv": f"{npv}"}, f"{number}-{npv}", not npv, None if npv else "no such file")
        entries[name].validation.update(validation or {})
    configuration = {"name": portfolio, "deposits": {name: {"gates": gates} for name in values}, "scenarios": {}}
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


def forks():
    """A source of processes that start with their imports done."""
    context = multiprocessing.get_context("forkserver")
    # Not this module, which the fork server cannot find, nor DuckDB, whose threads a fork would lose.
    ours = [f"orecut.store.{name}" for name in ("maintenance", "publishing", "reviews", "targets.publishing")]
    context.set_forkserver_preload(
        [*ours, "filelock", "pandas", "pyarrow.compute", "pyarrow.parquet", "pytest", "s3fs"]
    )
    return context


def exit_code(target, *arguments):
    process = forks().Process(target=target, args=arguments, daemon=True)
    process.start()
    process.join(300)
    return process.exitcode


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


def read_until(out, pause, stop, results):
    """Sends back every different view of current/ that it had, or its error."""
    seen = []
    try:
        while True:
            last = stop.wait(pause)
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


def plan_and_publish(config, out, as_of, deposits=None):
    """The flow's steps, without Prefect. Gives the run and its notices."""
    from orecut.checks.rules import validate_directly
    from orecut.flows.request import read_request
    from orecut.planning.steps import plan_deposit
    from orecut.store.reading import previous_run

    request = read_request(config, out, dt.date.fromisoformat(as_of), deposits)
    expected, runs, tables, outcomes = request.expected(), list_runs(out), Tables(), []
    for job in request.jobs:
        before = previous_run(runs, job.name, request.as_of, expected.deposits[job.name].fingerprint)
        outcomes.append(plan_deposit(job, validate_directly, previous=before and before.plan(job.name)))
        assert not outcomes[-1].traceback, outcomes[-1].traceback
        tables.merge(outcomes[-1].tables)
    run, reused = add_run(out, request.made(expected, outcomes), tables, write_report)
    return run, make_current(out, run, reused)


def publish_targets_until_killed(out, step, environment):
    """In a process of its own, which is killed just before its write number `step` to a target, if it has so many."""
    from orecut.store.targets import bucket, duckdb_file, postgres
    from orecut.store.targets.publishing import publish_targets

    steps = itertools.count(1)

    def counted(write):
        def wrapped(*arguments):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            write(*arguments)

        return wrapped

    os.environ.clear()
    os.environ.update(environment)
    bucket._write, duckdb_file.move = counted(bucket._write), counted(duckdb_file.move)
    for database in (duckdb_file._DuckDB, postgres._Postgres):
        database.append = counted(database.append)
    sys.exit(any(result.error for result in publish_targets(out)))


def _read_totals_until(out, pinned, started, stop, results):
    import duckdb

    from orecut import sql

    connection, seen = duckdb.connect(), Counter()
    connection.execute(f"SET file_search_path = {sql.literal(str(out))}; {sql.statement('views/current_version')}")
    query = f"""
        SET VARIABLE orecut_folder = {"(SELECT folder FROM current_version)" if pinned else "'current'"};
        SELECT
            (SELECT round(sum(npv)) FROM read_parquet(getvariable('orecut_folder') || '/plans.parquet')),
            (SELECT round(sum(discounted_cash_flow))
             FROM read_parquet(getvariable('orecut_folder') || '/schedule.parquet'))
    """
    while not stop.is_set():
        try:
            seen.update(connection.execute(query).fetchall())
        except duckdb.Error as error:
            seen[str(error)] += 1
        started.set()
    results.put(seen)


def read_during_switches(out, switches, ways):
    """Switch current/ between totals of 100 and 310, while DuckDB reads it in another process for each of `ways`.

    True reads as docs/dashboards.md says, and False reads current/ itself. Each gives a count of what it saw: a pair
    of totals from two tables, or an error.
    """
    publish(out, 1, {"north": 100})
    second, _, _ = publish(out, 2, {"north": 110, "a longer name": 200})
    context = multiprocessing.get_context("spawn")
    stop, readers = context.Event(), [(way, context.Event(), context.Queue()) for way in ways]
    for way, started, results in readers:
        context.Process(target=_read_totals_until, args=(out, way, started, stop, results), daemon=True).start()
    try:
        assert all(started.wait(120) for _, started, _ in readers)
        for switch in range(switches):
            withdraw(out, second.run_id, undo=bool(switch % 2))
    finally:
        stop.set()
    return [results.get(timeout=120) for _, _, results in readers]
