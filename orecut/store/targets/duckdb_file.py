"""A DuckDB file as a target. Any reader locks writers out, so a copy is updated and then renamed over the file."""

import shutil
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from filelock import FileLock

from orecut.sql import literal
from orecut.store.files import move, sync
from orecut.store.reading import StoredRun
from orecut.store.targets.database import quoted, update
from orecut.store.targets.snapshot import Snapshot

_LOCK_WAIT_SECONDS = 600


class _DuckDB:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection

    def execute(self, statement: str) -> None:
        self.connection.execute(statement)

    def query(self, statement: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(statement).fetchall()

    def append(self, table: str, rows: pa.Table) -> None:
        self.connection.register("new_rows", rows)
        self.execute(f"INSERT INTO {quoted(table)} BY NAME FROM new_rows")
        self.connection.unregister("new_rows")

    def columns(self) -> list[tuple[Any, ...]]:
        return self.query("""
            SELECT table_name, coalesce(t.comment, v.comment), column_name, c.comment
            FROM duckdb_columns() c
            LEFT JOIN (SELECT table_oid, comment FROM duckdb_tables()) t USING (table_oid)
            LEFT JOIN (SELECT view_oid, comment FROM duckdb_views()) v ON view_oid = c.table_oid
            WHERE database_name = current_database() AND schema_name = 'main'
        """)


def _log(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")


def publish(location: str, snapshot: Snapshot) -> list[StoredRun]:
    path = Path(location).resolve()
    folder = path.with_name(f".{path.name}.draft")
    draft = folder / path.name
    with FileLock(path.with_name(f".{path.name}.lock"), timeout=_LOCK_WAIT_SECONDS):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        try:
            # The copy keeps the tables and views that users have added, with their changes that are still in the log.
            for old, new in ((path, draft), (_log(path), _log(draft))):
                if path.exists() and old.exists() and old.stat().st_size:
                    shutil.copyfile(old, new)
            with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
                connection.execute(f"ATTACH {literal(str(draft))} AS target (TYPE duckdb); USE target; BEGIN")
                damaged = update(_DuckDB(connection), snapshot)
                connection.execute("COMMIT; CHECKPOINT target")
            sync(draft)
            if path.exists():
                shutil.copymode(path, draft)
            _log(path).unlink(missing_ok=True)  # it would be applied to the wrong file
            move(draft, path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    return damaged
