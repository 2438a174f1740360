"""The sheet of a workbook that holds the table, read as lines of text."""

import io
from dataclasses import replace

from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.tabular.formats import workbook
from orecut.inputs.tabular.formats.base import Request, TableFile
from orecut.inputs.tabular.formats.delimited import copy_rows
from orecut.inputs.tabular.formats.sheet_cells import fill_merged
from orecut.inputs.tabular.header import AmbiguousTableError, listing


def open_sheet(database: Database, request: Request, file: io.BufferedReader) -> TableFile:
    book = workbook.Workbook(file, request.path)
    given = request.given.model_copy(update={"separator": workbook.SEPARATOR})
    request = replace(request, given=given)
    names = book.sheets(given.sheet, request.key)
    if len(names) != 1:
        fits = {}
        for name in names:
            try:
                head, _ = book.lines(name, given.decimal_mark, 200 + (given.skip_rows or 0))
                fits[name] = request.layout(head)[0].fit[:2]
            except InputError:
                continue
        best = [name for name, fit in fits.items() if fit == max(fits.values())]
        if len(best) != 1:
            cause = f"the table could be on any of the sheets {listing(best or names)}"
            raise AmbiguousTableError(f"{request.path}: {cause}. Name one in {request.key}.sheet.", sheets=best)
        names = best
    lines, mark = book.lines(names[0], given.decimal_mark)
    layout, lines = request.layout(lines)
    layout.header.layout = f"Excel workbook, sheet {names[0]!r}"
    # A sheet's rows are as wide as its widest, and notes beside a table have no heading.
    layout.header.names += [""] * (lines[-1].count("\t") + 1 - len(layout.header.names)) if lines else []
    fill_merged(lines, [] if layout.header.turned else book.merged(names[0]), layout, given)
    body = "".join(f"{line}\n" for line in lines[layout.skipped :]).encode(errors="replace")
    table = copy_rows(database, request, layout, [body])
    table.decimal_mark = mark
    table.sheet_rows = lines[layout.skipped : layout.skipped + table.rows] if b"%" in body else []
    return table
