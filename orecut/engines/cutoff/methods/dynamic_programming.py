"""Dynamic programming over period and position: once over the whole sequence, then in corridors around a plan.

Values are discounted to the as-of date. This only proposes cut-offs: the simulator values them.
"""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from orecut.economics.discounting import discount
from orecut.engines.cutoff.methods.fixed import trial_quantiles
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
# Near points refine the plan, and far ones let it move quickly.
NARROW = Corridor(np.array([-30.0, -10, -3, -1, 0, 1, 3, 10, 30]), np.array([-9.0, -3, -1, -0.3, 0, 0.3, 1, 3, 9]))


class Stage(NamedTuple):
    """From each position at a period's start: the best value, and the cut-off that gives it."""

    positions: Floats
    values: Floats
    cutoffs: Floats


class DynamicProgram:
    """`stops` says whether the operation may close early. With a decay, shares left in place depend on `life`."""

    def __init__(self, simulator: Simulator, typical: Schedule, *, stops: bool) -> None:
        self.simulator, self.stops = simulator, stops
        working = simulator.columns["working"][:, None]
        self.capacities = np.where(working > 0, simulator.capacities, 0) * working
        # The value of a position from which no plan is known. It is finite so that it can be interpolated.
        self._infeasible = -3 * simulator.turnover(typical) - 1e-100
        self._moves: dict[bytes, Moves] = {}
        life, rock = len(typical.steps), simulator.rock
        count = min(max(8 * life, 96), 200 + 2 * life)
        self._nodes = np.union1d(
            simulator.even_positions(typical.cutoffs(), count), rock.ends[:: -1 - rock.count // (2 * count)]
        )

    def coarse_search(self, horizon: int) -> Schedule:
        """The best plan of at most `horizon` periods on a coarse grid that covers every policy."""
        simulator, nodes = self.simulator, self._nodes
        bands = simulator.reach(horizon)
        quantiles = trial_quantiles(simulator, CUTOFFS)
        keys = [row.tobytes() for row in self.capacities[: len(bands)]]
        stages = [self._terminal_stage()]
        for index in range(len(bands) - 1, -1, -1):
            first = max(int(np.searchsorted(nodes, bands[index][0], side="right")) - 1, 0)
            last = max(int(np.searchsorted(nodes, bands[index][1])) + 1, first + 2)
            # Moves depend on the capacities alone, so periods that share them share the work.
            shared = keys[index] in self._moves or keys[index] in keys[:index]
            found = self._moves.get(keys[index])
            if found is None:
                positions = nodes if shared else nodes[first:last]
                capacities = self.capacities[index][:, None].repeat(len(positions), axis=1)
                trials = np.tile(quantiles, (len(positions), 1))
                found = moves(simulator.rock, positions, trials, capacities, stops=self.stops, rounds=3)
                if shared:
                    self._moves[keys[index]] = found
            best = self._best(index, horizon, found, first if shared else 0, len(nodes[first:last]), stages[-1])
            stages.append(Stage(nodes[first:last], *best))
        return self._follow(stages[::-1], horizon)

    def corridor(self, schedule: Schedule, shape: Corridor, step: float) -> Schedule:
        """The best plan near `schedule`. `step` is the spacing of cut-offs, in quantiles."""
        simulator, rock, steps = self.simulator, self.simulator.rock, schedule.steps
        positions, cutoffs = [each.position for each in steps], schedule.cutoffs()
        if simulator.problem.left_decay is None and len(steps) < len(simulator.periods):
            positions.append(steps[-1].totals.position)
        cutoffs = (cutoffs + cutoffs[-1:] * len(positions))[: len(positions)]
        pace = max(
            float(np.median([each.totals.depleted for each in steps])), 0.3 * steps[-1].totals.position / len(steps)
        )
        offsets = shape.positions * step * (pace or rock.total) * max(1.0, len(steps) / 30)
        nodes = np.clip(np.add.outer(positions, offsets), 0, rock.total)
        width = len(offsets)
        quantiles = np.clip(np.add.outer(rock.quantile(np.array(cutoffs)), shape.cutoffs * step), 0, 1).repeat(
            width, axis=0
        )
        capacities = self.capacities[: len(nodes)].T.repeat(width, axis=1)
        found = moves(rock, nodes.ravel(), quantiles, capacities, stops=self.stops, rounds=2 if step > 1e-3 else 1)
        stages = [self._terminal_stage()]
        for index in range(len(nodes) - 1, -1, -1):
            values, best = self._best(index, len(steps), found, index * width, width, stages[-1])
            stages.append(self._widened(nodes[index].tolist(), values.tolist(), best.tolist()))
        return self._follow(stages[::-1], len(steps))

    def _terminal_stage(self) -> Stage:
        return Stage(
            np.array([0.0, self.simulator.rock.total]),
            np.full(2, self._infeasible),
            np.full(2, self.simulator.rock.top),
        )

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
        simulator, period, rows = self.simulator, self.simulator.periods[index], slice(first, first + count)
        coefficients = np.array(simulator.margin_coefficients(period, simulator.left_share(index, life)))
        reached, width = found.reached[rows].ravel(), found.reached.shape[1]
        later = np.interp(reached, after.positions, after.values, self._infeasible, self._infeasible)
        if self.stops:
            np.maximum(later, -period.factor * period.closure_cost, out=later)
        values = (period.factor * coefficients) @ found.amounts[:, rows].reshape(len(coefficients), -1) + later
        values -= period.factor * (period.fixed_cost * period.length + period.outlay)
        values[reached >= simulator.rock.total] = self._infeasible
        start, stop = found.stop_move.searchsorted((first * width, (first + count) * width)).tolist()
        if stop > start:
            duration = period.length - period.working + period.working * found.stop_load[start:stop]
            cash = coefficients @ found.stop_amounts[:, start:stop] - period.fixed_cost * duration
            cash -= period.outlay + period.closure_cost
            cash *= period.start_factor * discount(simulator.rate, duration) if simulator.elapsed else period.factor
            np.maximum.at(values, found.stop_move[start:stop] - first * width, cash)
        chosen = values.reshape(count, width).argmax(axis=1) + np.arange(0, count * width, width)
        return values[chosen], found.cutoffs[rows].ravel()[chosen]

    def _follow(self, stages: list[Stage], life: int) -> Schedule:
        """Run the simulator forward, with the best of the cut-offs that the positions on either side propose."""
        simulator, last = self.simulator, len(stages) - 1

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

        return simulator.run(rule, least=-math.inf if self.stops else math.inf)

    def _value(self, index: int, life: int, increment: int, position: float, cutoff: float, after: Stage) -> float:
        simulator, period = self.simulator, self.simulator.periods[index]
        share, subtotals = simulator.left_share(index, life), simulator.deplete(period, increment, position, cutoff)
        best = -math.inf
        if subtotals[-1].increment < simulator.rock.count:
            totals = subtotals.pop()
            later = float(np.interp(totals.position, after.positions, after.values, self._infeasible, self._infeasible))
            later = max(later, -period.factor * period.closure_cost) if self.stops else later
            cash = simulator.margin(period, totals, share) - period.fixed_cost * period.length - period.outlay
            best = period.factor * cash + later
        for totals in subtotals:
            if self.stops or totals.increment == simulator.rock.count:
                duration = simulator.duration(period, totals)
                cash = simulator.margin(period, totals, share) - period.fixed_cost * duration - period.outlay
                best = max(best, simulator.factor(period, duration) * (cash - period.closure_cost))
        return best
