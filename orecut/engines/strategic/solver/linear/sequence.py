"""The order of mining: which panels need which, and the whole-number choices that make the rest of a plan linear."""

from dataclasses import dataclass

import numpy as np

from orecut.engines.strategic.solver.linear.resources import FLEET_ORE, FLEET_WASTE, Resources
from orecut.engines.strategic.solver.problem import Floats, Ints, Limit, Mask

# A share below this is rounding.
TINY = 1e-9


@dataclass(frozen=True)
class Pattern:
    """The period by which each panel is finished (the life, if it need not be), and the phases worked by period."""

    finish: Ints
    worked: Mask

    @property
    def life(self) -> int:
        return len(self.worked)

    def key(self) -> bytes:
        return self.finish.tobytes() + self.worked.tobytes()


def limit_values(limit: Limit | None, periods: int, otherwise: float = np.inf) -> Floats:
    return np.where(np.isfinite(limit.values), limit.values, otherwise) if limit else np.full(periods, otherwise)


class Sequence:
    """The panels' precedence and sizes. `after[k]` needs `before[k]`, and `tonnes` is the least use of the fleet."""

    def __init__(self, resources: Resources) -> None:
        problem = resources.problem
        panels, limits, periods = problem.panels, problem.limits, resources.periods
        self.phase, self.area, self.count = panels.phase, panels.area, len(panels.phase)
        self.phases = int(self.phase.max(initial=-1)) + 1
        self.first = np.searchsorted(self.phase, np.arange(self.phases))
        self.last = np.searchsorted(self.phase, np.arange(self.phases), side="right") - 1
        self.phase_area = self.area[self.first]
        self.in_phase = (self.phase[:, None] == np.arange(self.phases)).astype(float)
        self._link(panels.needs.reshape(-1, 2))

        panel, amounts = problem.parcels.panel + 1, resources.amounts
        least = np.where(problem.parcels.allowed.any(axis=1), amounts[:, FLEET_ORE], np.inf)
        self.tonnes = np.bincount(panel, np.minimum(least, amounts[:, FLEET_WASTE]), self.count + 1)[1:]
        self.size = np.bincount(panel, problem.parcels.tonnes / resources.tonne, self.count + 1)[1:]
        self.size = np.maximum(self.size, 1e-6)

        self.benches = np.ones(self.count) if panels.benches is None else panels.benches
        self.height = np.append(np.diff(panels.level), 1.0)[: self.count].astype(float)
        self.height[self.last] = self.benches[self.last]
        self.level, self.top = panels.level, panels.level[self.first].astype(float)
        self.started = np.zeros(self.phases, bool) if panels.started is None else panels.started
        self.leaders = np.flatnonzero(self.phase_area[:-1] == self.phase_area[1:])
        self.has_leads = bool((limits.min_lead or limits.max_lead) and len(self.leaders))
        self.min_lead = limit_values(limits.min_lead, periods, -np.inf)
        self.max_lead = limit_values(limits.max_lead, periods)
        self.max_phases = limit_values(limits.max_phases, periods)
        self.mine_all = problem.mine_all

        # By period and phase: whether it may be worked at all.
        self.open = np.repeat((problem.periods.length - resources.delay > 1e-12)[:, None], self.phases, axis=1)
        self.capital: dict[int, Floats] = {}
        for each in problem.areas:
            self.open[: max(each.earliest, 0), self.phase_area == each.index] = False
            if each.capital is not None and each.capital.any() and each.index in self.phase_area:
                self.capital[each.index] = each.capital * problem.periods.discount / resources.money

    def _link(self, needs: Ints) -> None:
        """Find all that each panel needs, and keep only the pairs that no others imply."""
        direct: list[list[int]] = [[] for _ in range(self.count)]
        for panel in np.flatnonzero(np.diff(self.phase) == 0).tolist():
            direct[panel + 1].append(panel)
        for panel, other in needs.tolist():
            direct[panel].append(other)
        self.ancestors = np.zeros((self.count, self.count), bool)
        self.needs: list[list[int]] = [[] for _ in range(self.count)]
        for panel, others in enumerate(direct):
            for other in sorted(others, reverse=True):
                if other >= panel:
                    raise ValueError("a panel may need only panels that are listed before it")
                if not self.ancestors[panel, other]:
                    self.needs[panel].append(other)
                    self.ancestors[panel] |= self.ancestors[other]
                    self.ancestors[panel, other] = True
        pairs = [(panel, other) for panel, others in enumerate(self.needs) for other in others]
        self.after, self.before = np.array(pairs, int).reshape(-1, 2).T

    def earliest(self, finish: Ints) -> Ints:
        """The first period in which each panel may be mined, given these finishing periods."""
        start = np.zeros(self.count, int)
        np.maximum.at(start, self.after, finish[self.before])
        return start

    def windows(self, pattern: Pattern) -> Mask:
        """By period and panel, where the pattern allows mining."""
        period = np.arange(pattern.life)[:, None]
        return (period >= self.earliest(pattern.finish)) & (period <= pattern.finish) & pattern.worked[:, self.phase]

    def finishing(self, extraction: Floats) -> Ints:
        """The period in which each panel is finished, or the life."""
        return np.asarray((extraction.cumsum(axis=0) < 1 - 10 * TINY).sum(axis=0))

    def depths(self, extraction: Floats) -> Floats:
        """By period and phase, the depth in benches at the period's end."""
        return np.asarray(self.top + (extraction.cumsum(axis=0) * self.height) @ self.in_phase)

    def both_active(self, finish: Ints, mined: Mask) -> Mask:
        """By period and leading phase: whether it and the next are both started and unfinished at the period's end."""
        begun = np.logical_or.accumulate(mined @ self.in_phase > 0, axis=0) | self.started
        active = begun & (np.arange(len(mined))[:, None] < finish[self.last])
        return np.asarray(active[:, self.leaders] & active[:, self.leaders + 1])

    def opening_costs(self, extraction: Floats) -> Floats:
        """By period, the discounted capital of the areas that open in it."""
        costs = np.zeros(len(extraction))
        for area, capital in self.capital.items():
            opened = np.flatnonzero((extraction[:, self.area == area] > TINY).any(axis=1))[:1]
            costs[opened] += capital[opened]
        return costs

    def pattern_of(self, extraction: Floats) -> Pattern:
        """The pattern of an extraction. A phase is held to the periods in which it works only if a rule needs that."""
        life = len(extraction)
        mined = extraction @ self.in_phase > TINY
        worked = self.open[:life].copy()
        begun = np.logical_or.accumulate(mined, axis=0)
        for area in self.capital:
            phases = self.phase_area == area
            worked[:, phases] &= begun[:, phases].any(axis=1, keepdims=True)
        if self.has_leads:
            worked &= begun | self.started
        counted = self.max_phases[:life] < self.phases
        worked[counted] &= mined[counted]
        return Pattern(self.finishing(extraction), worked)
