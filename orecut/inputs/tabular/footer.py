"""What lies below a table's last row: notes, and its total."""

import re

from orecut.inputs.tabular.layout import Row, split

TOTAL = r"\W*(?:(?:grand|sub)\W?)?(?:totals?|totaal|totale|sum|summe|suma|gesamt|итого|合计)(?:\W.*)?"
# A pivot table names a group's total after the group.
GROUP_TOTAL = r"(?:\S+ ){1,3}(?:sub\W?)?total"

_NOTE = re.compile(r"\W*(notes?|sources?|quelle|fuente)\b|\s*(```|\*)", re.IGNORECASE)


def find_footer(lines: list[str], separator: str) -> tuple[int, list[str] | None]:
    """How many of a table's last lines are empty, notes or its total, and the cells of that total."""
    count, total = 0, None
    # A short line of text is a note only if a line above it sets it apart from the data.
    for seen, line in enumerate(reversed(lines), 1):
        row = Row(split(line, separator))
        if not row.filled or (_NOTE.match(line) and (row.values < 2 or separator == " ")):
            count = seen
        elif total is None and _is_total(row):
            count, total = seen, row.cells
        elif row.values:
            break
        elif len(line.split()) > 2:
            count = seen
    return count, total


def _is_total(row: Row) -> bool:
    """A total's label comes before its numbers, or beside an empty cell. A last block in zone `Total` is data."""
    filled = [cell for cell in row.filled if cell != "-"]
    label = next((cell for cell in filled if re.search(r"[^\W\d]", cell)), "")
    if re.fullmatch(TOTAL, label, re.IGNORECASE):
        return filled[0] == label or len(filled) < len(row.cells)
    return bool(row.values and re.fullmatch(GROUP_TOTAL, label, re.IGNORECASE) and filled[0] == label)
