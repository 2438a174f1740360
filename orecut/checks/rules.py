"""Validation rules and their findings. Great Expectations and the direct validator give the same findings."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from orecut.inputs.tabular.table import Table

Severity = Literal["error", "warning"]
SITE_CHECK = "expectation"  # with its number, for each of `source.expectations`


@dataclass(frozen=True)
class Finding:
    """The result of one rule. `check` is its code, and `figures` are the numbers behind the text in `detail`."""

    stage: str
    check: str
    severity: Severity
    passed: bool
    failed_rows: int
    detail: str
    file: str = ""  # as typed
    lines: tuple[int, ...] = ()  # the first few that break the rule
    figures: Mapping[str, float] = field(default_factory=dict, hash=False)
    results: Sequence[dict[str, Any]] = field(default=(), compare=False)  # from Great Expectations, as JSON

    @property
    def stops(self) -> bool:
        return self.severity == "error" and not self.passed

    def row(self) -> dict[str, Any]:
        """The columns of the `checks` table."""
        return {key: getattr(self, key) for key in ("stage", "check", "severity", "passed", "failed_rows", "detail")}


@dataclass(frozen=True)
class TableColumns:
    """Where a rule's values are, in a table that may be too large for memory."""

    table: "Table"
    rows: str  # SQL to follow FROM, for a relation that has `line`
    columns: Mapping[str, str]  # each name in the file, to SQL for its values


@dataclass(frozen=True)
class ArrayColumns:
    """The same for a table in memory. NaN stands in a row to which the rule does not apply."""

    lines: NDArray[np.integer]
    columns: Mapping[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Rule:
    """The rule holds if every value is finite and lies from `at_least` to `at_most`, both included.

    `failure` is the message, or makes it from the positions of the values that break the rule. Where the values only
    summarise a table, `rows` is how many of its rows break the rule, and `source` may say where all the values are.
    """

    stage: str
    check: str
    severity: Severity
    values: ArrayLike
    failure: str | Callable[[list[int]], str]
    success: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf
    rows: int | None = None
    file: str = ""
    lines: Sequence[int] = ()
    figures: Mapping[str, float] = field(default_factory=dict)
    negligible: bool = False  # a warning whose size is under its threshold
    source: TableColumns | ArrayColumns | None = None
    results: Sequence[dict[str, Any]] = ()  # set if Great Expectations has decided the rule already

    @property
    def numbers(self) -> NDArray[np.float64]:
        return np.asarray(self.values, dtype=np.float64).ravel()

    def finding(self, broken: list[int]) -> Finding:
        name = self.stage, self.check, self.severity
        if not broken:
            return Finding(*name, True, 0, self.success, self.file, results=self.results)
        count, detail = int(self.rows or len(broken)), self.failure(broken) if callable(self.failure) else self.failure
        if self.negligible:
            count, detail = 0, f"Too small for a warning: {detail}"
        passed, lines = bool(self.negligible), tuple(self.lines)
        return Finding(*name, passed, count, detail, self.file, lines, self.figures, self.results)


def limit_rule(check: str, severity: Severity, value: float, at_most: float, failure: str, success: str) -> Rule:
    """A rule on one figure of the inputs."""
    return Rule("input", check, severity, [value - at_most], failure, success, at_most=0)


Validator = Callable[[Sequence[Rule]], list[Finding]]


def validate_directly(rules: Sequence[Rule]) -> list[Finding]:
    """Apply the rules with NumPy, which saves the seconds that Great Expectations takes to import."""
    passed = (np.isfinite(x := rule.numbers) & (x >= rule.at_least) & (x <= rule.at_most) for rule in rules)
    return [rule.finding(np.flatnonzero(~each).tolist()) for rule, each in zip(rules, passed, strict=True)]
