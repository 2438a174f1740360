"""Lines below the header that start with #, some of which are rows of data such as `#1 North,1000,1`."""

import re

from orecut.inputs.tabular.header import places
from orecut.inputs.tabular.layout import COMMENT, Layout, Row, is_value, split

_COMMENT_LINE = re.compile(rf"(?m)^{COMMENT}.*".encode())


class Comments:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._count = layout, 0
        self._rows: list[int] = []  # the lines that look like data
        for number, line in layout.comments:
            self._add(number, line)

    def _add(self, number: int, line: str) -> None:
        names, separator = self._layout.header.names, self._layout.separator
        cells = split(re.sub(r"# *", "", line, count=1), separator)
        values = sum(map(is_value, cells))
        like_data = 2 * values >= len(cells) if separator == " " else values and not any(cells[len(names) :])
        self._count += 1
        self._layout.header.add_title([] if like_data else [line])
        self._rows += [number] if like_data and len(cells) >= Row(names).width else []

    def blanked(self, lines: bytes, first_line: int) -> bytes:
        number, counted = first_line, 0
        for comment in _COMMENT_LINE.finditer(lines):
            number, counted = number + lines.count(b"\n", counted, comment.start()), comment.start()
            self._add(number, comment[0].decode())
        return _COMMENT_LINE.sub(b"", lines) if self._count else lines

    def report(self) -> None:
        header = self._layout.header
        if self._count:
            header.notes.append(f"Comments below the header are skipped: {self._count:,} starting with #.")
        if self._rows:
            header.warn(
                "comments_hold_no_rows",
                f"what looks like data starts with #, and is left out as a comment, in "
                f"{places('line', len(self._rows), self._rows)}. To count it, remove the #; otherwise delete it.",
            )
