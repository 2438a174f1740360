"""Any table as a relation that DuckDB can scan. A format is known by its first bytes, and has a file of its own."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import PurePosixPath

from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.sources.fetch import LocalFile, fetch_table
from orecut.inputs.tabular.formats.base import Request, TableFile
from orecut.inputs.tabular.formats.delimited import open_text
from orecut.inputs.tabular.formats.parquet import open_parquet
from orecut.inputs.tabular.formats.sheet import open_sheet
from orecut.inputs.tabular.formats.text import opened
from orecut.inputs.tabular.formats.unsupported import require_supported

__all__ = ["Request", "open_table"]


def open_table(database: Database, request: Request, local: LocalFile | None = None) -> TableFile:
    local = local or fetch_table(database, request.folder, request.path, request.given, request.key)
    request, shown = replace(request, path=local.name), local.name
    with opened(local.path, shown) as file:
        magic = file.peek(32)
        if not local.origin:
            require_supported(shown, PurePosixPath(shown.partition("?")[0]).suffix.casefold(), magic)
        if request.given.sheet and not magic.startswith(b"PK\x03\x04"):
            raise InputError(f"{shown}: is not a workbook, so it has no sheets. Remove {request.key}.sheet.")
        # `opened` checks that both readers had the same bytes.
        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(local.digest)
            if local.origin:
                table = open_parquet(database, request, local.path, local.origin)
                table.header.notes.append("Rows are numbered as they are sorted by every column, from the first.")
            elif magic.startswith(b"PAR1"):
                table = open_parquet(database, request, local.path)
            elif magic.startswith(b"PK\x03\x04"):
                table = open_sheet(database, request, file)
            else:
                table = open_text(database, request, file)
            table.sha256 = digest.result()
    return table
