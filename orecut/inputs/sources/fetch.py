"""Any input as a file on this machine: a local one where it is, and anything else as a private copy."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from orecut.config.schema.files import FileFormat
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.sources.locations import POSTGRES, database_kind, local_path
from orecut.inputs.sources.remote import download
from orecut.inputs.tabular.formats.text import file_hash


@dataclass
class LocalFile:
    name: str  # for messages and the manifest
    path: Path
    private: bool = False  # a copy that nothing else writes
    sha256: str = ""  # if it is known yet
    origin: str = ""  # for a database's rows, such as "PostgreSQL table"

    def digest(self) -> str:
        self.sha256 = self.sha256 or file_hash(self.path, self.name)
        return self.sha256


def input_name(path: str, given: FileFormat | None) -> str:
    """Two tables of one database are two inputs."""
    if given and given.query:
        return f"{path}#query-{hashlib.sha256(given.query.encode()).hexdigest()[:8]}"
    return f"{path}#{given.table}" if given and given.table else str(path)


def fetch_file(database: Database, folder: Path, path: str, cache: Path | None = None) -> LocalFile:
    if local := local_path(path, folder):
        return LocalFile(str(path), local)
    copy, digest = download(path, database.new_path("download"), cache)
    return LocalFile(str(path), copy, True, digest)


def fetch_table(
    database: Database, folder: Path, path: str, given: FileFormat, key: str, cache: Path | None = None
) -> LocalFile:
    """`key` is the configuration table that `given` comes from."""
    file = None if POSTGRES.match(path) else fetch_file(database, folder, path, cache)
    kind = database_kind(file.path) if file else "PostgreSQL"
    what = "query" if given.query else "table"
    if file and not kind:
        if given.table or given.query:
            file.digest()  # says so if the file is missing
            raise InputError(f"{path}: is not a DuckDB or SQLite database. Remove {key}.{what}, or check the path.")
        return file
    if key == "file_formats.realisations":
        raise InputError(
            f"{path}: stacked realisations are matched by the order of their rows, which a database does not "
            "keep. Use a file, or a column for each realisation."
        )
    from orecut.inputs.sources.snapshot import snapshot

    copy, digest = snapshot(database, str(kind), path, file.path if file else None, given, key)
    return LocalFile(input_name(path, given), copy, True, digest, f"{kind} {what}")
