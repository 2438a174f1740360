"""Lines below the header that start with #, some of which are rows of data such as `#1 North,1000,1`."""

import re

from orecut.inputs.tabular.header import places
from orecut.inputs.tabular.layout import COMMENT, Form, is_figure, split

_COMMENT_LINE = re.compile(rf"(?m)^{COMMENT}.*".encode())


def _is_row(line: str, form: Form) -> bool:
    cells, names = split(re.sub(r"# *", "", line, count=1), form.separator), form.header.names
    width = max((at + 1 for at, name in enumerate(names) if name), default=0)
    figures = sum(map(is_figure, cells))
    if form.separator == " ":
        return len(cells) >= width and 2 * figures >= len(cells)
    return len(cells) >= width and not any(cells[len(names) :]) and figures > 0


class Comments:
    def __init__(self, form: Form) -> None:
        self._form, self._count = form, 0
        self._rows = [number for number, line in form.comments if _is_row(line, form)]

    def blanked(self, lines: bytes, first_line: int) -> bytes:
        number, counted = first_line, 0

        def blank(comment: re.Match[bytes]) -> bytes:
            nonlocal number, counted
            number, counted = number + lines.count(b"\n", counted, comment.start()), comment.start()
            if _is_row(comment[0].decode(), self._form):
                self._rows.append(number)
            return b""

        kept, count = _COMMENT_LINE.subn(blank, lines)
        self._count += count
        return kept

    def report(self) -> None:
        header = self._form.header
        if count := self._count + len(self._form.comments):
            header.notes.append(f"Comments below the header are passed over: {count:,} starting with #.")
        if self._rows:
            header.doubt(
                "comments_hold_no_rows",
                f"what looks like data starts with #, and is left out as a comment, in "
                f"{places('line', len(self._rows), self._rows)}. To count it, take the # off; otherwise delete it.",
            )
