"""Dynamic programming over period and position: once over the whole sequence, then in corridors round a plan.

Values are discounted to the as-of date. The programme only proposes cut-offs: the ledger values them.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from orecut.engines.cutoff.methods.fixed import trial_places
from orecut.engines.cutoff.methods.transitions import Moves, moves
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator
from orecut.model.arrays import Floats

CUTOFFS = 25


class Corridor(NamedTuple):
    """Positions and cut-offs to try in each period, in steps from a plan's own."""

    positions: Floats
    cutoffs: Floats


# Even spacing tells apart the many small peaks that the ends of increments make.
WIDE = Corridor(np.linspace(-30, 30, 41), np.linspace(-6, 6, 13))
# Near points polish, and far ones let the plan travel.
NARROW = Corridor(np.array([-30.0, -10, -3, -1, 0, 1, 3, 10, 30]), np.array([-9.0, -3, -1, -0.3, 0, 0.3, 1, 3, 9]))


class Stage(NamedTuple):
    """From each position at a period's start: the best value, and the cut-off that gives it."""

    positions: Floats
    values: Floats
    cutoffs: Floats


class Programme:
    """`stops` says whether the operation may close early. With a decay, shares left in place are those of `life`."""

    def __init__(self, mine: Simulator, typical: Schedule, *, stops: bool) -> None:
        self.mine, self.stops = mine, stops
        working = mine.columns["working"][:, None]
        self.capacities = np.where(working > 0, mine.capacities, 0) * working
        # The value of a position from which no plan is known. It is finite so that it can be interpolated.
        self._lost = -3 * mine.turnover(typical) - 1e-100
        self._moves: dict[bytes, Moves] = {}
        life, rock = len(typical.steps), mine.rock
        count = min(max(8 * life, 96), 200 + 2 * life)
        self._nodes = np.union1d(
            mine.even_positions(typical.cutoffs(), count), rock.ends[:: -1 - rock.count // (2 * count)]
        )

    def survey(self, horizon: int) -> Schedule:
        """The best plan of at most `horizon` periods on a coarse grid that covers every policy."""
        mine, nodes = self.mine, self._nodes
        bands = mine.reach(horizon)
        places = trial_places(mine, CUTOFFS)
        keys = [row.tobytes() for row in self.capacities[: len(bands)]]
        stages = [self._beyond()]
        for index in range(len(bands) - 1, -1, -1):
            first = max(int(np.searchsorted(nodes, bands[index][0], side="right")) - 1, 0)
            last = max(int(np.searchsorted(nodes, bands[index][1])) + 1, first + 2)
            # Moves depend on the capacities alone, so periods that share them share the work.
            shared = keys[index] in self._moves or keys[index] in keys[:index]
            found = self._moves.get(keys[index])
            if found is None:
                positions = nodes if shared else nodes[first:last]
                capacities = self.capacities[index][:, None].repeat(len(positions), axis=1)
                trials = np.tile(places, (len(positions), 1))
                found = moves(mine.rock, positions, trials, capacities, stops=self.stops, rounds=3)
                if shared:
                    self._moves[keys[index]] = found
            best = self._best(index, horizon, found, first if shared else 0, len(nodes[first:last]), stages[-1])
            stages.append(Stage(nodes[first:last], *best))
        return self._follow(stages[::-1], horizon)

    def corridor(self, life: Schedule, shape: Corridor, step: float) -> Schedule:
        """The best plan near `life`. `step` is the spacing of cut-offs, on the rock's scale."""
        mine, rock, steps = self.mine, self.mine.rock, life.steps
        positions, cutoffs = [each.position for each in steps], life.cutoffs()
        if mine.problem.left_decay is None and len(steps) < len(mine.periods):
            positions.append(steps[-1].cut.position)
        cutoffs = (cutoffs + cutoffs[-1:] * len(positions))[: len(positions)]
        pace = max(float(np.median([each.cut.depleted for each in steps])), 0.3 * steps[-1].cut.position / len(steps))
        offsets = shape.positions * step * (pace or rock.total) * max(1.0, len(steps) / 30)
        nodes = np.clip(np.add.outer(positions, offsets), 0, rock.total)
        width = len(offsets)
        places = np.clip(np.add.outer(rock.place(np.array(cutoffs)), shape.cutoffs * step), 0, 1).repeat(width, axis=0)
        capacities = self.capacities[: len(nodes)].T.repeat(width, axis=1)
        found = moves(rock, nodes.ravel(), places, capacities, stops=self.stops, rounds=2 if step > 1e-3 else 1)
        stages = [self._beyond()]
        for index in range(len(nodes) - 1, -1, -1):
            values, best = self._best(index, len(steps), found, index * width, width, stages[-1])
            stages.append(self._widened(nodes[index].tolist(), values.tolist(), best.tolist()))
        return self._follow(stages[::-1], len(steps))

    def _beyond(self) -> Stage:
        return Stage(np.array([0.0, self.mine.rock.total]), np.full(2, self._lost), np.full(2, self.mine.rock.top))

    @staticmethod
    def _widened(positions: list[float], values: list[float], cutoffs: list[float]) -> Stage:
        """A corridor's stage with a cautious margin, so that a plan along its edge is not lost to rounding."""
        rows = [list(row) for row in zip(positions, values, cutoffs, strict=True)]
        margins = []
        for edge, inner in ((rows[0], rows[1]), (rows[-1], rows[-2])):
            rise = edge[1] - inner[1]
            margins.append([2 * edge[0] - inner[0], edge[1] + rise - 0.2 * abs(rise), edge[2]])
        return Stage(*np.array([margins[0], *rows, margins[1]]).T)

    def _best(self, index: int, life: int, found: Moves, first: int, count: int, after: Stage) -> tuple[Floats, Floats]:
        """One step of Bellman's recursion, for `count` positions of the moves from `first` on."""
        mine, period, rows = self.mine, self.mine.periods[index], slice(first, first + count)
        worth = np.array(mine.worth(period, mine.left_share(index, life)))
        reached, width = found.reached[rows].ravel(), found.reached.shape[1]
        later = np.interp(reached, after.positions, after.values, self._lost, self._lost)
        if self.stops:
            np.maximum(later, -period.factor * period.closure_cost, out=later)
        values = (period.factor * worth) @ found.amounts[:, rows].reshape(len(worth), -1) + later
        values -= period.factor * (period.fixed_cost * period.length + period.outlay)
        values[reached >= mine.rock.total] = self._lost
        start, stop = found.stop_move.searchsorted((first * width, (first + count) * width)).tolist()
        if stop > start:
            duration = period.length - period.working + period.working * found.stop_load[start:stop]
            cash = worth @ found.stop_amounts[:, start:stop] - period.fixed_cost * duration
            cash -= period.outlay + period.closure_cost
            cash *= period.start_factor * np.exp(-math.log1p(mine.rate) * duration) if mine.elapsed else period.factor
            np.maximum.at(values, found.stop_move[start:stop] - first * width, cash)
        chosen = values.reshape(count, width).argmax(axis=1) + np.arange(0, count * width, width)
        return values[chosen], found.cutoffs[rows].ravel()[chosen]

    def _follow(self, stages: list[Stage], life: int) -> Schedule:
        """Run the ledger forward, with the best of the cut-offs that the positions on either side propose."""
        mine, last = self.mine, len(stages) - 1

        def rule(index: int, increment: int, position: float) -> float:
            index = min(index, last - 1)
            positions, cutoffs = stages[index].positions, stages[index].cutoffs
            right = min(max(bisect_right(positions, position), 1), len(positions) - 1)
            (near, far), (low, high) = (
                positions[right - 1 : right + 1].tolist(),
                cutoffs[right - 1 : right + 1].tolist(),
            )
            if low == high or position <= near:
                return float(low)
            if position >= far:
                return float(high)
            trials = (low + (high - low) * (position - near) / (far - near), low, high)
            return float(max(trials, key=lambda g: self._value(index, life, increment, position, g, stages[index + 1])))

        return mine.run(rule, least=-math.inf if self.stops else math.inf)

    def _value(self, index: int, life: int, increment: int, position: float, cutoff: float, after: Stage) -> float:
        mine, period = self.mine, self.mine.periods[index]
        share, cuts = mine.left_share(index, life), mine.dig(period, increment, position, cutoff)
        best = -math.inf
        if cuts[-1].increment < mine.rock.count:
            cut = cuts.pop()
            later = float(np.interp(cut.position, after.positions, after.values, self._lost, self._lost))
            later = max(later, -period.factor * period.closure_cost) if self.stops else later
            cash = mine.margin(period, cut, share) - period.fixed_cost * period.length - period.outlay
            best = period.factor * cash + later
        for cut in cuts:
            if self.stops or cut.increment == mine.rock.count:
                duration = mine.duration(period, cut)
                cash = mine.margin(period, cut, share) - period.fixed_cost * duration - period.outlay
                best = max(best, mine.factor(period, duration) * (cash - period.closure_cost))
        return best
