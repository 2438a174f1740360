"""The block scheduling program: what is decided, what it earns and what limits it."""

from dataclasses import dataclass, replace

import numpy as np

from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.precedence import Precedence
from orecut.pit.ultimate_pit import ultimate_pit


@dataclass(frozen=True)
class Schedule:
    """Each node's period and destination, from 0. A node left in the ground has the period after the last."""

    period: Ints
    destination: Ints


@dataclass(frozen=True)
class Program:
    """Choose a period and a destination for each node, or leave it, for the greatest value within the limits.

    value: discounted, by node, period and destination; -inf where a destination is barred. One is always open.
    use: by node, destination and limit. A limit on mean grade uses tonnes × (grade − limit), against zero.
    lower, upper: by period and limit; infinite where there is none.
    names: for each limit, what the user calls its lower and its upper side.
    """

    precedence: Precedence
    value: Floats
    use: Floats
    lower: Floats
    upper: Floats
    names: tuple[tuple[str, str], ...]
    mine_all: bool = False

    @property
    def periods(self) -> int:
        return self.value.shape[1]

    @property
    def only_capacities(self) -> bool:
        """Whether mining less can never break a limit."""
        return not self.mine_all and bool((self.use >= 0).all() and (self.lower <= 0).all() and (self.upper >= 0).all())

    def among(self, kept: Mask) -> "Program":
        return replace(self, precedence=self.precedence.among(kept), value=self.value[kept], use=self.use[kept])

    def first(self, periods: int) -> "Program":
        return replace(self, value=self.value[:, :periods], lower=self.lower[:periods], upper=self.upper[:periods])

    def candidate_nodes(self, discount: Floats) -> Mask:
        """Under capacities alone, some best schedule stays inside the ultimate pit of each node's best value.

        `discount` holds the factors, never rising, by which the values were discounted.
        """
        if not self.only_capacities:
            return np.ones(self.precedence.size, bool)
        return ultimate_pit((self.value.max(axis=2) / discount).max(axis=1), self.precedence)

    def value_of(self, schedule: Schedule) -> float:
        mined = np.flatnonzero(schedule.period < self.periods)
        return float(self.value[mined, schedule.period[mined], schedule.destination[mined]].sum())

    def use_of(self, schedule: Schedule) -> Floats:
        """By period and limit."""
        used = np.zeros((self.periods + 1, len(self.names)))
        np.add.at(used, schedule.period, self.use[np.arange(len(self.use)), schedule.destination])
        return used[:-1]

    def violation_of(self, schedule: Schedule) -> Floats:
        """By period and limit: use above the upper limit (positive) or below the lower (negative), beyond rounding."""
        used = self.use_of(schedule)
        violation = used - np.clip(used, self.lower, self.upper)
        return np.where(np.abs(violation) > 1e-9 * self.typical_use(), violation, 0.0)

    def typical_use(self) -> Floats:
        """By limit, the mean size of a node's use, where it has any."""
        total, count = np.abs(self.use).sum(axis=(0, 1)), np.count_nonzero(self.use, axis=(0, 1))
        return np.where(count > 0, total / np.maximum(count, 1), 1.0)

    def typical_value(self) -> float:
        """The mean size of a node's value at its best destination."""
        return float(np.abs(self.value.max(axis=2)).mean()) or 1.0

    def normalised(self) -> "Program":
        """The same program with typical values and uses of 1, so that tolerances mean the same on any deposit."""
        unit = self.typical_use()
        value = self.value / self.typical_value()
        return replace(self, value=value, use=self.use / unit, lower=self.lower / unit, upper=self.upper / unit)

    def without_value(self) -> "Program":
        """The question of feasibility alone."""
        return replace(self, value=np.where(np.isfinite(self.value), 0.0, -np.inf))
