"""Lane's method: six candidate cut-offs, the median rule, and the iteration on remaining values.

Lane, The Economic Definition of Ore (1988), as set out by Amedzrovi and Agyei (2022).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import mul, sub
from typing import NamedTuple

from orecut.economics.discounting import discount, remaining_values
from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.break_even import break_even
from orecut.engines.cutoff.methods.roots import crossing
from orecut.engines.cutoff.simulation.operation import Period
from orecut.engines.cutoff.simulation.simulator import CutoffRule, Schedule, Simulator, Step, best_of

MINE, PLANT, REFINERY = range(3)
PAIRS = ((MINE, PLANT), (MINE, REFINERY), (PLANT, REFINERY))
MAX_ITERATIONS = 60
TOLERANCE = 1e-5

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
    schedule: Schedule
    converged: bool = True
    iterations: tuple[Iteration, ...] = ()


def limiting_cutoffs(
    simulator: Simulator, period: Period, left_share: float, time_cost: float
) -> tuple[float, float, float]:
    """The best cut-off if only the mine, only the plant or only the refinery limited.

    Without dilution these are c / ((s − r)·y), (c + T/C) / ((s − r)·y) and c / ((s − r − T/R)·y). Of several
    refineries, the one that the deposit fills first counts.

    Parameters
    ----------
    period
        It gives the processing cost c per tonne, the price s and refining cost r per sale unit, the yield y, and the
        capacities C of the plant and R of the refinery per period.
    left_share
        The share of rock below the cut-off that stays in place.
    time_cost
        T: fixed cost plus opportunity cost, in currency per period.

    Returns
    -------
    tuple of float
        Equivalent grades, in the primary product's unit. One is infinite if no grade pays.

    References
    ----------
    Lane (1988), as set out by Amedzrovi and Agyei (2022).
    """
    rock, values, times = simulator.rock, period.values, period.refinery_times
    if len(values) == 1:
        charged = [values[0] - time_cost * times[0]]
    else:
        busiest = max(range(len(values)), key=lambda product: times[product] * rock.mix[product])
        charged = [value - time_cost * times[p] * (p == busiest) for p, value in enumerate(values)]
    return (
        simulator.break_even_grade(period, left_share, time_cost * period.mine_time * rock.diluent_share),
        simulator.break_even_grade(period, left_share, time_cost * period.plant_time),
        simulator.break_even_grade(period, left_share, 0.0, charged),
    )


def _as_load_moves(pair: tuple[int, int]) -> tuple[int, int]:
    """A higher cut-off moves the load from plant to refinery to mine: first the stage that it eases."""
    return pair if pair == (PLANT, REFINERY) else pair[::-1]


def balancing_cutoff(
    simulator: Simulator,
    period: Period,
    increment: int,
    position: float,
    pair: tuple[int, int],
    low: float,
    high: float,
    lower: float = math.inf,
) -> float:
    """The cut-off at which two stages are full together, on the rock that the period would deplete.

    It solves feed / rock = C / M, product / rock = R / M or product / feed = R / C, where M, C and R are the capacities
    of the mine, the plant and the refinery per period.

    Parameters
    ----------
    increment, position
        Where the period starts: the increment, from 0, and the tonnes depleted so far.
    pair
        One of `PAIRS`.
    low, high
        The range to search, in equivalent grade.
    lower
        The stockpile's cut-off, in equivalent grade.

    Returns
    -------
    float
        An equivalent grade. If none in the range fills both stages, the end that comes nearest.

    References
    ----------
    Lane (1988), as set out by Amedzrovi and Agyei (2022).
    """
    eases, fills = _as_load_moves(pair)

    def excess(cutoff: float) -> float:
        loads = simulator.loads(period, simulator.deplete(period, increment, position, cutoff, lower)[-1])
        both = loads[eases] + loads[fills]
        return (loads[eases] - loads[fills]) / both if both > 0 else -1.0

    return crossing(excess, low, high)


def gain(
    simulator: Simulator, period: Period, increment: int, position: float, share: float, cost: float, cutoff: float
) -> float:
    """Lane's v: what a tonne of inventory earns at a cut-off, less the cost of the time that it takes."""
    totals = simulator.deplete(period, increment, position, cutoff)[-1]
    return (
        (simulator.margin(period, totals, share) - cost * max(simulator.loads(period, totals))) / totals.depleted
        if totals.depleted
        else -math.inf
    )


class MedianRule:
    """Lane's choice among the six candidates."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self._known: dict[tuple[float, ...], float] = {}

    def __call__(self, period: Period, increment: int, position: float, share: float, time_cost: float) -> float:
        simulator, top = self.simulator, self.simulator.rock.top
        limits = [cutoff if cutoff < top else top for cutoff in limiting_cutoffs(simulator, period, share, time_cost)]
        limited = (period.mine_time > 0, period.plant_time > 0, any(period.refinery_times))
        if time_cost < 0:
            # Delay pays, so the value curves are not concave and the median is not their peak.
            return max(
                limits, key=lambda cutoff: gain(simulator, period, increment, position, share, time_cost, cutoff)
            )
        if not all(limited):
            pair = tuple(stage for stage in range(3) if limited[stage])
            if len(pair) == 1:
                return limits[pair[0]]
            return self._between(period, increment, position, PAIRS.index(pair), limits)
        return sorted([self._between(period, increment, position, number, limits) for number in range(3)])[1]

    def _between(self, period: Period, increment: int, position: float, number: int, limits: list[float]) -> float:
        """The best cut-off for a pair of stages: the median of their limiting cut-offs and their balancing one."""
        eases, fills = (limits[stage] for stage in _as_load_moves(PAIRS[number]))
        balance = self.balance(period, increment, position, number, min(eases, fills), max(eases, fills))
        if fills > eases:
            # The median would be the cut-off of the stage that has room, as with a plant far larger than its refinery.
            return fills if balance < fills else eases
        return fills if balance < fills else eases if balance > eases else balance

    def balance(self, period: Period, increment: int, position: float, number: int, low: float, high: float) -> float:
        """The balancing cut-off of `PAIRS[number]`, which need only be exact from `low` to `high`."""
        simulator, pair = self.simulator, PAIRS[number]
        if increment < simulator.rock.count - 1:
            return balancing_cutoff(simulator, period, increment, position, pair, low, high)
        # In the last increment the balance depends on the capacities alone.
        key = (number, period.mine_capacity, period.plant_capacity, *period.refinery_capacities)
        if key not in self._known:
            self._known[key] = balancing_cutoff(simulator, period, increment, position, pair, 0.0, simulator.rock.top)
        return self._known[key]


def _operating_cash(simulator: Simulator, schedule: Schedule, delay: int) -> list[float]:
    """The cash of each period's tonnes at the prices and costs of `delay` periods later."""
    steps, cash = schedule.steps, []
    for index, step in enumerate(steps):
        period = simulator.periods[min(index + delay, len(simulator.periods) - 1)]
        earned = (
            simulator.margin(period, step.totals, simulator.left_share(index, len(steps)))
            - period.fixed_cost * step.duration
        )
        if step.stock and simulator.stockpile:
            reclaim = step.stock.reclaim
            earned += simulator.stockpile.recovery * sum(map(mul, reclaim.metal, period.values))
            earned -= reclaim.tonnes * (period.processing_cost + period.rehandling_cost)
        if index == len(steps) - 1:
            earned -= period.closure_cost + (period.abandonment_cost * step.stock.held[0] if step.stock else 0.0)
        cash.append(earned)
    return cash


def _time_saved(simulator: Simulator, index: int, step: Step, left_share: float, time_cost: float) -> float:
    """How much sooner the next period's capacities would pass a period's tonnes through the stages that are full."""
    period, following = simulator.periods[index], simulator.periods[min(index + 1, len(simulator.periods) - 1)]
    if (period.mine_capacity, period.plant_capacity, period.refinery_capacities) == (
        following.mine_capacity,
        following.plant_capacity,
        following.refinery_capacities,
    ):
        return 0.0
    loads, later = simulator.loads(period, step.totals), simulator.loads(following, step.totals)
    limits = limiting_cutoffs(simulator, period, left_share, time_cost)
    full = sorted((stage for stage in range(3) if loads[stage] >= 0.9999 * max(loads)), key=limits.__getitem__)
    low, high = (min(limits[stage], simulator.rock.top) for stage in (full[0], full[-1]))
    # Two full stages share the cost of time as the cut-off lies between their limiting ones.
    share = min(max((step.cutoff - low) / (high - low), 0.0), 1.0) if high > low and max(loads) else 0.0
    first, last = (max(loads[stage] - later[stage], -0.5) for stage in (full[0], full[-1]))
    return first + share * (last - first)


def opportunity_costs(simulator: Simulator, schedule: Schedule) -> tuple[list[float], list[float]]:
    """The remaining value V at each period's start, and the opportunity cost F = d·V − dV/dt.

    dV/dt is the change in V if the same tonnes came a period later: at later prices and costs, and through later
    capacities. Capital and development are left out, as no cut-off moves them.

    Returns
    -------
    values
        V, in currency, discounted to each period's start.
    costs
        F, in currency per period. d is the discount rate per period.

    References
    ----------
    Lane (1988), as set out by Amedzrovi and Agyei (2022).
    """
    steps, rate = schedule.steps, simulator.rate
    durations = [step.duration for step in steps]
    values = remaining_values(simulator.problem.parameters, _operating_cash(simulator, schedule, 0), durations)
    if simulator.steady:
        return values, [rate * value for value in values]
    delayed = remaining_values(simulator.problem.parameters, _operating_cash(simulator, schedule, 1), durations)
    costs, eased = [0.0] * len(steps), 0.0
    for index in range(len(steps) - 1, -1, -1):
        period = simulator.periods[index]
        factor = discount(rate, period.length)
        eased *= factor
        time_cost = unsaved = period.fixed_cost + (1 + rate) * values[index] - delayed[index] - eased
        # A change of capacity saves time, which is worth the cost of time, so the two are found by iteration.
        for _ in range(3):
            saved = factor * _time_saved(
                simulator, index, steps[index], simulator.left_share(index, len(steps)), time_cost
            )
            time_cost = unsaved / (1 + saved)
            if not saved:
                break
        eased += saved * time_cost
        costs[index] = time_cost - period.fixed_cost
    return values, costs


def rule_of(simulator: Simulator, choose: Choice, costs: Sequence[float], life: int) -> CutoffRule:
    """Cut-offs from opportunity costs by period, and the life that sets the shares left in place."""

    def rule(index: int, increment: int, position: float) -> float:
        period, share = simulator.periods[index], simulator.left_share(index, life)
        if not (period.mine_capacity and period.plant_capacity) or 0 in period.refinery_capacities:
            # With a stage shut, Lane's rule would dump ore to keep the mine moving. The operation waits instead.
            return simulator.finite_cutoff(simulator.break_even_grade(period, share))
        time_cost = period.fixed_cost + (costs[index] if index < len(costs) else 0.0)
        return choose(period, increment, position, share, time_cost)

    return rule


def _converge(
    simulator: Simulator, choose: Choice, clock: Clock, lower_cutoffs: Sequence[float] | None, costs: list[float]
) -> Outcome:
    iterations: list[Iteration] = []
    schedules: list[Schedule] = []
    periods, weight, last_change = len(costs) or len(simulator.periods), 1.0, math.inf
    while True:
        schedule = simulator.run(rule_of(simulator, choose, costs, periods), lower_cutoffs)
        same_life = simulator.problem.left_decay is None or periods == len(schedule.steps)
        values, found = opportunity_costs(simulator, schedule)
        periods = len(schedule.steps)
        used = (costs + [0.0] * periods)[:periods]
        iterations.append(
            Iteration(tuple([step.cutoff for step in schedule.steps]), tuple(values), tuple(used), schedule.npv)
        )
        change = max(map(abs, map(sub, found, used)), default=0.0)
        scale = max(map(abs, found), default=0.0) + 1e-6 * max(map(abs, values), default=0.0)
        if change <= TOLERANCE * scale and same_life:
            return Outcome(schedule, True, tuple(iterations))
        schedules.append(schedule)
        # Values that swing are damped. Once steps are tiny and they still swing, they will never converge.
        if change > 0.9 * last_change:
            weight *= 0.6
        if weight < 0.01 or len(iterations) == MAX_ITERATIONS or clock.expired():
            return Outcome(best_of(schedules), False, tuple(iterations))
        costs = [old + weight * (new - old) for new, old in zip(found, used, strict=True)]
        last_change = change


def iterate(
    simulator: Simulator, choose: Choice, clock: Clock, lower_cutoffs: Sequence[float] | None = None
) -> Outcome:
    """Choose cut-offs from remaining values, and values from cut-offs, until they converge.

    Values start at zero, as in the papers. If they do not converge, they start again from the break-even plan's.
    """
    first = _converge(simulator, choose, clock, lower_cutoffs, [])
    if first.converged or clock.expired():
        return first
    second = _converge(
        simulator, choose, clock, lower_cutoffs, opportunity_costs(simulator, break_even(simulator, lower_cutoffs))[1]
    )
    schedule = best_of([second.schedule, first.schedule])
    return Outcome(schedule, second.converged and schedule is second.schedule, first.iterations + second.iterations)
