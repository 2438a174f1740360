"""Whether the mark in a number such as 1.234 or 1,234 separates decimals or thousands."""

from dataclasses import dataclass

from orecut.config.schema.files import FileFormat
from orecut.inputs.database import Database
from orecut.inputs.tabular.cells import CellParser, Column
from orecut.inputs.tabular.formats.base import TableFile
from orecut.sql import literal, statement

_SAMPLE_ROWS = 2000
_OTHER = {".": ",", ",": "."}
_DOTTED_DATE = r"^\s*\d\d?\. ?\d\d?\. ?\d\d"


@dataclass(frozen=True)
class _Ambiguous:
    """A column's first number that could be read either way, and what the rest of the column shows."""

    column: Column
    mark: str
    line: int
    text: str
    padded: bool
    beside_hundreds: bool
    alone: bool  # no number in the column shows a decimal mark

    @property
    def grouped(self) -> bool:
        """As decimals, 96.450 and 810 would be written 96.45 and 810, or 96.450 and 810.000."""
        return self.padded and self.beside_hundreds and self.alone and self.column.size != "small"

    @property
    def too_large(self) -> bool:
        """Whether it is unlikely as thousands."""
        return self.column.size != "any" and not self.beside_hundreds and self.alone

    def place(self, file: TableFile) -> str:
        return f"on line {self.line}, {self.text!r} in column {file.header.names[self.column.index]!r}"


def _survey(
    database: Database, parser: CellParser, columns: list[Column], limit: str
) -> tuple[int, int, list[_Ambiguous]]:
    query = statement(
        "inputs/decimal_marks",
        places=", ".join(map(str, range(len(columns)))),
        texts=", ".join(map(parser.text, columns)),
        first_line=parser.file.first_line,
        scan=parser.file.scan(),
        limit=limit,
    )
    found = database.connection.execute(query).fetchall()
    numbers = [
        _Ambiguous(columns[at], mark, int(first[0]), first[1].strip(), padded, hundreds, not (points or commas))
        for at, points, commas, with_point, with_comma, padded, hundreds in found
        for mark, first in ((",", with_comma), (".", with_point))
        if first
    ]
    return sum(row[1] for row in found), sum(row[2] for row in found), numbers


def _warn(file: TableFile, number: _Ambiguous, mark: str) -> str:
    taken, other = ("decimal mark", "thousands separator")[:: 1 if number.mark == mark else -1]
    file.header.warn(
        "decimal_mark_known",
        f"{number.place(file)} is read as having a {taken}, but it may be a {other}. "
        f'Set {file.header.key}.decimal_mark to "{mark}" to confirm this, or else to "{_OTHER[mark]}".',
    )
    return mark


def _error(file: TableFile, number: _Ambiguous) -> Exception:
    return file.header.error(
        f"{number.place(file)} may have a decimal mark or a thousands separator, and no other number tells which. "
        f'Set {file.header.key}.decimal_mark to "." or ",".'
    )


def _confirmed(file: TableFile, numbers: list[_Ambiguous], mark: str) -> str:
    """Other numbers show the mark, but a column pasted in from elsewhere may not follow them."""
    odd = (each for each in numbers if (each.grouped if each.mark == mark else each.too_large))
    return _warn(file, number, mark) if (number := next(odd, None)) else mark


def _between_commas(file: TableFile, numbers: list[_Ambiguous], dotted_dates: bool) -> str:
    """Quoted commas are thousands separators, unless grades would then be in thousands or dates are continental."""
    commas = [each for each in numbers if each.mark == ","]
    odd = [each for each in commas if each.too_large or (dotted_dates and not each.beside_hundreds)]
    if odd and len(odd) == len(commas):
        raise _error(file, odd[0])
    return _warn(file, odd[0], ".") if odd else "."


def _by_vote(file: TableFile, numbers: list[_Ambiguous], dotted_dates: bool) -> str:
    """Every number with a mark has one to three digits before it, and three after."""
    votes = {each.mark for each in numbers if each.column.size == "small"}
    grouped = [each for each in numbers if each.grouped]
    votes |= {_OTHER[each.mark] for each in grouped}
    if len(votes) == 1 and not grouped:
        return _confirmed(file, numbers, votes.pop())
    # Semicolons separate the fields where the comma is the decimal mark, which counts against a point.
    if len(votes) == 1 and not (file.separator == ";" and "." in votes):
        return _warn(file, grouped[0], votes.pop())
    for each in numbers:
        mixed = each.beside_hundreds and each.column.kind != "coordinate"
        if votes or mixed or dotted_dates or each.mark == "," or file.separator == ";":
            raise _error(file, each)
    large = [each for each in numbers if each.column.size == "any" and each.column.kind != "coordinate"]
    return _warn(file, large[0], ".") if large else "."


def decimal_mark(database: Database, file: TableFile, given: FileFormat, columns: dict[str, Column]) -> str:
    """From the first rows, or if they do not show it, from all."""
    if given.decimal_mark:
        return given.decimal_mark
    parser = CellParser(file, given, ".")
    numeric = (each for each in columns.values() if each.numeric)
    as_text = [each for each in numeric if not file.types or file.types[each.index] == "VARCHAR"]
    if not as_text or (file.separator == "," and not file.quoted):
        return file.decimal_mark or "."
    for limit in (f"LIMIT {_SAMPLE_ROWS}", "")[: 1 + (file.rows > _SAMPLE_ROWS)]:
        points, commas, numbers = _survey(database, parser, as_text, limit)
        if file.decimal_mark or points or commas:
            return _confirmed(file, numbers, file.decimal_mark or ("," if commas > points else "."))
    # Programs write GSLIB files, and never group thousands.
    if not numbers or (file.header.layout == "GSLIB" and all(each.mark == "." for each in numbers)):
        return "."
    decide = _between_commas if file.separator == "," else _by_vote
    dotted = f"regexp_matches({parser.cell(columns['date'])}, {literal(_DOTTED_DATE)})" if "date" in columns else False
    return decide(file, numbers, bool(database.connection.sql(f"FROM {file.scan()} WHERE {dotted} LIMIT 1").fetchall()))
