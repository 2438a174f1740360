"""An Excel sheet as lines of text, one to a row, so that it is read like any other table."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, BinaryIO

from orecut.config.limits import MAX_COLUMNS, MAX_PACKING_RATIO, MAX_WORKBOOK_BYTES
from orecut.config.messages import nearest
from orecut.errors import InputError

SEPARATOR = "\t"
_ROWS_IN_EXCEL = 1_048_576
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_COMMA_DECIMAL = re.compile(r"-?(0,\d+|[\d. \xa0]*\d,(\d{1,2}|\d{4,})|\d+[. \xa0]?\d{3},\d+) ?%?")


class _Number(str):
    """A cell that Excel stores as a number, written with a decimal point."""


def _cell(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # A program that writes formulas leaves their values for Excel to calculate.
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, dt.datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).replace('"', "'").replace("\0", "").split())
    # Excel holds a cell shown as 0.45% as 0.0045.
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or ""):
        return _Number(f"{value * 100:.15g}%")
    return _Number(repr(value).removesuffix(".0"))


@contextmanager
def _reading(shown: str) -> Iterator[None]:
    """Whatever the library raises on a damaged file becomes one clear error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{shown}: is a damaged workbook ({error!s:.100}). Save it again, or as CSV.") from None


class Workbook:
    def __init__(self, file: BinaryIO, shown: str) -> None:
        from openpyxl import load_workbook

        self._shown, self._merges, formulas = shown, {}, False
        with _reading(shown), zipfile.ZipFile(file) as archive:
            parts = archive.infolist()
            if not any(part.filename.endswith("workbook.xml") for part in parts):
                raise InputError(f"{shown}: is a zip archive, but not an .xlsx workbook. Unpack it, or save as CSV.")
            limit = min(MAX_WORKBOOK_BYTES, max(MAX_PACKING_RATIO * file.seek(0, io.SEEK_END), 10_000_000))
            if sum(part.file_size for part in parts) > limit:
                raise InputError(f"{shown}: unpacks to more than the limit of {limit:,} bytes. Save it as CSV.")
            for part in (part for part in parts if "sheets/" in part.filename):
                content = archive.read(part)
                formulas = formulas or bool(re.search(rb"<(\w+:)?f[ >]", content))
                self._merges[part.filename] = _MERGED_DOWN.findall(content)
            self._values = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            self._formulas = load_workbook(file, read_only=True, keep_links=False) if formulas else None

    def sheets(self, wanted: str | None, key: str) -> list[str]:
        """The sheet that is named, or else every one that is not hidden."""
        sheets = self._values.worksheets
        if wanted is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        names = [sheet.title for sheet in sheets]
        found = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        if not found:
            raise InputError(
                f"{self._shown}: has no sheet {wanted!r}, which {key}.sheet names. {nearest(wanted, names)}"
            )
        return found[:1]

    def merged(self, name: str) -> list[tuple[int, int, int]]:
        """The column, first row and last row of each range that is merged down one column, from 0."""
        from openpyxl.utils import column_index_from_string

        # Read row by row, openpyxl does not report merged cells.
        found = self._merges.get(self._values[name]._worksheet_path, [])
        return [(column_index_from_string(at.decode()) - 1, int(first) - 1, int(last) - 1) for at, first, last in found]

    def _rows(self, name: str) -> Iterator[list[str]]:
        def cells(book: Any) -> Any:
            # Some programs state the sheet's extent wrongly, which would cut rows off.
            book[name].reset_dimensions()
            return book[name].iter_rows()

        formulas = cells(self._formulas) if self._formulas else None
        for row in cells(self._values):
            twins = next(formulas) if formulas else row
            texts = [_cell(*pair) for pair in zip(row[: MAX_COLUMNS + 1], twins, strict=False)]
            while texts and not texts[-1]:
                texts.pop()
            yield texts

    def lines(self, name: str, decimal_mark: str | None, most: int = _ROWS_IN_EXCEL) -> tuple[list[str], str]:
        """The rows, and their decimal mark: numbers are written as those stored as text are."""
        with _reading(self._shown):
            rows = list(islice(self._rows(name), most))
        texts = (cell for row in rows for cell in row if not isinstance(cell, _Number))
        mark = decimal_mark or ("," if any(_COMMA_DECIMAL.fullmatch(text[:100]) for text in texts) else ".")
        width = max(map(len, rows), default=0)
        return [
            SEPARATOR.join(cell.replace(".", mark) if isinstance(cell, _Number) else cell for cell in row)
            + SEPARATOR * (width - len(row) if row else 0)
            for row in rows
        ], mark
