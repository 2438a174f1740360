"""Finds rows that add up the rows above them, whatever their label."""

import math

import numpy as np

from orecut.inputs.tabular.table import Table
from orecut.model.arrays import Floats

MAX_ROWS_SEARCHED = 10_000
_MAX_ROWS_OF_A_REPORT = 50


def _last_digit(values: Floats) -> float:
    """The place value of the last digit to which all the values seem to be rounded."""
    values = values[np.isfinite(values)]
    steps = (10.0**power for power in range(6, -7, -1))
    return next((step for step in steps if np.allclose(values / step, np.round(values / step), 1e-12, 1e-9)), 0.0)


def _sums_grade(stated: float, tonnes: Floats, grades: Floats, digit: float) -> bool:
    """A spreadsheet's total has the weighted mean, the plain mean or the sum of the grades, or nothing."""
    known = grades > -math.inf
    if not (grades[known] > 0).any():
        return False
    metal = tonnes[known] @ grades[known]
    numbers = [metal / tonnes.sum(), metal / tonnes[known].sum(), grades[known].mean()]
    # Two round grades often add up to a third by chance.
    numbers += [grades[known].sum()] * (len(grades) > 2)
    tolerance = max(0.002 * stated, min(digit, 0.05 * stated))
    return math.isnan(stated) or any(abs(stated - each) <= tolerance for each in numbers)


def subtotals(tonnes: Floats, grades: Floats) -> list[int]:
    """The positions of such rows. Tonnes are above zero, and a grade is NaN where there is none."""
    ton_digit, grade_digit = _last_digit(tonnes), _last_digit(grades)
    found: list[int] = []
    plain: list[int] = []
    running, start, resumes = [0.0], 0, 0

    def adds_up(row: int, first: int) -> bool:
        tolerance = max(0.0005 * tonnes[row], min(ton_digit * (len(plain) - first + 1) / 2, 0.02 * tonnes[row]))
        if abs(running[-1] - running[first] - tonnes[row]) > tolerance:
            return False
        return _sums_grade(grades[row], tonnes[plain[first:]], grades[plain[first:]], grade_digit)

    for row in range(len(tonnes)):
        # In a long table some run of rows always fits by chance, so a group must begin where another ended.
        firsts = range(len(plain)) if len(tonnes) <= _MAX_ROWS_OF_A_REPORT else (0, start, resumes)
        if any(len(plain) - first > 1 and adds_up(row, first) for first in firsts):
            found.append(row)
            start = resumes = len(plain)
            continue
        # The total of a group of one row is a copy of that row.
        if len(plain) - resumes == 1 and adds_up(row, resumes):
            resumes += 2
        plain.append(row)
        running.append(running[-1] + tonnes[row])
    return found


def warn_of_subtotals(table: Table, lines: list[int]) -> None:
    if lines:
        table.header.warn(
            "no_subtotals",
            f"a row that equals the sum of rows above it is counted as rock, in {table.places(len(lines), lines)}. "
            "If it is a total, delete it.",
        )
