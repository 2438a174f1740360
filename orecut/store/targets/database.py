"""Bringing a database up to date, in SQL that DuckDB and PostgreSQL share. The caller holds one transaction.

Rows are deleted and inserted, and nothing is dropped. So grants and dependent views stay, and no reader waits.
"""

from collections.abc import Iterable
from typing import Any, Protocol

import pyarrow as pa

from orecut.errors import StoreError
from orecut.sql import literal
from orecut.store.reading import StoredRun
from orecut.store.schemas import SCHEMAS
from orecut.store.schemas.columns import Column, Schema
from orecut.store.targets.snapshot import REVIEWS, RUN_DEPOSITS, Snapshot, digest
from orecut.store.targets.views import database_views

_TYPES = {
    "text": ("TEXT", pa.string()),
    "integer": ("BIGINT", pa.int64()),
    "number": ("DOUBLE PRECISION", pa.float64()),
    "boolean": ("BOOLEAN", pa.bool_()),
    "date": ("DATE", pa.date32()),
}


class Database(Protocol):
    """A connection whose default schema is the one to publish to."""

    def execute(self, statement: str) -> None: ...

    def append(self, table: str, rows: pa.Table) -> None: ...

    def query(self, statement: str) -> list[tuple[Any, ...]]: ...

    def columns(self) -> list[tuple[Any, ...]]:
        """Table or view, its comment, column and its comment, for every column in the schema."""


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _tables() -> dict[str, tuple[str, Schema]]:
    """Each table's name, with its comment and columns."""
    tables = {
        schema.name: (f"One row per {schema.row}.", schema) for schema in (*SCHEMAS.values(), RUN_DEPOSITS, REVIEWS)
    }
    for name, schema in SCHEMAS.items():
        tables[f"{name}_history"] = (
            f"The rows of {name} in every run. See run_deposits for each plan's state.",
            schema,
        )
    return tables


def _comment(column: Column) -> str:
    return f"{column.meaning} Unit: {column.unit}." if column.unit else column.meaning


def _update_layout(database: Database) -> bool:
    """Create what is missing. Only that, as changing a table or view waits for its readers. True if history is lost."""
    comments: dict[str, str] = {}
    present: dict[str, dict[str, str]] = {}
    for table, table_comment, column, column_comment in database.columns():
        comments[table] = table_comment or ""
        present.setdefault(table, {})[column] = column_comment
    statements, added = [], False
    for name, (comment, schema) in _tables().items():
        has = present.get(name, {})
        if has and "run_id" not in has:
            raise StoreError(f"It has a table {name!r} that orecut did not make. Rename it, or publish elsewhere")
        missing = [f"{quoted(each.name)} {_TYPES[each.kind][0]}" for each in schema.columns if each.name not in has]
        added |= bool(missing)
        if has:
            statements += [f"ALTER TABLE {quoted(name)} ADD COLUMN {column}" for column in missing]
        else:
            statements.append(f"CREATE TABLE {quoted(name)} ({', '.join(missing)})")
        if comments.get(name) != comment:
            statements.append(f"COMMENT ON TABLE {quoted(name)} IS {literal(comment)}")
        statements += [
            f"COMMENT ON COLUMN {quoted(name)}.{quoted(each.name)} IS {literal(_comment(each))}"
            for each in schema.columns
            if has.get(each.name) != _comment(each)
        ]
    for name, statement in database_views().items():
        comment = f"Made by orecut from sql/views/{name}.sql, version {digest(statement)}."
        if comments.get(name) != comment:
            statements += [statement.strip().rstrip(";"), f"COMMENT ON VIEW {quoted(name)} IS {literal(comment)}"]
    for statement in statements:
        database.execute(statement)
    return added


def _replace(database: Database, table: str, rows: pa.Table) -> None:
    database.execute(f"DELETE FROM {quoted(table)}")
    if len(rows):
        database.append(table, rows)


def _arrow(schema: Schema, rows: Iterable[dict[str, Any]]) -> pa.Table:
    return pa.Table.from_pylist(list(rows), pa.schema([(each.name, _TYPES[each.kind][1]) for each in schema.columns]))


def update(database: Database, snapshot: Snapshot) -> list[StoredRun]:
    """Replace the current tables, and add or remove whole runs in the history. Gives the runs too damaged to copy."""
    layout = {name: [column.name for column in schema.columns] for name, schema in SCHEMAS.items()}
    digests = {run.run_id: digest([run.manifest["files"], layout]) for run in snapshot.runs}
    reload = _update_layout(database)
    copied = database.query("SELECT DISTINCT run_id, digest FROM run_deposits")
    reviewed = database.query("SELECT action, run_id, reviewed_at FROM reviews")
    snapshot.require_all_of((run_id for run_id, _ in copied), reviewed)
    kept = {run_id for run_id, stored in copied if not reload and digests.get(run_id) == stored}
    new = [run for run in snapshot.runs if run.run_id not in kept]
    damaged = [run for run in new if not run.tables_are_sound()]
    for name in SCHEMAS:
        _replace(database, name, snapshot.current(name))
        history = f"{name}_history"
        if not kept or len(kept) < len(copied):
            others = f" WHERE run_id NOT IN ({', '.join(map(literal, kept))})" if kept else ""
            database.execute(f"DELETE FROM {quoted(history)}{others}")
        for run in new:
            if run not in damaged and len(rows := run.arrow(name)):
                database.append(history, rows)
    listed = [run for run in snapshot.runs if run not in damaged]
    states = (row | {"digest": digests[run.run_id]} for run in listed for row in snapshot.run_deposits(run))
    _replace(database, RUN_DEPOSITS.name, _arrow(RUN_DEPOSITS, states))
    _replace(database, REVIEWS.name, _arrow(REVIEWS, snapshot.review_rows()))
    return damaged
