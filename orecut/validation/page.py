"""The parts of the validation page: printed figures beside ours, as Markdown."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from orecut.report.terminal.console import figure


@dataclass(frozen=True)
class Figure:
    """Either it should agree `within` so much of the printed value, or a `reason` says why it does not."""

    name: str
    printed: float
    ours: float
    decimals: int = 0
    within: float | None = None
    reason: str = ""


@dataclass
class Page:
    parts: list[str] = field(default_factory=list)
    compared: int = 0
    missed: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return "\n\n".join(self.parts) + "\n"

    def paragraph(self, text: str) -> None:
        self.parts.append(textwrap.fill(text, 120, break_long_words=False, break_on_hyphens=False))

    def paper(self, title: str, citation: str, case: str) -> None:
        self.parts.append(f"## {title}")
        self.paragraph(citation)
        self.parts.append(f"```sh\norecut solve {case}\n```")

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> None:
        rule = ["---" if at in left else "---:" for at in range(len(headings))]
        self.parts.append("\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows)))

    def pair(self, name: str, printed: float, ours: float, decimals: int, within: float) -> list[str]:
        """Two cells, the second marked if it is further from the first than it should be."""
        cells = [figure(printed, decimals), figure(ours, decimals)]
        self.compared += 1
        if not math.isclose(ours, printed, rel_tol=1e-12, abs_tol=within):
            self.missed.append(f"{name} is {cells[1]}, and should be within {within:,g} of {cells[0]}")
            cells[1] = f"**{cells[1]} (missed)**"
        return cells

    def figures(self, *figures: Figure) -> None:
        rows = []
        for each in figures:
            if each.within is None:
                cells, remark = [figure(each.printed, each.decimals), figure(each.ours, each.decimals)], each.reason
            else:
                cells = self.pair(each.name, each.printed, each.ours, each.decimals, each.within)
                remark = f"Held to ± {each.within:,g}. {each.reason}".strip()
            rows.append([each.name, *cells, remark])
        self.table(("Figure", "Printed", "orecut", "Difference"), rows, left=(0, 3))
