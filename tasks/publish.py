"""Publishing, as Prefect tasks. `quote` keeps Prefect from walking large arguments in search of futures."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from prefect import task
from prefect.assets import Asset, AssetProperties, materialize
from prefect.utilities.annotations import quote

from orecut.store import publishing
from orecut.store.reading import StoredRun
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables
from orecut.store.targets.publishing import TargetResult
from orecut.tasks.assets import asset_key
from orecut.tasks.policy import ONCE, RETRIED


class Published:
    """A run in `runs/`, and whether it was there already. Not a dataclass, for the same reason as `quote`."""

    def __init__(self, run: StoredRun, reused: bool) -> None:
        self.run, self.reused = run, reused


class TargetError(Exception):
    """Fails the task in Prefect. Its arguments are the results of all targets."""

    def __str__(self) -> str:
        return " ".join(result.message for result in self.args if result.error)


def _write_report(tables: Tables, manifest: dict[str, Any], path: Path) -> None:
    from orecut.report.html.page import write_report  # here, so that even a failed import does not lose the plan

    write_report(tables, manifest, path)


@task(name="publish", task_run_name="publish the run", **RETRIED)
def _add_run(out: Path, draft: Any, tables: Any, upstream: list[Any]) -> Published:
    return Published(*publishing.add_run(out, draft, tables, _write_report))


def add_run(out: Path, draft: publishing.Draft, tables: Tables, upstream: list[Any]) -> Published:
    """`upstream` is the results of the deposits' last tasks, which make the edges to this one."""
    return _add_run(out, quote(draft), quote(tables), upstream)


def make_current(out: Path, published: Published) -> list[str]:
    """Update `current/`, each of whose tables is an asset. Return the notices for the user."""
    assets = [
        Asset(key=asset_key(out / "current" / f"{table}.parquet"), properties=AssetProperties(name=table))
        for table in [*SCHEMAS, "deposit_status"]
    ]

    @materialize(*assets, by="orecut", name="update_current", task_run_name="update current", **RETRIED)
    def update(published: Published) -> list[str]:
        notices = publishing.make_current(out, published.run, published.reused)
        for asset in assets:
            asset.add_metadata({"run_id": published.run.run_id, "as_of": published.run.as_of.isoformat()})
        return notices

    return update(published)


mark_failed = task(name="mark_failed", task_run_name="mark current stale", **RETRIED)(publishing.mark_failed)


@task(name="update_targets", task_run_name="update targets", **ONCE)
def _update_targets(update: Callable[[], list[TargetResult]], upstream: list[str]) -> list[TargetResult]:
    results = update()
    if any(result.error for result in results):
        raise TargetError(*results)
    return results


def update_targets(update: Callable[[], list[TargetResult]], upstream: list[str]) -> list[TargetResult]:
    """Call `update` in a task that fails if a target does. As a function, it keeps passwords out of the parameters."""
    try:
        return _update_targets(update, upstream)
    except TargetError as error:
        return list(error.args)
