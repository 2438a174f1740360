"""Where a solution sends each parcel, period by period."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orecut.engines.strategic.solver.problem import Solution
from orecut.model.arrays import Floats, Ints

# Less than this share of a parcel is the solver's rounding.
NOISE = 1e-9


@dataclass(frozen=True)
class Flows:
    """Shares of each whole parcel in one period. `direct` and `reclaimed` are by parcel and destination."""

    mined: Floats
    direct: Floats
    stockpiled: Floats
    dumped: Floats
    reclaimed: Floats
    held: Floats  # at the period's end

    @property
    def ore(self) -> Floats:
        return np.asarray(self.direct.sum(axis=1) + self.stockpiled)

    @property
    def fed(self) -> Floats:
        return self.direct + self.reclaimed


def period_flows(solution: Solution, panel: Ints) -> Iterator[Flows]:
    """`panel` is each parcel's, as the solver numbers them."""
    held = (panel < 0).astype(float)
    for extraction, routes, reclaim in zip(solution.extraction, solution.routes, solution.reclaim, strict=True):
        mined = np.append(extraction, 0.0)[panel]
        sent = mined[:, None] * np.pad(routes, ((0, 1), (0, 0)))[solution.grade_class]
        reclaimed = held[:, None] * np.pad(reclaim, ((0, 1), (0, 0)))[solution.pile]
        left = held - reclaimed.sum(axis=1)
        held = np.where(left > 1e-12 * held, left, 0.0) + sent[:, -2]
        yield Flows(mined, sent[:, :-2], sent[:, -2], sent[:, -1], reclaimed, held)
