"""A table or a query of PostgreSQL, DuckDB or SQLite, as a stream of Arrow batches. Nothing is ever written."""

import csv
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import duckdb
import pyarrow as pa

from orecut.config.encoding import decode_western
from orecut.config.paths import target_of
from orecut.errors import InputError
from orecut.inputs.sources.locations import POSTGRES
from orecut.inputs.sources.retries import reason

_BATCH_ROWS = 100_000
# Connection lost, deadlock, out of resources, server shutting down: SQLSTATE classes after which a retry may work.
_PASSING_STATES = ("08", "40", "53", "57")
_USER_TABLES = (
    "SELECT CASE WHEN table_schema = current_schema() THEN table_name::text ELSE table_schema || '.' || table_name END "
    "FROM information_schema.tables WHERE table_schema NOT IN ('pg_catalog', 'information_schema') ORDER BY 1"
)
LIST_TABLES = {
    "PostgreSQL": _USER_TABLES,
    "DuckDB": _USER_TABLES,
    "SQLite": "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY 1",
}


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def select_table(table: str) -> str:
    """`table` is a name, or `schema.name`. A part that holds a point is written in double quotes."""
    parts = next(csv.reader([table.replace("\n", " ").replace("\r", " ")], delimiter="."))
    return "SELECT * FROM " + ".".join(map(quoted, parts))


def as_subquery(query: str) -> str:
    """The line break ends a last comment."""
    return "(" + query.rstrip("; \t\n") + "\n)"


def remedy_for(error: Exception) -> str | None:
    """None if the error may pass: a lost connection, or a file that a writer has locked."""
    if state := getattr(error, "sqlstate", None):
        passing = state.startswith(_PASSING_STATES)
    elif isinstance(error, sqlite3.Error):
        passing = getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
    else:
        # The PostgreSQL driver is optional, so its class is named.
        passing = isinstance(error, duckdb.IOException | OSError) or type(error).__name__ == "OperationalError"
    return None if passing else "Check the `table` or `query`. A table's name is matched in its exact letter case."


def _with_money_as_numeric(cursor: Any, query: str) -> str:
    """The driver gives PostgreSQL's type `money` as a whole number of cents."""
    schema = cursor.adbc_execute_schema(f"SELECT * FROM {as_subquery(query)} AS orecut_source")
    casts = ["::numeric" if b"money" in (field.metadata or {}).values() else "" for field in schema]
    numbered = [f"c{at}" for at in range(len(schema))]
    columns = (
        f"{each}{cast} AS {quoted(field.name)}" for each, cast, field in zip(numbered, casts, schema, strict=True)
    )
    return f"SELECT {', '.join(columns)} FROM {as_subquery(query)} AS orecut_source({', '.join(numbered)})"


def _streamed(connection: Any, batches: pa.RecordBatchReader, url: str) -> Iterator[pa.RecordBatch]:
    """An error among the rows has no SQLSTATE. If the connection still answers, the query caused it."""
    try:
        yield from batches
    except OSError as error:
        connection.rollback()
        raise InputError(f"{url}: cannot be read ({reason(error, url)}). Check the `query` or view.") from None


@contextmanager
def postgres_batches(url: str, query: str) -> Iterator[pa.RecordBatchReader]:
    try:
        from adbc_driver_postgresql import dbapi
    except ImportError:
        raise InputError(
            f"{url}: needs a missing library. Install the extra `postgres`: pip install 'orecut[postgres]'"
        ) from None
    address = POSTGRES.sub("postgresql://", target_of(url), count=1)
    if "connect_timeout=" not in address and "PGCONNECT_TIMEOUT" not in os.environ:
        address += f"{'&' if '?' in address else '?'}connect_timeout=30"
    with dbapi.connect(address, autocommit=False) as connection, connection.cursor() as cursor:
        cursor.executescript("SET TRANSACTION READ ONLY")
        cursor.execute(_with_money_as_numeric(cursor, query))
        batches = cursor.fetch_record_batch()
        yield pa.RecordBatchReader.from_batches(batches.schema, _streamed(connection, batches, url))


@contextmanager
def duckdb_batches(file: Path, query: str, settings: dict[str, Any]) -> Iterator[pa.RecordBatchReader]:
    with duckdb.connect(file, read_only=True, config=settings) as connection:
        yield connection.sql(f"SELECT * FROM {as_subquery(query)}").to_arrow_reader(_BATCH_ROWS)


@contextmanager
def sqlite_batches(file: Path, query: str) -> Iterator[pa.RecordBatchReader]:
    """A SQLite column may hold any mix of types, so a first pass finds the widest in each."""
    # SQLite takes no host in a URI, so a Windows share follows an empty one.
    path = file.absolute().as_posix()
    address = f"file://{'' if path.startswith('/') else '/'}{quote(path, safe='/:')}?mode=ro"
    with closing(sqlite3.connect(address, uri=True, isolation_level=None)) as connection:
        connection.text_factory = decode_western
        connection.execute("BEGIN")
        names = [column[0] for column in connection.execute(f"SELECT * FROM {as_subquery(query)} LIMIT 0").description]
        columns = [f"c{at}" for at in range(len(names))]
        rows = f"WITH orecut_source({', '.join(columns)}) AS {as_subquery(query)} SELECT "
        widths = (
            f"max(CASE typeof({each}) WHEN 'null' THEN 0 WHEN 'integer' THEN 0 WHEN 'real' THEN 1 ELSE 2 END)"
            for each in columns
        )
        widest = connection.execute(f"{rows} {', '.join(widths)} FROM orecut_source").fetchone()
        types = [(("INTEGER", pa.int64()), ("REAL", pa.float64()), ("TEXT", pa.string()))[each or 0] for each in widest]
        schema = pa.schema([(name, arrow) for name, (_, arrow) in zip(names, types, strict=True)])
        casts = (f"CAST({each} AS {stored})" for each, (stored, _) in zip(columns, types, strict=True))
        cursor = connection.execute(f"{rows} {', '.join(casts)} FROM orecut_source")
        chunks = iter(lambda: cursor.fetchmany(max(10 * _BATCH_ROWS // max(len(names), 10), 1)), [])
        batches = (pa.record_batch(list(zip(*chunk, strict=True)), schema) for chunk in chunks)
        yield pa.RecordBatchReader.from_batches(schema, batches)
