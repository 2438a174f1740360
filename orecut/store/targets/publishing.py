"""Bringing every target up to date with the output folder. A target that fails stops nothing else."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from orecut.config.schema.portfolio import Portfolio
from orecut.config.schema.publishing import target_kind
from orecut.config.urls import hide_secrets, without_password
from orecut.errors import StoreError
from orecut.store.files import locked
from orecut.store.reading import list_runs
from orecut.store.targets.locations import locations, remember

if TYPE_CHECKING:
    from orecut.store.targets.snapshot import Snapshot


@dataclass(frozen=True)
class TargetResult:
    name: str
    location: str  # without any password
    error: str | None = None
    damaged: tuple[str, ...] = ()  # runs that could not be copied

    @property
    def message(self) -> str:
        if self.error:
            return (
                f"Target {self.name} ({self.location}) is not up to date: {self.error}. "
                "`orecut publish`, or the next run, tries again."
            )
        lacking = f", except for damaged runs (see `orecut verify`): {', '.join(self.damaged)}" if self.damaged else ""
        return f"Target {self.name} ({self.location}) is up to date{lacking}."


def publish_to(name: str, location: str, snapshot: "Snapshot") -> TargetResult:
    from orecut.store.targets import bucket, duckdb_file, postgres

    publish = {"duckdb": duckdb_file.publish, "postgresql": postgres.publish, "bucket": bucket.publish}
    try:
        damaged = publish[target_kind(location)](location, snapshot)
    except Exception as error:  # each driver and file system has errors of its own
        cause = " ".join(hide_secrets(str(error) or repr(error), location).split()).rstrip(".")
        if len(cause) > 500:  # a driver may quote a whole statement before the cause
            cause = f"{cause[:150]} ... {cause[-300:]}"
        return TargetResult(name, without_password(location), cause)
    return TargetResult(name, without_password(location), damaged=tuple(run.run_id for run in damaged))


def publish_targets(out: Path, portfolio: Portfolio | None = None, replace: bool = False) -> list[TargetResult]:
    """Update the folder's targets, after recording those of `portfolio`. Does nothing if the folder has no run."""
    if not list_runs(out):
        return []
    try:
        if portfolio:
            remember(out, portfolio)
        if not (targets := locations(out, portfolio)):
            return []
        from orecut.store.targets.snapshot import Snapshot

        # Not the folder's own lock, so that a slow target holds up no run. In turn, so that the newest state is last.
        with locked(out, ".targets.lock"):
            snapshot = Snapshot.take(out, replace)
            return [publish_to(name, location, snapshot) for name, location in targets]
    except StoreError as error:
        return [TargetResult("list", str(out), str(error).rstrip("."))]
