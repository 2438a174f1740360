"""Publishing a run: it appears in `runs/` whole or not at all, and then `current/` follows."""

import datetime as dt
import json
import platform
import shlex
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from orecut.store.changes import PlanFigures
from orecut.store.current import refresh_current
from orecut.store.decisions import Decisions, read_decisions, write_decisions
from orecut.store.deposit_status import DepositStatus, deposit_statuses
from orecut.store.files import disk_is_full, move, sync, workspace, write_file, write_table, writing
from orecut.store.gates import GateResult, check_date, check_plan
from orecut.store.identity import file_digest, program_digest, run_id
from orecut.store.reading import FORMAT_VERSION, MANIFEST, StoredRun, list_runs, open_run, run_folders
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables
from orecut.store.validation_files import write_validation
from orecut.version import __version__

REPORT = "report.html"
_LIBRARIES = ("duckdb", "great-expectations", "highspy", "numpy", "ortools", "pandas", "prefect", "pyarrow", "scipy")
_library_version = cache(metadata.version)
ReportWriter = Callable[[Tables, dict[str, Any], Path], None]


@dataclass(frozen=True)
class Entry:
    """What the manifest says of one deposit."""

    inputs: dict[str, str]  # each path as configured, to the sha256 of the bytes read
    fingerprint: str  # the run_id of this deposit alone
    failed: bool = False
    message: str | None = None
    basis: dict[str, Any] = field(default_factory=dict)  # what a later value bridge needs
    totals: dict[str, Any] = field(default_factory=dict)  # what gates compare: `tonnes`, `metal` and `depleted`
    validation: dict[str, Any] = field(default_factory=dict)  # name to JSON value, kept in files of their own

    def stored(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "validation"}


@dataclass(frozen=True)
class Draft:
    """A run that is not yet published."""

    as_of: dt.date
    configuration: dict[str, Any]
    deposits: dict[str, Entry]

    @property
    def inputs(self) -> dict[str, str]:
        merged: dict[str, str] = {}
        for name, entry in self.deposits.items():
            for path, digest in entry.inputs.items():
                # Two deposits may have read one file before and after it was replaced.
                merged[path if merged.get(path, digest) == digest else f"{path} (as {name} read it)"] = digest
        return merged

    @property
    def run_id(self) -> str:
        return run_id(self.as_of, self.configuration, self.inputs)


def runs_built_on(runs: list[StoredRun], withdrawn: set[str]) -> list[StoredRun]:
    """The undamaged runs whose bridges or gates used one of these."""

    def sources(run: StoredRun) -> set[str]:
        compared = {other for entry in run.entries.values() for other in entry.get("compared_with", [])}
        return compared.union(run.arrow("value_bridge")["previous_run_id"].to_pylist())

    return [
        run for run in runs if withdrawn and not run.withdrawn and run.tables_are_sound() and sources(run) & withdrawn
    ]


def finished_run(runs: list[StoredRun], draft: Draft) -> StoredRun | None:
    """This same run, with or without a suffix, if nothing in it failed or was built on a withdrawn run."""
    name = draft.run_id
    same = [run for run in runs if run.run_id == name or run.run_id.startswith(f"{name}-")]
    outdated = runs_built_on(same, {run.run_id for run in runs if run.withdrawn})
    return next(
        (run for run in reversed(same) if not run.failed and run not in outdated and run.tables_are_sound()), None
    )


def _free_name(out: Path, name: str) -> str:
    """Past the highest suffix, so that the id of a removed run is not given to another."""
    suffixes = [folder.name.removeprefix(name) for folder in run_folders(out) if folder.name.startswith(name)]
    return f"{name}-{max(int(suffix[1:] or 1) for suffix in suffixes) + 1}" if suffixes else name


def _next_sequence(runs: list[StoredRun]) -> int:
    return max((run.sequence for run in runs), default=0) + 1


def _notices(run: StoredRun, runs: list[StoredRun], statuses: list[DepositStatus]) -> list[str]:
    """What someone who expects to see this run in `current/` should know."""
    if run.withdrawn:
        return [f"Run {run.run_id} is withdrawn, and so is left out of current/. See `orecut withdraw --undo`."]
    notices = [*run.manifest.get("notices", []), *(f"Warning: {text}" for text in run.manifest.get("warnings", []))]
    plans = {each.deposit: each.plan for each in statuses}
    later = []
    for name in run.entries:
        plan, entry = plans.get(name), run.entries[name]
        notices += [f"Warning: {name}: {text}" for text in entry.get("warnings", [])]
        if name in run.held:
            # With the run, as another may be held by the time that someone reads this.
            command = f"orecut approve {shlex.quote(name)} --run {run.run_id}"
            notices.append(f"{name} is held: {entry['held']} If that is right, release the plan with `{command}`.")
        if name not in plans:
            notices.append(f"{name} is retired, and so is left out of current/. See `orecut retire --undo`.")
        elif plan and plan.as_of > run.as_of:
            later.append(name)
        elif plan and name in run.failed:
            notices.append(f"current/ keeps the plan of {name} from run {plan.run_id}, marked stale.")
        before = [other for other in runs if other.publishes(name) and other.run_id != run.run_id]
        if before and before[-1].portfolio != run.portfolio:
            notices.append(
                f"Portfolio {before[-1].portfolio!r} has also published a deposit named {name} here, and current/ "
                "holds one plan for each name. If they are different mines, rename one or give it its own --out."
            )
    if later:
        notices.append(f"current/ keeps its plans with a later as-of date for: {', '.join(later)}.")
    return notices


def _left_out(draft: Draft, earlier: list[StoredRun], decisions: Decisions) -> dict[str, str | None]:
    """The portfolio's other deposits, except retired ones, each with the date of its newest good plan."""
    return {
        each.deposit: each.plan.as_of.isoformat() if each.plan else None
        for each in deposit_statuses(earlier, decisions)
        if each.deposit not in draft.deposits
    }


def _earlier_run(as_of: dt.date, earlier: list[StoredRun]) -> dict[str, Any] | None:
    """The values in the portfolio's last report. A repeat of this date counts only if there is no earlier date."""
    earlier = [run for run in earlier if any(map(run.publishes, run.entries))]
    candidates = [run for run in earlier if run.as_of < as_of] or earlier
    if not (run := next((run for run in reversed(candidates) if run.tables_are_sound()), None)):
        return None
    plans = {
        row["deposit"]: {"currency": row["currency"], "npv": row["npv"]}
        for row in run.arrow("plans").select(["deposit", "scenario", "currency", "npv"]).to_pylist()
        if row["scenario"] == "base" and run.publishes(row["deposit"])
    }
    return {"run_id": run.run_id, "as_of": run.as_of.isoformat(), "plans": plans}


def _apply_gates(
    draft: Draft, tables: Tables, runs: list[StoredRun]
) -> tuple[Tables, dict[str, GateResult], list[str]]:
    """The rows of `checks` that compare the draft with these runs, each deposit's result, and the run's warnings."""
    checks, results, columns = Tables(), {}, cache(tables.columns)
    date_rows = check_date(draft.as_of, [run.as_of for run in runs if not run.withdrawn])
    for name, entry in draft.deposits.items():
        plan = PlanFigures(name, draft.as_of, draft.configuration["deposits"][name], entry.stored(), columns)
        results[name], rows = check_plan(plan, runs)
        for row in (*rows, *date_rows):
            checks.add("checks", as_of=draft.as_of, deposit=name, stage="publish", severity="warning", **row)
    return checks, results, [row["detail"] for row in date_rows]


def _label(tables: Tables, checks: Tables, run_id: str, results: dict[str, GateResult]) -> Tables:
    """Add what is known only when a run is published."""
    labelled, plans, columns = Tables(), Tables(), tables.columns("plans")
    plans.add("plans", **columns)
    labelled.merge(plans, run_id=run_id, backfill=[results[deposit].backfill for deposit in columns["deposit"]])
    for rest in (tables.only(*(table for table in SCHEMAS if table != "plans")), checks):
        labelled.merge(rest, run_id=run_id)
    return labelled


def _manifest(name: str, draft: Draft, runs: list[StoredRun], decisions: Decisions) -> dict[str, Any]:
    failed = {deposit for deposit, entry in draft.deposits.items() if entry.failed}
    kept = {each.deposit: each.plan for each in deposit_statuses(runs) if each.deposit in failed and each.plan}
    earlier = [run for run in runs if run.as_of <= draft.as_of and run.portfolio == draft.configuration["name"]]
    return {
        "format_version": FORMAT_VERSION,
        "run_id": name,
        "as_of": draft.as_of.isoformat(),
        "sequence": _next_sequence(runs),
        "published_at": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "versions": {
            "orecut": __version__,
            "program": program_digest(),
            "python": platform.python_version(),
            **{library: _library_version(library) for library in _LIBRARIES},
        },
        "inputs": draft.inputs,
        "kept": {deposit: {"run_id": run.run_id, "as_of": run.as_of.isoformat()} for deposit, run in kept.items()},
        "left_out": _left_out(draft, earlier, decisions),
        "earlier_run": _earlier_run(draft.as_of, earlier),
        "notices": [],
        "files": {},
        "configuration": draft.configuration,
        "deposits": {deposit: entry.stored() for deposit, entry in draft.deposits.items()},
    }


def _stage(
    folder: Path, manifest: dict[str, Any], entries: dict[str, Entry], tables: Tables, write_report: ReportWriter
) -> None:
    folder.mkdir()
    for table in SCHEMAS:
        write_table(tables.arrow(table), folder / f"{table}.parquet")
    try:
        write_report(tables, manifest, folder / REPORT)
        sync(folder / REPORT)
    except Exception as error:
        if disk_is_full(error):
            raise
        # The plans are audited: an error in drawing them must not lose them.
        (folder / REPORT).unlink(missing_ok=True)
        manifest["notices"].append(f"The plans are published without {REPORT}, which could not be made: {error!r}.")
    manifest["files"] = {path.name: file_digest(path) for path in sorted(folder.iterdir())}
    manifest["validation"] = {}
    for deposit, entry in entries.items():
        manifest["validation"] |= write_validation(folder, deposit, entry.validation)
    write_file(folder / MANIFEST, (json.dumps(manifest, indent=1) + "\n").encode())
    sync(folder)


def add_run(out: Path, draft: Draft, tables: Tables, write_report: ReportWriter) -> tuple[StoredRun, bool]:
    """Publish tables that lack only their `run_id`. Gives the run, and whether it was there already."""
    with writing(out):
        runs = list_runs(out)
        if run := finished_run(runs, draft):  # another process was quicker
            return run, True
        name = _free_name(out, draft.run_id)
        manifest = _manifest(name, draft, runs, read_decisions(out))
        checks, results, manifest["warnings"] = _apply_gates(draft, tables, runs)
        for deposit, result in results.items():
            manifest["deposits"][deposit] |= asdict(result)
        labelled = _label(tables, checks, name, results)
        staged, folder = workspace(out) / "run", out / "runs" / name
        _stage(staged, manifest, draft.deposits, labelled, write_report)
        folder.parent.mkdir(exist_ok=True)
        move(staged, folder)
        return open_run(out, name), False


def make_current(out: Path, run: StoredRun, reused: bool) -> list[str]:
    """Bring `current/` up to date, with a reused run as its date's newest. Gives what the user should know."""
    with writing(out):
        runs = list_runs(out)
        decisions = read_decisions(out)
        if (
            reused
            and not run.withdrawn
            and any(other.as_of == run.as_of and other.sequence > run.sequence for other in runs)
        ):
            decisions.repeated[run.run_id] = _next_sequence(runs)
        # A backfill says nothing of a later failure.
        later = [other.entries for other in runs if other.as_of > run.as_of and not other.withdrawn]
        for name in () if run.withdrawn else set(run.entries).difference(*later):
            decisions.failures.pop(name, None)
        if decisions != read_decisions(out):
            write_decisions(out, decisions)
        return _notices(run, runs, refresh_current(out))


def mark_failed(out: Path, as_of: dt.date, portfolio: str, causes: dict[str, str]) -> list[str]:
    """With no run to publish, the plans that `current/` shows for these deposits are still marked stale."""
    ours = (each for each in deposit_statuses(list_runs(out)) if each.latest.portfolio == portfolio)
    if not (names := [each.deposit for each in ours if each.deposit in causes and each.latest.as_of <= as_of]):
        return []
    with writing(out):
        decisions = read_decisions(out)
        failures = {name: {"as_of": as_of.isoformat(), "message": causes[name]} for name in names}
        write_decisions(out, replace(decisions, failures=decisions.failures | failures))
        refresh_current(out)
    return [f"current/ keeps the earlier plans of {', '.join(names)}, marked stale."]
