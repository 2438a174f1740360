"""Rules that block models and grade distributions share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from orecut.checks.rules import Rule, Severity
from orecut.config.schema.source import Source
from orecut.config.units import MASS_FRACTION
from orecut.inputs.columns import allows, filters
from orecut.inputs.reading import FILTERED, Portion, Reading
from orecut.inputs.tabular.header import EXAMPLES, Header, listing
from orecut.inputs.tabular.sums import wrong_total
from orecut.inputs.tabular.table import Table

# Unless a warning has a threshold of its own, it must concern this share of the planned tonnes.
LEAST_SHARE = 0.001


@dataclass(frozen=True)
class RowRule:
    """Bounds on a value in every row of a table."""

    check: str
    severity: Severity
    cause: str  # completes "FILE: ... in 3 rows"
    remedy: str
    success: str
    at_least: float = -math.inf
    at_most: float = math.inf
    negligible: bool = False

    def rule(
        self, table: Table, values: Sequence[float], count: int, lines: Sequence[int], shown: Sequence[float]
    ) -> Rule:
        """`values` are validated. The other arguments describe the rows that are out of bounds."""
        where = table.places(count, lines, [f"{value:,.8g}" for value in shown])
        message, bounds = f"{table.header.path}: {self.cause} in {where}. {self.remedy}", (self.at_least, self.at_most)
        place = table.header.path, lines[:EXAMPLES]
        rule = Rule("input", self.check, self.severity, values, message, self.success, *bounds, count, *place)
        return replace(rule, negligible=self.negligible)


@dataclass(frozen=True)
class FileRules:
    """Makes rules that hold when a count of problems in one file is zero. Messages start with the file's name."""

    path: str
    severity: Severity = "warning"

    def __call__(
        self, check: str, count: int, cause: str, success: str, lines: Sequence[int] = (), **figures: float
    ) -> Rule:
        message = cause if cause.startswith(f"{self.path}: ") else f"{self.path}: {cause}"
        return Rule("input", check, self.severity, [count], message, success, 0, 0, count, self.path, lines, figures)


def reader_warnings(header: Header, prefix: str = "") -> list[Rule]:
    """Where the reader had to choose between two interpretations."""
    return [FileRules(header.path)(prefix + check, 1, message, "") for check, message in header.warnings.items()]


def readable(table: Table) -> list[Rule]:
    error = FileRules(table.header.path, "error")
    rule = error("values_readable", table.invalid_rows, table.errors, "Every value used can be read.")
    return [rule, *reader_warnings(table.header)]


def tonnes_rule(column: str) -> RowRule:
    cause, remedy = f"{column} is negative", "Fix it, or if it is a code for no value, list it in source.missing."
    return RowRule("tonnes_not_negative", "error", cause, remedy, "No tonnage is negative.", at_least=0)


def grade_rules(name: str, column: str, grade_unit: str) -> Iterator[RowRule]:
    """The rule on the lowest grade, then the rule on the highest."""
    cause, success = f"{column} has a negative grade", f"No grade of {name} is negative."
    remedy = 'Set source.negative_grades = "zero" if they are artefacts of kriging, or list a code in source.missing.'
    yield RowRule(f"grades_not_negative[{name}]", "error", cause, remedy, success, at_least=0)
    pure, success = 1 / MASS_FRACTION[grade_unit], f"No grade of {name} is over 100%."
    cause = f"{column} has a grade over 100%{f' ({pure:,.0f} {grade_unit})' * (grade_unit != '%')}"
    remedy = "Check grade_unit, or if it is a code for no value, list it in source.missing."
    yield RowRule(f"grades_possible[{name}]", "error", cause, remedy, success, at_most=pure * (1 + 1e-12))


def has_rock(table: Table, source: Source, rows: int, wanted: int, with_tonnes: int) -> Rule:
    if not rows:
        cause = "has no rows below its header. Export it again."
    elif not wanted:
        seen = [f"{each.name!r} holds {_values(table, each.key)}" for each in filters(source, "where")]
        cause = f"source.where leaves none of its {rows:,} rows. Column {'; '.join(seen)}. Allow some of these."
    else:
        cause = f"none of its {wanted:,} rows has any tonnes. Check the columns for tonnes, sizes and density."
    return FileRules(table.header.path, "error")("has_rows", not with_tonnes, cause, "There is rock to plan.")


def _values(table: Table, key: str) -> str:
    return listing(
        value or "" for (value,) in table.query(f"SELECT DISTINCT {key} FROM {table.rows} ORDER BY 1 LIMIT 40")
    )


def filters_match(table: Table, source: Source, reading: Reading) -> Iterator[Rule]:
    """A misspelt resource class would silently leave its rock out, or send it to the plant."""
    for setting, check in (("where", "filters_match"), ("waste_where", "waste_filters_match")):
        if listed := [(each, value) for each in filters(source, setting) for value in each.values]:
            tests = ", ".join(f"bool_or({allows(each.key, value)})" for each, value in listed)
            (found,) = table.query(f"SELECT {tests} FROM {table.rows}")
            causes = [
                f"{value!r} in column {each.name!r}, which holds {_values(table, each.key)}"
                for (each, value), seen in zip(listed, found, strict=True)
                if not seen
            ]
            dropped = next((each for each in reading.skipped if each.what == FILTERED), Portion(FILTERED, 0, 0.0))
            size = f"{mass(reading.waste.tonnes, reading.mass_unit)} is mined as waste"
            if setting == "where":
                size = f"{mass(dropped.tonnes, reading.mass_unit) if dropped.tonnes else 'rock'} is left out"
            cause = f"no row has {'; nor '.join(causes[:3])}. Check the spelling in source.{setting}, by which {size}."
            rule = FileRules(table.header.path)(check, len(causes), cause, f"Every value in source.{setting} occurs.")
            yield replace(rule, negligible=setting == "where" and not dropped.rows)


def total_matches(table: Table, sums: list[float], rows: int) -> Iterator[Rule]:
    if table.totals:
        cause, success = wrong_total(table, sums, rows), "The total row agrees with the sum of the rows."
        yield FileRules(table.header.path, "error")("total_matches", bool(cause), cause, success)


def column_names(table: Table, *keys: str) -> str:
    return "column " + " or ".join(repr(table.name_of(key)) for key in keys if key in table.columns)


def mass(tonnes: float, mass_unit: str) -> str:
    return f"{tonnes:{',.0f' if tonnes >= 100 else '.3g'}} {'t' if mass_unit == 't' else 'short tons'}"
