"""Compare published figures with recalculated ones, and turn the result into one audit rule."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orecut.checks.rules import Rule
from orecut.model.arrays import Floats

RELATIVE = 1e-6  # of the figure itself
ROUNDING = 1e-8  # of the total that it is part of (`scale`), such as the inventory's tonnes
_MOST_SHOWN = 3

Flags = NDArray[np.bool_]


class _Range(NamedTuple):
    what: str
    published: Floats
    low: Floats
    high: Floats
    scale: float


class Comparison:
    """Arrays have one row for each period, and perhaps a column for each product. NaN never passes."""

    def __init__(self, check: str, success: str) -> None:
        self._check, self._success = check, success
        self._ranges: list[_Range] = []
        self._conditions: list[tuple[str, Flags]] = []

    def equal(self, what: str, published: Floats, expected: Floats, scale: float = 0.0) -> None:
        self.between(what, published, expected, expected, scale)

    def between(self, what: str, published: Floats, low: Floats, high: Floats, scale: float = 0.0) -> None:
        self._ranges.append(_Range(what, published, low, high, scale))

    def equal_or_null(self, what: str, published: Floats, expected: Floats, scale: float = 0.0) -> None:
        """Null where `expected` is NaN, and equal to it elsewhere."""
        null = np.isnan(expected)
        self.require(f"{what} is given where it should be null", np.isnan(published) | ~null)
        self.equal(what, np.where(null, 0, published), np.where(null, 0, expected), scale)

    def at_most(self, what: str, published: Floats, limit: Floats, scale: float = 0.0) -> None:
        """An infinite limit means no limit."""
        self.equal(what, published, np.minimum(published, limit), scale)

    def require(self, problem: str, condition: Any) -> None:
        """`problem` says what is wrong where the condition is false."""
        self._conditions.append((problem, np.asarray(condition, dtype=bool)))

    def null_as_zero(self, what: str, published: Floats, tonnes: Floats, scale: float) -> Floats:
        """A figure, such as a grade, that is null just where its tonnes are zero; returned with 0 for null."""
        null = np.isnan(published)
        self.require(
            f"{what} is null for some rock, or given for none", np.where(null, tonnes <= ROUNDING * scale, tonnes > 0)
        )
        return np.where(null, 0.0, published)

    def rule(self) -> Rule:
        """Each value is a difference divided by its tolerance, so above 1 fails. A false condition counts as 2."""
        differences = (
            [2.0 * ~np.concatenate([condition for _, condition in self._conditions], axis=None)]
            if self._conditions
            else []
        )
        if self._ranges:
            _, *columns, scales = zip(*self._ranges, strict=True)
            published, low, high = (np.concatenate(arrays, axis=None) for arrays in columns)
            nearest = np.minimum(np.maximum(published, low), high)
            allowed = RELATIVE * np.abs(nearest) + ROUNDING * np.repeat(scales, [np.size(each) for each in columns[0]])
            differences.append(np.abs(published - nearest) / (allowed + 1e-300))
        values = np.concatenate(differences) if differences else np.empty(0)
        return Rule("audit", self._check, "error", values, self._failure, self._success, at_most=1.0)

    def _failure(self, failed: list[int]) -> str:
        problems = "; ".join(self._describe(position) for position in failed[:_MOST_SHOWN])
        more = f"; and {len(failed) - _MOST_SHOWN:,} more" if len(failed) > _MOST_SHOWN else ""
        return (
            f"The plan failed its audit: {problems}{more}. "
            "This is a bug in orecut, not an error in your files. Please report it, with the configuration."
        )

    def _describe(self, position: int) -> str:
        for problem, condition in self._conditions:
            if position < condition.size:
                return f"{problem}{_period(condition, position)}"
            position -= condition.size
        for what, published, low, high, _ in self._ranges:
            if position < np.size(published):
                found, least, most = (f"{np.ravel(each)[position]:,.10g}" for each in (published, low, high))
                expected = least if least == most else f"{least} to {most}"
                return f"{what}{_period(published, position)} is {found} where the audit finds {expected}"
            position -= np.size(published)
        raise IndexError(position)


def _period(values: NDArray[Any], position: int) -> str:
    return f" in period {np.unravel_index(position, values.shape)[0] + 1}" if np.ndim(values) else ""
