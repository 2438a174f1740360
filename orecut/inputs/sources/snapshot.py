"""A database's rows as a sorted Parquet file, with a hash that does not depend on the order in which they came."""

import hashlib
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from orecut.config.schema.files import FileFormat
from orecut.errors import InputError
from orecut.inputs.database import Database, file_pattern
from orecut.inputs.sources import databases
from orecut.inputs.sources.retries import with_retries
from orecut.inputs.tabular.header import listing
from orecut.sql import literal


def _own_settings(database: Database) -> dict[str, Any]:
    """For a DuckDB that runs beside the deposit's."""
    return database.settings | {"temp_directory": str(database.new_path("spill")), "memory_limit": database.half_memory}


def _batches(
    database: Database, kind: str, path: str, file: Path | None, query: str
) -> AbstractContextManager[pa.RecordBatchReader]:
    if file is None:
        return databases.postgres_batches(path, query)
    if kind == "SQLite":
        return databases.sqlite_batches(file, query)
    return databases.duckdb_batches(file, query, _own_settings(database))


def _standard(field: pa.Field, column: str) -> str:
    """SQL that makes a column a whole number, a double or text. Adding zero turns −0 into 0, which sorts the same."""
    numeric = b"numeric" in (field.metadata or {}).values() or getattr(field.type, "type_name", "") == "numeric"
    kind = getattr(field.type, "storage_type", field.type)
    if pa.types.is_integer(kind) and not pa.types.is_uint64(kind):
        return f"{column}::BIGINT"
    if pa.types.is_float64(kind):
        return f"{column} + 0"
    if numeric or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return f"{column}::VARCHAR::DOUBLE + 0"  # by way of text, the single-precision 0.7 is 0.7
    if pa.types.is_timestamp(kind):
        return f"make_timestamp(epoch_us({column}))::VARCHAR"  # in UTC, wherever this runs
    if pa.types.is_binary(kind):
        return f"coalesce(try(decode({column})), hex({column}))"
    return f"{column}::VARCHAR"


def _digest(file: Path) -> str:
    """Of the names and values alone, so that it is the same for any version of the libraries."""
    with pq.ParquetFile(file, pre_buffer=False) as rows:
        names = rows.schema_arrow.names
        hashes = [[hashlib.sha256() for _ in range(3)] for _ in names]
        for batch in rows.iter_batches(use_threads=False):
            for column, (nulls, lengths, values) in zip(batch.columns, hashes, strict=True):
                nulls.update(column.is_null().to_numpy(zero_copy_only=False))
                if pa.types.is_string(column.type):
                    column = column.fill_null("")
                    offsets = np.frombuffer(column.buffers()[1], np.int32)[column.offset :][: len(column) + 1]
                    lengths.update(np.diff(offsets).tobytes())
                    values.update(memoryview(column.buffers()[2] or b"")[offsets[0] : offsets[-1]])
                else:
                    values.update(column.fill_null(0).to_numpy())
    parts = [(name, *(each.hexdigest() for each in column)) for name, column in zip(names, hashes, strict=True)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _only_table(database: Database, kind: str, path: str, file: Path | None, key: str) -> str:
    def names() -> list[str]:
        with _batches(database, kind, path, file, databases.LIST_TABLES[kind]) as batches:
            return list(batches.read_all().column(0).to_pylist())

    tables = with_retries(names, path, databases.remedy_for)
    if len(tables) != 1 or file is None:
        held = f"the tables {listing(tables)}" if tables else "no tables"
        raise InputError(f"{path}: is a {kind} database with {held}. Name one in {key}.table, or give {key}.query.")
    return tables[0]


def snapshot(
    database: Database, kind: str, path: str, file: Path | None, given: FileFormat, key: str
) -> tuple[Path, str]:
    """The Parquet file, and its hash. `file` is the database's own, or None for PostgreSQL."""
    query = given.query or databases.select_table(given.table or _only_table(database, kind, path, file, key))
    received, ordered = database.new_path("received.parquet"), database.new_path("sorted.parquet")

    def receive() -> pa.Schema:
        with _batches(database, kind, path, file, query) as batches:
            plain = [(f"c{at}", getattr(each, "storage_type", each)) for at, each in enumerate(batches.schema.types)]
            with pq.ParquetWriter(received, pa.schema(plain), compression="lz4", use_dictionary=False) as writer:
                for batch in batches:
                    columns = [getattr(each, "storage", each) for each in batch.columns]
                    writer.write_batch(pa.record_batch(columns, writer.schema))
            return batches.schema

    schema = with_retries(receive, path, databases.remedy_for)
    folded = [name.casefold() for name in schema.names]
    if repeated := [name for name in schema.names if folded.count(name.casefold()) > 1]:
        raise InputError(
            f"{path}: gives more than one column named {repeated[0]!r}. Select one of them in {key}.query."
        )
    columns = (
        f"{_standard(field, f'c{at}')} AS {databases.quoted(field.name or ' ')}" for at, field in enumerate(schema)
    )
    with database.within_memory(path), duckdb.connect(config=_own_settings(database)) as sorter:
        sorter.execute("SET enable_progress_bar = false")
        scan = f"read_parquet({file_pattern(received)}, hive_partitioning = false)"
        rows = f"SELECT {', '.join(columns)} FROM {scan} ORDER BY ALL"
        sorter.execute(f"COPY ({rows}) TO {literal(str(ordered))} (FORMAT parquet, COMPRESSION lz4)")
    received.unlink()
    return ordered, _digest(ordered)
