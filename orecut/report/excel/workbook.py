"""The workbook of a run: a summary, a schedule for each deposit, and the tables that test them."""

import datetime as dt
import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from orecut.report.excel.lists import LISTS, write_lists
from orecut.report.excel.schedule import write_schedule
from orecut.report.excel.sheet import Formula, Sheet, number_format, sheet_names
from orecut.report.excel.summary import write_summary
from orecut.report.notices import partial_run_note, shared_source_notes
from orecut.report.run import Run, cash_by_year
from orecut.store.tables import Tables

_YEARS_TO_A_PAGE = 12


def write_workbook(tables: Tables, manifest: dict[str, Any], path: Path) -> None:
    run, content = Run(tables, manifest), io.BytesIO()
    book = Workbook(content, {"in_memory": True})
    # A fixed date keeps the bytes the same for the same run.
    book.set_properties({"title": manifest["run_id"], "created": dt.datetime.combine(run.as_of, dt.time())})
    summary, by_year = Sheet(book, "Summary"), Sheet(book, "By year")
    scheduled = [deposit for deposit in run.deposits if deposit.schedule]
    names = sheet_names([deposit.name for deposit in scheduled], [summary.name, by_year.name, *LISTS])
    live = {each.name: write_schedule(Sheet(book, names[each.name]), each) for each in scheduled}
    write_summary(summary, run, names, live)
    _by_year(by_year, run)
    write_lists(book, run)
    book.close()
    path.write_bytes(content.getvalue())


def _by_year(sheet: Sheet, run: Run) -> None:
    planned = [deposit for deposits in run.by_currency().values() for deposit in deposits]
    years, cash = cash_by_year(planned)
    width = max(len(f"{abs(cash).sum():,.0f}") + 2, 10)
    labels = [("Cash flow by calendar year, as published", 28, False), ("Currency", 10, False)]
    sheet.header(0, [*labels, *((heading, width, True) for heading in ("Total", *years))])
    sheet.cells.fit_to_pages(max(math.ceil(len(years) / _YEARS_TO_A_PAGE), 1), 0)
    sheet.cells.repeat_columns(0, 1)
    last, row, done = xl_col_to_name(2 + max(len(years), 1)), 1, 0
    for currency, deposits in run.by_currency().items():
        own = cash[done : done + len(deposits)]
        money, first, done = number_format(own), row, done + len(deposits)
        for deposit, values in zip(deposits, own, strict=True):
            total = Formula(f"=SUM(D{row + 1}:{last}{row + 1})", values.sum())
            for column, cell in enumerate([deposit.name, currency, total, *values]):
                sheet.put(row, column, cell, money if column > 1 else "")
            row += 1
        sheet.total(first, row, ["Total", currency], np.column_stack([own.sum(axis=1), own]), money)
        row += 1
        for note in filter(None, (partial_run_note(run), *shared_source_notes(run, deposits))):
            sheet.note(row, note, min(2 + len(years), 8))
            row += 1
        row += 1
