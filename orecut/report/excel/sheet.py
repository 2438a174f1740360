"""Cells of a workbook. Text is always written as text, so a name such as `=1+1` never becomes a formula."""

import datetime as dt
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from xlsxwriter.utility import xl_col_to_name

from orecut.report.excel.styles import DATE, HEADER, NOTE, TOTAL
from orecut.report.run import sum_known
from orecut.report.units import unscaled

_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767
_LINE_HEIGHT, _TALLEST = 15, 409  # points
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\x7f\ufffe\uffff]|^'|'$|(?<=_x[0-9A-Fa-f]{4})_")


@dataclass(frozen=True)
class Formula:
    """With its result, for viewers that do not calculate: mail previews, Protected View and pandas."""

    text: str
    result: float | str


@dataclass(frozen=True)
class Link:
    text: str
    sheet: str


def number_format(*columns: ArrayLike, digits: int = 5) -> str:
    decimals = unscaled("", *columns, digits=digits).decimals
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"


def sheet_names(names: Sequence[str], reserved: Sequence[str]) -> dict[str, str]:
    """For each name, one that Excel accepts and that differs from the rest in any letter case."""
    taken, chosen = {name.casefold() for name in (*reserved, "History")}, {}
    for name in names:
        copy, candidate = 0, ""
        while not candidate or candidate.casefold() in taken:
            copy += 1
            suffix = f" ({copy})" if copy > 1 else ""
            # Excel counts UTF-16 units.
            start = name.encode("utf-16-le")[: 2 * (_LONGEST_NAME - len(suffix))].decode("utf-16-le", "ignore")
            candidate = _NOT_IN_NAMES.sub("-", start.strip()) + suffix
        taken.add(candidate.casefold())
        chosen[name] = candidate
    return chosen


class Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self.name, self._format = name, cache(lambda style: book.add_format(dict(style)))
        self._widths: list[int] = []
        self.cells = book.add_worksheet(name)
        self.cells.hide_gridlines(2)
        self.cells.set_landscape()
        self.cells.set_margins(0.4, 0.4, 0.5, 0.5)
        self.cells.fit_to_pages(1, 0)

    def put(self, row: int, column: int, value: object, numbers: str = "", /, **style: Any) -> None:
        if isinstance(value, dt.date):
            numbers = DATE
        if isinstance(value, Link):
            style |= {"font_color": "#0b4f7c", "underline": 1}
        cell_format = self._format((*style.items(), ("num_format", numbers or "General")))
        if isinstance(value, Link):
            self.cells.write_url(row, column, f"internal:{quoted(value.sheet)}!A1", cell_format)
            value = value.text
        if isinstance(value, Formula):
            result = value.result if isinstance(value.result, str) else float(value.result)
            self.cells.write_formula(row, column, value.text, cell_format, result)
        elif isinstance(value, str) and value:
            # XlsxWriter takes text between these tags for its own rich-text XML.
            if value.startswith("<r>") and value.endswith("</r>"):
                self.cells.write_rich_string(row, column, value[0], value[1], value[2:_LONGEST_TEXT], cell_format)
            else:
                self.cells.write_string(row, column, value[:_LONGEST_TEXT], cell_format)
        elif isinstance(value, dt.date):
            self.cells.write_datetime(row, column, value, cell_format)
        elif isinstance(value, bool | np.bool_):
            self.cells.write_boolean(row, column, bool(value), cell_format)
        elif isinstance(value, int | float | np.number) and math.isfinite(value):
            self.cells.write_number(row, column, float(value), cell_format)
        else:
            self.cells.write_blank(row, column, None, cell_format)

    def total(self, first: int, row: int, labels: list[Any], amounts: ArrayLike, numbers: str) -> None:
        """The labels, then the sum of each column of `amounts`, which fill the rows from `first` to this one."""
        for column, label in enumerate(labels):
            self.put(row, column, label, **TOTAL)
        for column, values in enumerate(np.transpose(amounts), len(labels)):
            letter, total = xl_col_to_name(column), sum_known(values)
            formula = Formula(f"=SUM({letter}{first + 1}:{letter}{row})", total) if math.isfinite(total) else None
            self.put(row, column, formula, numbers, **TOTAL)

    def fit(self, row: int, *texts: tuple[str, int]) -> None:
        """Make a row tall enough for each text at its width. Not every program does so on opening or printing."""
        lines = max(
            sum(len(textwrap.wrap(line, max(width - 1, 1))) or 1 for line in text.split("\n")) for text, width in texts
        )
        self.cells.set_row(row, min(_LINE_HEIGHT * lines + 3, _TALLEST))

    def note(self, row: int, text: str, last_column: int, **style: Any) -> None:
        """A sentence across several of the header's columns."""
        self.cells.merge_range(row, 0, row, last_column, "")
        self.put(row, 0, text, **NOTE | style, valign="top", text_wrap=True)
        self.fit(row, (text, sum(self._widths[: last_column + 1])))

    def header(self, row: int, columns: Sequence[tuple[object, int, bool]]) -> None:
        """Each column's heading, width, and whether it holds numbers. It is frozen, with the first column."""
        for at, (heading, width, numeric) in enumerate(columns):
            self.put(row, at, heading, **HEADER, text_wrap=True, align="right" if numeric else "left")
            self.cells.set_column(at, at, width)
        self._widths = [width for _, width, _ in columns]
        self.fit(row, *((str(heading), width) for heading, width, _ in columns))
        self.cells.freeze_panes(row + 1, 1)
        self.cells.repeat_rows(row)
