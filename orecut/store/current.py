"""`current/`: the tables of each deposit's newest good plan at a fixed path. Call these while holding `files.writing`.

It is a link to a finished folder in `.current/`, so all tables switch in one step. Where there can be no link, it is a
plain folder whose files are replaced whole, one after another.
"""

import json
import os
import time
import uuid
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from orecut.store.decisions import read_decisions
from orecut.store.deposit_status import DepositStatus, deposit_statuses
from orecut.store.files import disk_is_full, move, sync, workspace, write_file, write_table
from orecut.store.identity import file_digest
from orecut.store.reading import FORMAT_VERSION, StoredRun, list_runs
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables

_CONTENTS = "contents.json"
_OWN_FILES = (*(f"{table}.parquet" for table in SCHEMAS), _CONTENTS)
# A reader that followed the link just before a switch may take this long to finish.
_GRACE_SECONDS = 3600


def _contents(folder: Path, statuses: list[DepositStatus]) -> dict[str, Any]:
    columns = {table: [column.name for column in schema.columns] for table, schema in SCHEMAS.items()}
    deposits = json.loads(json.dumps([each.row() for each in statuses], default=str))
    files = {f"{table}.parquet": file_digest(folder / f"{table}.parquet") for table in SCHEMAS}
    return {"format_version": FORMAT_VERSION, "columns": columns, "deposits": deposits, "files": files}


def is_current(out: Path, statuses: list[DepositStatus]) -> bool:
    """Whether `current/` shows these plans, with every file as it was written."""
    try:
        return bool(json.loads((out / "current" / _CONTENTS).read_bytes()) == _contents(out / "current", statuses))
    except (OSError, ValueError):
        return False


def _build(folder: Path, statuses: list[DepositStatus]) -> None:
    import pyarrow as pa

    status = Tables()
    sources: dict[StoredRun, list[str]] = defaultdict(list)
    for each in statuses:
        status.add("deposit_status", **each.row())
        if each.plan:
            sources[each.plan].append(each.deposit)
    folder.mkdir()
    for name in SCHEMAS:
        parts = [run.arrow(name, deposits) for run, deposits in sources.items()]
        write_table(pa.concat_tables([status.arrow(name), *parts]), folder / f"{name}.parquet")
    write_file(folder / _CONTENTS, json.dumps(_contents(folder, statuses), indent=1).encode())
    sync(folder)


def _make_link(link: Path, target: Path) -> bool:
    if os.name == "nt":  # which cannot rename one folder link over another
        return False
    try:
        link.symlink_to(target, target_is_directory=True)
    except OSError as error:
        if disk_is_full(error):
            raise
        return False
    return True


def _switch(out: Path, built: Path) -> None:
    current, link, version = out / "current", built.with_name("link"), Path(".current", uuid.uuid4().hex[:12])
    plain = current.is_dir() and not current.is_symlink()
    # A plain folder in which someone keeps files of their own must stay where it is.
    shared = plain and any(path.name not in _OWN_FILES for path in current.iterdir())
    if shared or not _make_link(link, version):
        if current.is_symlink():
            current.unlink()
        current.mkdir(exist_ok=True)
        for name in _OWN_FILES:
            move(built / name, current / name)
        return
    (out / version.parent).mkdir(exist_ok=True)
    move(built, out / version)
    with suppress(OSError):
        os.utime(current)  # starts the old version's grace period
    if plain:
        move(current, (out / version).with_name(uuid.uuid4().hex[:12]))
    move(link, current)


def remove_old_versions(out: Path, grace_seconds: float = _GRACE_SECONDS) -> None:
    shown = (out / "current").resolve()
    for version in (out / ".current").glob("*"):
        with suppress(OSError):
            if version.resolve() != shown and time.time() - version.stat().st_mtime >= grace_seconds:
                # Only our own files: someone may have saved a workbook into current/.
                for name in _OWN_FILES:
                    (version / name).unlink(missing_ok=True)
                version.rmdir()


def refresh_current(out: Path) -> list[DepositStatus]:
    """Make `current/` what the runs and decisions say it should be. If it is already, nothing is written."""
    statuses = deposit_statuses(list_runs(out), read_decisions(out))
    remove_old_versions(out)
    if not is_current(out, statuses):
        built = workspace(out) / "current"
        _build(built, statuses)
        _switch(out, built)
    return statuses
