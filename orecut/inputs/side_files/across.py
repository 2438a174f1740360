"""A table with its dates across the top, turned so that each date has a row."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import pairwise

from orecut.inputs.side_files.dates import is_period
from orecut.inputs.side_files.price_columns import METAL_COLUMN
from orecut.inputs.side_files.price_units import combined, price_unit
from orecut.inputs.tabular.header import ALIASES, normalise
from orecut.inputs.tabular.layout import is_value, split

_LINES_SEARCHED = 50
_MAX_LINES = 2000
_MAX_LABEL_COLUMNS = 6


def _is_written_date(cell: str) -> bool:
    """A price may look like a year, or a spreadsheet's serial number of a day, but not like these."""
    return bool(re.search(r"\d[-/]|[a-z]", cell, re.IGNORECASE)) and is_period(cell)


def _dates_run_down(column: int, above: list[list[str]], below: list[list[str]]) -> bool:
    """There is a header such as `Year,Gold` above, or another date next in this column."""
    names = (normalise(cell) for row in above if len(list(filter(None, row))) > 1 for cell in row)
    neighbours = (row[column] for row in above[-1:] + below[:1] if column < len(row))
    return any(name in ALIASES["date"] for name in names) or any(map(_is_written_date, neighbours))


def _is_dated(labels: list[str]) -> bool:
    """After a metal's name, a bare number is a price such as the spot price, though it may look like a year."""
    filled = list(filter(None, labels))
    named = bool(filled) and not is_value(filled[0])
    return any(is_period(cell) and not (named and re.fullmatch(r"[\d.,]+", cell)) for cell in filled)


def _date_columns(top: list[str], above: list[list[str]], below: list[list[str]]) -> list[int]:
    """Those of a row of dates, to the left of which the other rows have labels and no dates."""
    dates = [at for at, cell in enumerate(top) if is_period(cell)]
    if not dates or not 0 < dates[0] <= _MAX_LABEL_COLUMNS:
        return []
    if any(map(is_value, top[: dates[0]])) or (len(dates) < 3 and _dates_run_down(dates[0], above, below)):
        return []
    labelled = [row for row in above + below if any(row[: dates[0]]) and any(map(is_value, row[dates[0] :]))]
    if not labelled or any(_is_dated(row[: dates[0]]) for row in labelled):
        return []
    # The rest may be such as Spot or % change. Prices between 1900 and 2999 look like years, but are further apart.
    years = [int(top[at]) for at in dates if re.fullmatch(r"[0-9]{4}", top[at])]
    close = all(0 < abs(later - year) <= 10 for year, later in pairwise(years)) or len(set(years)) < len(years)
    return dates if close and 2 * len(dates) >= len(list(filter(None, top[dates[0] :]))) else []


def _name(labels: list[str], cells: list[str]) -> str:
    """A row's labels as one header, with the unit in brackets."""
    units = [cell for cell in cells if cell != labels[0] and price_unit(cell)] if labels else []
    words = " ".join(cell for cell in labels if cell not in units)
    return f"{words} ({unit.text})" if (unit := combined(map(price_unit, units))) else words


def turned(lines: list[str], separators: Sequence[str]) -> tuple[list[str], list[str], dict[str, list[str]]] | None:
    """The new lines, the titles and the columns left out, or None if the dates are not across.

    Line n holds what column n held.
    """
    for separator in (each for each in separators if each != " " and len(lines) <= _MAX_LINES):
        rows = [split(line, separator) for line in lines]
        for start, top in enumerate(rows[:_LINES_SEARCHED]):
            if dates := _date_columns(top, rows[:start], rows[start + 1 :]):
                body = [row + [""] * len(top) for row in rows[start + 1 :]]
                below = zip(lines[start + 1 :], body, strict=True)
                titles = [
                    *lines[:start],
                    *(line for line, row in below if not _has_values(row, dates)),
                    *top[: dates[0]],
                ]
                first, second = _tables(top, [row for row in body if _has_values(row, dates)], dates)
                return _lines(top, first, dates, separator), titles, _left_out(top, first, second, dates)
    return None


def _has_values(row: list[str], dates: list[int]) -> bool:
    return any(is_value(row[at]) for at in dates)


def _tables(top: list[str], body: list[list[str]], dates: list[int]) -> tuple[list[list[str]], list[list[str]]]:
    """A second table below may have other years, so the first ends where they are headed again."""
    ends = (
        at
        for at, row in enumerate(body)
        if all(is_period(row[n]) for n in dates if row[n]) and row[: dates[0]] == top[: dates[0]]
    )
    end = next(ends, len(body))
    return body[:end], body[end:]


def _left_out(top: list[str], body: list[list[str]], second: list[list[str]], dates: list[int]) -> dict[str, list[str]]:
    """Columns with no date, and those of a second table with a new one. Each has a cell for each new column."""
    width = min((len(row) for row in body), default=0)
    top = top + [""] * width
    undated = (at for at in range(width) if at not in dates and (top[at] or at > dates[0]))
    columns = {top[at] or f"column {at + 1}": ["", *(row[at] for row in body)] for at in undated}
    below = {tuple(row[: dates[0]]): row for row in second[1:]}
    for at in (at for at in dates if second and second[0][at] not in top):
        columns[second[0][at]] = ["", *(below.get(tuple(row[: dates[0]]), [""] * width)[at] for row in body)]
    return columns


def _lines(top: list[str], body: list[list[str]], dates: list[int], separator: str) -> list[str]:
    beside = [at for at in range(len(top)) if at not in dates]
    # Where a column of metals tells the rows apart, other labels, such as a group or a source, are not needed.
    metals = [at for at in range(dates[0]) if normalise(top[at]) in METAL_COLUMN]
    labels = [at for at in metals if len({row[at] for row in body} - {""}) == len(body)][:1] or range(dates[0])
    labels = [at for at in labels if not any(is_value(row[at]) for row in body)] or labels
    names = [_name([row[at] for at in labels if row[at]], [row[at] for at in beside if row[at]]) for row in body]
    table = [["date", *names]] + [
        [top[at], *(row[at] for row in body)] if at in dates else [] for at in range(1, dates[-1] + 1)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(table)
    return text.getvalue().split("\n")[:-1]
