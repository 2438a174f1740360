"""Approving a held plan and withdrawing a run. Both are recorded in `decisions.json`, and change no run."""

import datetime as dt
import getpass
from pathlib import Path

from orecut.config.messages import nearest
from orecut.errors import StoreError
from orecut.store.current import refresh_current
from orecut.store.decisions import Action, Review, read_decisions, write_decisions
from orecut.store.files import writing
from orecut.store.reading import StoredRun, list_runs, open_run


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        return "unknown"


def _record(out: Path, action: Action, run: str, deposit: str | None, by: str | None, reason: str | None) -> Review:
    now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    decisions = read_decisions(out)
    decisions.reviews.append(Review(action, run, deposit, by or _login_name(), now, reason or None))
    write_decisions(out, decisions)
    refresh_current(out)
    return decisions.reviews[-1]


def _held_run(out: Path, deposit: str, run_id: str | None) -> StoredRun:
    runs = [run for run in list_runs(out) if not run.withdrawn]
    known = sorted({name for run in runs for name in run.entries})
    if deposit not in known:
        raise StoreError(f"{out}: no run has a deposit {deposit!r}. {nearest(deposit, known)}")
    planned = [run for run in runs if deposit in run.planned]
    run = open_run(out, run_id) if run_id else planned[-1] if planned else None
    if not run or deposit not in run.held:
        older = [each.run_id for each in planned if deposit in each.held]
        hint = f"To approve the one in run {older[-1]}, add --run {older[-1]}." if older else "See `orecut runs`."
        raise StoreError(f"{out}: {deposit!r} has no held plan{f' in run {run.run_id}' if run else ''}. {hint}")
    if not run.tables_are_sound():
        raise StoreError(f"{run.folder}: is damaged (see `orecut verify`). Run that date again, then approve it.")
    return run


def approve(
    out: Path, deposit: str, run_id: str | None = None, *, by: str | None = None, reason: str | None = None
) -> Review:
    """Release a deposit's held plan: its newest plan, or the one in `run_id`."""
    open_run(out)
    with writing(out):
        return _record(out, "approve", _held_run(out, deposit, run_id).run_id, deposit, by, reason)


def withdraw(out: Path, run_id: str, *, undo: bool = False, by: str | None = None, reason: str | None = None) -> Review:
    """Leave a run out of `current/`, and out of the bridges and gates of later runs."""
    open_run(out)
    if not run_id.strip():  # as from an unset variable in a script; it would match the newest run
        raise StoreError("Name the run to withdraw. `orecut runs` lists them.")
    with writing(out):
        run = open_run(out, run_id, withdrawn=undo)
        if run.withdrawn != undo:
            raise StoreError(f"{out}: run {run.run_id} is {'not' if undo else 'already'} withdrawn. See `orecut runs`.")
        return _record(out, "undo_withdraw" if undo else "withdraw", run.run_id, None, by, reason)
