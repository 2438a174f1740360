"""PostgreSQL as a target, through ADBC. libpq finds the password in PGPASSWORD or ~/.pgpass."""

import os
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from orecut.errors import StoreError
from orecut.store.reading import StoredRun
from orecut.store.targets.database import update
from orecut.store.targets.snapshot import Snapshot

SCHEMA = "orecut"
# By default libpq waits for ever for a server that does not answer, and for hours for one that has gone.
_CONNECTION = {"connect_timeout": 15, "keepalives_idle": 60, "keepalives_interval": 15, "tcp_user_timeout": 120_000}
_LOCK_WAIT_SECONDS = 60
_ADVISORY_LOCK = int.from_bytes(SCHEMA.encode())


class _Postgres:
    def __init__(self, connection: Any) -> None:
        self.connection = connection

    def execute(self, statement: str) -> None:
        # Not executescript, which commits first.
        with self.connection.cursor() as cursor:
            cursor.adbc_statement.set_sql_query(statement)
            cursor.adbc_statement.execute_update()

    def query(self, statement: str) -> list[tuple[Any, ...]]:
        with self.connection.cursor() as cursor:
            cursor.execute(statement)
            return list(cursor.fetchall())

    def append(self, table: str, rows: pa.Table) -> None:
        # PostgreSQL's text cannot hold the character 0.
        columns = [pc.replace_substring(each, "\0", "\ufffd") if each.type == pa.string() else each for each in rows]
        with self.connection.cursor() as cursor:
            cursor.adbc_ingest(table, pa.table(columns, rows.column_names), mode="append", db_schema_name=SCHEMA)

    def columns(self) -> list[tuple[Any, ...]]:
        return self.query(f"""
            SELECT relname::text, obj_description(c.oid, 'pg_class'), attname::text, col_description(c.oid, attnum)
            FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
            WHERE relnamespace = '{SCHEMA}'::regnamespace
        """)


def _with_timeouts(url: str) -> str:
    given = url + ("&connect_timeout=" if "PGCONNECT_TIMEOUT" in os.environ else "")
    added = "&".join(f"{key}={value}" for key, value in _CONNECTION.items() if f"{key}=" not in given)
    return f"{url}{'&' if '?' in url.rpartition('@')[2] else '?'}{added}" if added else url


def publish(location: str, snapshot: Snapshot) -> list[StoredRun]:
    try:
        from adbc_driver_postgresql import dbapi
    except ImportError:
        raise StoreError("PostgreSQL needs orecut's extra `postgres`: pip install 'orecut[postgres]'") from None

    with dbapi.connect(_with_timeouts(location), autocommit=False) as connection:
        database = _Postgres(connection)
        # Local to the transaction, so that they are safe behind a connection pool.
        database.execute(
            f"SET LOCAL lock_timeout = '{_LOCK_WAIT_SECONDS}s'; SET LOCAL search_path = {SCHEMA}; "
            "SET LOCAL client_min_messages = error; SET LOCAL standard_conforming_strings = on; "
            f"DO $$ BEGIN PERFORM pg_advisory_xact_lock({_ADVISORY_LOCK}); END $$"
        )
        # IF NOT EXISTS would need the right to create schemas, even where an administrator has made this one.
        if not database.query(f"SELECT 1 FROM pg_namespace WHERE nspname = '{SCHEMA}'"):
            database.execute(f"CREATE SCHEMA {SCHEMA}")
        damaged = update(database, snapshot)
        connection.commit()
    return damaged
