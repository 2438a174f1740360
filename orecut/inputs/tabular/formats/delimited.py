"""Delimited text, as a plain copy of its rows alone. A large file that needs no change is read where it is."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from orecut.config.limits import MAX_LINE_BYTES
from orecut.inputs.database import Database
from orecut.inputs.tabular.comments import Comments
from orecut.inputs.tabular.footer import find_footer
from orecut.inputs.tabular.formats.base import HEAD_LINES, Request, TableFile, require_few_rows
from orecut.inputs.tabular.formats.text import Text
from orecut.inputs.tabular.header import listing
from orecut.inputs.tabular.layout import Layout

_NOT_QUOTE_OR_END = bytes(set(range(256)) - set(b'"\n'))
_MAX_CELL_LINES = 50
_FOOTER_LINES = 200
_HEAD_CHUNKS = 8
_PIECE = 120_000
_LEAST_BYTES_IN_PLACE = 4 << 20


@dataclass
class _Original:
    """The file itself, while its rows are passed over unchanged. They start after `header` bytes."""

    text: Text
    path: Path
    header: int
    passed: int = 0

    def copy_passed(self, copy: io.BufferedWriter) -> None:
        with self.path.open("rb") as file:
            file.seek(self.header)
            for start in range(0, self.passed, MAX_LINE_BYTES):
                copy.write(file.read(min(MAX_LINE_BYTES, self.passed - start)))


def open_text(database: Database, request: Request, file: io.BufferedReader, path: Path) -> TableFile:
    text = Text(file, request.path, request.key, request.given.encoding)
    chunks = iter(text)
    head = b"".join(islice(chunks, _HEAD_CHUNKS))
    lines = head.split(b"\n", HEAD_LINES + min(request.given.skip_rows or 0, len(head)))[:-1]
    layout, described = request.layout([line.decode() for line in lines])
    body = head[sum(len(line) + 1 for line in lines[: layout.skipped]) :]
    if layout.header.turned:
        body, chunks = "".join(f"{line}\n" for line in described[layout.skipped :]).encode(), iter(())
    plain = layout.skipped == 1 and not layout.header.turned and len(body) >= _LEAST_BYTES_IN_PLACE
    original = _Original(text, path, len(lines[0]) + 1) if plain and re.fullmatch(rb'[^"]+', lines[0]) else None
    table = copy_rows(database, request, layout, chain([body], chunks), original)
    table.encoding = text.encoding + ", gzip" * text.packed
    return table


def _single_spaced(lines: bytes) -> bytes:
    lines = lines.replace(b"\t", b" ")
    while b"  " in lines:
        lines = lines.replace(b"    ", b" ").replace(b"  ", b" ")
    return lines.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")


def _one_row_to_a_line(lines: bytes, layout: Layout) -> bytes:
    """Joins the lines of a quoted cell, and leaves empty ones after it. Stray quotes must not swallow whole rows."""
    if b'"' not in lines.translate(None, _NOT_QUOTE_OR_END).replace(b'""', b""):
        return lines
    separator = layout.separator.encode()
    opens = re.compile(rb'(?:^|%s) ?"(?:[^"]|"")*+$' % re.escape(separator))
    rows = lines.split(b"\n")
    for start, row in enumerate(rows):
        if row.count(b'"') % 2 and opens.search(row):
            ahead = range(start + 1, min(start + _MAX_CELL_LINES, len(rows)))
            end = next((at for at in ahead if rows[at].count(b'"') % 2), start) + 1
            if sum(part.count(separator) >= len(layout.header.names) - 1 for part in rows[start:end]) < 2:
                rows[start:end] = [b" ".join(rows[start:end]), *[b""] * (end - start - 1)]
    return b"\n".join(rows)


def _marking_last(chunks: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Each chunk, and whether it is the last. A short last one is joined to the one before.

    So is one that starts within a quoted cell, though a stray quotation mark must not join the whole file.
    """
    held = b""
    for chunk in chunks:
        in_cell = b'"' in held and len(held) < 16 * MAX_LINE_BYTES and held.count(b'"') % 2
        if in_cell or len(chunk) < MAX_LINE_BYTES // 2:
            held += chunk
        else:
            yield held, False
            held = chunk
    yield held, True


def _count_lines(lines: bytes) -> tuple[int, bool]:
    """How many there are, and whether one is empty. Pieces that fit the processor's cache are five times quicker."""
    codes, count, any_empty = np.frombuffer(lines, np.uint8), 0, lines.startswith(b"\n")
    for start in range(0, len(codes), _PIECE):
        ends = codes[start : start + _PIECE + 1] == ord("\n")
        count += int(np.count_nonzero(ends[:_PIECE]))
        any_empty = any_empty or bool((ends[1:] & ends[:-1]).any())
    return count, any_empty


def copy_rows(
    database: Database, request: Request, layout: Layout, chunks: Iterable[bytes], original: _Original | None = None
) -> TableFile:
    """Writes the rows alone, each on its own line number: DuckDB would drop an empty line, so it gets a space."""
    location = database.new_path("rows.txt")
    table = TableFile(layout.header, location, 0, layout.skipped + 1, separator=layout.separator)
    comments = Comments(layout)
    with location.open("wb") as copy:
        for read, last in _marking_last(chunks):
            lines = read
            if b"#" in lines:
                lines = comments.blanked(lines, table.first_line + table.rows)
            if quoted := b'"' in lines:
                lines = _one_row_to_a_line(lines, layout)
            if last:
                lines = _without_footer(lines, table)
            table.quoted |= quoted and b'"' in lines
            if layout.separator == " ":
                lines = _single_spaced(lines)
            count, any_empty = _count_lines(lines)
            if any_empty:
                table.untidy = True
                lines = (b"\n" + lines).replace(b"\n\n", b"\n \n").replace(b"\n\n", b"\n \n")[1:]
            table.rows += count
            require_few_rows(request, table.rows)
            if original and original.text.verbatim and lines == read:
                original.passed += len(lines)
                continue
            if original:
                original.copy_passed(copy)
                original = None
            copy.write(lines)
    if original:
        table.location, table.in_place = original.path, True
    comments.report()
    return table


def _without_footer(lines: bytes, table: TableFile) -> bytes:
    # Excel can leave any number of rows of bare separators.
    end = lines.find(b"\n", len(lines.rstrip(b'\n\x1a\t ,;|"')))
    footer = lines[: max(end, 0)].rsplit(b"\n", _FOOTER_LINES)[-_FOOTER_LINES:]
    count, table.total = find_footer([line.decode() for line in footer], table.separator)
    cut = footer[len(footer) - count :]
    table.header.add_title(line.decode() for line in cut)
    if skipped := [line.decode().strip(table.separator + " ")[:40] for line in cut if line.strip(b'\t ,;|"')]:
        table.header.notes.append(f"Not counted, below the table: {listing(skipped)}.")
    return lines[: max(end + 1 - sum(len(line) + 1 for line in cut), 0)]
