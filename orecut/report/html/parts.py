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
    words: bool = False  # set to the left, and folded
    links: Sequence[str] = ()  # anchors within the page


@dataclass(frozen=True)
class Listing:
    key: str
    title: str
    columns: Sequence[Column]
    note: str = ""
    total: bool = False  # the last row is one
    folded: bool = False  # on the screen; paper shows it all
    wide: bool = True


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[Chart | Listing]


def section(title: str, parts: Iterable[Chart | Listing | None]) -> Section:
    """A part with nothing to show is None, and the page leaves out a section that has no parts."""
    shown = [part for part in parts if part]
    return Section(title, [replace(shown[0], wide=True)] if len(shown) == 1 else shown)
