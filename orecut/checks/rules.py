"""A rule is stated once, as evidence. Either judge, the direct one or Great Expectations, gives the same findings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    """A row of the `checks` table."""

    stage: str
    check: str
    severity: Severity
    passed: bool
    failed_rows: int
    detail: str

    @property
    def stops(self) -> bool:
        return self.severity == "error" and not self.passed


@dataclass(frozen=True)
class Rule:
    """The rule holds if every value is finite and lies from `at_least` to `at_most`, both included.

    `failure` words the outcome from the positions of the values that break the rule. Where the values are only the
    extremes of a large table, `rows` is how many rows of the whole table break it.
    """

    stage: str
    check: str
    severity: Severity
    values: ArrayLike
    failure: Callable[[list[int]], str]
    success: str = ""
    at_least: float | None = None
    at_most: float | None = None
    rows: int | None = None

    @property
    def numbers(self) -> NDArray[np.float64]:
        return np.asarray(self.values, dtype=np.float64).ravel()

    def finding(self, broken: list[int]) -> Finding:
        if not broken:
            return Finding(self.stage, self.check, self.severity, True, 0, self.success)
        return Finding(
            self.stage, self.check, self.severity, False, int(self.rows or len(broken)), self.failure(broken)
        )


def limit_rule(check: str, severity: Severity, value: float, at_most: float, failure: str, success: str) -> Rule:
    """A rule on one figure of the inputs."""
    return Rule("input", check, severity, [value - at_most], lambda _: failure, success, at_most=0)


Validator = Callable[[Sequence[Rule]], list[Finding]]


def validate_directly(evidence: Sequence[Rule]) -> list[Finding]:
    findings = []
    for rule in evidence:
        numbers = rule.numbers
        sound = np.isfinite(numbers)
        if rule.at_least is not None:
            sound &= numbers >= rule.at_least
        if rule.at_most is not None:
            sound &= numbers <= rule.at_most
        findings.append(rule.finding(np.flatnonzero(~sound).tolist()))
    return findings
