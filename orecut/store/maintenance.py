"""Maintaining an output folder: retiring deposits, restoring `current/`, and removing old runs."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

from orecut.config.messages import nearest
from orecut.errors import StoreError
from orecut.store.current import is_current, refresh_current, remove_old_versions
from orecut.store.decisions import read_decisions, write_decisions
from orecut.store.deposit_status import DepositStatus, deposit_statuses
from orecut.store.files import move, workspace, writing
from orecut.store.reading import MANIFEST, StoredRun, list_runs, open_run, run_folders


def verify(out: Path, run_id: str | None) -> tuple[list[str], list[str]]:
    """What was checked, and each problem with its remedy. Takes no lock, so it works on a read-only copy."""
    runs = [open_run(out, run_id)] if run_id or not run_folders(out) else list_runs(out)
    problems = [
        f"{run.folder / name} {how}. Restore it from a backup, or run that date again."
        for run in runs
        for name, how in run.damage().items()
    ]
    if run_id:
        return [runs[0].run_id], problems
    unlisted = sorted(set(run_folders(out)) - {run.folder for run in runs})
    problems += [f"{folder / MANIFEST} is missing or damaged. Restore it from a backup." for folder in unlisted]
    if not is_current(out, deposit_statuses(runs, read_decisions(out))):
        problems.append(f"{out / 'current'} does not match the runs. Fix it with `orecut restore`.")
    return [f"{len(runs)} run{'s' * (len(runs) != 1)}", "current/"], problems


def restore(out: Path) -> list[DepositStatus]:
    open_run(out)  # refuses a mistyped folder before anything is made in it
    with writing(out):
        return refresh_current(out)


def retire(out: Path, deposit: str, *, undo: bool = False) -> None:
    """Leave a deposit out of `current/` from now on. Its runs stay."""
    open_run(out)
    with writing(out):
        decisions = read_decisions(out)
        known = {name for run in list_runs(out) for name in run.entries}.union(decisions.retired)
        if deposit not in known:
            raise StoreError(f"{out}: no run has a deposit {deposit!r}. {nearest(deposit, sorted(known))}")
        if undo and deposit not in decisions.retired:
            raise StoreError(f"{out}: {deposit!r} is not retired. `orecut runs` lists those that are.")
        retired = set(decisions.retired) - {deposit} if undo else {*decisions.retired, deposit}
        write_decisions(out, replace(decisions, retired=sorted(retired)))
        refresh_current(out)


def old_runs(out: Path, keep: int) -> list[StoredRun]:
    """The runs before the newest `keep`, except those that a deposit's status depends on, retired or not."""
    open_run(out)
    runs = list_runs(out)
    shown = [run for run in runs if not run.withdrawn]
    needed = {run for each in deposit_statuses(runs) for run in (each.plan, each.latest) if run}
    # A held plan can still be approved after later attempts have failed.
    newest = {name: run for run in shown for name in run.planned}
    needed |= {run for name, run in newest.items() if name in run.held}
    # Withdrawn runs are not counted: one with a mistyped year would take the place of a real month.
    older = runs[: runs.index(shown[-keep])] if len(shown) >= keep else []
    return [run for run in older if run not in needed]


def cached_loads(out: Path) -> list[Path]:
    """Known by their names, as a folder called `cache` may hold the user's own files too."""
    return [path for path in (out / "cache").glob("loads/*") if re.fullmatch(r"[0-9a-f]{32}-[0-9a-f]{32}", path.name)]


def prune(out: Path, keep: int) -> list[StoredRun]:
    open_run(out)
    # Before the lock, which needs a little room itself: this is the way out of a full disk.
    for load in cached_loads(out):
        shutil.rmtree(load, ignore_errors=True)
    with writing(out):
        remove_old_versions(out, grace_seconds=0)
        old = old_runs(out, keep)
        decisions = read_decisions(out)
        for run in old:
            # Renamed first, so that a run goes whole or not at all. Recorded after, as the disk may be full until then.
            move(run.folder, workspace(out) / "removed")
            shutil.rmtree(workspace(out) / "removed")
            decisions.pruned.append(run.run_id)
            write_decisions(out, decisions)
        refresh_current(out)
    return old
