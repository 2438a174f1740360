"""Cetin's grid search (2018): Lane's three value curves, compared at every point of a grid of cut-offs."""

import numpy as np

from orecut.engines.cutoff.methods.lane import MedianRule
from orecut.engines.cutoff.simulation.operation import Period
from orecut.engines.cutoff.simulation.simulator import Simulator
from orecut.engines.cutoff.simulation.sweep import stage_amounts
from orecut.model.arrays import Floats

DEFAULT_POINTS = 1001


def grid_points(simulator: Simulator, grid: tuple[float, float, float] | None) -> Floats:
    """The user's grid, or else one that spans the deposit's grades and is densest where the rock is."""
    if grid is None:
        return simulator.rock.grade(np.linspace(0, 1, DEFAULT_POINTS))
    start, stop, step = grid
    return np.asarray(np.round(start + step * np.arange(int((stop - start) / step + 1e-9) + 1), 14))


def yields(
    simulator: Simulator, period: Period, increment: int, position: float, cutoff: float, trials: Floats
) -> Floats:
    """Rows of inventory, feed and metals at each trial cut-off, from a tonne of the rock that a period depletes."""
    rock, subtotals = simulator.rock, simulator.deplete(period, increment, position, cutoff)
    depleted = np.diff([0.0, *(totals.depleted for totals in subtotals)])
    amounts, ranks = np.ones((rock.products + 2, len(trials))), rock.ranks(trials)
    amounts[1:] = sum(
        share * rock.above_many(np.full(len(trials), k), trials, ranks)
        for k, share in enumerate(depleted / depleted.sum() if depleted.any() else [1.0], increment)
    )
    return amounts


def stage_times(simulator: Simulator, period: Period, amounts: Floats) -> Floats:
    """The time that these amounts take in the mine, the plant and the busiest refinery."""
    times = (
        stage_amounts(simulator.rock, amounts)
        * np.array([[period.mine_time, period.plant_time, *period.refinery_times]]).T
    )
    return np.vstack([times[:2], times[2:].max(axis=0)])


class GridRule:
    """The grid point at which the least of v_mine, v_plant and v_refinery is greatest.

    Values per tonne compare only on the same rock. Where a period spans increments, it is that which Lane's cut-off
    would deplete.
    """

    def __init__(self, simulator: Simulator, points: Floats) -> None:
        self.simulator, self.points, self._lane = simulator, points, MedianRule(simulator)
        self._last: Floats | None = None

    def __call__(self, period: Period, increment: int, position: float, share: float, time_cost: float) -> float:
        simulator = self.simulator
        if increment < simulator.rock.count - 1:
            cutoff = self._lane(period, increment, position, share, time_cost)
            amounts = yields(simulator, period, increment, position, cutoff, self.points)
        else:
            if self._last is None:
                self._last = yields(simulator, period, increment, position, 0.0, self.points)
            amounts = self._last
        gains = np.array(simulator.margin_coefficients(period, share)) @ amounts - time_cost * stage_times(
            simulator, period, amounts
        ).max(axis=0)
        best = gains.max()
        ties = self.points[gains >= best - 1e-13 * abs(best)]
        return float(ties[np.abs(ties - simulator.finite_cutoff(simulator.break_even_grade(period, share))).argmin()])
