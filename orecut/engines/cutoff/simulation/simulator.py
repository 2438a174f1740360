"""The life of the mine under a rule for cut-offs: period after period, and where it is best to stop."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.operation import NEVER, SLACK, Operation, PeriodTotals
from orecut.engines.cutoff.simulation.stockpile import Reclaim, StockpileBins
from orecut.errors import PlanError
from orecut.model.arrays import Floats

if TYPE_CHECKING:
    from orecut.engines.cutoff.simulation.compiled import Model

# From this many periods on, compiled code saves about as much time as it takes to compile on first use.
LONG_PLAN = 180

# From period, increment and position to the period's cut-off.
CutoffRule = Callable[[int, int, float], float]


class Stock(NamedTuple):
    """The stockpile in one period."""

    lower: float
    added_metal: list[float]
    reclaim: Reclaim
    held: list[float]  # at the period's end: tonnes, then metals


class Step(NamedTuple):
    """One period worked."""

    cutoff: float  # NaN where the mine does not work
    increment: int  # at the period's start
    position: float
    totals: PeriodTotals
    duration: float
    stock: Stock | None = None


class Schedule(NamedTuple):
    steps: list[Step]
    npv: float

    def cutoffs(self) -> list[float]:
        """One for each period until the mine ends. Periods of development take the first that is used."""
        used = [step.cutoff for step in self.steps if not math.isnan(step.cutoff)]
        idle = next((index for index, step in enumerate(self.steps) if not math.isnan(step.cutoff)), 0)
        return used[:1] * idle + used or [0.0]


class _Stop(NamedTuple):
    """A point at which mining could end, with all that is needed to go on reclaiming from it."""

    period: int
    step: Step
    subtotals: list[PeriodTotals]
    lower: float
    early: Reclaim  # during the period's development
    pile: Floats  # as its mining starts
    earlier: float  # discounted cash of the periods before
    left_saving: float
    mining_value: float  # the NPV of stopping here, were all stock worthless


def best_of(schedules: Sequence[Schedule]) -> Schedule:
    """The most valuable, and the first of equals."""
    return max(schedules, key=lambda schedule: schedule.npv)


def list_rule(cutoffs: Sequence[float]) -> CutoffRule:
    """The rule that reads a list, whose last value repeats."""
    last = len(cutoffs) - 1
    return lambda period, _increment, _position: cutoffs[period if period < last else last]


class Simulator(Operation):
    """An operation that can be run to its end."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.stockpile = StockpileBins(self, problem.stockpile) if problem.stockpile else None
        # With a decay, what was left in place depends on the life. Earlier savings shrink with each further period.
        decay = problem.left_decay
        self._decay_factor, self._last_share = (
            (0.0, 0.0) if decay is None else (math.exp(-decay), decay * math.exp(-decay))
        )
        self._share = problem.left_share if decay is None else 0.0

    def run(self, rule: CutoffRule, lower_cutoffs: Sequence[float] | None = None, least: float = 0.0) -> Schedule:
        """Follow a rule, and the stockpile's cut-offs if any.

        With `close_early`, a tail that loses money is dropped if what remains is worth more than `least`.
        """
        if self.stockpile and (lower_cutoffs or self.stockpile.opening.any()):
            return self._run_with_stock(self.stockpile, rule, list_rule(lower_cutoffs or [math.inf]))
        count, close_early = self.rock.count, self.problem.close_early
        steps: list[Step] = []
        increment, position, earlier, saving = 0, 0.0, 0.0, 0.0
        best, best_stop = least, None
        if not count:
            return Schedule(steps, 0.0)
        for index, period in enumerate(self.periods):
            cutoff = rule(index, increment, position) if period.working > 0 else math.nan
            subtotals = self.deplete(period, increment, position, cutoff)
            last = subtotals[-1]
            for totals in subtotals if close_early else subtotals[-1:]:
                if totals is last and totals.increment < count:
                    duration, factor = period.length, period.factor
                else:
                    duration = self.duration(period, totals)
                    factor = self.factor(period, duration)
                cash = self.margin(period, totals, self._share) - period.fixed_cost * duration - period.outlay
                saved = self._left_saving(saving, index, totals, factor) if self._decay_factor else 0.0
                value = earlier + saved + factor * (cash - period.closure_cost)
                if close_early and value > best:
                    best, best_stop = value, (index, cutoff, increment, position, totals, duration)
            steps.append(Step(cutoff, increment, position, last, duration))
            increment, position, earlier, saving = last.increment, last.position, earlier + factor * cash, saved
            if increment == count:
                if best_stop is None or value >= best - 1e-12 * abs(best):
                    return Schedule(steps, value)
                return Schedule([*steps[: best_stop[0]], Step(*best_stop[1:])], best)
        raise self._not_depleted()

    def value(self, cutoffs: Sequence[float], lower_cutoffs: Sequence[float] | None = None) -> float:
        """The NPV that `run` gives for these lists, by a quicker way where there is one."""
        if len(cutoffs) == 1 == self.rock.count and not self.stockpile and not self._decay_factor:
            return self._value_of_one_cutoff(cutoffs[0])
        if self.stockpile and self.is_long:
            from orecut.engines.cutoff.simulation import compiled

            npv = compiled.npv(self._model, np.array(cutoffs, float), np.array(lower_cutoffs or [math.inf], float))
            if math.isnan(npv):
                raise self._not_depleted()
            return npv
        return self.run(list_rule(cutoffs), lower_cutoffs).npv

    def _value_of_one_cutoff(self, cutoff: float) -> float:
        """In a single increment every tonne is alike, so all the periods can be calculated at once."""
        rock, columns = self.rock, self.columns
        feed, metal = rock.above(0, cutoff)
        time = (self.times * [1 + feed * rock.diluent_share, feed, *metal]).max(axis=1)  # for one tonne
        depleted = columns["working"] / np.maximum(time, 1 / NEVER)
        last = int(depleted.cumsum().searchsorted(rock.total - SLACK * np.minimum(depleted, rock.total).max()))
        if last == len(self.periods):
            raise self._not_depleted()
        period, depleted[last] = self.periods[last], rock.total - depleted[:last].sum()
        duration, factor = columns["length"].copy(), columns["factor"].copy()
        duration[last] += min(depleted[last] * time[last] - period.working, 0)
        factor[last] = self.factor(period, duration[last])
        dumped = (1 - self._share) * (1 - feed / rock.feed_per_ore)
        margin = self.values @ metal - columns["feed_cost"] * feed - columns["dump_cost"] * dumped
        cash = factor * (depleted * margin - columns["fixed_cost"] * duration - columns["outlay"])
        values = (cash.cumsum() - factor * columns["closure_cost"])[: last + 1]
        return float(values.max() if self.problem.close_early and values.max() > 0 else values[-1])

    @cached_property
    def is_long(self) -> bool:
        """Whether the rock lasts `LONG_PLAN` periods at break-even cut-offs."""
        increment, position = 0, 0.0
        for period in self.periods[:LONG_PLAN]:
            if increment < self.rock.count:
                cutoff = self.finite_cutoff(self.break_even_grade(period, self._share))
                increment, position = self.deplete(period, increment, position, cutoff)[-1][:2]
        return increment < self.rock.count

    @cached_property
    def _model(self) -> "Model":
        from orecut.engines.cutoff.simulation import compiled

        assert self.stockpile
        return compiled.build_model(self, self.stockpile, self._share, self._decay_factor, self._last_share)

    def turnover(self, schedule: Schedule) -> float:
        """Roughly the discounted sum of all money earned and spent: a scale for its NPV, even where that is zero."""
        return sum(
            period.factor * (abs(self.margin(period, step.totals, 0.0)) + period.dump_cost * step.totals.depleted)
            + period.factor * (period.fixed_cost * step.duration + period.outlay + period.closure_cost)
            for period, step in zip(self.periods, schedule.steps, strict=False)
        )

    def _left_saving(self, saving: float, index: int, totals: PeriodTotals, factor: float) -> float:
        dumping = self.periods[index].dump_cost * self.below(totals)
        return saving * self._decay_factor + self._last_share * factor * dumping

    def _not_depleted(self) -> PlanError:
        return PlanError(
            f"The rock is not depleted after {len(self.periods):,} periods. Check that no capacity ends at zero."
        )

    def _run_with_stock(self, stockpile: StockpileBins, rule: CutoffRule, lower_rule: CutoffRule) -> Schedule:
        count, close_early = self.rock.count, self.problem.close_early
        steps: list[Step] = []
        stops: list[_Stop] = []
        increment, position, earlier, mined, saving = 0, 0.0, 0.0, 0.0, 0.0
        pile = stockpile.opening
        held = pile.sum(axis=0).tolist()
        if not count or (close_early and held[0] and not self.driving[0]):
            # The pile may pay where no more mining does.
            idle = Step(math.nan, 0, 0.0, PeriodTotals(0, 0.0, 0.0, 0.0, self.rock.nothing, 0.0), 0.0)
            closing = -self.periods[0].start_factor * (self.periods[0].closure_cost + self.periods[0].outlay)
            stops.append(_Stop(0, idle, [idle.totals], math.inf, stockpile.no_reclaim, pile, 0.0, 0.0, closing))
        for index, period in enumerate(self.periods):
            if increment == count:
                break
            early, pile = stockpile.during_development(period, pile)
            held = pile.sum(axis=0).tolist() if early.tonnes else held
            cutoff = rule(index, increment, position) if period.working > 0 else math.nan
            subtotals, lower = stockpile.deplete(
                index, increment, position, cutoff, lower_rule(index, increment, position), held[0]
            )
            last = subtotals[-1]
            for number, totals in enumerate(subtotals, 1):
                duration = (
                    period.length if totals is last and totals.increment < count else self.duration(period, totals)
                )
                factor = self.factor(period, duration)
                cash = self.margin(period, totals, self._share) - period.fixed_cost * duration - period.outlay
                saved = self._left_saving(saving, index, totals, factor) if self._decay_factor else 0.0
                value = mined + saved + factor * (cash - period.closure_cost)
                # Mining may stop only where all that would follow loses money.
                while stops and (stops[-1].mining_value <= value or not close_early):
                    stops.pop()
                step = Step(cutoff, increment, position, totals, duration)
                stops.append(_Stop(index, step, subtotals[:number], lower, early, pile, earlier, saving, value))
            if last.increment == count:
                break
            pile = stockpile.add(pile, increment, subtotals, cutoff, lower)
            before, after_adding = held, pile.sum(axis=0).tolist()
            reclaim, pile = stockpile.top_up(period, pile, last)
            held = pile.sum(axis=0).tolist() if reclaim.tonnes else after_adding
            reclaim = reclaim.after(early)
            added = [now - then for now, then in zip(after_adding[1:], before[1:], strict=True)]
            steps.append(Step(cutoff, increment, position, last, duration, Stock(lower, added, reclaim, held)))
            increment, position, saving = last.increment, last.position, saved
            earlier += factor * (cash + reclaim.margin)
            mined += factor * cash
        else:
            raise self._not_depleted()

        if not count:
            schedule = self._reclaim_to_end(stockpile, stops[0], [])
            return (
                schedule
                if any(step.stock and step.stock.reclaim.tonnes for step in schedule.steps)
                else Schedule([], 0.0)
            )
        # Every stop has its own periods of reclaim to simulate, so a long list is narrowed by sampling.
        schedules: dict[int, Schedule] = {}
        low, high = 0, len(stops) - 1
        while True:
            samples = sorted({low + (high - low) * part // 4 for part in range(5)}, reverse=True)
            schedules |= {n: self._reclaim_to_end(stockpile, stops[n], steps) for n in samples if n not in schedules}
            if high - low <= 4:
                best = best_of(list(schedules.values()))
                return best if best.npv > 0 else schedules[len(stops) - 1]
            at = max(range(5), key=lambda n: schedules[samples[n]].npv)
            low, high = samples[min(at + 1, 4)], samples[max(at - 1, 0)]

    def _reclaim_to_end(self, stockpile: StockpileBins, stop: _Stop, earlier_steps: list[Step]) -> Schedule:
        """After mining stops, reclaim for as long as is best, and abandon the rest."""
        step, lower, early, earlier, saving = stop.step, stop.lower, stop.early, stop.earlier, stop.left_saving
        pile = stockpile.add(stop.pile, step.increment, stop.subtotals, step.cutoff, lower)
        held = pile.sum(axis=0).tolist()
        added = (pile - stop.pile).sum(axis=0)[1:].tolist()
        bins = pile[pile[:, 0] > 0].tolist()
        steps = earlier_steps[: stop.period]
        best, best_count, best_step = -math.inf, 0, step

        def after(reclaim: Reclaim) -> list[float]:
            taken = zip(held, [reclaim.tonnes, *reclaim.metal], strict=True)
            return [max(was - gone, 0.0) if reclaim.left else 0.0 for was, gone in taken]

        for index in range(stop.period, len(self.periods)):
            period, totals = self.periods[index], step.totals
            mining = self.margin(period, totals, self._share) - period.outlay + early.margin
            reclaim = stockpile.reclaim(period, bins, totals, step.duration)
            left = after(reclaim)
            factor = self.factor(period, reclaim.duration)
            closing = period.fixed_cost * reclaim.duration + period.closure_cost + period.abandonment_cost * left[0]
            value = (
                earlier
                + factor * (mining + reclaim.margin - closing)
                + self._left_saving(saving, index, totals, factor)
            )
            if value > best and (reclaim.tonnes or index == stop.period):
                best, best_count = value, index
                best_step = Step(*step[:4], reclaim.duration, Stock(lower, added, reclaim.after(early), left))
            if reclaim.duration < period.length:
                reclaim = stockpile.reclaim(period, bins, totals, period.length)
            # The plant does not stand idle to wait for a better price, or to put off closure.
            if not reclaim.left or not (reclaim.full or step.duration >= period.length):
                break
            held, bins = after(reclaim), reclaim.left
            steps.append(Step(*step[:4], period.length, Stock(lower, added, reclaim.after(early), held)))
            earlier += period.factor * (mining + reclaim.margin - period.fixed_cost * period.length)
            saving = self._left_saving(saving, index, totals, period.factor)
            lower, added, early = math.inf, self.rock.nothing, stockpile.no_reclaim
            step = Step(
                math.nan,
                totals.increment,
                totals.position,
                PeriodTotals(totals.increment, totals.position, 0.0, 0.0, added, 0.0),
                0.0,
            )
        return Schedule([*steps[:best_count], best_step], best)
