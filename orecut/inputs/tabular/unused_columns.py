"""Columns of a small table that were not recognised, but look like one that is lacking."""

import re

import numpy as np

from orecut.inputs.tabular.table import Table
from orecut.model.arrays import Floats

_NUMBER = re.compile(r"(?:[A-Z]{0,3}[$€£¥]?) ?(\d[\d.,' ]*)\D{0,6}")
# Rounding or a typing error may put a few means outside their bins.
_SHARE_WITHIN = 0.75


def number_in(cell: str) -> float:
    """With the last mark as the decimal one, which is enough to tell a grade or that there is a number."""
    if not (found := _NUMBER.fullmatch("0" * cell.startswith((".", ",")) + cell[:40])):
        return np.nan
    return float(re.sub(r"[' ]|[.,](?=.*[.,])", "", found[1]).replace(",", "."))


def unused_numbers(table: Table, lines: list[int]) -> dict[str, Floats]:
    """Each named column that is not read and holds numbers, at these lines. Only the first rows are known."""
    header, used = table.header, {column.index for column in table.columns.values()}
    found = {}
    for at, name in enumerate(header.names):
        if name and at not in used:
            cells = {line: row[at] for line, row in header.sample.items() if at < len(row)}
            numbers = np.array([number_in(cells[line]) if line in cells else np.nan for line in lines])
            if not np.isnan(numbers).all():
                found[name] = numbers
    return found


def likely_means(table: Table, lines: list[int], low: Floats, high: Floats) -> list[str]:
    """Unused columns that lie within the bounds, and are neither a bound nor the middle."""
    names = []
    for name, numbers in unused_numbers(table, lines).items():
        known = numbers > 0
        mean, start, end = numbers[known], low[known], high[known]
        within = (mean >= start) & ~(mean > end)
        copies = (np.allclose(mean, each, equal_nan=False) for each in (start, end, (start + end) / 2))
        if within.sum() >= _SHARE_WITHIN * len(mean) and not any(copies):
            names.append(name)
    return names
