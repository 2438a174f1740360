"""The sheet of a workbook that holds the table, read as lines of text."""

import io
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from zipfile import ZipFile, is_zipfile

from orecut.config.limits import MAX_PACKING_RATIO, MAX_WORKBOOK_BYTES
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.tabular.formats.base import Request, TableFile
from orecut.inputs.tabular.formats.delimited import copy_rows
from orecut.inputs.tabular.formats.sheet_cells import fill_merged
from orecut.inputs.tabular.formats.workbooks.base import SEPARATOR, Workbook, reading


def _workbook(kind: str, file: io.BufferedReader, shown: str) -> Workbook:
    if kind != "xls" and is_zipfile(file):
        limit = min(MAX_WORKBOOK_BYTES, max(MAX_PACKING_RATIO * file.seek(0, io.SEEK_END), 10_000_000))
        with ZipFile(file) as archive:
            if sum(part.file_size for part in archive.infolist()) > limit:
                raise InputError(f"{shown}: unpacks to more than the limit of {limit:,} bytes. Save it as CSV.")
    # Each format's library is imported only when it is needed.
    book: Workbook = import_module(f"orecut.inputs.tabular.formats.workbooks.{kind}").Book(file)
    return book


def _likeliest(book: Workbook, request: Request) -> list[str]:
    """The visible sheets whose headers best suit what is asked for."""
    names, fits = [name for name, visible in book.visible.items() if visible], {}
    for name in names if len(names) > 1 else ():
        with reading(request.path):
            head, _ = book.lines(name, request.given.decimal_mark, 200 + (request.given.skip_rows or 0))
        with suppress(InputError):
            fits[name] = request.layout(head)[0].fit[:2]
    return [name for name, fit in fits.items() if fit == max(fits.values())] or names


def open_sheet(database: Database, request: Request, file: io.BufferedReader, kind: str) -> TableFile:
    """`kind` is xlsx, xlsb, xls or ods."""
    request = replace(request, given=request.given.model_copy(update={"separator": SEPARATOR}))
    with reading(request.path):
        book = _workbook(kind, file, request.path)
    name = request.choose("sheet", list(book.visible) if request.given.sheet else _likeliest(book, request))
    with reading(request.path):
        (lines, mark), merged = book.lines(name, request.given.decimal_mark), book.merged(name)
    layout, lines = request.layout(lines)
    layout.header.layout = f"{book.kind}, sheet {name!r}"
    layout.header.shown_in = {} if layout.header.turned else book.shown_in
    # A sheet's rows are as wide as its widest, and notes beside a table have no heading.
    layout.header.names += [""] * (
        max((line.count("\t") for line in lines[-200:]), default=0) + 1 - len(layout.header.names)
    )
    fill_merged(lines, [] if layout.header.turned else merged, layout, request.given)
    body = "".join(f"{line}\n" for line in lines[layout.skipped :]).encode(errors="replace")
    table = copy_rows(database, request, layout, [body])
    table.decimal_mark = mark
    table.sheet_rows = lines[layout.skipped : layout.skipped + table.rows] if b"%" in body else []
    return table
