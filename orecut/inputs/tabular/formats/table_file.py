"""Any table file as a relation that DuckDB can scan: Parquet as it is, and the rest through a plain copy."""

import glob
import io
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import duckdb
import numpy as np

from orecut.config.limits import MAX_LINE_BYTES, MAX_TABLE_ROWS
from orecut.config.schema.files import FileFormat
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.tabular.comments import Comments
from orecut.inputs.tabular.footer import find_footer
from orecut.inputs.tabular.formats import workbook
from orecut.inputs.tabular.formats.sheet_cells import fill_merged
from orecut.inputs.tabular.formats.text import Text, file_hash, opened
from orecut.inputs.tabular.header import AmbiguousTableError, Header, listing
from orecut.inputs.tabular.layout import Layout, find_layout, require_few_columns
from orecut.sql import literal, statement

_NATIVE = {
    **dict.fromkeys((".dm", ".dmx"), "a Datamine file. In Studio, use Data > Export, or the OUTPUT process with CSV=1"),
    ".bmf": "a Vulcan block model. In Vulcan, use Block > Transfer > Export ASCII",
    ".mdl": "a Surpac block model. In Surpac, use Block model > Export > Centroids to CSV file",
    ".fbm": "a Surpac free block model. In Surpac, export its centroids",
    ".omf": "an Open Mining Format project. Open it in your mining package, and export the block model",
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx without one, or as CSV",
    b"%PDF": "a PDF. Copy the table into a spreadsheet, and save that",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh91AY"),
        "an archive. Unpack it, or pack it with gzip",
    ),
}
_NOT_QUOTE_OR_END = bytes(set(range(256)) - set(b'"\n'))
_MAX_CELL_LINES = 50
_HEAD_LINES = 20_000
_FOOTER_LINES = 200


@dataclass(frozen=True)
class Request:
    """A file, and what is known before it is opened."""

    folder: Path
    path: str
    key: str
    given: FileFormat
    known: frozenset[str]  # names that its header may hold
    max_rows: int = MAX_TABLE_ROWS


@dataclass
class TableFile:
    """The columns of `scan` are c0, c1, ... In text they are '' where empty, and NULL where a row is short."""

    header: Header
    location: Path
    rows: int  # lines, for text
    first_line: int = 1
    sha256: str = ""
    encoding: str = ""
    types: list[str] = field(default_factory=list)  # none for text, until it is tried as plain numbers
    separator: str = ""
    quoted: bool = False
    untidy: bool = False  # empty lines or comments lie among the rows
    decimal_mark: str | None = None
    total: list[str] | None = None
    sheet_rows: list[str] = field(default_factory=list)  # a workbook's, if any cell is a percentage

    def scan(self) -> str:
        path = file_pattern(self.location)
        columns = [f"c{at}" for at in range(len(self.header.names))]
        if not self.separator:
            return f"read_parquet({path}, hive_partitioning = false) AS file({', '.join(columns)})"
        types = dict(zip([*columns, "surplus"], self.types or ["VARCHAR"] * (len(columns) + 1), strict=False))
        texts = [column for column, kind in types.items() if kind == "VARCHAR"]
        plain_numbers = "nullstr = ['', '-']" + f", force_not_null = {texts}" * bool(texts)
        return statement(
            "inputs/scan_text",
            path=path,
            columns=str(types),
            nulls=plain_numbers if self.types else "null_padding = true, nullstr = chr(13)",
            separator=literal(self.separator),
            longest=MAX_LINE_BYTES,
        )


def file_pattern(path: Path) -> str:
    """DuckDB takes a path as a pattern, so `*`, `?` and `[` are escaped."""
    return literal(glob.escape(str(path.absolute())))


def open_table(database: Database, request: Request) -> TableFile:
    path, shown = request.folder / request.path, request.path
    with opened(path, shown) as file:
        magic = file.peek(32)
        if kind := _NATIVE.get(path.suffix.casefold()):
            raise InputError(f"{shown}: is {kind} to write CSV, with centroids, block sizes, density and grades.")
        for mark, kind in _UNSUPPORTED.items():
            if magic.startswith(mark):
                raise InputError(f"{shown}: is {kind}.")
        if request.given.sheet and not magic.startswith(b"PK\x03\x04"):
            raise InputError(f"{shown}: is not a workbook, so it has no sheets. Remove {request.key}.sheet.")
        # `opened` checks that both readers had the same bytes.
        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(file_hash, path, shown)
            if magic.startswith(b"PAR1"):
                table = _parquet(database, request, path)
            elif magic.startswith(b"PK\x03\x04"):
                table = _sheet(database, request, file)
            else:
                table = _text(database, request, file)
            table.sha256 = digest.result()
    return table


def _require_few_rows(request: Request, rows: int) -> None:
    if rows > request.max_rows:
        raise InputError(
            f"{request.path}: has more than the limit of {request.max_rows:,} rows for this kind of table. "
            "Check that it is the right file, and that source.kind suits it."
        )


def _parquet(database: Database, request: Request, path: Path) -> TableFile:
    for key in ("skip_rows", "header", "separator", "encoding"):
        if getattr(request.given, key):
            raise InputError(f"{request.path}: is Parquet, which describes itself. Remove {request.key}.{key}.")
    scan = f"read_parquet({file_pattern(path)}, hive_partitioning = false)"
    try:
        described = database.connection.execute(f"DESCRIBE FROM {scan}").fetchall()
        ((rows,),) = database.connection.execute(f"SELECT count(*) FROM {scan}").fetchall()
        sampled = f"SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM {scan} LIMIT 100"
        first = database.connection.execute(sampled).fetchall()
    except (duckdb.Error, UnicodeError) as error:
        raise damaged_parquet(request.path, error) from None
    header = Header(request.path, request.key, [column[0].strip() for column in described], "Parquet")
    header.sample = {number: list(row) for number, row in enumerate(first, 1)}
    require_few_columns(header)
    _require_few_rows(request, rows)
    # DuckDB renames the second of two names that differ only in letter case.
    for at, name in enumerate(header.names):
        stem = name.removesuffix("_1")
        if stem not in header.names and stem.casefold() in map(str.casefold, header.names):
            header.names[at] = stem
    return TableFile(header, path, rows, types=[column[1] for column in described])


def damaged_parquet(shown: str, error: Exception) -> InputError:
    return InputError(f"{shown}: is a damaged Parquet file ({str(error).splitlines()[0]:.150}). Export it again.")


def _sheet(database: Database, request: Request, file: io.BufferedReader) -> TableFile:
    book = workbook.Workbook(file, request.path)
    given = request.given.model_copy(update={"separator": workbook.SEPARATOR})
    names = book.sheets(given.sheet, request.key)
    if len(names) != 1:
        fits = {}
        for name in names:
            try:
                head, _ = book.lines(name, given.decimal_mark, 200 + (given.skip_rows or 0))
                fits[name] = find_layout(head, request.path, request.key, given, request.known).fit[:2]
            except InputError:
                continue
        best = [name for name, fit in fits.items() if fit == max(fits.values())]
        if len(best) != 1:
            cause = f"the table could be on any of the sheets {listing(best or names)}"
            raise AmbiguousTableError(f"{request.path}: {cause}. Name one in {request.key}.sheet.", sheets=best)
        names = best
    lines, mark = book.lines(names[0], given.decimal_mark)
    layout = find_layout(lines[: _HEAD_LINES + (given.skip_rows or 0)], request.path, request.key, given, request.known)
    layout.header.layout = f"Excel workbook, sheet {names[0]!r}"
    # A sheet's rows are as wide as its widest, and notes beside a table have no heading.
    layout.header.names += [""] * (lines[-1].count("\t") + 1 - len(layout.header.names)) if lines else []
    fill_merged(lines, book.merged(names[0]), layout, given)
    body = "".join(f"{line}\n" for line in lines[layout.skipped :]).encode(errors="replace")
    table = _copy(database, request, layout, [body])
    table.decimal_mark = mark
    table.sheet_rows = lines[layout.skipped : layout.skipped + table.rows] if b"%" in body else []
    return table


def _text(database: Database, request: Request, file: io.BufferedReader) -> TableFile:
    text = Text(file, request.path, request.key, request.given.encoding)
    chunks = iter(text)
    head = next(chunks, b"") + next(chunks, b"")
    lines = head.split(b"\n", _HEAD_LINES + min(request.given.skip_rows or 0, len(head)))[:-1]
    layout = find_layout([line.decode() for line in lines], request.path, request.key, request.given, request.known)
    body = head[sum(len(line) + 1 for line in lines[: layout.skipped]) :]
    table = _copy(database, request, layout, chain([body], chunks))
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
    """Each chunk, and whether it is the last. A short last one is joined to the one before."""
    held = b""
    for chunk in chunks:
        if len(chunk) < MAX_LINE_BYTES:
            held += chunk
        else:
            yield held, False
            held = chunk
    yield held, True


def _copy(database: Database, request: Request, layout: Layout, chunks: Iterable[bytes]) -> TableFile:
    """Writes the rows alone, each on its own line number: DuckDB would drop an empty line, so it gets a space."""
    location = database.scratch / f"{request.key}.txt"
    table = TableFile(layout.header, location, 0, layout.skipped + 1, separator=layout.separator)
    comments = Comments(layout)
    with location.open("wb") as copy:
        for lines, last in _marking_last(chunks):
            if b"#" in lines:
                lines = comments.blanked(lines, table.first_line + table.rows)
            if last:
                lines = _without_footer(lines, table)
            if b'"' in lines:
                table.quoted = True
                lines = _one_row_to_a_line(lines, layout)
            if layout.separator == " ":
                lines = _single_spaced(lines)
            ends = np.frombuffer(lines, np.uint8) == ord("\n")
            if ends[:1].any() or (ends[1:] & ends[:-1]).any():
                table.untidy = True
                lines = (b"\n" + lines).replace(b"\n\n", b"\n \n").replace(b"\n\n", b"\n \n")[1:]
            table.rows += int(np.count_nonzero(ends))
            _require_few_rows(request, table.rows)
            copy.write(lines)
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
