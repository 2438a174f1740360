"""The rows of a deposit's sheet, which has a label, a unit, a total and then one column for each period."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from xlsxwriter.utility import xl_col_to_name

from orecut.report.excel.sheet import Formula, Sheet, number_format
from orecut.report.excel.styles import HEADING
from orecut.report.run import Array, sum_known
from orecut.report.units import unit_label

HEADER_ROWS, TOTAL_COLUMN, FIRST_COLUMN = 2, 2, 3
MIN_WIDTH = 14


@dataclass(frozen=True)
class Line:
    """A row. In formulas, {key} is the number of the row with that key.

    {c} is this column, {p} the one before it and {last} the last.
    """

    label: str
    unit: str = ""
    values: Sequence[Any] | Array = ()
    numbers: str = ""
    key: str = ""
    formula: str = ""
    summed: bool = False
    single: float | str | None = None  # one figure, in the column of totals
    style: dict[str, Any] = field(default_factory=dict)
    first: str = ""  # the first period's formula, if it differs
    final: str = ""  # the last period's
    collapsed: bool = False


def heading(label: str) -> Line:
    return Line(label, style=HEADING)


def grade_line(label: str, unit: str, values: Array, digits: int = 4) -> Line:
    return Line(label, unit_label(unit), values, number_format(values, digits=digits))


def agrees(ours: ArrayLike, published: ArrayLike) -> bool:
    """Whether a formula gives the published figures. Where it does not, they are written as values."""
    return bool(np.allclose(ours, published, rtol=1e-9, atol=1e-9 * np.abs(published).max()))


def write_lines(sheet: Sheet, lines: list[Line], periods: int) -> dict[str, int]:
    """Write the rows, and return the number of each that has a key."""
    last = xl_col_to_name(FIRST_COLUMN + periods - 1)
    places = {line.key: row for row, line in enumerate(lines, HEADER_ROWS + 1) if line.key}
    for row, line in enumerate(lines, HEADER_ROWS):
        text_style = {key: value for key, value in line.style.items() if key not in ("align", "font_color")}
        number_style = {key: value for key, value in line.style.items() if key != "indent"}
        sheet.put(row, 0, line.label, **text_style)
        sheet.put(row, 1, line.unit, **text_style | {"indent": 0})
        if line.style.get("text_wrap"):
            sheet.fit(row, *((text, MIN_WIDTH) for text in line.values))
        if line.collapsed:
            sheet.cells.set_row(row, None, None, {"level": 1, "hidden": True})
        total: object = line.single
        if line.summed:
            total = Formula(f"=SUM(D{row + 1}:{last}{row + 1})", sum_known(np.asarray(line.values)))
        elif line.formula and line.single is not None:
            total = Formula(line.formula.format(**places, last=last), line.single)
        sheet.put(row, TOTAL_COLUMN, total, line.numbers, **number_style)
        # A sentence in the column of totals runs on over empty cells.
        blanks = [None] * periods * (not isinstance(line.single, str))
        for at, value in enumerate(line.values if len(line.values) else blanks):
            formula = (at == periods - 1 and line.final) or (at == 0 and line.first) or line.formula
            if formula and value is not None:
                before, own = (xl_col_to_name(FIRST_COLUMN + at + step) for step in (-1, 0))
                value = Formula(formula.format(**places, c=own, p=before, last=last), value)
            sheet.put(row, FIRST_COLUMN + at, value, line.numbers, **number_style)
    return places
