"""What a sheet shows that its cells do not hold: merged labels, and percent formats."""

import re
from collections.abc import Iterable
from statistics import median

from orecut.config.schema.files import FileFormat
from orecut.config.schema.source import Source
from orecut.inputs.tabular.formats.workbooks.base import SEPARATOR
from orecut.inputs.tabular.header import ALIASES, Header, normalise, places
from orecut.inputs.tabular.layout import Layout, is_value


def fill_merged(lines: list[str], merged: Iterable[tuple[int, int, int]], layout: Layout, given: FileFormat) -> None:
    """A label merged down several rows holds for each. A number is not repeated, as tonnes would count twice."""
    named = [*given.where, given.columns.get("phase", "")] if isinstance(given, Source) else []
    labels = layout.header.matching([*ALIASES["phase"], *map(normalise, filter(None, named))])
    for column, first, last in merged:
        cells = lines[first].split(SEPARATOR) if layout.skipped <= first < len(lines) else []
        if column < len(cells) and (column in labels or not is_value(cells[column])):
            for at in range(first + 1, min(last + 1, len(lines))):
                row = lines[at].split(SEPARATOR)
                if column < len(row) and any(row):
                    lines[at] = SEPARATOR.join([*row[:column], cells[column], *row[column + 1 :]])


def require_one_format(header: Header, lines: list[str], first_row: int, column: int) -> None:
    """Excel holds 1.5% as 0.015, and shows that in a cell that has lost its format."""
    percent, plain = [], {}
    for number, line in enumerate(lines, first_row):
        cells = line.split(SEPARATOR)
        found = column < len(cells) and re.fullmatch(r"(\d+[.,]?\d*(?:e-\d\d)?)(%?)", cells[column][:40])
        if found and (value := float(found[1].replace(",", "."))):
            if found[2]:
                percent.append(value)
            else:
                plain[number] = value
    if not (percent and plain):
        return
    where = places("row", len(plain), list(plain), list(plain.values()))
    cause = f"column {header.names[column]!r} is formatted as a percentage, but not in {where}."
    remedy = "Give the whole column one format, and check its values."
    # Nearer to a hundredth of the others than to them.
    if median(percent) > 10 * max(plain.values()):
        raise header.error(f"{cause} {remedy}")
    header.warn(f"one_format[{header.names[column]}]", f"{cause} Each cell is read as it is shown. {remedy}")
