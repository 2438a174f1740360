"""The output folder at one moment, as the tables that a target gets."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from orecut.errors import StoreError
from orecut.store.current import refresh_current, version_folder
from orecut.store.decisions import Review, read_decisions
from orecut.store.deposit_status import DepositStatus
from orecut.store.files import writing
from orecut.store.reading import StoredRun, list_runs, run_folders
from orecut.store.schemas.columns import RUN, Column, Schema, integer, text

RUN_DEPOSITS = Schema(
    "run_deposits",
    "run and deposit in the history tables",
    (
        *RUN,
        text("portfolio", "The run's portfolio."),
        text("state", "`published`, `held`, `withdrawn` or `failed`. The history tables have rows for all four."),
        Column("is_current", "boolean", "", "Whether this is the plan in the tables without `_history`."),
        integer("sequence", "The run's place in the order of publishing."),
        text("published_at", "When the run was published, in UTC."),
        text("digest", "A hash of the run's files and of the columns that they were copied to."),
    ),
)
REVIEWS = Schema(
    "reviews",
    "approval or withdrawal",
    (
        text("action", "`approve`, `withdraw` or `undo_withdraw`."),
        text("run_id", "The run."),
        text("deposit", "The deposit whose plan was approved."),
        text("reviewed_by", "Who did it."),
        text("reviewed_at", "When, in UTC."),
        text("reason", "The reason that they gave."),
    ),
)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Snapshot:
    folder: Path  # of the current tables
    runs: list[StoredRun]
    statuses: list[DepositStatus]
    reviews: list[Review]
    known_runs: set[str]  # with the damaged and the pruned
    replace: bool  # whether a target may lose what the folder never had

    @classmethod
    def take(cls, out: Path, replace: bool = False) -> "Snapshot":
        with writing(out):
            statuses, decisions = refresh_current(out), read_decisions(out)
            known = {folder.name for folder in run_folders(out)}.union(decisions.pruned)
            folder = version_folder(out) or out / "current"
            return cls(folder, list_runs(out), statuses, decisions.reviews, known, replace)

    def require_all_of(self, runs: Iterable[str], reviews: Iterable[tuple[Any, ...]]) -> None:
        """Refuse to erase a target's runs and reviews (action, run and time) from some other folder."""
        lacking = [f"run {run}" for run in sorted(set(runs) - self.known_runs)]
        ours = {(each.action, each.run_id, each.at) for each in self.reviews}
        lacking += [f"a review of run {run}" for _, run, _ in sorted(set(reviews) - ours)]
        if lacking and not self.replace:
            more = f" and {len(lacking) - 1:,} more" * (len(lacking) > 1)
            raise StoreError(
                f"It holds {lacking[0]}{more}, which this output folder lacks. Check --out, and that its disk is "
                "mounted. To replace what the target holds, run `orecut publish CONFIG --replace`"
            )

    @cached_property
    def _current_plans(self) -> set[tuple[str, str]]:
        return {(each.plan.run_id, each.deposit) for each in self.statuses if each.plan}

    def current(self, table: str) -> pa.Table:
        with (self.folder / f"{table}.parquet").open("rb") as file:
            return pq.ParquetFile(file).read(use_threads=False)

    def run_deposits(self, run: StoredRun) -> list[dict[str, Any]]:
        return [
            {
                "run_id": run.run_id,
                "as_of": run.as_of,
                "deposit": deposit,
                "portfolio": run.portfolio,
                "state": run.state(deposit),
                "is_current": (run.run_id, deposit) in self._current_plans,
                "sequence": run.sequence,
                "published_at": run.manifest.get("published_at"),
            }
            for deposit in run.entries
        ]

    def review_rows(self) -> list[dict[str, Any]]:
        names = {"by": "reviewed_by", "at": "reviewed_at"}  # both are keywords in SQL
        return [{names.get(key, key): value for key, value in asdict(each).items()} for each in self.reviews]
