"""Loads and summaries kept between runs, under a hash of the file's bytes, the settings and this program's readers.

Each item is written whole and carries its own hash, so a kill, a second run or a damaged file costs only the work.
"""

import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import duckdb

from orecut import config, sql
from orecut.inputs.tabular.formats.text import file_hash
from orecut.version import __version__

_DAY = 86_400
# A replaced model stays for long enough that no run can still be reading it; any other outlasts a quarterly cycle.
REPLACED_KEPT_DAYS = 2
UNUSED_KEPT_DAYS = 100


def _hash(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:32]


@cache
def _readers() -> str:
    """A hash of all the code that shapes a load."""
    files = sorted([*Path(__file__).parent.rglob("*.py"), *Path(sql.__file__).parent.glob("inputs/*.sql")])
    files += [Path(sql.__file__), *(Path(config.__file__).with_name(name) for name in ("encoding.py", "units.py"))]
    return _hash(__version__, duckdb.__version__, *(file.read_text(encoding="utf-8") for file in files))


@dataclass(frozen=True)
class Entry:
    folder: Path

    @property
    def rows(self) -> Path:
        return self.folder / "rows.parquet"

    def _write(self, target: Path, write: Callable[[Path], object]) -> None:
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        with suppress(OSError, duckdb.IOException):
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                write(partial)
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)

    def get(self, key: str) -> bytes | None:
        path = self.folder / _hash(key)
        try:
            stored = path.read_bytes()
            os.utime(path)
        except OSError:
            return None
        return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None

    def put(self, key: str, value: bytes) -> None:
        self._write(self.folder / _hash(key), lambda path: path.write_bytes(hashlib.sha256(value).digest() + value))

    keep = put

    def has_rows(self, sha256: str) -> bool:
        return self.rows.is_file() and file_hash(self.rows, str(self.rows)) == sha256

    def put_rows(self, connection: duckdb.DuckDBPyConnection, relation: str) -> str:
        copy = f"COPY (FROM {relation}) TO %s (FORMAT parquet, COMPRESSION lz4)"
        return self._put_rows(lambda path: connection.execute(copy % sql.literal(str(path))))

    def put_file(self, file: Path) -> str:
        """Keeps a download, of any format, in place of the rows."""
        return self._put_rows(lambda path: shutil.copyfile(file, path))

    def _put_rows(self, make: Callable[[Path], object]) -> str:
        """The SHA-256 of what was kept, or "" if the cache cannot be written."""
        digests = []

        def write(path: Path) -> None:
            make(path)
            digests.append(file_hash(path, str(path)))

        self._write(self.rows, write)
        return "".join(digests)


@dataclass(frozen=True)
class Cache:
    folder: Path
    settings: str  # all that shapes the load, the file's path included

    def entry(self, sha256: str) -> Entry:
        """Marks the entry as used, and removes those that have not been for long."""
        model = _hash(self.settings)
        folder = self.folder.absolute() / "loads" / f"{model}-{_hash(sha256, _readers())}"
        with suppress(OSError):
            os.utime(folder)
        with suppress(OSError):
            for other in folder.parent.iterdir():
                days = REPLACED_KEPT_DAYS if other.name.startswith(model) else UNUSED_KEPT_DAYS
                if other != folder and _older(other, days):
                    shutil.rmtree(other, ignore_errors=True)
            for item in folder.iterdir():
                days = REPLACED_KEPT_DAYS if item.suffix == ".partial" else UNUSED_KEPT_DAYS
                if item.suffix != ".parquet" and _older(item, days):
                    item.unlink(missing_ok=True)
        return Entry(folder)


def _older(path: Path, days: int) -> bool:
    return time.time() - path.stat().st_mtime > days * _DAY
