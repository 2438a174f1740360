"""OpenDocument's .ods. Each cell's XML says whether it is a percentage, which calamine does not pass on."""

import re
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from orecut.config.limits import MAX_COLUMNS, MAX_WORKBOOK_CELLS
from orecut.inputs.tabular.formats.workbooks.base import MAX_ROWS, Merged, Workbook, cell_text

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)


def _shown(element: Element) -> str:
    spaces = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    return (element.text or "") + "".join(
        (" " if each.tag in spaces else _shown(each)) + (each.tail or "") for each in element
    )


def _scaling(value: float, cell: Element) -> str:
    """Excel's format for a number that is shown in thousands or millions, told from the digits before its mark."""
    if value < 1000 or not (shown := re.fullmatch(r"\s*(\d[\d.,'\s]*)\w{0,3}", _shown(cell)[:40])):
        return ""
    readings = (re.sub(r"\D", "", each) for each in (shown[1], re.sub(r"[.,]\d*\s*$", "", shown[1])))
    sizes = [int(each) for each in readings if each]
    fitting = (commas for commas in range(4) if any(abs(value / 1000**commas - size) <= 1 for size in sizes))
    return "0" + "," * next(fitting, 0)


def _cell(cell: Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "currency", "percentage"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        return cell_text(value, "0%" if kind == "percentage" else _scaling(value, cell))
    if kind == "date":
        return cell.attrib[f"{_OFFICE}date-value"][:10]
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"]
    text = " ".join(map(_shown, cell.findall(f"{_TEXT}p")))
    # A program that writes formulas leaves their values to be calculated.
    return cell_text(text or ("" if kind else cell.get(f"{_TABLE}formula", "")))


def _row(element: Element, number: int, merged: Merged) -> list[str]:
    cells: list[str] = []
    column = 0
    for cell in element:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        down, across = (int(cell.get(f"{_TABLE}number-{each}-spanned", 1)) for each in ("rows", "columns"))
        if down > 1 and across == 1:
            merged.append((column, number, number + down - 1))
        if column <= MAX_COLUMNS and cell.tag == f"{_TABLE}table-cell" and (text := _cell(cell)):
            cells += [""] * (column - len(cells)) + [text] * min(repeats, MAX_COLUMNS + 1)
        column += repeats
    return cells


class Book(Workbook):
    kind = "OpenDocument workbook"

    def __init__(self, file: BinaryIO) -> None:
        self.visible = {}
        self._sheets: dict[str, tuple[list[list[str]], Merged]] = {}
        rows: list[list[str]] = []
        merged: Merged = []
        hidden, number, cells = set(), 0, 0
        with ZipFile(file) as archive, archive.open("content.xml") as content:
            for _, element in iterparse(content):
                if element.tag == f"{_STYLE}style" and any(each.get(f"{_TABLE}display") == "false" for each in element):
                    hidden.add(element.get(f"{_STYLE}name"))
                elif element.tag == f"{_TABLE}table-row":
                    # A formatted sheet ends with a million repeats of an empty row.
                    repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                    if row := _row(element, number, merged):
                        cells += len(row) * repeats
                        if cells > MAX_WORKBOOK_CELLS or number + repeats > MAX_ROWS:
                            raise ValueError(f"it has over {MAX_WORKBOOK_CELLS:,} cells or {MAX_ROWS:,} rows")
                        rows += [[]] * (number - len(rows)) + [row] * repeats
                    number += repeats
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", "")
                    self.visible[name] = element.get(f"{_TABLE}style-name") not in hidden
                    self._sheets[name] = rows, merged
                    rows, merged, number = [], [], 0

    def rows(self, sheet: str) -> Iterator[list[str]]:
        return iter(self._sheets[sheet][0])

    def merged(self, sheet: str) -> Merged:
        return self._sheets[sheet][1]
