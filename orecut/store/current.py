"""`current/`: the tables of each deposit's newest good plan at a fixed path. Call these while holding `files.writing`.

It is a link to a finished folder in `.current/`, so all tables switch in one step. Where there can be no link, it is a
plain folder whose files are replaced whole, one after another. Either way `contents.json` names the folder in
`.current/`, which never changes: a reader who goes there cannot mix two versions.
"""

import json
import os
import re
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


def _description(statuses: list[DepositStatus]) -> dict[str, Any]:
    columns = {table: [column.name for column in schema.columns] for table, schema in SCHEMAS.items()}
    deposits = json.loads(json.dumps([each.row() for each in statuses], default=str))
    return {"format_version": FORMAT_VERSION, "columns": columns, "deposits": deposits}


def _read_contents(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / _CONTENTS).read_bytes()))
    return {}


def version_folder(out: Path) -> Path | None:
    """The folder with the same tables as `current/`, which no later switch changes."""
    name = str(_read_contents(out / "current").get("folder"))
    return out / name if re.fullmatch(r"\.current/[0-9a-f]+", name) else None


def _shows(folder: Path, statuses: list[DepositStatus]) -> bool:
    contents = _read_contents(folder)
    try:
        names = [f"{table}.parquet" for table in contents["columns"]]
        unchanged = contents["files"] == {name: file_digest(folder / name) for name in names}
        return bool(unchanged and contents["deposits"] == _description(statuses)["deposits"])
    except (OSError, KeyError, TypeError):
        return False


def is_current(out: Path, statuses: list[DepositStatus]) -> bool:
    """Whether `current/` shows these plans, with every file as it was written, by this release or another."""
    return _shows(out / "current", statuses)


def _needs_building(out: Path, statuses: list[DepositStatus]) -> bool:
    version = version_folder(out)
    if not version or not _description(statuses).items() <= _read_contents(version).items():
        return True
    return not all(_shows(folder, statuses) for folder in {version.resolve(), (out / "current").resolve()})


def _build(folder: Path, version: Path, statuses: list[DepositStatus]) -> None:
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
    files = {f"{table}.parquet": file_digest(folder / f"{table}.parquet") for table in SCHEMAS}
    contents = {"folder": version.as_posix(), **_description(statuses), "files": files}
    write_file(folder / _CONTENTS, json.dumps(contents, indent=1).encode())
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


def _switch(out: Path, built: Path, version: Path) -> None:
    current, link = out / "current", built.with_name("link")
    plain = current.is_dir() and not current.is_symlink()
    # A plain folder in which someone keeps files of their own must stay where it is.
    shared = plain and any(path.name not in _OWN_FILES for path in current.iterdir())
    linked = not shared and _make_link(link, version)
    if not linked:
        link.mkdir()
        for name in _OWN_FILES:
            write_file(link / name, (built / name).read_bytes())
    (out / version.parent).mkdir(exist_ok=True)
    move(built, out / version)
    for old in (current, version_folder(out) or current):
        with suppress(OSError):
            os.utime(old)  # starts the old version's grace period
    if linked:
        if plain:
            move(current, (out / version).with_name(uuid.uuid4().hex[:12]))
        move(link, current)
        return
    if current.is_symlink():
        current.unlink()
    current.mkdir(exist_ok=True)
    for name in _OWN_FILES:
        move(link / name, current / name)


def remove_old_versions(out: Path, grace_seconds: float = _GRACE_SECONDS) -> None:
    shown = {folder.resolve() for folder in (out / "current", version_folder(out)) if folder}
    for version in (out / ".current").glob("*"):
        with suppress(OSError):
            if version.resolve() not in shown and time.time() - version.stat().st_mtime >= grace_seconds:
                # Only our own files: someone may have saved a workbook into current/.
                for name in _OWN_FILES:
                    (version / name).unlink(missing_ok=True)
                version.rmdir()


def refresh_current(out: Path) -> list[DepositStatus]:
    """Make `current/` what the runs and decisions say it should be. If it is already, nothing is written."""
    statuses = deposit_statuses(list_runs(out), read_decisions(out))
    remove_old_versions(out)
    if _needs_building(out, statuses):
        built, version = workspace(out) / "current", Path(".current", uuid.uuid4().hex[:12])
        _build(built, version, statuses)
        _switch(out, built, version)
    return statuses
