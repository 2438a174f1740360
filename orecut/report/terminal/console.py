"""The terminal: plain tables in which users' text stays text, numbers for reading, and progress."""

import math
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich.cells import cell_len

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_QUIET_SECONDS = 3.0
_WHOLE_WORDS: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}


def printable(text: str) -> str:
    """Control characters are spelled out, so that a name cannot move the cursor or recolour the screen."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "", *, bold: bool = False) -> None:
    text = printable(text).replace("−", "-")  # Windows code pages have no minus sign
    print(f"\x1b[1m{text}\x1b[0m" if bold and sys.stdout.isatty() else text)


def paragraph(text: str, indent: str = "") -> None:
    """Wrapped at 100 columns. An empty text prints nothing."""
    for line in textwrap.wrap(text, 100, initial_indent=indent, subsequent_indent=" " * len(indent), **_WHOLE_WORDS):
        say(line)


def figure(value: float | None, decimals: int = 0) -> str:
    if value is None or math.isnan(value):
        return "-"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def decimals_for(values: Sequence[float | None], digits: int = 4) -> int:
    """Decimals that show the largest of a column to at least so many digits."""
    largest = max((abs(value) for value in values if value is not None and math.isfinite(value)), default=0)
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 9) if largest else 0


def displayed_cutoffs(values: Sequence[float | None], plan: Mapping[str, Any]) -> list[float]:
    """Cut-offs rounded up to the three figures shown, if rounding them down would lower this plan's value."""
    known = [math.nan if value is None else value for value in values]
    codes, scale = plan.get("message_codes"), 10 ** decimals_for(values, 3)
    # A run stored without message codes may have this message, and rounding up is always safe.
    if not (plan["message"] if codes is None else "round_cutoffs_up" in codes.split()):
        return known
    return [value if math.isnan(value) else math.ceil(value * scale - 1e-9) / scale for value in known]


def figures(values: Sequence[float | None], digits: int = 4) -> list[str]:
    decimals = decimals_for(values, digits)
    return [figure(value, decimals) for value in values]


def table_lines(columns: Sequence[tuple[str, Sequence[str]]], left: Sequence[int] = (0,)) -> list[str]:
    """Columns with headings, which may have several lines. Cells are never truncated or wrapped."""
    headings = [printable(heading).split("\n") for heading, _ in columns]
    depth = max(map(len, headings))
    cells = [
        heading + [""] * (depth - len(heading)) + [printable(cell).replace("\n", " ") for cell in column]
        for heading, (_, column) in zip(headings, columns, strict=True)
    ]
    widths = [max(map(cell_len, column)) for column in cells]
    lines = []
    for line in zip(*cells, strict=True):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        padded = [cell + gaps[at] if at in left else gaps[at] + cell for at, cell in enumerate(line)]
        lines.append("  ".join(padded).rstrip())
    return [*lines[:depth], "  ".join("-" * width for width in widths), *lines[depth:]]


def show_table(columns: Sequence[tuple[str, Sequence[str]]], left: Sequence[int] = (0,)) -> None:
    for line in table_lines(columns, left):
        say(line)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Progress on standard error: one rewritten line on a terminal, and in a log a line every few seconds."""
    live = sys.stderr.isatty()
    last = time.monotonic()

    def report(message: str) -> None:
        nonlocal last
        text = printable(message).replace("\n", " ")
        if live:
            sys.stderr.write(f"\r\x1b[K{text[: shutil.get_terminal_size().columns - 1]}")
        elif time.monotonic() - last >= _QUIET_SECONDS:
            last = time.monotonic()
            sys.stderr.write(f"{text}\n")
        sys.stderr.flush()

    try:
        yield report
    finally:
        if live:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
