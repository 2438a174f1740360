"""Any table as a relation that DuckDB can scan. Each format has a file of its own."""

import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import PurePosixPath

from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.sources.fetch import LocalFile, fetch_table
from orecut.inputs.tabular.formats.base import Request, TableFile
from orecut.inputs.tabular.formats.delimited import open_text
from orecut.inputs.tabular.formats.kinds import PROJECTS, WORKBOOKS, file_kind
from orecut.inputs.tabular.formats.parquet import open_parquet
from orecut.inputs.tabular.formats.sheet import open_sheet
from orecut.inputs.tabular.formats.text import opened

__all__ = ["Request", "open_table"]


def _open(database: Database, request: Request, local: LocalFile, file: io.BufferedReader, kind: str) -> TableFile:
    if kind in WORKBOOKS:
        return open_sheet(database, request, file, kind)
    if kind in PROJECTS:
        from orecut.inputs.tabular.formats.native.omf import open_project

        return open_project(database, request, file, kind)
    if kind == "datamine":
        from orecut.inputs.tabular.formats.native.datamine import open_datamine

        return open_datamine(database, request, file)
    if kind == "text":
        return open_text(database, request, file, local.path)
    table = open_parquet(database, request, local.path, local.origin or "Parquet file")
    if local.origin:
        table.header.notes.append("Rows are numbered as they are sorted by every column, from the first.")
    return table


def open_table(database: Database, request: Request, local: LocalFile | None = None) -> TableFile:
    local = local or fetch_table(database, request.folder, request.path, request.given, request.key)
    request, shown = replace(request, path=local.name), local.name
    with opened(local.path, shown) as file:
        suffix = "" if local.origin else PurePosixPath(shown.partition("?")[0]).suffix.casefold()
        kind = file_kind(file, shown, suffix)
        if request.given.sheet and kind not in (*WORKBOOKS, *PROJECTS):
            raise InputError(f"{shown}: is not a workbook, so it has no sheets. Remove {request.key}.sheet.")
        if request.given.fastest_axis and kind != "omf1":
            raise InputError(f"{shown}: is not Open Mining Format 1. Remove {request.key}.fastest_axis.")
        # `opened` checks that both readers had the same bytes.
        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(local.digest)
            table = _open(database, request, local, file, kind)
            table.sha256 = digest.result()
    return table
