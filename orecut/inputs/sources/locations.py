"""What kind of place a path names."""

import re
from pathlib import Path

from orecut.config.paths import target_of
from orecut.config.urls import is_url

POSTGRES = re.compile(r"(jdbc:)?postgres(ql)?(\+\w+)?://")


def local_path(path: str, folder: Path) -> Path | None:
    """The file on this machine, or None if it is elsewhere."""
    target = target_of(path)
    # As in SQLAlchemy, a fourth slash starts an absolute path.
    if found := re.match(r"(?:sqlite|duckdb):///?(.*)", target):
        return folder / found[1]
    if target.startswith("file:///"):
        from urllib.request import url2pathname

        return Path(url2pathname(target.removeprefix("file://")))
    return None if is_url(target) else folder / target


def database_kind(file: Path) -> str | None:
    """Tells SQLite and DuckDB files by their first bytes. A file that cannot be opened is left to its reader."""
    try:
        if not file.is_file():
            return None
        with file.open("rb") as stream:
            magic = stream.read(16)
    except OSError:
        return None
    return "SQLite" if magic == b"SQLite format 3\0" else "DuckDB" if magic[8:12] == b"DUCK" and 0 in magic else None
