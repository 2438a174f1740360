"""What every format's reader is asked for, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from orecut.config.limits import MAX_LINE_BYTES, MAX_TABLE_ROWS
from orecut.config.messages import nearest
from orecut.config.schema.files import FileFormat
from orecut.errors import InputError
from orecut.inputs.database import file_pattern
from orecut.inputs.tabular.header import AmbiguousTableError, Header, listing
from orecut.inputs.tabular.layout import SEPARATORS, Layout, find_layout
from orecut.sql import literal, statement

HEAD_LINES = 20_000


@dataclass(frozen=True)
class Request:
    """A file, and what is known before it is opened."""

    folder: Path
    path: str
    key: str
    given: FileFormat
    known: frozenset[str]  # names that its header may hold
    max_rows: int = MAX_TABLE_ROWS
    subheadings: bool = False  # any rows of words under the header are part of it
    # Given the lines and the possible separators, gives a sideways table's lines turned upright, and its titles.
    turn: Callable[[list[str], Sequence[str]], tuple[list[str], list[str], dict[str, list[str]]] | None] | None = None

    def choose(self, what: str, names: list[str]) -> str:
        """The sheet or block model that `sheet` names, or else the only one."""
        if wanted := self.given.sheet:
            if found := [name for name in names if name.strip().casefold() == wanted.strip().casefold()]:
                return found[0]
            raise InputError(
                f"{self.path}: has no {what} {wanted!r}, which {self.key}.sheet names. {nearest(wanted, names)}"
            )
        if len(names) != 1:
            cause = f"the table could be on any of the {what}s {listing(names)}"
            raise AmbiguousTableError(f"{self.path}: {cause}. Name one in {self.key}.sheet.", sheets=names)
        return names[0]

    def layout(self, lines: list[str]) -> tuple[Layout, list[str]]:
        """The layout, and the lines that it describes."""
        given, skipped = self.given, self.given.skip_rows or 0
        separators = [given.separator] if given.separator else list(SEPARATORS)
        turned = self.turn(lines[skipped:], separators) if self.turn and not given.header else None
        if turned:
            lines, given = turned[0], given.model_copy(update={"skip_rows": None})
        layout = find_layout(lines[: HEAD_LINES + skipped], self.path, self.key, given, self.known, self.subheadings)
        if turned:
            layout.header.turned, layout.header.undated = True, turned[2]
            layout.header.add_title(turned[1])
            layout.header.notes.append("The dates run across the top, so each row is read as a column.")
        return layout, lines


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
    in_place: bool = False  # `location` is the text file itself, whose first line is the header
    untidy: bool = False  # empty lines or comments lie among the rows
    decimal_mark: str | None = None
    total: list[str] | None = None
    sheet_rows: list[str] = field(default_factory=list)  # a workbook's, if any cell is a percentage

    def scan(self) -> str:
        path = file_pattern(self.location)
        columns = [f"c{at}" for at in range(len(self.header.names))]
        if not self.separator:
            # Most writers leave NaN out of a column's maximum, which DuckDB would otherwise trust.
            return f"read_parquet({path}, hive_partitioning = false, can_have_nan = true) AS file({', '.join(columns)})"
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
            skip=int(self.in_place),
        )


def require_few_rows(request: Request, rows: int) -> None:
    if rows > request.max_rows:
        raise InputError(
            f"{request.path}: has more than the limit of {request.max_rows:,} rows for this kind of table. "
            "Check that it is the right file, and that source.kind suits it."
        )
