"""Validation rules and their findings. Great Expectations and the direct validator give the same findings."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    """The result of one rule. `check` is its code, and `detail` its text."""

    stage: str
    check: str
    severity: Severity
    passed: bool
    failed_rows: int
    detail: str

    @property
    def stops(self) -> bool:
        return self.severity == "error" and not self.passed

    def row(self) -> dict[str, Any]:
        """The columns of the `checks` table."""
        return {key: getattr(self, key) for key in ("stage", "check", "severity", "passed", "failed_rows", "detail")}


@dataclass(frozen=True)
class Rule:
    """The rule holds if every value is finite and lies from `at_least` to `at_most`, both included.

    `failure` is the message, or makes it from the positions of the values that break the rule. Where the values only
    summarise a table, `rows` is how many of its rows break the rule.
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
    file: str = ""  # as typed
    lines: Sequence[int] = ()  # the first few that break the rule
    figures: Mapping[str, float] = field(default_factory=dict)

    @property
    def numbers(self) -> NDArray[np.float64]:
        return np.asarray(self.values, dtype=np.float64).ravel()

    def finding(self, broken: list[int]) -> Finding:
        if not broken:
            return Finding(self.stage, self.check, self.severity, True, 0, self.success)
        count, detail = int(self.rows or len(broken)), self.failure(broken) if callable(self.failure) else self.failure
        return Finding(self.stage, self.check, self.severity, False, count, detail)


def limit_rule(check: str, severity: Severity, value: float, at_most: float, failure: str, success: str) -> Rule:
    """A rule on one figure of the inputs."""
    return Rule("input", check, severity, [value - at_most], failure, success, at_most=0)


Validator = Callable[[Sequence[Rule]], list[Finding]]


def validate_directly(rules: Sequence[Rule]) -> list[Finding]:
    """Apply the rules with NumPy, which saves the seconds that Great Expectations takes to import."""
    passed = (np.isfinite(x := rule.numbers) & (x >= rule.at_least) & (x <= rule.at_most) for rule in rules)
    return [rule.finding(np.flatnonzero(~each).tolist()) for rule, each in zip(rules, passed, strict=True)]
