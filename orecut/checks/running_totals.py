"""A table whose rows hold the rows before them, such as a pit-by-pit table, told by its headers or its numbers."""

import re

import numpy as np

from orecut.checks.rock import mass
from orecut.inputs.reading import Reading
from orecut.inputs.tabular.table import Table
from orecut.model.arrays import Floats

_CUMULATIVE = re.compile(r"(?<![a-z])(a?c?cum(?![b-df-km-su-z])|a?c?cumul|kum|running)", re.IGNORECASE)
_FACTOR = re.compile(r"rev\w*\W*(adj\w*\W*)?fac|price|(?<![a-z])ra?f(?![a-z])", re.IGNORECASE)
_SHELL = re.compile(r"(?<![a-z])(pit|shell)", re.IGNORECASE)
# Phases often grow from one to the next, so with fewer signs in the header more rows must do so.
_LEAST_ROWS = {"factor": 3, "shell": 4, "none": 6}


def headed_cumulative(table: Table) -> bool:
    return "tonnes" in table.columns and bool(_CUMULATIVE.search(table.name_of("tonnes")))


def nested_pits(table: Table, tonnes: Floats, grades: Floats) -> bool:
    """Whether tonnes and metal grow with every row, as those of nested pit shells do, and the grade ends lower."""
    names = table.header.names
    if "tonnes" not in table.columns or re.search(r"\binc", table.name_of("tonnes"), re.IGNORECASE):
        return False
    sign = "factor" if any(map(_FACTOR.search, names)) else "shell" if any(map(_SHELL.search, names)) else "none"
    if tonnes[0] > tonnes[-1] and sign != "none":
        tonnes, grades = tonnes[::-1], grades[::-1]
    steps = np.diff(tonnes)
    # Rounding of the grade may hide a small shell's metal.
    grows = (steps >= 0).all() and (np.diff(tonnes * grades) > -0.02 * (tonnes * grades)[1:]).all()
    falls = grades[-1] < grades[0] and (sign != "none" or (np.diff(grades) <= 0.03 * grades[1:]).all())
    return bool(grows and falls and (steps > 0).sum() + 1 >= _LEAST_ROWS[sign])


def running_total_cause(table: Table, reading: Reading, largest: float) -> str:
    why = "is headed as cumulative" if headed_cumulative(table) else "looks cumulative, as in a pit-by-pit table"
    return (
        f"column {table.name_of('tonnes')!r} {why}. Its rows add up to "
        f"{mass(reading.tonnes or 0.0, reading.mass_unit)}, but the largest, {mass(largest, reading.mass_unit)}, "
        "would hold the others. If so, give each row only the tonnes that it adds and their grade, or keep one row "
        'with source.where. For tonnes above each cut-off, set source.kind = "grade_tonnage_curve".'
    )
