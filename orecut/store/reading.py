"""Reading published runs, of this release or any other with the same format version."""

from __future__ import annotations

import datetime as dt
import json
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from orecut.errors import StoreError
from orecut.store.decisions import Review, read_decisions
from orecut.store.files import require_local
from orecut.store.identity import file_digest
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables, arrow_schema

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_RUN_ID = re.compile(r"\d{4}-\d\d-\d\d-[0-9a-f]+(-\d+)?")
_MANIFEST_KEYS = {"run_id": str, "as_of": str, "sequence": int, "configuration": dict, "deposits": dict, "files": dict}
_BY_BLOCK = ("blocks", "block_shells")


@dataclass(frozen=True)
class StoredPlan:
    """One deposit as a run left it: all that a value bridge needs."""

    run_id: str
    as_of: dt.date
    deposit: dict[str, Any]  # the resolved settings
    scenarios: dict[str, Any]
    basis: dict[str, Any]
    tables: Tables  # this deposit's rows, less those of the tables with a row for each block


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    manifest: dict[str, Any] = field(compare=False)
    sequence: int  # its place in the order of publishing
    reviews: tuple[Review, ...] = ()  # of this run, oldest first

    @property
    def run_id(self) -> str:
        return self.folder.name

    @property
    def as_of(self) -> dt.date:
        return dt.date.fromisoformat(self.manifest["as_of"])

    @property
    def portfolio(self) -> str:
        return str(self.manifest["configuration"]["name"])

    @property
    def entries(self) -> dict[str, dict[str, Any]]:
        return cast("dict[str, dict[str, Any]]", self.manifest["deposits"])

    @property
    def planned(self) -> list[str]:
        return [name for name, deposit in self.entries.items() if not deposit["failed"]]

    @property
    def failed(self) -> list[str]:
        return [name for name, deposit in self.entries.items() if deposit["failed"]]

    @property
    def withdrawn(self) -> bool:
        return [each.action for each in self.reviews if each.action != "approve"][-1:] == ["withdraw"]

    def approval(self, deposit: str) -> Review | None:
        return next((each for each in self.reviews if each.action == "approve" and each.deposit == deposit), None)

    def state(self, deposit: str) -> str:
        """`withdrawn`, `failed`, `held` or `published`."""
        entry = self.entries[deposit]
        if self.withdrawn or entry["failed"]:
            return "withdrawn" if self.withdrawn else "failed"
        return "held" if entry.get("held") and not self.approval(deposit) else "published"

    def publishes(self, deposit: str) -> bool:
        """Whether it has a plan of this deposit that may be shown, and that later runs may follow on from."""
        return deposit in self.entries and self.state(deposit) == "published"

    @property
    def held(self) -> dict[str, str]:
        """The deposits whose plans wait for approval, each with the reason."""
        return {name: entry["held"] for name, entry in self.entries.items() if self.state(name) == "held"}

    @property
    def files(self) -> dict[str, str]:
        """Each file's path within the run's folder, and its sha256."""
        # `files` in the manifest has no folders, as earlier releases would report them missing.
        listed = self.manifest["files"] | self.manifest.get("validation", {})
        return {"/".join(re.findall(r"[\w+-][\w.+-]*", path)): digest for path, digest in listed.items()}

    def arrow(self, table: str, deposits: Collection[str] | None = None) -> pa.Table:
        """A table with this release's columns: what the run lacks is null, and unknown columns are dropped."""
        import pyarrow as pa
        import pyarrow.compute as pc
        import pyarrow.parquet as pq

        schema = arrow_schema(table)
        path = self.folder / f"{table}.parquet"
        if path.name not in self.manifest["files"]:
            return schema.empty_table()
        try:
            with path.open("rb") as file:
                stored = pq.ParquetFile(file).read(use_threads=False)
            if not len(stored):
                return pa.Table.from_batches([], schema)
            if deposits is not None:
                stored = stored.filter(pc.is_in(stored["deposit"], pa.array(list(deposits), pa.string())))
            filled = pa.concat_tables([schema.empty_table(), stored], promote_options="default")
            return filled.select(schema.names).cast(schema)
        except (OSError, KeyError, pa.ArrowException) as error:
            raise StoreError(f"{path}: cannot be read ({error}). Check the run with `orecut verify`.") from None

    def tables(self, deposits: Collection[str] | None = None, names: Iterable[str] = SCHEMAS) -> Tables:
        tables = Tables()
        for name in names:
            stored = self.arrow(name, deposits)
            numbers = {each.name: stored[each.name].to_numpy() for each in stored.schema if each.type == "double"}
            tables.add(name, **numbers, **stored.drop_columns(list(numbers)).to_pydict())
        return tables

    def plan(self, deposit: str) -> StoredPlan:
        configuration = self.manifest["configuration"]
        return StoredPlan(
            self.run_id,
            self.as_of,
            configuration["deposits"][deposit],
            configuration["scenarios"],
            self.entries[deposit]["basis"],
            self.tables([deposit], [name for name in SCHEMAS if name not in _BY_BLOCK]),
        )

    def damage(self) -> dict[str, str]:
        """Each file that is not as it was published, and how."""
        found = {}
        for name, digest in self.files.items():
            try:
                if file_digest(self.folder / name) != digest:
                    found[name] = "has changed since it was published"
            except OSError as error:
                found[name] = f"cannot be read ({error.strerror})"
        return found

    def tables_are_sound(self) -> bool:
        return not any(name.endswith(".parquet") for name in self.damage())


def run_folders(out: Path) -> list[Path]:
    require_local(out)
    try:
        return sorted(path for path in (out / "runs").iterdir() if _RUN_ID.fullmatch(path.name))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise StoreError(f"{out / 'runs'}: cannot be read ({error.strerror}). Check its permissions.") from None


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None if it is missing or damaged."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise StoreError(f"{folder}: has format version {manifest['format_version']}. Upgrade orecut to read it.")
        if not all(isinstance(manifest[key], kind) for key, kind in _MANIFEST_KEYS.items()):
            return None
        return manifest if folder.name.startswith(manifest["as_of"]) and manifest["run_id"] == folder.name else None
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None
    except OSError as error:
        # A temporary error must not make an older plan look like the newest.
        raise StoreError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None


def list_runs(out: Path) -> list[StoredRun]:
    """Oldest first: by as-of date, then by when they were published. A run with no valid manifest is left out."""
    decisions, runs = read_decisions(out), []
    for folder in run_folders(out):
        if manifest := read_manifest(folder):
            sequence = max(manifest["sequence"], decisions.repeated.get(folder.name, 0))
            reviews = tuple(each for each in decisions.reviews if each.run_id == folder.name)
            runs.append(StoredRun(folder, manifest, sequence, reviews))
    return sorted(runs, key=lambda run: (run.as_of, run.sequence))


def open_run(out: Path, run_id: str | None = None, *, withdrawn: bool = False) -> StoredRun:
    """The run with this id, or the newest. The start of an id is enough, and a date or month means its newest run.

    Of several that match, those that are not withdrawn come first, or with `withdrawn` those that are.
    """
    runs = list_runs(out)
    name = (Path(run_id).name or run_id) if run_id else ""
    exact = [run for run in runs if run.run_id == name]
    if not exact and any(folder.name == name for folder in run_folders(out)):
        raise StoreError(f"{out / 'runs' / name / MANIFEST}: is missing or damaged. Restore it from a backup.")
    if not runs:
        raise StoreError(f"{out}: holds no published run. Make one with `orecut run`, or name the folder with --out.")
    matches = exact or [run for run in runs if run.run_id.startswith(name)]
    if not matches:
        raise StoreError(f"{out}: has no run {run_id!r}. `orecut runs` lists them; the newest is {runs[-1].run_id}.")
    if len(matches) > 1 and len(name) not in (0, len("2027-01"), len("2027-01-01")):
        raise StoreError(f"{run_id!r} starts {len(matches)} runs' ids. Give the whole id, as `orecut runs` shows it.")
    return ([run for run in matches if run.withdrawn == withdrawn] or matches)[-1]


def previous_run(runs: list[StoredRun], deposit: str, as_of: dt.date, fingerprint: str = "") -> StoredRun | None:
    """The run whose plan a new one at this date follows on from: never a held or withdrawn one.

    Plans with the new one's own fingerprint are skipped where there is an earlier one, so that repeating a month
    for the sake of one deposit does not empty the others' bridges.
    """
    earlier = [run for run in runs if run.as_of <= as_of and run.publishes(deposit)]
    different = [run for run in earlier if run.entries[deposit]["fingerprint"] != fingerprint]
    return (different or earlier)[-1] if earlier else None
