"""Publishing, as Prefect tasks."""

from pathlib import Path
from typing import Any

from orecut.store import publishing
from orecut.store.tables import Tables
from orecut.tasks.policy import RETRIED, as_task

add_run = as_task(publishing.add_run, "publish", "publish the run", RETRIED)
make_current = as_task(publishing.make_current, "update_current", "update current", RETRIED)
mark_failed = as_task(publishing.mark_failed, "mark_failed", "mark current stale", RETRIED)


def write_report(tables: Tables, manifest: dict[str, Any], path: Path) -> None:
    """Imported here, so that even a report that cannot be imported does not lose the plan."""
    from orecut.report.html import page as html

    html.write_report(tables, manifest, path)
