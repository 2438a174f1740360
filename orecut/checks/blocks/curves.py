"""A grade-tonnage curve or a table of bins that is read as blocks, told by the shape of its numbers."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from orecut.checks.rock import FileRules, mass
from orecut.checks.rules import Rule
from orecut.checks.running_totals import headed_cumulative, nested_pits, running_total_cause
from orecut.inputs.block_model.columns import PLACES
from orecut.inputs.block_model.relation import Model
from orecut.inputs.tabular.unused_columns import unused_numbers
from orecut.model.arrays import Floats

_MOST_ROWS = 5000
_MOST_COLUMNS = 20
# Where one curve ends and the next starts, a pair of rows fits no pattern.
_SHARE_OF_PAIRS = 0.7


def _orders(cutoff: Floats) -> list[slice | np.ndarray]:
    return [slice(None), slice(None, None, -1), np.argsort(cutoff, kind="stable")]


def _curve_rows(cutoff: Floats, tonnes: Floats, mean: Floats) -> bool:
    """Whether tonnes fall as the cut-off rises, and the rock between two rows has a grade between their cut-offs."""
    step, lost = np.diff(cutoff), -np.diff(tonnes)
    ordered = (step > 0) & (lost >= 0) & (np.diff(mean) >= 0) & (mean >= cutoff)[:-1]
    pairs = ordered & (lost > 0.02 * tonnes[:-1])
    if ordered.mean() < _SHARE_OF_PAIRS or pairs.sum() < 2:
        return False
    between, margin = -np.diff(tonnes * mean)[pairs] / lost[pairs], (step / 2 + 0.1 * mean[:-1])[pairs]
    return bool(((between > cutoff[:-1][pairs] - margin) & (between < cutoff[1:][pairs] + margin)).mean() > 0.6)


def _bin_rows(lower: Floats, mean: Floats) -> bool:
    """Whether each mean lies between its row's lower bound and the next row's."""
    rises = np.diff(lower) > 0
    return bool(rises.mean() >= _SHARE_OF_PAIRS and ((lower < mean)[:-1] & (mean[:-1] < lower[1:]))[rises].all())


def _has_upper_bounds(columns: dict[str, Floats], lower: str) -> bool:
    """Whether another column holds the next row's value of `lower`."""
    order = np.argsort(columns[lower])
    return any(np.array_equal(each[order][:-1], columns[lower][order][1:]) for each in columns.values())


def _nested(tonnes: Floats, mean: Floats) -> bool:
    """Whether each row's rock could be part of the row before, whose other rock is all poorer."""
    if not ((np.diff(tonnes) < 0).all() and (np.diff(mean) > 0).all()):
        return False
    between = np.diff(tonnes * mean) / np.diff(tonnes)
    return bool((between >= 0).all() and (np.diff(between) > 0).all())


def rules(model: Model, grade: str) -> Iterator[Rule]:
    """`grade` is the primary product's column."""
    table, reading = model.table, model.reading
    if len(model.roles & set(PLACES)) > 1 or grade not in table.columns or not 2 <= reading.rows <= _MOST_ROWS:
        return
    query = f"SELECT line, tonnes, {grade} FROM blocks WHERE {grade} IS NOT NULL ORDER BY line"
    found = table.query(query)
    rows = [row for row in found if row[0] in table.header.sample]
    rule, cause = FileRules(table.header.path), ""
    largest = max((row[1] for row in found), default=0.0)
    if len(rows) < 3:
        if len(found) > 1 and headed_cumulative(table):
            yield rule("rows_are_blocks", reading.rows, running_total_cause(table, reading, largest), "")
        return
    _, tonnes, grades = np.array(rows, dtype=np.float64).T
    unread = list(unused_numbers(table, [row[0] for row in rows]).items())[:_MOST_COLUMNS]
    own, columns = table.name_of(grade), {name: np.nan_to_num(figures) for name, figures in unread}
    columns[own] = grades
    # The column that is read as the grade may hold the cut-offs.
    pairs = [(first, second) for first, second in permutations(columns, 2) if own in (first, second)]
    curves = [
        (cutoff, mean)
        for cutoff, mean in pairs
        if any(_curve_rows(columns[cutoff][at], tonnes[at], columns[mean][at]) for at in _orders(columns[cutoff]))
    ]
    bins = [
        (low, mean)
        for low, mean in pairs
        if any(_bin_rows(columns[low][at], columns[mean][at]) for at in _orders(columns[low]))
    ]
    total, most = mass(reading.tonnes or 0.0, reading.mass_unit), mass(largest, reading.mass_unit)
    as_curve = (
        f"Its rows add up to {total} as blocks, but the largest, {most}, would hold all the others. "
        'If it is a curve, set source.kind = "grade_tonnage_curve"'
    )
    # Three phases or classes often fall in tonnes as they rise in grade, so three rows count only if unlabelled.
    enough = len(rows) > 3 or len(list(filter(None, table.header.names))) == 2
    if curves:
        cutoff, mean = curves[0]
        cause = (
            f"looks like a cumulative grade-tonnage curve: tonnes fall and {mean!r} rises with {cutoff!r}. "
            f'{as_curve} and source.columns.cutoff = "{cutoff}".'
        )
        if len(rows) > 3 and not set(curves) <= set(bins):
            rule = FileRules(table.header.path, "error")
        else:
            cause += ' If each row is a bin, set source.kind = "grade_distribution".'
    elif bins and (len(rows) > 3 or _has_upper_bounds(columns, bins[0][0])):
        cause = (
            f"looks like grade bins: each {bins[0][1]!r} lies between one {bins[0][0]!r} and the next. As blocks, its "
            f"{total} has only {reading.rows} different grades. If they are bins, set "
            'source.kind = "grade_distribution", and name their bounds in source.columns.grade_from and grade_to.'
        )
    elif headed_cumulative(table) or (len(table.header.names) > 2 and nested_pits(table, tonnes, grades)):
        cause = running_total_cause(table, reading, largest)
    elif enough and any(_nested(tonnes[at], grades[at]) for at in _orders(grades)[:2]):
        cause = (
            f"looks like a cumulative curve: tonnes fall as {own!r} rises, row by row. {as_curve}, and add a column "
            "'cutoff' with each row's cut-off grade. For nested pits, give each row only the rock that it adds."
        )
    yield rule("rows_are_blocks", bool(cause) * reading.rows, cause, "The rows do not look like a curve or bins.")
