"""Excel's .xlsx and .xlsm, through openpyxl."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils import column_index_from_string

from orecut.config.limits import MAX_COLUMNS
from orecut.inputs.tabular.formats.workbooks.base import Merged, Workbook, cell_text

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')


def _cell(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A program that writes formulas leaves their values for Excel to calculate.
        return str(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    return cell_text(cell.value, cell.number_format or "")


class Book(Workbook):
    def __init__(self, file: BinaryIO) -> None:
        self._merges, formulas = {}, False
        with ZipFile(file) as archive:
            for part in (name for name in archive.namelist() if "sheets/" in name):
                content = archive.read(part)
                formulas = formulas or bool(re.search(rb"<(\w+:)?f[ >]", content))
                self._merges[part] = _MERGED_DOWN.findall(content)
        self._values = load_workbook(file, read_only=True, data_only=True, keep_links=False)
        self._formulas = load_workbook(file, read_only=True, keep_links=False) if formulas else None
        self.visible = {sheet.title: sheet.sheet_state == "visible" for sheet in self._values.worksheets}

    def merged(self, sheet: str) -> Merged:
        # Read row by row, openpyxl does not report merged cells.
        found = self._merges.get(self._values[sheet]._worksheet_path, [])
        return [(column_index_from_string(at.decode()) - 1, int(first) - 1, int(last) - 1) for at, first, last in found]

    def rows(self, sheet: str) -> Iterator[list[str]]:
        def cells(book: Any) -> Any:
            # Some programs state the sheet's extent wrongly, which would cut rows off.
            book[sheet].reset_dimensions()
            return book[sheet].iter_rows()

        formulas = cells(self._formulas) if self._formulas else None
        for row in cells(self._values):
            twins = next(formulas) if formulas else row
            yield [_cell(*pair) for pair in zip(row[: MAX_COLUMNS + 1], twins, strict=False)]
