"""Excel's binary .xlsb. Calamine gives the values, but not which are percentages, errors or merged.

Those are taken from the records, whose numbers and fields are in Microsoft's specification [MS-XLSB].
"""

import re
import struct
from collections.abc import Iterator
from functools import cache
from typing import BinaryIO
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from orecut.config.limits import MAX_WORKBOOK_CELLS
from orecut.inputs.tabular.formats.workbooks.base import Merged, Workbook, cell_text

_ROW, _FORMAT, _STYLE, _END_OF_CELLS, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 146, 156, 176, 617
_VALUES, _ERRORS = range(2, 12), (3, 11)
_ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_RECORD = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}[\0-\x7f])")


@cache
def _number(digits: bytes) -> int:
    return sum((byte & 0x7F) << (7 * at) for at, byte in enumerate(digits))


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while head := _RECORD.match(data, start):
        start = head.end() + _number(head[2])
        yield _number(head[1]), data[head.end() : start]


def _text(record: bytes, start: int) -> tuple[str, int]:
    """A counted string, and where it ends."""
    end = start + 4 + 2 * max(struct.unpack_from("<i", record, start)[0], 0)
    return record[start + 4 : end].decode("utf-16-le"), end


def _number_formats(styles: bytes) -> dict[int, str]:
    formats = {9: "0%", 10: "0.00%"}
    of_cells: list[int] = []
    for kind, record in _records(styles):
        if kind == _FORMAT:
            formats[struct.unpack_from("<H", record)[0]] = _text(record, 2)[0]
        elif kind == _CELL_STYLES:
            of_cells = []  # the named styles come first, in records of the same kind
        elif kind == _STYLE:
            of_cells.append(struct.unpack_from("<H", record, 2)[0])
    return {at: formats[number] for at, number in enumerate(of_cells) if number in formats}


class Book(Workbook):
    def __init__(self, file: BinaryIO) -> None:
        self._archive = archive = ZipFile(file)
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
        targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        self._parts = {}
        for kind, record in _records(archive.read("xl/workbook.bin")):
            if kind == _SHEET:
                link, end = _text(record, 8)
                self._parts[_text(record, end)[0]] = targets.get(link, "")
        self._formats = _number_formats(archive.read("xl/styles.bin")) if "xl/styles.bin" in archive.namelist() else {}
        file.seek(0)
        self._book = CalamineWorkbook.from_filelike(file)
        sheets = (sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
        self.visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}

    def rows(self, sheet: str) -> Iterator[list[str]]:
        formats, errors, row, height, width = {}, {}, 0, 0, 0
        for kind, record in _records(self._archive.read(self._parts[sheet])):
            if kind == _END_OF_CELLS:
                break
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", record)
            elif kind in _VALUES:
                column, style = struct.unpack_from("<II", record)
                height, width = max(height, row + 1), max(width, column + 1)
                if kind in _ERRORS:
                    errors[row, column] = _ERROR_TEXTS.get(record[8], "#VALUE!")
                elif number_format := self._formats.get(style & 0xFFFFFF):
                    formats[row, column] = number_format
        if height * width > MAX_WORKBOOK_CELLS:
            raise ValueError(f"sheet {sheet!r} spans over {MAX_WORKBOOK_CELLS:,} cells")
        values = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        for row, cells in enumerate(values + [[]] * (height - len(values))):
            padded = enumerate([*cells, *[""] * (width - len(cells))])
            yield [errors.get((row, at)) or cell_text(value, formats.get((row, at), "")) for at, value in padded]

    def merged(self, sheet: str) -> Merged:
        records = _records(self._archive.read(self._parts[sheet]))
        ranges = (struct.unpack_from("<4I", record) for kind, record in records if kind == _MERGE)
        return [(left, top, bottom) for top, bottom, left, right in ranges if left == right]
