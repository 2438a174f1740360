"""Lane's method: six candidate cut-offs, the median rule, and the iteration on remaining values.

Lane, The Economic Definition of Ore (1988), as set out by Amedzrovi and Agyei (2022).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import mul, sub
from typing import NamedTuple

from orecut.economics.discounting import remaining_values
from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.break_even import break_even
from orecut.engines.cutoff.methods.roots import crossing
from orecut.engines.cutoff.simulation.operation import Period
from orecut.engines.cutoff.simulation.simulator import CutoffRule, Schedule, Simulator, Step, best_of

MINE, PLANT, REFINERY = range(3)
PAIRS = ((MINE, PLANT), (MINE, REFINERY), (PLANT, REFINERY))
MAX_ITERATIONS = 60
SETTLED = 1e-5

# From period, increment, position, the share left in place and the cost of a period's time, to a cut-off.
Choice = Callable[[Period, int, float, float, float], float]


@dataclass(frozen=True)
class Iteration:
    """One pass over the life. Each list has an entry for every period."""

    cutoffs: tuple[float, ...]  # NaN where nothing is mined
    values: tuple[float, ...]  # remaining at each period's start, without capital and development
    opportunity_costs: tuple[float, ...]  # those that chose the cut-offs, from the pass before
    npv: float


class Outcome(NamedTuple):
    life: Schedule
    converged: bool = True
    iterations: tuple[Iteration, ...] = ()


def limiting_cutoffs(
    mine: Simulator, period: Period, left_share: float, time_cost: float
) -> tuple[float, float, float]:
    """The best cut-off if only the mine, only the plant or only the refinery limited.

    `time_cost` is fixed cost plus opportunity cost. Of several refineries, that which the deposit fills first counts.
    """
    rock, values, times = mine.rock, period.values, period.refinery_times
    if len(values) == 1:
        charged = [values[0] - time_cost * times[0]]
    else:
        busiest = max(range(len(values)), key=lambda product: times[product] * rock.mix[product])
        charged = [value - time_cost * times[p] * (p == busiest) for p, value in enumerate(values)]
    return (
        mine.paying_grade(period, left_share, time_cost * period.mine_time * rock.diluent_share),
        mine.paying_grade(period, left_share, time_cost * period.plant_time),
        mine.paying_grade(period, left_share, 0.0, charged),
    )


def _as_load_moves(pair: tuple[int, int]) -> tuple[int, int]:
    """A higher cut-off moves the load from plant to refinery to mine: first the stage that it eases."""
    return pair if pair == (PLANT, REFINERY) else pair[::-1]


def balancing_cutoff(
    mine: Simulator,
    period: Period,
    increment: int,
    position: float,
    pair: tuple[int, int],
    low: float,
    high: float,
    lower: float = math.inf,
) -> float:
    """The cut-off from `low` to `high` that comes nearest to filling both stages, on the rock the period would take."""
    eases, fills = _as_load_moves(pair)

    def excess(cutoff: float) -> float:
        loads = mine.loads(period, mine.dig(period, increment, position, cutoff, lower)[-1])
        both = loads[eases] + loads[fills]
        return (loads[eases] - loads[fills]) / both if both > 0 else -1.0

    return crossing(excess, low, high)


def gain(
    mine: Simulator, period: Period, increment: int, position: float, share: float, cost: float, cutoff: float
) -> float:
    """Lane's v: what a tonne of inventory earns at a cut-off, less the cost of the time that it takes."""
    cut = mine.dig(period, increment, position, cutoff)[-1]
    return (
        (mine.margin(period, cut, share) - cost * max(mine.loads(period, cut))) / cut.depleted
        if cut.depleted
        else -math.inf
    )


class MedianRule:
    """Lane's choice among the six candidates."""

    def __init__(self, mine: Simulator) -> None:
        self.mine = mine
        self._known: dict[tuple[float, ...], float] = {}

    def __call__(self, period: Period, increment: int, position: float, share: float, time_cost: float) -> float:
        mine, top = self.mine, self.mine.rock.top
        limits = [cutoff if cutoff < top else top for cutoff in limiting_cutoffs(mine, period, share, time_cost)]
        limited = (period.mine_time > 0, period.plant_time > 0, any(period.refinery_times))
        if time_cost < 0:
            # Delay pays, so the value curves are not concave and the median is not their peak.
            return max(limits, key=lambda cutoff: gain(mine, period, increment, position, share, time_cost, cutoff))
        if not all(limited):
            pair = tuple(stage for stage in range(3) if limited[stage])
            if len(pair) == 1:
                return limits[pair[0]]
            return self._between(period, increment, position, PAIRS.index(pair), limits)
        return sorted([self._between(period, increment, position, number, limits) for number in range(3)])[1]

    def _between(self, period: Period, increment: int, position: float, number: int, limits: list[float]) -> float:
        """The best cut-off for a pair of stages: the median of their limiting cut-offs and their balancing one."""
        eases, fills = (limits[stage] for stage in _as_load_moves(PAIRS[number]))
        balance = self._balance(period, increment, position, number, min(eases, fills), max(eases, fills))
        if fills > eases:
            # The median would be the cut-off of the stage that has room, as with a plant far larger than its refinery.
            return fills if balance < fills else eases
        return fills if balance < fills else eases if balance > eases else balance

    def _balance(self, period: Period, increment: int, position: float, number: int, low: float, high: float) -> float:
        mine, pair = self.mine, PAIRS[number]
        if increment < mine.rock.count - 1:
            return balancing_cutoff(mine, period, increment, position, pair, low, high)
        # In the last increment the balance depends on the capacities alone.
        key = (number, period.mine, period.plant, *period.refineries)
        if key not in self._known:
            self._known[key] = balancing_cutoff(mine, period, increment, position, pair, 0.0, mine.rock.top)
        return self._known[key]


def _operating_cash(mine: Simulator, life: Schedule, delay: int) -> list[float]:
    """The cash of each period's tonnes at the prices and costs of `delay` periods later."""
    steps, cash = life.steps, []
    for index, step in enumerate(steps):
        period = mine.periods[min(index + delay, len(mine.periods) - 1)]
        earned = mine.margin(period, step.cut, mine.left_share(index, len(steps))) - period.fixed_cost * step.duration
        if step.stock and mine.stockpile:
            draw = step.stock.draw
            earned += mine.stockpile.recovery * sum(map(mul, draw.metal, period.values))
            earned -= draw.tonnes * (period.processing_cost + period.rehandling_cost)
        if index == len(steps) - 1:
            earned -= period.closure_cost + (period.abandonment_cost * step.stock.held[0] if step.stock else 0.0)
        cash.append(earned)
    return cash


def _time_saved(mine: Simulator, index: int, step: Step, left_share: float, time_cost: float) -> float:
    """How much sooner the next period's capacities would pass a period's tonnes through the stages that are full."""
    period, following = mine.periods[index], mine.periods[min(index + 1, len(mine.periods) - 1)]
    if (period.mine, period.plant, period.refineries) == (following.mine, following.plant, following.refineries):
        return 0.0
    loads, later = mine.loads(period, step.cut), mine.loads(following, step.cut)
    limits = limiting_cutoffs(mine, period, left_share, time_cost)
    full = sorted((stage for stage in range(3) if loads[stage] >= 0.9999 * max(loads)), key=limits.__getitem__)
    low, high = (min(limits[stage], mine.rock.top) for stage in (full[0], full[-1]))
    # Two full stages share the cost of time as the cut-off lies between their limiting ones.
    share = min(max((step.cutoff - low) / (high - low), 0.0), 1.0) if high > low and max(loads) else 0.0
    first, last = (max(loads[stage] - later[stage], -0.5) for stage in (full[0], full[-1]))
    return first + share * (last - first)


def opportunity_costs(mine: Simulator, life: Schedule) -> tuple[list[float], list[float]]:
    """The remaining value V at each period's start, and d·V − dV/dt.

    dV/dt is the change in V if the same tonnes came a period later: at later prices and costs, and through later
    capacities. Capital and development are left out, as no cut-off moves them.
    """
    steps, rate = life.steps, mine.rate
    durations = [step.duration for step in steps]
    values = remaining_values(mine.problem.terms, _operating_cash(mine, life, 0), durations)
    if mine.steady:
        return values, [rate * value for value in values]
    delayed = remaining_values(mine.problem.terms, _operating_cash(mine, life, 1), durations)
    costs, eased = [0.0] * len(steps), 0.0
    for index in range(len(steps) - 1, -1, -1):
        period = mine.periods[index]
        discount = (1 + rate) ** -period.length
        eased *= discount
        time_cost = unsaved = period.fixed_cost + (1 + rate) * values[index] - delayed[index] - eased
        # A change of capacity saves time, which is worth the cost of time: the very thing being found.
        for _ in range(3):
            saved = discount * _time_saved(mine, index, steps[index], mine.left_share(index, len(steps)), time_cost)
            time_cost = unsaved / (1 + saved)
            if not saved:
                break
        eased += saved * time_cost
        costs[index] = time_cost - period.fixed_cost
    return values, costs


def rule_of(mine: Simulator, choose: Choice, costs: Sequence[float], life: int) -> CutoffRule:
    """Cut-offs from opportunity costs by period, and the life that sets the shares left in place."""

    def rule(index: int, increment: int, position: float) -> float:
        period, share = mine.periods[index], mine.left_share(index, life)
        if not (period.mine and period.plant) or 0 in period.refineries:
            # With a stage shut, Lane's rule would dump ore to keep the mine moving. The operation waits instead.
            return mine.usable(mine.paying_grade(period, share))
        time_cost = period.fixed_cost + (costs[index] if index < len(costs) else 0.0)
        return choose(period, increment, position, share, time_cost)

    return rule


def _settle(
    mine: Simulator, choose: Choice, clock: Clock, lowers: Sequence[float] | None, costs: list[float]
) -> Outcome:
    iterations: list[Iteration] = []
    lives: list[Schedule] = []
    periods, weight, last_change = len(costs) or len(mine.periods), 1.0, math.inf
    while True:
        life = mine.run(rule_of(mine, choose, costs, periods), lowers)
        same_life = mine.problem.left_decay is None or periods == len(life.steps)
        values, found = opportunity_costs(mine, life)
        periods = len(life.steps)
        used = (costs + [0.0] * periods)[:periods]
        iterations.append(Iteration(tuple([step.cutoff for step in life.steps]), tuple(values), tuple(used), life.npv))
        change = max(map(abs, map(sub, found, used)), default=0.0)
        scale = max(map(abs, found), default=0.0) + 1e-6 * max(map(abs, values), default=0.0)
        if change <= SETTLED * scale and same_life:
            return Outcome(life, True, tuple(iterations))
        lives.append(life)
        # Values that swing are damped. Once steps are tiny and they still swing, they never will settle.
        if change > 0.9 * last_change:
            weight *= 0.6
        if weight < 0.01 or len(iterations) == MAX_ITERATIONS or clock.expired():
            return Outcome(best_of(lives), False, tuple(iterations))
        costs = [old + weight * (new - old) for new, old in zip(found, used, strict=True)]
        last_change = change


def iterate(mine: Simulator, choose: Choice, clock: Clock, lowers: Sequence[float] | None = None) -> Outcome:
    """Choose cut-offs from remaining values, and values from cut-offs, until they settle.

    Values start at zero, as in the papers. If they do not settle, they start again from the break-even plan's.
    """
    first = _settle(mine, choose, clock, lowers, [])
    if first.converged or clock.expired():
        return first
    second = _settle(mine, choose, clock, lowers, opportunity_costs(mine, break_even(mine, lowers))[1])
    life = best_of([second.life, first.life])
    return Outcome(life, second.converged and life is second.life, first.iterations + second.iterations)
