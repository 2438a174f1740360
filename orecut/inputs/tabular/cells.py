"""What a cell means, as SQL: numbers as people spell them, codes for no value, labels, flags and grade ranges."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from orecut.config.schema.files import FileFormat
from orecut.inputs.tabular.formats.base import TableFile
from orecut.sql import literal, statement

_CODES = (-99.0, -999.0, -9999.0, -9966699.0)  # the last is SGeMS's
_HUGE = 0.999_999e20  # 1e20 in single precision is a little off
_WORDS = ("", "-", "–", "—", "--", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "-nan", "null", "none", "<null>", "\\n",
          "blank", "outside", "without_value", "without value", "without_grade", "without grade", "absent",
          "unestimated", "not estimated")  # fmt: skip
_OPEN_END = ("+", "∞", "inf", "infinity", "above", "and above", "and over", "or more", "max", ">")
# Reports mark their base case.
_AROUND_CUTOFF = r"(?i)^\s*(>=?|≥)|([*†]+|\(base( case)?\))\s*$"
_YES, _NO = ("1", "true", "t", "yes", "y", "mined"), ("0", "false", "f", "no", "n", "unmined", "insitu", "in situ")
PADDING = ' \t"\xa0\u202f\u2009\u200b\u3000'
_GROUPING = " '’\xa0\u202f\u2009"
_NUMERIC_TYPE = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|DECIMAL\(\d+, ?\d+\)|FLOAT|DOUBLE")
Kind = Literal["number", "coordinate", "cutoff", "share", "from", "to", "upper", "label", "code", "flag", "text"]


@dataclass(frozen=True)
class Column:
    """`coordinate` is a number that must be there, and to which codes do not apply. So is `cutoff`,
    which may be written >0.5 or 0.5*. `from` and `to` are the ends of a range written as text, `upper` is a bound
    that may be left open, and `share` reads 45% as 0.45.
    """

    index: int
    kind: Kind = "number"
    unit: str = ""  # a pattern for the unit that may stand in a cell
    size: Literal["any", "modest", "small"] = "any"  # whether values reach 1,000: often, seldom or never

    @property
    def numeric(self) -> bool:
        return self.kind not in ("label", "code", "flag", "text")

    @property
    def required(self) -> bool:
        return self.kind in ("coordinate", "cutoff")


def _list(values: tuple[str | float, ...]) -> str:
    return ", ".join(map(literal, values))


def _as_number(code: str | float, mark: str) -> float | None:
    """A code may be typed as the file spells it."""
    try:
        return float(code.replace(mark, ".").replace("−", "-") if isinstance(code, str) else code)
    except ValueError:
        return None


def is_flag(label: str, yes: bool) -> str:
    return f"lower({label}) IN ({_list(_YES if yes else _NO)})"


@dataclass(frozen=True)
class CellParser:
    """SQL for one file's cells, in steps that are each calculated once: `cast`, `reading`, `value` and `invalid`."""

    file: TableFile
    given: FileFormat
    mark: str
    exact_singles: bool = True
    ordinary: frozenset[Column] = frozenset()  # taken as they are, with no test for codes or errors

    def _typed(self, column: Column) -> bool:
        stored = self.file.types[column.index] if self.file.types else ""
        return bool(_NUMERIC_TYPE.fullmatch(stored)) and column.kind not in ("from", "to")

    def _words(self, column: Column) -> tuple[str, ...]:
        own = tuple(code.strip().lower() for code in self.given.missing if isinstance(code, str))
        status = ("error",) if self.file.header.layout.startswith("Leapfrog") else ()
        return _WORDS + own + status + (_OPEN_END if column.kind == "upper" else ())

    def _codes(self, column: Column) -> tuple[float, ...]:
        own = (_as_number(code, self.mark) for code in self.given.missing)
        default = self.file.header.defaults.get(column.index)
        return _CODES + tuple(code for code in (*own, default) if code is not None and math.isfinite(code))

    def is_ordinary(self, column: Column, cell: str) -> str | None:
        """SQL for whether a stored column of numbers has a value in every row, and none that could be a code."""
        whole = column.kind == "code" and "INT" in self.file.types[column.index]
        if not (self._typed(column) and (column.numeric or whole)):
            return None
        least = -_HUGE if column.required else max(self._codes(column))
        within = f"min({cell}) > {literal(least)} AND max({cell}) < {literal(_HUGE)}"
        # A file's own minimum and maximum may leave NaN out, but a sum shows it.
        return f"{within} AND count({cell}) = count(*) AND isfinite(sum({cell}::DOUBLE))"

    def cell(self, column: Column) -> str:
        return f"c{column.index}::VARCHAR" if self.file.types else f"c{column.index}"

    def text(self, column: Column) -> str:
        if column.kind == "cutoff":
            return f"regexp_replace({self.cell(column)}, {literal(_AROUND_CUTOFF)}, '', 'g')"
        if column.kind not in ("from", "to"):
            return self.cell(column)
        one = rf"([\d.,]+)\s*(?:{column.unit or '%'})?"
        return statement(
            "inputs/range_bound",
            text=f"lower(trim(replace({self.cell(column)}, chr(160), ' ')))",
            end=1 if column.kind == "from" else 2,
            between=literal(rf"(?:>=?|≥)?\s*{one}\s*(?:[-\x{{2010}}-\x{{2014}}−~]|to|bis|a)\s*(?:<=?|≤)?\s*{one}"),
            below=literal(rf"(?:<=?|≤|below|under|less than)\s*{one}"),
            above=literal(rf"(?:>=?|≥|\+|above|over|more than)\s*{one}|{one}\s*(?:\+|and above|and over|or more)"),
        )

    def plain(self, text: str) -> str:
        """DuckDB's own cast, which is quick."""
        if self.mark == ",":
            return f"CASE WHEN NOT contains({text}, '.') THEN try_cast(replace({text}, ',', '.') AS DOUBLE) END"
        return f"try_cast({text} AS DOUBLE)"

    def parsed(self, text: str, plain: str, column: Column) -> str:
        other = "," if self.mark == "." else "."
        # Thousands may be grouped as in India, and Fortran writes its exponent with a D.
        whole = rf"[1-9]\d{{0,2}}(?:[{other}]\d{{2}})*(?:[{other}{_GROUPING}]\d{{3}})+"
        number = rf"[-+−]?(?:(?:{whole}|\d+)(?:[{self.mark}]\d*)?|[{self.mark}]\d+)(?:[eEdD][-+]?\d+)?"
        unit = "%" if column.kind == "share" else column.unit
        around = f"[{PADDING}]*" + (f"(?:(?i:{unit})[{PADDING}]*)?" if unit else "")
        return statement(
            "inputs/number",
            text=text,
            plain=plain,
            padding=literal(PADDING),
            words=_list(self._words(column)),
            pattern=literal(f"^{around}({number}){around}$"),
            written=literal(f"−dD{self.mark}{other}{_GROUPING}"),
            meant=literal("-ee."),
            scaled=f"/ CASE WHEN contains({text}, '%') THEN 100 ELSE 1 END" if column.kind == "share" else "",
        )

    def cast(self, column: Column) -> str:
        if self._typed(column):
            # By way of text, the single-precision 0.7 is 0.7 and not 0.69999999.
            single = self.exact_singles and self.file.types[column.index] == "FLOAT"
            return f"c{column.index}{'::VARCHAR' * single}::DOUBLE"
        return self.plain(self.text(column)) if column.numeric else "NULL"

    def _label(self, column: Column) -> str:
        """1, 1.0 and 01 are one label, and so is a name however its spaces and accents are stored."""
        text = self.cell(column)
        if self._typed(column) and "INT" in self.file.types[column.index]:
            return text
        return statement("inputs/label", text=text, number=self.plain(text), padding=literal(PADDING))

    def value(self, column: Column, read: str) -> str:
        if column.required or column.kind in ("text", "label") or column in self.ordinary:
            return read
        codes = self._codes(column)
        if column.numeric:
            coded = " OR ".join(f"{read} = {literal(code)}" for code in codes)
            usual = f"{read} > {literal(max(codes))} AND {read} < {literal(_HUGE)}"
            return f"CASE WHEN {usual} OR NOT ({coded} OR abs({read}) >= {literal(_HUGE)}) THEN {read} END"
        absent = (*self._words(column), *(f"{code:.15g}" for code in codes), "-1e30", "-1e+30", "-1.0e30", "-1.0e+30")
        label = f"CASE WHEN lower({read}) NOT IN ({_list(absent)}) THEN {read} END"
        # Most phases and flags are one digit.
        if not any(0 <= code <= 9 for code in codes):
            label = f"CASE WHEN strlen({read}) = 1 AND {read} BETWEEN '0' AND '9' THEN {read} ELSE {label} END"
        return f"coalesce({is_flag(label, True)}, false)" if column.kind == "flag" else label

    def reading(self, column: Column, cast: str) -> str:
        if column in self.ordinary:
            return cast if column.numeric else self.cell(column)
        if column.numeric and self._typed(column):
            return f"CASE WHEN {cast} {'<' if column.kind == 'upper' else '<='} 'Infinity' THEN {cast} END"
        if column.numeric:
            return self.parsed(self.text(column), cast, column)
        return f"trim({self.cell(column)})" if column.kind == "text" else self._label(column)

    def invalid(self, column: Column, read: str) -> str | None:
        if column in self.ordinary:
            return None
        if column.required:
            return f"NOT coalesce(isfinite({read}), false)"
        if column.kind == "flag":
            label = self.value(Column(column.index, "code"), read)
            return f"NOT ({is_flag(label, True)} OR {is_flag(label, False)})"
        return f"NOT isfinite({read})" if column.numeric else None
