"""Published figures beside re-derived ones, gathered into the evidence of one audit check."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orecut.checks.rules import Rule
from orecut.model.arrays import Floats

RELATIVE = 1e-6  # of the figure itself
ROUNDING = 1e-8  # of the whole that it is a part of, such as the inventory's tonnes
_MOST_SHOWN = 3

Flags = NDArray[np.bool_]


class _Range(NamedTuple):
    what: str
    published: Floats
    low: Floats
    high: Floats
    whole: float


class Comparison:
    """Arrays have one row for each period, and perhaps a column for each product. NaN never passes."""

    def __init__(self, check: str, success: str) -> None:
        self._check, self._success = check, success
        self._ranges: list[_Range] = []
        self._claims: list[tuple[str, Flags]] = []

    def equal(self, what: str, published: Floats, expected: Floats, whole: float = 0.0) -> None:
        self._ranges.append(_Range(what, published, expected, expected, whole))

    def between(self, what: str, published: Floats, low: Floats, high: Floats, whole: float = 0.0) -> None:
        self._ranges.append(_Range(what, published, low, high, whole))

    def at_most(self, what: str, published: Floats, limit: Floats, whole: float = 0.0) -> None:
        """An infinite limit is none."""
        self._ranges.append(_Range(what, published, np.minimum(published, limit), np.minimum(published, limit), whole))

    def holds(self, fault: str, claim: Any) -> None:
        """`fault` says what is wrong where the claim is false."""
        self._claims.append((fault, np.asarray(claim, dtype=bool)))

    def filled(self, what: str, published: Floats, tonnes: Floats, whole: float) -> Floats:
        """A figure, such as a grade, that is null just where its tonnes are zero; returned with 0 for null."""
        null = np.isnan(published)
        self.holds(
            f"{what} is null for some rock, or given for none", np.where(null, tonnes <= ROUNDING * whole, tonnes > 0)
        )
        return np.where(null, 0.0, published)

    def rule(self) -> Rule:
        """Each value is a misfit over what rounding allows, so above 1 fails. A false claim counts as 2."""
        misfits = [2.0 * ~np.concatenate([claim for _, claim in self._claims], axis=None)] if self._claims else []
        if self._ranges:
            _, *columns, wholes = zip(*self._ranges, strict=True)
            published, low, high = (np.concatenate(arrays, axis=None) for arrays in columns)
            nearest = np.minimum(np.maximum(published, low), high)
            allowed = RELATIVE * np.abs(nearest) + ROUNDING * np.repeat(wholes, [np.size(each) for each in columns[0]])
            misfits.append(np.abs(published - nearest) / (allowed + 1e-300))
        values = np.concatenate(misfits) if misfits else np.empty(0)
        return Rule("audit", self._check, "error", values, self._failure, self._success, at_most=1.0)

    def _failure(self, broken: list[int]) -> str:
        faults = "; ".join(self._describe(position) for position in broken[:_MOST_SHOWN])
        more = f"; and {len(broken) - _MOST_SHOWN:,} more" if len(broken) > _MOST_SHOWN else ""
        return (
            f"The plan failed its audit: {faults}{more}. "
            "This is a fault in orecut and not in your files. Please report it, with the configuration."
        )

    def _describe(self, position: int) -> str:
        for fault, claim in self._claims:
            if position < claim.size:
                return f"{fault}{_period(claim, position)}"
            position -= claim.size
        for what, published, low, high, _ in self._ranges:
            if position < np.size(published):
                found, least, most = (f"{np.ravel(each)[position]:,.10g}" for each in (published, low, high))
                expected = least if least == most else f"{least} to {most}"
                return f"{what}{_period(published, position)} is {found} where the audit finds {expected}"
            position -= np.size(published)
        raise IndexError(position)


def _period(values: NDArray[Any], position: int) -> str:
    return f" in period {np.unravel_index(position, values.shape)[0] + 1}" if np.ndim(values) else ""
