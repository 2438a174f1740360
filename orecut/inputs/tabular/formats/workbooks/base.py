"""A sheet of any workbook as lines of text, one to a row, so that it is read like any other table."""

import datetime as dt
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import Any

from orecut.errors import InputError

SEPARATOR = "\t"
MAX_ROWS = 1_048_576
Merged = list[tuple[int, int, int]]  # the column, first row and last row of each range merged down one column, from 0
_COMMA_DECIMAL = re.compile(r"-?(0,\d+|[\d. \xa0]*\d,(\d{1,2}|\d{4,})|\d+[. \xa0]?\d{3},\d+) ?%?")


class _Number(str):
    """A cell that is stored as a number, written with a decimal point."""

    shown_in = 1.0  # 1,000 if its format shows it in thousands


@lru_cache(maxsize=1000)
def _read_format(number_format: str) -> tuple[bool, float]:
    """Whether it is a percentage, and the multiple that it shows: each comma after the digits divides by 1,000."""
    codes = re.sub(r'"[^"]*"|[\\_*].', "", number_format)
    commas = re.search(r"[0#?](,{1,3})(?![,0#?])", codes.partition(";")[0])
    return "%" in codes, 1000.0 ** len(commas[1] if commas else "")


def cell_text(value: Any, number_format: str = "") -> str:
    """A spreadsheet holds a cell that is shown as 0.45% as 0.0045."""
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).replace('"', "'").replace("\0", "").split())
    percent, shown_in = _read_format(number_format)
    number = _Number(f"{value * 100:.15g}%" if percent else repr(value).removesuffix(".0"))
    if shown_in != 1:
        number.shown_in = shown_in
    return number


@contextmanager
def reading(shown: str) -> Iterator[None]:
    """Whatever a library raises on a damaged file becomes one clear error. A Rust library's panic is no Exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"{shown}: is a damaged workbook, or has a password ({error!s:.100}). Save it again without one, or as CSV."
        ) from None


class Workbook(ABC):
    """Make and use one within `reading`."""

    kind = "Excel workbook"
    visible: dict[str, bool]  # by sheet
    shown_in: dict[int, float]  # the columns of the last `lines` that are shown in thousands or millions

    @abstractmethod
    def rows(self, sheet: str) -> Iterator[list[str]]:
        """Every row from the first, with each cell as `cell_text` gives it."""

    @abstractmethod
    def merged(self, sheet: str) -> Merged: ...

    def lines(self, sheet: str, decimal_mark: str | None, most: int = MAX_ROWS) -> tuple[list[str], str]:
        """The rows, and their decimal mark: numbers are written as those stored as text are."""
        rows = list(islice(self.rows(sheet), most))
        for row in rows:
            while row and not row[-1]:
                row.pop()
        numbers = ((at, cell) for row in rows for at, cell in enumerate(row) if isinstance(cell, _Number))
        self.shown_in = {at: cell.shown_in for at, cell in numbers if cell.shown_in != 1}
        texts = (cell for row in rows for cell in row if not isinstance(cell, _Number))
        mark = decimal_mark or ("," if any(_COMMA_DECIMAL.fullmatch(text[:100]) for text in texts) else ".")
        width = max(map(len, rows), default=0)
        return [
            SEPARATOR.join(cell.replace(".", mark) if isinstance(cell, _Number) else cell for cell in row)
            + SEPARATOR * (width - len(row) if row else 0)
            for row in rows
        ], mark
