"""Sums that do not depend on the order of rows or threads, and the check of a TOTAL row."""

import math

from orecut.inputs.tabular.table import Table
from orecut.sql import literal


def exact_sum(value: str, largest: float | None) -> str:
    """SQL that adds whole multiples of 2⁻⁶² of the `largest` magnitude that `value` can have."""
    scale = literal(2.0 ** min(62 - math.frexp(largest or 1.0)[1], 900))
    return f"coalesce(sum((({value}) * {scale})::BIGINT)::DOUBLE / {scale}, 0)"


def wrong_total(table: Table, sums: list[float], rows: int) -> str:
    """What is wrong, if a TOTAL row's tonnes differ from every one of `sums` by more than rounding explains."""
    for stated, digit in table.totals:
        tolerance = max(0.001 * abs(stated), min(digit * (rows + 1) / 2, 0.05 * abs(stated)))
        if any(abs(stated - total) <= tolerance for total in sums):
            return ""
    if not table.totals:
        return ""
    return (
        f"{table.header.path}: its total row gives {table.totals[0][0]:,.10g} in column {table.name_of('tonnes')!r}, "
        f"but the rows above add up to {sums[0]:,.10g}. Look for a missing row, or fix or delete the total."
    )
