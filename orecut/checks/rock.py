"""The rules that rows of rock must keep, each stated once, for block models and for tables of bins."""

from collections.abc import Sequence
from dataclasses import dataclass

from orecut.checks.rules import Rule, Severity
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.source import Source
from orecut.config.units import MASS_FRACTION
from orecut.inputs.columns import allows
from orecut.inputs.tabular.header import Header, listing
from orecut.inputs.tabular.table import Table


@dataclass(frozen=True)
class RowRule:
    check: str
    severity: Severity
    cause: str  # completes "FILE: ... in 3 rows"
    remedy: str
    success: str
    at_least: float | None = None
    at_most: float | None = None

    def evidence(
        self, table: Table, values: Sequence[float], count: int, lines: Sequence[int], shown: Sequence[float | None]
    ) -> Rule:
        """`values` are judged. The rest describes the rows that are outside the bounds."""
        figures = [f"{value:,.8g}" for value in shown if value is not None]
        message = f"{table.header.path}: {self.cause} in {table.places(count, lines, figures)}. {self.remedy}"
        bounds = self.at_least, self.at_most
        return Rule("input", self.check, self.severity, values, lambda _: message, self.success, *bounds, count)


def none_of(check: str, severity: Severity, count: int, failure: str, success: str) -> Rule:
    """A rule that a count of faults is zero."""
    return Rule("input", check, severity, [count], lambda _: failure, success, at_most=0, rows=count)


def readable(table: Table) -> Rule:
    return none_of("values_readable", "error", table.flawed_rows, table.flaws, "Every value used can be read.")


def doubts(header: Header, prefix: str = "") -> list[Rule]:
    """Where the reader had to choose between two readings."""
    return [none_of(prefix + check, "warning", 1, message, "") for check, message in header.doubts.items()]


def tonnes_rule(column: str) -> RowRule:
    cause, remedy = f"{column} is negative", "Mend it, or if it is a code for no value, list it in source.missing."
    return RowRule("tonnes_not_negative", "error", cause, remedy, "No tonnage is negative.", at_least=0)


def grade_rules(name: str, column: str, grade_unit: str) -> tuple[RowRule, RowRule]:
    whole = 1 / MASS_FRACTION[grade_unit]
    negative = RowRule(
        f"grades_not_negative[{name}]",
        "error",
        f"{column} has a negative grade",
        'Set source.negative_grades = "zero" if they are artefacts of kriging, or list a code in source.missing.',
        f"No grade of {name} is negative.",
        at_least=0,
    )
    possible = RowRule(
        f"grades_possible[{name}]",
        "error",
        f"{column} has a grade over 100%{f' ({whole:,.0f} {grade_unit})' * (grade_unit != '%')}",
        "Check grade_unit, or if it is a code for no value, list it in source.missing.",
        f"No grade of {name} is over 100%.",
        at_most=whole * (1 + 1e-12),
    )
    return negative, possible


def has_rock(table: Table, source: Source, rows: int, wanted: int, with_tonnes: int) -> Rule:
    if not rows:
        cause = "has no rows below its header. Export it again."
    elif not wanted:
        seen = [f"{name!r} holds {listing(_values(table, at))}" for at, name in enumerate(source.where)]
        cause = f"source.where leaves none of its {rows:,} rows. Column {'; '.join(seen)}. Allow some of these."
    else:
        cause = f"none of its {wanted:,} rows has any tonnes. Check the columns for tonnes, sizes and density."
    message = f"{table.header.path}: {cause}"
    return Rule("input", "has_rows", "error", [with_tonnes], lambda _: message, "There is rock to plan.", at_least=1)


def _values(table: Table, at: int) -> list[str]:
    return [value or "" for (value,) in table.ask(f"SELECT DISTINCT where_{at} FROM {table.rows} ORDER BY 1 LIMIT 40")]


def filters_match(table: Table, source: Source) -> list[Rule]:
    """A misspelt resource class would silently leave its rock out."""
    allowed = [(at, name, value) for at, (name, values) in enumerate(source.where.items()) for value in values]
    if not allowed:
        return []
    tests = ", ".join(f"bool_or({allows(f'where_{at}', value)})" for at, _, value in allowed)
    (found,) = table.ask(f"SELECT {tests} FROM {table.rows}")
    unused = [each for each, seen in zip(allowed, found, strict=True) if not seen]
    causes = [f"{value!r} in column {name!r}, which holds {listing(_values(table, at))}" for at, name, value in unused]
    failure = f"{table.header.path}: no row has {'; nor '.join(causes[:3])}. Check the spelling in source.where."
    return [none_of("filters_match", "warning", len(unused), failure, "Every value in source.where occurs.")]


def total_matches(table: Table, message: str) -> list[Rule]:
    success = "The total row agrees with the sum of the rows."
    return [none_of("total_matches", "error", bool(message), message, success)] if table.totals else []


def mass(tonnes: float, deposit: Deposit) -> str:
    figure = f"{tonnes:,.0f}" if tonnes >= 100 else f"{tonnes:.3g}"
    return f"{figure} {'t' if deposit.mass_unit == 't' else 'short tons'}"
