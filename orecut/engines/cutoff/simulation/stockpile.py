"""The stockpile: rock held in grade bins, each well mixed, and reclaimed best first."""

import math
from dataclasses import replace
from functools import cached_property
from operator import add, mul
from typing import NamedTuple

import numpy as np

from orecut.engines.cutoff.methods.roots import crossing
from orecut.engines.cutoff.problem import Stockpile
from orecut.engines.cutoff.simulation.distribution import distribution_of
from orecut.engines.cutoff.simulation.operation import Operation, Period, PeriodTotals
from orecut.errors import PlanError
from orecut.model.arrays import Floats

# Bins for stock that is finely sorted.
BINS = 96


class Reclaim(NamedTuple):
    """What one period takes from the pile."""

    tonnes: float
    metal: list[float]
    margin: float
    duration: float
    full: bool  # whether the plant or a refinery could take no more
    left: list[list[float]]  # the bins that remain, lowest grade first: tonnes, then metals

    def after(self, early: "Reclaim") -> "Reclaim":
        """This reclaim, with an earlier one of the same period counted in."""
        if not early.tonnes:
            return self
        metal = list(map(add, self.metal, early.metal))
        return self._replace(tonnes=self.tonnes + early.tonnes, metal=metal, margin=self.margin + early.margin)


class StockpileBins:
    """The stockpile's rules. A pile is an array of bins, lowest grade first, by tonnes and each product's metal."""

    def __init__(self, operation: Operation, stockpile: Stockpile) -> None:
        self.operation, self.recovery = operation, stockpile.recovery_factor
        rock, problem = operation.rock, operation.problem
        weights = problem.products.weights
        quantiles = np.linspace(0, 1, BINS + 1)
        self.edges = rock.grade(quantiles)
        if stockpile.grade_bins is not None:
            edges, dilution = np.array(stockpile.grade_bins), problem.dilution
            if dilution.applies_to == "inventory":
                edges = (edges + dilution.rate * float(dilution.grades @ weights)) / (1 + dilution.rate)
            self.edges = np.array([0.0, *edges, edges.max(initial=rock.top)])
        self.opening = np.zeros((len(self.edges), rock.products + 1))
        if stockpile.opening is not None and len(stockpile.opening.tonnes):
            stock = distribution_of(stockpile.opening, weights, replace(problem.dilution, rate=0.0, ore_loss=0.0))
            # The opening stock is diluted already, while bins are ranked by the grade at which rock was cut.
            added, kept = float(weights @ rock.diluent), 1 - rock.diluent_share
            if stockpile.grade_bins is None:
                self.edges = np.union1d(self.edges, (stock.grade(quantiles[::2]) - added) / kept)
            grades = self.edges * kept + added
            grades[0], grades[-1] = 0.0, stock.top
            above = sum(
                size * stock.above_many(np.full(len(grades), k), grades).T for k, size in enumerate(stock.sizes)
            )
            self.opening = np.zeros((len(grades), rock.products + 1))
            self.opening[1:] = np.maximum(-np.diff(above, axis=0), 0)
            self.opening[0, 0] = stockpile.opening.tonnes[~stockpile.opening.estimated].sum()
        capacity, held = problem.parameters.stockpile_capacity, self.opening[:, 0].sum()
        if held > capacity[0] * (1 + 1e-9):
            raise PlanError(
                f"stockpile.opening holds {held:,.0f}, which is more than stockpile.capacity ({capacity[0]:,.0f}). "
                "Raise the capacity, or check the file's tonnes."
            )
        # Nothing is added that a later, smaller capacity could not hold.
        self.capacity: list[float] = np.minimum.accumulate(capacity[::-1])[::-1].tolist()
        self.no_reclaim = Reclaim(0.0, rock.nothing, 0.0, 0.0, False, [])
        self._above: dict[int, Floats] = {}

    @cached_property
    def lowest_cutoff(self) -> float:
        """The lowest grade that would pay to reclaim in any period. Keeping less would only put off rehabilitation."""
        operation = self.operation

        def break_even_grade(period: Period) -> float:
            cost = period.processing_cost + period.rehandling_cost - period.abandonment_cost
            values = [self.recovery * value for value in period.values]
            return operation.break_even_grade(period._replace(feed_cost=cost), 1.0, 0.0, values)

        return operation.finite_cutoff(min(map(break_even_grade, operation.periods)))

    def deplete(
        self, index: int, increment: int, position: float, cutoff: float, lower: float, held: float
    ) -> tuple[list[PeriodTotals], float]:
        """A period's running totals and its lower cut-off, which is raised where the pile would overflow."""
        operation, period = self.operation, self.operation.periods[index]
        room = self.capacity[index] - held
        if room <= 1e-9 * held:
            lower = math.inf
        subtotals = operation.deplete(period, increment, position, cutoff, lower)
        if subtotals[-1].stockpiled > max(room, 0.0):

            def excess(trial: float) -> float:
                return operation.deplete(period, increment, position, cutoff, trial)[-1].stockpiled / room - 1

            lower = crossing(excess, lower, cutoff)
            subtotals = operation.deplete(period, increment, position, cutoff, lower)
        return subtotals, lower

    def above_edges(self, increment: int) -> Floats:
        """Edges by feed and metals: what one tonne of an increment has above each edge of the bins."""
        if increment not in self._above:
            increments = np.full(len(self.edges), increment)
            self._above[increment] = self.operation.rock.above_many(increments, self.edges).T.copy()
        return self._above[increment]

    def add(self, pile: Floats, increment: int, subtotals: list[PeriodTotals], cutoff: float, lower: float) -> Floats:
        """The pile once these running totals, which begin in `increment`, have added to it."""
        if not subtotals[-1].stockpiled > 0:
            return pile
        rock, pile, before = self.operation.rock, pile.copy(), 0.0
        for k, totals in enumerate(subtotals, increment):
            (least, least_metal), (most, most_metal) = rock.above(k, cutoff), rock.above(k, lower)
            if most > least:
                band = np.minimum(np.maximum(self.above_edges(k), [least, *least_metal]), [most, *most_metal])
                pile[1:] += (totals.depleted - before) * (band[:-1] - band[1:])
            before = totals.depleted
        return pile

    def reclaim(self, period: Period, bins: list[list[float]], totals: PeriodTotals, paid_time: float) -> Reclaim:
        """Fill the room that mining leaves in the plant and refineries after development, for as long as stock pays.

        Beyond `paid_time`, stock must also pay the fixed cost.
        """
        recovery, driving = self.recovery, period.length - period.working
        # Each of these is to be multiplied by tonnes and metals.
        times = [period.plant_time, *[recovery * time for time in period.refinery_times]]
        coefficients = [
            -period.processing_cost - period.rehandling_cost,
            *[recovery * value for value in period.values],
        ]
        used = [
            driving + load
            for load in map(mul, [totals.feed, *totals.metal], [period.plant_time, *period.refinery_times])
        ]
        taken, count = [0.0] * len(times), len(bins)
        rest: list[list[float]] = []
        while count and not rest:
            content = bins[count - 1]
            gain = sum(map(mul, content, coefficients)) + period.abandonment_cost * content[0]
            if gain <= 0:
                break
            needs = list(map(mul, content, times))
            limit = period.length if gain > period.fixed_cost * max(needs) else paid_time
            busy = list(map(add, used, needs))
            if max(busy) > limit:
                share = min([1.0, *[(limit - was) / need for was, need in zip(used, needs, strict=True) if need > 0]])
                if share < 1e-9:
                    break
                busy = [was + share * need for was, need in zip(used, needs, strict=True)]
                rest = [[(1 - share) * each for each in content]] if share < 1 else []
                content = [share * each for each in content]
            used, taken, count = busy, list(map(add, taken, content)), count - 1
        duration = min(max(paid_time, *used), period.length)
        full = max(used) >= period.length * (1 - 1e-6) or period.plant_capacity == 0 or 0 in period.refinery_capacities
        return Reclaim(taken[0], taken[1:], sum(map(mul, taken, coefficients)), duration, full, bins[:count] + rest)

    def top_up(self, period: Period, pile: Floats, totals: PeriodTotals) -> tuple[Reclaim, Floats]:
        """Reclaim in a period that is worked to its end."""
        if period.working <= 0 or totals.feed >= period.plant_capacity * period.working * (1 - 1e-9):
            return self.no_reclaim, pile
        filled = pile[:, 0].nonzero()[0]
        reclaim = self.reclaim(period, pile[filled].tolist(), totals, period.length)
        if reclaim.tonnes:
            pile = pile.copy()
            pile[filled[len(reclaim.left) :]] = 0
            if reclaim.left:
                pile[filled[len(reclaim.left) - 1]] = reclaim.left[-1]
        return reclaim, pile

    def during_development(self, period: Period, pile: Floats) -> tuple[Reclaim, Floats]:
        """Until development ends, the plant can have only what is on the pile already."""
        driving = period.length - period.working
        if not driving:
            return self.no_reclaim, pile
        idle = PeriodTotals(0, 0.0, 0.0, 0.0, self.operation.rock.nothing, 0.0)
        return self.top_up(period._replace(length=driving, working=driving), pile, idle)
