"""A table with its dates across the top, turned so that each date has a row."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import pairwise

from orecut.inputs.side_files.dates import is_period
from orecut.inputs.side_files.price_units import price_unit
from orecut.inputs.tabular.layout import is_value, split

_LINES_SEARCHED = 50
_MAX_LINES = 2000
_MAX_LABEL_COLUMNS = 6


def _date_columns(top: list[str], others: list[list[str]]) -> list[int]:
    """Those of a row of dates, to the left of which the other rows have labels and no dates."""
    dates = [at for at, cell in enumerate(top) if is_period(cell)]
    if not dates or not 0 < dates[0] <= _MAX_LABEL_COLUMNS:
        return []
    labelled = [row for row in others if any(row[: dates[0]]) and any(map(is_value, row[dates[0] :]))]
    if not labelled or any(is_period(cell) for row in labelled for cell in row[: dates[0]]):
        return []
    # The rest may be such as Spot or % change. Prices between 1900 and 2999 look like years, but are further apart.
    years = [int(top[at]) for at in dates if re.fullmatch(r"[0-9]{4}", top[at])]
    close = all(0 < abs(later - year) <= 10 for year, later in pairwise(years)) or len(set(years)) < len(years)
    return dates if close and 2 * len(dates) >= len(list(filter(None, top[dates[0] :]))) else []


def _name(labels: list[str], cells: list[str]) -> str:
    """A row's labels as one header, with the unit in brackets."""
    units = [cell for cell in cells[1:] if price_unit(cell)] if labels else []
    words = " ".join(cell for cell in labels if cell not in units)
    return f"{words} ({units[0].strip('()[] ')})" if units else words


def turned(lines: list[str], separators: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The new lines and the titles, or None if the dates are not across. Line n holds what column n held."""
    for separator in (each for each in separators if each != " " and len(lines) <= _MAX_LINES):
        rows = [split(line, separator) for line in lines]
        for start, top in enumerate(rows[:_LINES_SEARCHED]):
            if dates := _date_columns(top, rows[:start] + rows[start + 1 :]):
                body = [row + [""] * len(top) for row in rows[start + 1 :]]
                titles = lines[:start] + [
                    line for line, row in zip(lines[start + 1 :], body, strict=True) if not _has_values(row, dates)
                ]
                return _lines(top, [row for row in body if _has_values(row, dates)], dates, separator), [
                    *titles,
                    *top[: dates[0]],
                ]
    return None


def _has_values(row: list[str], dates: list[int]) -> bool:
    return any(is_value(row[at]) for at in dates)


def _lines(top: list[str], body: list[list[str]], dates: list[int], separator: str) -> list[str]:
    # A second table below may have other years, so the first ends where they are headed again.
    ends = (
        at
        for at, row in enumerate(body)
        if all(is_period(row[n]) for n in dates) and row[: dates[0]] == top[: dates[0]]
    )
    body = body[: next(ends, None)]
    beside = [at for at in range(len(top)) if at not in dates]
    names = [_name(list(filter(None, row[: dates[0]])), [row[at] for at in beside if row[at]]) for row in body]
    table = [["date", *names]] + [
        [top[at], *(row[at] for row in body)] if at in dates else [] for at in range(1, dates[-1] + 1)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(table)
    return text.getvalue().split("\n")[:-1]
