"""What the page is made of. All text here is plain: the template escapes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from orecut.report.charts.chart import Chart


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    unit: str = ""
    is_text: bool = False  # left-aligned and wrapped
    links: Sequence[str] = ()  # anchors within the page


@dataclass(frozen=True)
class Table:
    key: str
    title: str
    columns: Sequence[Column]
    note: str = ""
    total: bool = False  # whether the last row is a total
    collapsed: bool = False  # on screen only; it always prints
    wide: bool = True


Part = Chart | Table


def section(parts: Iterable[Part | None]) -> list[Part]:
    """The parts that have something to show, two to a row. A chart that has no neighbour takes the full width."""
    shown: list[Part] = []
    for wide, group in groupby(filter(None, parts), lambda part: part.wide):
        row = list(group)
        charts = [at for at, part in enumerate(row) if isinstance(part, Chart) and at % 2 == 0]
        if not wide and len(row) % 2 and charts:
            row[charts[-1]] = replace(row[charts[-1]], wide=True)
        shown += row
    return shown
