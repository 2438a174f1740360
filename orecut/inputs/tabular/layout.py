"""Finds a text table's layout from its first lines: separator, header, and the rows that are not data."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from orecut.config.limits import MAX_COLUMNS, MAX_LINE_BYTES
from orecut.config.schema.files import FileFormat
from orecut.errors import InputError
from orecut.inputs.tabular.formats.text import line_too_long
from orecut.inputs.tabular.header import AmbiguousTableError, Header, normalise, split_unit
from orecut.inputs.tabular.header_units import is_unit
from orecut.inputs.tabular.units_row import kind_of_words

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
# A spreadsheet's #DIV/0! or #N/A at the start of a line is a cell, and no comment.
COMMENT = r'[ \t]*"?#(?![A-Z/0¡¿]+[!?]|N/?[AVD]\b|##+(?:[,;\t"]| +[-\d]))'

_VALUE = re.compile(
    r"[-+−<>≤≥=$€£ ]*[.,]?\d[-+–—−\d\s.,'’/:%eEdDTZ]*|[^\W\d]{3,9}[-. ]+\d{2,4}|\d+[-. ]\w+[-. ]\d+"
    r"|[12]\d{3}(M\d\d?|Q\d|[AEFaef])"
)
_UNIT = r"\s*(?:%|ppm|(?:g|kg|oz)/s?t)?"
_RANGE = re.compile(rf"[<>≤≥].*\d.*|[\d.,]+{_UNIT}\s*(?:[-–—−]|to)\s*[\d.,]+{_UNIT}")
_TYPE = re.compile(r"(double|float|real|single|int(eger)?|short|long|byte|bool(ean)?|char(acter)?|string|text|name"
                   r"|numeric|colou?r)\W*\d*\W*", re.IGNORECASE)  # fmt: skip
_ANCHOR = re.compile(r"cent(re|er|roid)|corner", re.IGNORECASE)
_LINES_SEARCHED = 120
_LINES_AHEAD = 12


@dataclass(frozen=True)
class Layout:
    header: Header
    separator: str
    skipped: int  # lines above the first row of data
    fit: tuple[int, ...] = ()  # how well the header suits what was asked for
    comments: tuple[tuple[int, str], ...] = ()  # between the header and the first row, with their line numbers


@dataclass(frozen=True)
class Row:
    cells: list[str]
    start: int = 0
    end: int = 0  # a quoted cell may span lines
    comment: bool = False

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        return max((at + 1 for at, cell in enumerate(self.cells) if cell), default=0)

    @property
    def values(self) -> int:
        return sum(bool(_VALUE.fullmatch(cell[:100])) for cell in self.cells)


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [" ".join(cell.split()) for cell in cells]


def _rows(lines: list[str], start: int, separator: str) -> list[Row]:
    """The first rows that are not empty. Of a run of comments only the last is kept, as it may be the header."""
    rows: list[Row] = []
    while start < len(lines) and len(rows) < _LINES_SEARCHED:
        end = start + 1
        comment = bool(re.match(COMMENT, lines[start]))
        if not comment and lines[start].count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', lines[start]):
            spans = range(start + 2, min(start + _LINES_AHEAD, len(lines)) + 1)
            end = next((stop for stop in spans if "".join(lines[start:stop]).count('"') % 2 == 0), end)
        text = " ".join(lines[start:end])
        if text.strip(" \t\xa0" + separator + '"'):
            if comment and rows and rows[-1].comment:
                rows.pop()
            rows.append(Row(split(text.lstrip("# ") if comment else text, separator), start, end, comment))
        start = end
    return rows


def _names(row: Row, separator: str) -> list[str]:
    names: list[str] = []
    for cell in row.cells:
        if separator == " " and names and (cell[:1] in "([%" or names[-1].count("(") > names[-1].count(")")):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _fit(rows: list[Row], at: int, separator: str, known: frozenset[str]) -> tuple[int, ...]:
    """How much a row looks like the header: by its names, and by the rows of as many values below it."""
    row = rows[at]
    names = _names(row, separator)
    named = len({name for name in names if normalise(name) in known or split_unit(name)[0] in known})
    width = len(names) - (len(row.cells) - row.width)
    below = (each for each in rows[at + 1 : at + 1 + _LINES_AHEAD] if not each.comment and each.values)
    alike = any(each.width <= len(names) and width <= len(each.cells) for each in below)
    # Such as `Title: Global price of copper`, above a table that is aligned with spaces.
    labelled = separator == " " and any(cell.endswith(":") for cell in row.cells[:3])
    if labelled or (row.comment and not alike):
        return (0,)
    return min(named, 2), alike, named, not row.comment, len(row.filled) if alike else 0


def _gslib(lines: list[str], start: int, header: Header) -> Layout | None:
    """A title, a count with perhaps the grid, one name to a line, and then rows of that many numbers."""
    counts = lines[start + 1].split() if len(lines) > start + 1 else []
    if not counts or not re.fullmatch(r"[1-9][0-9]{0,3}", counts[0]):
        return None
    end = start + 2 + int(counts[0])
    names = [line.strip() for line in lines[start + 2 : end]]
    first = next((line.split() for line in islice(lines, end, None) if line.strip()), [])
    if len(names) != int(counts[0]) or not all(re.search(r"^[^\d.+-]", name) for name in names):
        return None
    if first and not _VALUE.fullmatch(first[0][:100]):
        return None
    if len(counts) >= 4 and all(re.fullmatch(r"[1-9][0-9]{0,8}", count) for count in counts[1:4]):
        placed = [float(word) for word in counts[4:10] if re.fullmatch(r"-?[0-9]*\.?[0-9]+\.?0*([eE][-+]?\d\d?)?", word)
                  and word.count(".") < 2]  # fmt: skip
        header.grid = [*map(float, counts[1:4]), *(placed if len(placed) == 6 and min(placed[3:]) > 0 else [])]
    header.names, header.layout = names, "GSLIB"
    header.add_title(lines[: start + 1])
    return Layout(header, " ", end)


def _package(names: list[str], above: list[str]) -> str:
    normalised = set(map(normalise, names))
    for package, marks in (("Vulcan", {"centroidx"}), ("Datamine", {"ijk", "xc"}), ("Micromine", {"_east"})):
        if marks <= normalised:
            return f"{package} export, "
    return "Leapfrog export, " if any("leapfrog" in line.casefold() for line in above) else ""


def _under_header(rows: list[Row], header: Header, subheadings: bool) -> Row | None:
    """Skips the rows of units, descriptions, types, defaults and grid, and returns the first row of data."""
    previous = ""
    for row in (row for row in rows if not row.comment):
        label = next((cell for cell in row.cells if cell.startswith("Variable ")), row.cells[0]).casefold()
        short = len(row.cells) < len([name for name in header.names if name])
        types = sum(bool(_TYPE.fullmatch(cell[:100])) for cell in row.filled)
        if subheadings and not any(map(is_value, row.filled)) and not re.search(r"\d|^(lt|long)", label):
            kind = "more of the header"
            header.subheadings.append(row.cells)
        elif re.match(r"(variable )?defaults?\b", label) or (previous == "types" and not label and not short):
            kind = "defaults"
            codes = {at: cell.replace(",", ".") for at, cell in enumerate(row.cells)}
            header.defaults = {at: float(code) for at, code in codes.items() if re.fullmatch(r"-[1-9]\d*\.?\d*", code)}
        elif label.startswith("variable type") or (not row.values and 2 * types > len(row.filled)):
            kind = "types"
        elif label.startswith("variable desc"):
            kind = "descriptions"
        elif previous == "types" and (short or any(map(_ANCHOR.fullmatch, row.filled))):
            kind = "grid"
        elif previous == "grid" and (short or row.width < 6 or label.startswith("rot")):
            kind = "rotation"
        elif not previous and not any(map(is_value, row.filled)) and (words := kind_of_words(row.cells)):
            kind = words
            header.units = {
                at: cell.strip("()[] ") for at, cell in enumerate(row.cells) if kind == "units" or is_unit(cell)
            }
            if kind != "units":
                cause = f"line {row.start + 1} has no numbers, and is skipped as part of the header."
                header.warn("header_known", f"{cause} If it is data, fix it; otherwise delete it.")
        else:
            return row
        header.notes.append(f"Line {row.start + 1} is skipped: it holds {kind}.")
        previous = kind
    return None


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell[:100])) and not re.fullmatch(r"['’]?000", cell)


def _with_group_names(names: list[str], above: Row | None, header: Header) -> list[str]:
    """In a header of two rows, a cell that is empty or only a unit takes the name above it."""
    if above is None or len(above.filled) < 2 or above.values:
        return names
    if len(above.filled) == len(above.cells) < len(names):
        return names  # a title with a comma in it
    tops = above.cells + [""] * len(names)
    bare = re.compile(r"[(\[].*[)\]]|%|g/t|ppm|[kM]?t|")
    header.units = {at: split_unit(top)[1] for at, top in enumerate(tops[: len(names)])}
    return [f"{top} {name}".strip() if bare.fullmatch(name) else name for name, top in zip(names, tops, strict=False)]


def _unheaded(tables: dict[str, list[Row]], width: int | None) -> tuple[str, list[Row]]:
    """The separator that gives the most values, in rows of the stated width."""

    def values(separator: str) -> tuple[int, int]:
        rows = tables[separator][:_LINES_AHEAD]
        return sum(width in (row.width, len(row.cells)) for row in rows), sum(row.values for row in rows)

    return max(tables.items(), key=lambda table: values(table[0]))


def find_layout(
    lines: list[str], path: str, key: str, given: FileFormat, known: frozenset[str], subheadings: bool = False
) -> Layout:
    start = given.skip_rows or 0
    header = Header(path, key, [], "")
    if any(len(line) > MAX_LINE_BYTES for line in lines):
        raise line_too_long(path)
    if not given.header and given.separator in (None, " ") and (gslib := _gslib(lines, start, header)):
        return gslib
    separators = [given.separator] if given.separator else list(SEPARATORS)
    if start < len(lines) and (stated := re.fullmatch(r'"?sep=([,;\t|])"?[,;\t]*', lines[start].rstrip(" "))):
        separators, start = [given.separator or stated[1]], start + 1
    sample = "".join(lines[start : start + 10_000])
    present = [each for each in separators if each in sample or (each == " " and "\t" in sample)] or separators[:1]
    tables = {each: _rows(lines, start, each) for each in present}
    if not any(not row.comment for rows in tables.values() for row in rows):
        where = f" after the {start:,} lines that {key}.skip_rows skips" if given.skip_rows else ""
        raise header.error(f"is empty{where}. Export it again.")

    fit: tuple[int, ...] = ()
    if given.header:
        separator, below = _unheaded(tables, len(given.header))
        header.names, end = list(given.header), start
        header.add_title(lines[:start])
    else:
        fits = {
            (separator, at): _fit(rows, at, separator, known)
            for separator, rows in tables.items()
            for at, row in enumerate(rows)
            if row.filled and row.values * 2 < len(row.filled) + (at == 0 and row.values < len(row.filled)) * row.values
        }
        # The words of a name such as `LME copper price` are known names too, but are not columns.
        tabular = (each for (each, at), fit in fits.items() if any(fit[1:2]) and len(tables[each][at].cells) > 1)
        if subheadings and set(tabular) - {" "}:
            fits = {place: fit for place, fit in fits.items() if place[0] != " "}
        separator, at = max(fits, key=lambda place: fits[place], default=("", 0))
        rows = tables.get(separator, [])
        fit = fits.get((separator, at), (0,))
        top = _unheaded(tables, None)[1]
        if not rows or (not fit[0] and any(row.values * 2 >= len(row.filled) for row in top[:1])):
            cells = next((row.cells for row in top if not row.comment), [])
            raise AmbiguousTableError(f"{path}: has no header line. List its column names in {key}.header.", (), cells)
        _require_no_data_above(rows[:at], rows[at], header)
        above = rows[at - 1] if at and rows[at - 1].end == rows[at].start and not rows[at - 1].comment else None
        header.names = _with_group_names(_names(rows[at], separator), above if separator != " " else None, header)
        below, end = rows[at + 1 :], rows[at].end
        header.add_title(lines[: rows[at].start])
        if rows[at].start:
            header.notes.append(f"The header is on line {rows[at].start + 1}; what is above it is skipped.")
    require_few_columns(header)
    first = _under_header(below, header, subheadings)
    header.layout = f"{_package(header.names, lines[:end])}separated by {SEPARATORS[separator]}"
    ranges = Counter(at for row in below for at, cell in enumerate(row.cells) if _RANGE.fullmatch(cell[:100]))
    header.ranges = [at for at, count in ranges.items() if count * 2 >= len(below) - 2 and at < len(header.names)]
    skipped = first.start if first else below[-1].end if below else end
    header.sample = {row.start + 1: row.cells for row in below if row.start >= skipped and not row.comment}
    comments = tuple((at + 1, lines[at]) for at in range(end, skipped) if re.match(COMMENT, lines[at]))
    return Layout(header, separator, skipped, fit, comments)


def require_few_columns(header: Header) -> None:
    if len(header.names) > MAX_COLUMNS:
        raise header.error(f"has {len(header.names):,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer.")


def _require_no_data_above(above: list[Row], names: Row, header: Header) -> None:
    for row in above:
        if not row.comment and row.width >= names.width - 1 and row.values >= max(2, len(row.filled) * 0.6):
            raise InputError(
                f"{header.path}, line {row.start + 1}: looks like data, but the header is below it, on line "
                f"{names.start + 1}. Keep one table to a file, or set {header.key}.skip_rows = {names.start}."
            )
