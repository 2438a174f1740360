"""Save a report or workbook: atomically, from verified tables, and outside published folders."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from orecut.errors import ConfigError, StoreError
from orecut.store.files import move, refuse_url
from orecut.store.reading import StoredRun, run_folders
from orecut.store.tables import Tables

Writer = Callable[[Tables, dict[str, Any], Path], None]


def _is_published(path: Path, out: Path | None) -> bool:
    real = Path(os.path.realpath(path))
    if out and any(real.is_relative_to(os.path.realpath(out / folder)) for folder in ("runs", "current")):
        return True
    # It may lie in a run of some other output folder.
    return real.parent.parent.name == "runs" and real.parent in run_folders(real.parents[2])


def save_from_run(run: StoredRun, path: Path, write: Writer) -> None:
    for name, damage in run.damage().items():
        if name.endswith(".parquet"):
            raise StoreError(f"{run.folder / name}: {damage}. Restore it from a backup, or name another run.")
    save(run.tables(), run.manifest, path, write, run.folder.parent.parent)


def save(tables: Tables, manifest: dict[str, Any], path: Path, write: Writer, out: Path | None = None) -> None:
    refuse_url(path)
    if _is_published(path, out):
        raise ConfigError(f"{path}: published runs and current/ are never changed. Choose another folder.")
    draft = path.with_name(f".orecut-{os.getpid()}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write(tables, manifest, draft)
        move(draft, path)
    except OSError as error:
        remedy = "Close it if another program has it open, or choose another place."
        raise StoreError(f"{path}: cannot be written ({error.strerror}). {remedy}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
