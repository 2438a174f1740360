"""Turn an order of priority into an extraction that keeps to precedence and the rates of mining."""

from dataclasses import dataclass

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.sequence import TINY, Sequence
from orecut.engines.strategic.solver.problem import Floats, Ints

# A phase's work in a period is cut into at least this many slices, so that phases can share a period in any ratio.
_SLICES_A_PERIOD = 3


@dataclass(frozen=True)
class Slices:
    """Parts of panels, sorted by panel and then downward, and the time at which each is wanted."""

    panel: Ints
    share: Floats
    time: Floats

    def where(self, kept: np.ndarray) -> "Slices":
        return Slices(self.panel[kept], self.share[kept], self.time[kept])


@dataclass(frozen=True)
class Pace:
    """What ends a period, beside the mine's limits: totals of `weight` by panel, that are to be reached by each period.

    With no `totals`, slices wait for their own time. `fleet` is each panel's likely use of the mine's capacity.
    Without `catch_up`, a period that falls short of its total does not leave more for the next.
    """

    fleet: Floats
    weight: Floats | None = None
    totals: Floats | None = None
    catch_up: bool = True


def slices_of(sequence: Sequence, extraction: Floats) -> Slices:
    """Slices that mine as many tonnes of each phase in each period as `extraction` does, but from the top down."""
    tops = np.append(0.0, sequence.size.cumsum())
    start = tops[sequence.first]
    reached = start + np.vstack(
        [np.zeros(sequence.phases), ((extraction * sequence.size) @ sequence.in_phase).cumsum(0)]
    )
    reached = np.minimum(reached, tops[sequence.last + 1])
    steps = np.arange(1, _SLICES_A_PERIOD + 1)[:, None] / _SLICES_A_PERIOD
    marks = reached[:-1, None] + steps * np.diff(reached, axis=0)[:, None]
    nearest = tops[np.searchsorted((tops[1:] + tops[:-1]) / 2, marks)]
    edges = np.unique(np.append(tops, np.where(np.abs(marks - nearest) < 1e-8, nearest, marks)))
    middle = (edges[1:] + edges[:-1]) / 2
    panel = np.minimum(np.searchsorted(tops, middle, side="right") - 1, sequence.count - 1)
    curves = reached[:, sequence.phase[panel]]
    period = (curves[1:] < middle).sum(axis=0)
    mined, at = period < len(extraction), np.arange(len(middle))
    low, high = curves[np.minimum(period, len(extraction) - 1), at], curves[np.minimum(period + 1, len(extraction)), at]
    time = np.where(mined, period + (middle - low) / np.maximum(high - low, 1e-300), np.inf)
    return Slices(panel, np.diff(edges) / sequence.size[panel], time)


def pull_forward(sequence: Sequence, slices: Slices) -> Slices:
    """Want everything that a slice needs no later than the slice itself."""
    first = np.full(sequence.count, np.inf)
    np.minimum.at(first, slices.panel, slices.time)
    needed = np.where(sequence.ancestors, first[:, None], np.inf).min(axis=0, initial=np.inf)
    return Slices(slices.panel, slices.share, np.minimum(slices.time, needed[slices.panel]))


class _Dispatcher:
    """The state of the mine as it works through the slices. Plain lists: this loop is the search's inner one."""

    def __init__(self, context: Context, slices: Slices, pace: Pace) -> None:
        self.context, self.sequence = context, context.sequence
        sequence, wanted = context.sequence, slices.where(np.isfinite(slices.time))
        self.panel, self.left, self.time = wanted.panel.tolist(), wanted.share.tolist(), wanted.time.tolist()
        self.next = np.searchsorted(wanted.panel, sequence.first).tolist()
        self.end = np.searchsorted(wanted.panel, sequence.last, side="right").tolist()
        self.mined, self.depth = [0.0] * sequence.count, sequence.top.tolist()
        self.fleet, self.height = pace.fleet.tolist(), sequence.height.tolist()
        self.benches = np.maximum(sequence.benches, 1e-12).tolist()
        self.weight = [0.0] * sequence.count if pace.weight is None else pace.weight.tolist()
        self.area, self.last = sequence.phase_area.tolist(), sequence.last.tolist()
        self.begun, self.total = sequence.started.tolist(), 0.0

    def ready(self, phase: int) -> bool:
        if self.next[phase] == self.end[phase]:
            return False
        return all(self.mined[each] > 1 - 10 * TINY for each in self.sequence.needs[self.panel[self.next[phase]]])

    def _active(self, phase: int, other: int) -> bool:
        in_area = 0 <= other < len(self.area) and self.area[other] == self.area[phase]
        return in_area and self.begun[other] and self.mined[self.last[other]] < 1 - 10 * TINY

    def _lead_room(self, phase: int, period: int) -> float:
        """The benches that a phase may sink before it is too near the one ahead, or too far from the one behind."""
        room, depth = np.inf, self.depth
        if self._active(phase, phase - 1):
            lead = depth[phase - 1] - depth[phase]
            room = lead - self.sequence.min_lead[period]
            if not self.begun[phase] and lead > self.sequence.max_lead[period] + 2:
                return 0.0
        if self._active(phase, phase + 1) and self.next[phase + 1] < self.end[phase + 1]:
            room = min(room, self.sequence.max_lead[period] - depth[phase] + depth[phase + 1])
        return float(room)

    def work(self, period: int, tonnes: float, total: float, until: float, shares: Floats) -> None:
        """Mine one period into `shares`, always taking the slice that is wanted soonest."""
        sequence, speeds = self.sequence, self.context.speeds
        area_room, benches = speeds.tonnes[period].tolist(), [float(speeds.benches[period])] * sequence.phases
        phases = [each for each in np.flatnonzero(sequence.open[period]).tolist() if self.next[each] < self.end[each]]
        worked: set[int] = set()
        while tonnes > TINY and self.total < total - TINY:
            phases = sorted((each for each in phases if self.next[each] < self.end[each]), key=self._wanted)
            for phase in phases:
                if self._wanted(phase) > until:
                    return
                if not self.ready(phase) or (phase not in worked and len(worked) + 1 > sequence.max_phases[period]):
                    continue
                at, area = self.next[phase], self.area[phase]
                panel = self.panel[at]
                fleet, weight = self.fleet[panel] + 1e-15, self.weight[panel] + 1e-15
                room = min(
                    benches[phase] / self.benches[panel],
                    min(tonnes, area_room[area]) / fleet,
                    (total - self.total) / weight,
                )
                if sequence.has_leads:
                    room = min(room, self._lead_room(phase, period) / max(self.height[panel], 1e-12))
                if room > 100 * TINY or room >= self.left[at]:
                    break
            else:
                return
            share = self.left[at] if room > self.left[at] - TINY else room
            self.left[at] -= share
            self.next[phase] += self.left[at] <= 0
            self.mined[panel] += share
            shares[panel] += share
            benches[phase] -= share * self.benches[panel]
            tonnes -= share * fleet
            area_room[area] -= share * fleet
            self.total += share * weight
            self.depth[phase] += share * self.height[panel]
            self.begun[phase] = True
            worked.add(phase)

    def _wanted(self, phase: int) -> float:
        return float(self.time[self.next[phase]])


def dispatch(context: Context, slices: Slices, pace: Pace, horizon: int) -> Floats:
    """The extraction, up to the last period in which anything is mined. What does not fit the horizon is left."""
    sequence, resources, limits = context.sequence, context.resources, context.problem.limits
    mine, extraction = _Dispatcher(context, slices, pace), np.zeros((horizon, sequence.count))
    length = context.problem.periods.length
    before = np.inf if limits.previous_tonnes is None else limits.previous_tonnes / resources.tonne
    for period in range(horizon):
        if not any(map(mine.ready, range(sequence.phases))):
            break
        tonnes = context.speeds.mine[period]
        if limits.max_increase:
            tonnes = min(tonnes, (before + limits.max_increase.values[period] / resources.tonne) * length[period])
        total = pace.totals[period] if pace.totals is not None and period < len(pace.totals) else np.inf
        if period and pace.totals is not None and not pace.catch_up:
            total += mine.total - pace.totals[period - 1]
        mine.work(
            period, float(tonnes), float(total), period + 1 if pace.totals is None else np.inf, extraction[period]
        )
        before = extraction[period] @ pace.fleet / length[period]
    context.work.add(3e-4 + 6e-6 * len(mine.panel) + 2e-5 * horizon)
    return extraction[: np.flatnonzero(extraction.any(axis=1)).max(initial=0) + 1]
