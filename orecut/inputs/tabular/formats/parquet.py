"""A Parquet file, which DuckDB scans as it is. Databases and native formats become one too."""

from pathlib import Path

import duckdb

from orecut.errors import InputError
from orecut.inputs.database import Database, file_pattern
from orecut.inputs.tabular.formats.base import Request, TableFile, require_few_rows
from orecut.inputs.tabular.header import Header
from orecut.inputs.tabular.layout import require_few_columns


def open_parquet(database: Database, request: Request, path: Path, kind: str = "Parquet file") -> TableFile:
    for key in ("skip_rows", "header", "separator", "encoding"):
        if getattr(request.given, key):
            raise InputError(f"{request.path}: describes itself ({kind}). Remove {request.key}.{key}.")
    scan = f"read_parquet({file_pattern(path)}, hive_partitioning = false)"
    try:
        described = database.connection.execute(f"DESCRIBE FROM {scan}").fetchall()
        ((rows,),) = database.connection.execute(f"SELECT count(*) FROM {scan}").fetchall()
        sampled = f"SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM {scan} LIMIT 100"
        first = database.connection.execute(sampled).fetchall()
    except (duckdb.Error, UnicodeError) as error:
        raise damaged_parquet(request.path, error) from None
    header = Header(request.path, request.key, [column[0].strip() for column in described], kind.removesuffix(" file"))
    header.sample = {number: list(row) for number, row in enumerate(first, 1)}
    require_few_columns(header)
    require_few_rows(request, rows)
    # DuckDB renames the second of two names that differ only in letter case.
    for at, name in enumerate(header.names):
        stem = name.removesuffix("_1")
        if stem not in header.names and stem.casefold() in map(str.casefold, header.names):
            header.names[at] = stem
    return TableFile(header, path, rows, types=[column[1] for column in described])


def damaged_parquet(shown: str, error: Exception) -> InputError:
    return InputError(f"{shown}: is a damaged Parquet file ({str(error).splitlines()[0]:.150}). Export it again.")
