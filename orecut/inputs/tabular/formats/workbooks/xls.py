"""Excel's older .xls, through xlrd, which unlike calamine reports percent formats and error cells."""

import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import xlrd

from orecut.inputs.tabular.formats.workbooks.base import Merged, Workbook, cell_text


class Book(Workbook):
    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        book = xlrd.open_workbook(
            file_contents=file.read(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._book = book
        self._formats = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
        self.visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}

    def _cell(self, cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:
            return cell_text(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_text(bool(cell.value))
        return cell_text(cell.value, self._formats[cell.xf_index] if cell.ctype == xlrd.XL_CELL_NUMBER else "")

    def rows(self, sheet: str) -> Iterator[list[str]]:
        return (list(map(self._cell, row)) for row in self._book.sheet_by_name(sheet).get_rows())

    def merged(self, sheet: str) -> Merged:
        ranges = self._book.sheet_by_name(sheet).merged_cells
        return [(left, top, bottom - 1) for top, bottom, left, right in ranges if right == left + 1]
