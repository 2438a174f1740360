"""Columns of the terminal's tables."""

from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from orecut.report.terminal.console import show_table
from orecut.report.units import MISSING, Scale

Column = tuple[str, Sequence[str]]
MAX_ROWS = 60


def numbers(heading: str, values: ArrayLike, scale: Scale) -> Column:
    return f"{heading}\n{scale.unit}".strip(), scale.texts(values)


def texts(heading: str, values: Iterable[object]) -> Column:
    return heading, [MISSING if value in (None, "") else str(value) for value in values]


def show_columns(labels: Sequence[Column], values: Sequence[Column]) -> None:
    """The labels on the left, and those columns of values that hold any."""
    filled = [column for column in values if set(column[1]) - {MISSING}]
    columns = [(heading, ["-" if cell == MISSING else cell for cell in cells]) for heading, cells in (*labels, *filled)]
    show_table(columns, left=range(len(labels)))
