"""A value that no cut-off policy can pass. docs/methods.md derives it.

The sequence is divided into cells, each inside one increment. Working back from the last period, every cell gets a
straight line that lies above the best value from any position in it. A line is held as its values at the two ends.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from orecut.engines.cutoff.bounds.dual import dual_bound
from orecut.engines.cutoff.bounds.period_bounds import PeriodBounds, period_bounds
from orecut.engines.cutoff.simulation.distribution import Ints
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator
from orecut.engines.cutoff.simulation.sweep import sweep
from orecut.model.arrays import Floats

# Cells over the plan's life: few at first, and more if the bound is not yet within this share of the plan's value.
CELLS, CLOSE_ENOUGH = (70, 220), 0.006
LAST_PERIOD_PARTS = 8
DECAY_LAYERS = 3
# Pairs of cells that may be examined, over all periods. Past this no bound is offered.
MAX_PAIRS = 20_000_000
ROUNDING = 1e-9
# Lines are poor at the edge of the cells that a period can reach, so the edge is moved out by this many.
MARGIN = 3
# Up to this many increments, periods with the same rates share one set of bounds for the whole sequence.
SHARED_INCREMENTS = 1000


def _tightest(lines: Floats, floor: Floats) -> Floats:
    """Of several lines that are each an upper limit, take those that rise least above what will be needed anyway.

    `lines` is ends by cells by cases by alternatives, and `floor` is ends by cells. One line covers all the cases.
    """
    needed = np.maximum(floor, lines.min(axis=3).max(axis=2))[..., None, None]
    with np.errstate(invalid="ignore"):
        choice = np.maximum(lines[0] - needed[0], lines[1] - needed[1]).argmin(axis=2)
    return np.maximum(floor, np.take_along_axis(lines, choice[None, ..., None], axis=3)[..., 0].max(axis=2))


class _Cells:
    def __init__(self, simulator: Simulator, schedule: Schedule, cells: int, turnover: float) -> None:
        self.simulator, rock, periods = simulator, simulator.rock, len(schedule.steps)
        per_period = min(max(cells / periods, 3.0), 32.0)
        self.nodes = np.union1d(simulator.even_positions(schedule.cutoffs(), int(per_period * periods)), rock.ends)
        self.count = len(self.nodes) - 1
        self.increment = np.searchsorted(rock.ends, self.nodes[:-1], side="right")
        self.is_end = np.isin(self.nodes, rock.ends)
        stride = max(
            int(np.diff(np.searchsorted(self.nodes, [step.position, step.totals.position]))[0])
            for step in schedule.steps
        )
        self.window = int(1.2 * max(stride, per_period)) + 3
        self.turnover = turnover
        self.bands = [self.spanning(*band) for band in simulator.reach(len(simulator.periods))]
        self._reaches: dict[bytes, tuple[Ints, Ints]] = {}
        self._shared: dict[float, PeriodBounds] = {}

    def bounds(self, index: int, left_share: float, increments: slice) -> PeriodBounds:
        simulator = self.simulator
        if not simulator.steady or simulator.rock.count > SHARED_INCREMENTS:
            return period_bounds(simulator, index, left_share, increments, self.turnover)
        if left_share not in self._shared:
            self._shared[left_share] = period_bounds(simulator, index, left_share, slice(None), self.turnover)
        found = self._shared[left_share]
        return found._replace(slopes=found.slopes[:, increments])

    def spanning(self, low: float, high: float) -> tuple[int, int]:
        """The first cell and the one after the last that hold these positions."""
        first, last = self.holding(np.array([low * (1 - ROUNDING), high * (1 + ROUNDING)])).tolist()
        return max(first - MARGIN, 0), min(last + 1 + MARGIN, self.count)

    def holding(self, positions: Floats) -> Ints:
        return np.clip(np.searchsorted(self.nodes, positions, side="right") - 1, 0, self.count - 1)

    def reaches(self, index: int) -> tuple[Ints, Ints]:
        """The nearest and the furthest cell in which a period that starts in each cell can end."""
        room = self.simulator.capacities[index] * self.simulator.periods[index].working
        if room.tobytes() not in self._reaches:
            slowest = sweep(self.simulator.rock, self.nodes[:-1], np.zeros(self.count), room[:, None]).position
            self._reaches[room.tobytes()] = (
                np.maximum(self.holding(slowest * (1 - ROUNDING)), np.arange(self.count)),
                self.holding((self.nodes[1:] + room[0]) * (1 + ROUNDING)),
            )
        return self._reaches[room.tobytes()]


class _Period:
    """One period's linear bounds, for its band of cells. Cells and nodes are counted from the band's first."""

    def __init__(self, cells: _Cells, index: int, left_share: float) -> None:
        self.simulator = simulator = cells.simulator
        self.period = simulator.periods[index]
        self.first, stop = cells.bands[index]
        self.count = stop - self.first
        self.nearest, self.furthest = (each[self.first : stop] - self.first for each in cells.reaches(index))
        self.span = slice(self.first, self.first + int(self.furthest.max()) + 1)
        self.nodes = cells.nodes[self.first : self.span.stop + 1]
        self.is_end = cells.is_end[self.first : self.span.stop + 1]
        self.window = min(cells.window, int((self.furthest - self.nearest).max()) + 1)
        increments = cells.increment[self.span]
        found = cells.bounds(index, left_share, slice(increments[0], increments[-1] + 1))
        self.families, self.credits = found.families, found.credits
        # Nodes by bounds.
        self.potential = np.zeros((len(self.nodes), len(self.credits)))
        self.potential[1:] = (found.slopes.T[increments - increments[0]] * np.diff(self.nodes)[:, None]).cumsum(axis=0)

    def continuing(self, later: Floats) -> Floats:
        """Lines above the value of working the whole period, given lines above the value that follows it."""
        period, cell = self.period, np.arange(self.count)[:, None]
        later = later[:, self.span]
        possible = np.isfinite(later[0])
        later = np.where(possible, later, 0)
        gained = period.factor * self.potential
        # Each bound is start[x] + finish[y], each linear in its cell.
        start = (
            period.factor * (self.credits * period.working - period.fixed_cost * period.length - period.outlay) - gained
        )
        finish = gained[:-1] + later[0][:, None]
        rise = gained[1:] + later[1][:, None] - finish
        target = self.nearest[:, None] + np.arange(self.window)
        allowed = target <= self.furthest[:, None]
        target = np.minimum(target, len(possible) - 1)
        allowed &= possible[target]
        ends = np.array([cell, cell + 1])

        def blend(one: Ints, other: Ints) -> Floats:
            """The mixture of two bounds that is level across the target cell, or else the better of them."""
            up, down = rise[target, one], rise[target, other]
            weight = np.where(down < 0, np.maximum(up, 0) / np.maximum(up - down, np.maximum(up, 1e-300)), 1.0)
            first, second = start[ends, one] + finish[target, one], start[ends, other] + finish[target, other]
            return np.asarray(first + weight * (second - first) + np.maximum(up + weight * (down - up), 0))

        lines = []
        for family in self.families:
            level = family.start + (rise[:, family] > 0).sum(axis=1)
            lines.append(blend(np.maximum(level - 1, family.start)[target], np.minimum(level, family.stop - 1)[target]))
        corners = gained[np.minimum(self.nearest[:, None] + np.arange(self.window + 1), len(possible))]
        for end in ends:
            touching = (start[end] + corners).argmin(axis=2)
            lines.append(blend(touching[:, :-1], touching[:, 1:]))
            if period.mine_capacity < math.inf:
                # A rising bound stops rising where the mine's capacity runs out.
                limit = self.nodes[ends] + period.mine_capacity * period.working * (1 + ROUNDING)
                along = (limit - self.nodes[target]) / np.diff(self.nodes)[target]
                bound = self._touching(limit[end[0, 0]][:, 0], end[:, 0])[:, None]
                lines.append(start[ends, bound] + finish[target, bound] + np.maximum(rise[target, bound], 0) * along)
        best = _tightest(
            np.where(allowed[..., None], np.stack(lines, axis=3), -np.inf), np.full((2, self.count), -np.inf)
        )

        far = np.flatnonzero(self.nearest + self.window <= self.furthest)
        if len(far):
            peaks = np.where(possible[:, None], finish + np.maximum(rise, 0), -np.inf)
            beyond = np.maximum.accumulate(peaks[::-1])[::-1][self.nearest[far] + self.window]
            best[:, far] = _tightest((start[ends[:, far, 0]] + beyond)[:, :, None], best[:, far])
        return best

    def _touching(self, positions: Floats, starts: Ints) -> Ints:
        """The lowest bound from each of these nodes to a position."""
        cell = np.minimum(np.searchsorted(self.nodes, positions, side="right"), len(self.nodes) - 1) - 1
        along = np.minimum((positions - self.nodes[cell]) / np.diff(self.nodes)[cell], 1)[:, None]
        reached = self.potential[cell] + along * (self.potential[cell + 1] - self.potential[cell])
        margin = reached - self.potential[starts] + self.credits * self.period.working
        # The first family charges for the mine, whose limit the caller applies exactly.
        skipped = self.families[0].stop if len(self.families) > 1 else 0
        return np.asarray(skipped + margin[:, skipped:].argmin(axis=1))

    def end(self, floor: Floats, *, stops: bool) -> Floats:
        """Raise lines above the value of ending within the period, at the end of an increment or only of the last."""
        period, simulator = self.period, self.simulator
        ends = np.flatnonzero(self.is_end if stops else self.nodes == simulator.rock.total)
        cell, which = np.nonzero((ends > np.arange(self.count)[:, None]) & (ends <= self.furthest[:, None] + 1))
        sides = np.array([cell, cell + 1])
        cash = self.potential[ends[which]] - self.potential[sides] - (period.outlay + period.closure_cost)
        cash -= period.fixed_cost * (period.length - period.working)
        credits = self.credits - period.fixed_cost

        # Most ends are so plainly worse than going on that a rough limit rules them out.
        rough = cash + np.maximum(credits, 0) * period.working
        rough *= np.where(rough > 0, period.start_factor, period.factor) if simulator.elapsed else period.factor
        open_ = (rough > floor[:, cell, None]).any(axis=0).all(axis=1)
        cell, cash = cell[open_], cash[:, open_]

        times = np.linspace(0, period.working, LAST_PERIOD_PARTS + 1)
        factors = np.array([simulator.factor(period, period.length - period.working + time) for time in times])[:, None]
        cash = cash[:, :, None] + np.outer(times, credits)
        values = factors * cash
        lines = np.maximum(values[:, :, 1:], values[:, :, :-1])
        if simulator.elapsed:
            # Discounting bends the value between two times, by no more than its second derivative allows.
            force = math.log1p(simulator.rate)
            loss = np.maximum(-np.minimum(cash[:, :, 1:], cash[:, :, :-1]), 0)
            lines += factors[:-1] * times[1] ** 2 / 8 * force * (2 * np.maximum(credits, 0) + force * loss)
        raised = floor.copy()
        for side, values in enumerate(_tightest(lines, floor[:, cell])):
            np.maximum.at(raised[side], cell, values)
        return raised


def _bound(cells: _Cells, *, stops: bool) -> float:
    simulator = cells.simulator
    nothing = np.full((2, cells.count), -np.inf)
    # With a decay, the share left in place depends on the periods to go: one, two, or more.
    layers = [nothing] * (1 if simulator.problem.left_decay is None else DECAY_LAYERS)
    for index in range(len(cells.bands) - 1, -1, -1):
        period, band = simulator.periods[index], slice(*cells.bands[index])
        closed = nothing.copy()
        if stops and index + 1 < len(cells.bands):
            closed[:, slice(*cells.bands[index + 1])] = -period.factor * period.closure_cost
        following = [closed, *layers[:-1]]
        following[-1] = np.maximum(following[-1], layers[-1])
        layers = []
        for to_go, later in enumerate(following, 1):
            lines = nothing.copy()
            if period.working > 0:
                work = _Period(cells, index, simulator.left_share(0, to_go))
                lines[:, band] = work.continuing(later)
                if to_go == 1:
                    lines[:, band] = work.end(lines[:, band], stops=stops)
            else:
                lines[:, band] = later[:, band] - period.factor * (period.fixed_cost * period.length + period.outlay)
            layers.append(lines)
    return max(float(lines[0, 0]) for lines in layers)


def _bound_methods(simulator: Simulator, schedule: Schedule) -> Iterator[Callable[..., float]]:
    """Methods that give a bound, quickest first."""
    turnover = simulator.turnover(schedule) / sum(period.factor for period in simulator.periods[: len(schedule.steps)])
    if simulator.rock.count == 1 and simulator.problem.left_decay is None:
        yield partial(dual_bound, simulator, turnover)
    tried = 0
    for count in CELLS:
        cells = _Cells(simulator, schedule, count, turnover)
        if cells.count == tried or sum(stop - first for first, stop in cells.bands) * cells.window > MAX_PAIRS:
            return
        tried = cells.count
        yield partial(_bound, cells)


def upper_bound(simulator: Simulator, schedule: Schedule) -> float | None:
    """None where nothing is proven: with a stockpile, or past the size limit. `schedule` only spaces the cells."""
    if simulator.stockpile:
        return None
    if not schedule.steps:
        return 0.0
    best = math.inf
    for method in _bound_methods(simulator, schedule):
        bound = method(stops=simulator.problem.close_early)
        if bound <= 0 and simulator.problem.close_early:
            # No plan that stops early has a positive value, so every plan is for the whole inventory.
            bound = min(bound, method(stops=False))
        best = min(best, bound + ROUNDING * simulator.turnover(schedule))
        if best - schedule.npv <= CLOSE_ENOUGH * abs(schedule.npv):
            break
    return best if best < math.inf else None
