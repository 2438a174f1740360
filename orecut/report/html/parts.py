"""What the page is made of. All text here is plain: the template escapes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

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
    """The parts that have something to show. One alone takes the full width."""
    shown = [part for part in parts if part]
    return [replace(shown[0], wide=True)] if len(shown) == 1 else shown
