"""Searches with the stockpile in place. The pile is a second state, so these find a good plan and prove nothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.lane import PAIRS, balancing_cutoff
from orecut.engines.cutoff.methods.polish import at_balance
from orecut.engines.cutoff.methods.roots import peak
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, list_rule
from orecut.engines.cutoff.totals import policy_of
from orecut.model.arrays import Floats

SCAN = 8
# The search ends after about this many periods have been simulated, within these numbers of plans.
PERIOD_BUDGET = 12_000
MIN_PLANS = 120
MAX_PLANS = 800
COMPILED_PLANS = 200  # for a long plan
SMALLEST_STEP = 2e-4
# Filling the pile before a barren stretch is a peak of its own, which small steps do not reach.
JUMPS = (-0.15, 0.12, 0.25, 0.45, 0.7)


class _Trial(NamedTuple):
    npv: float
    quantiles: Floats  # the cut-offs and the lower cut-offs, by period

    def beats(self, other: "_Trial") -> bool:
        return self.npv > other.npv + 1e-9 * abs(other.npv)


def _lowest_quantile(simulator: Simulator) -> float:
    assert simulator.stockpile
    return float(simulator.rock.quantile(np.array(simulator.stockpile.lowest_cutoff)))


def best_lower_cutoff(simulator: Simulator, cutoffs: Sequence[float], clock: Clock) -> tuple[float] | None:
    """The best single stockpile cut-off under these cut-offs, or None if keeping nothing is as good."""
    rock = simulator.rock
    lowest, highest = _lowest_quantile(simulator), float(rock.quantile(np.array(max(cutoffs))))
    if not rock.count or highest <= lowest or clock.expired():
        return None
    known: dict[float, float] = {}

    def value(quantile: float) -> float:
        known[quantile] = simulator.value(cutoffs, [float(rock.grade(np.array(quantile)))])
        return known[quantile]

    # A narrow band just under the cut-off may be all that pays, so the scan is finest there.
    quantiles = (highest - (highest - lowest) * np.linspace(1, 0, SCAN + 1) ** 2).tolist()
    best = max(range(SCAN), key=lambda n: (value(quantiles[n]), n))
    low, high = quantiles[max(best - 1, 0)], quantiles[best + 1]
    peak(value, low, high, (high - low) / 100)
    quantile, nothing = max(known, key=lambda quantile: (known[quantile], quantile)), simulator.value(cutoffs)
    return (float(rock.grade(np.array(quantile))),) if known[quantile] > nothing + 1e-10 * abs(nothing) else None


def _hat_functions(periods: int, most: int) -> list[Floats]:
    """Ways to move a list: all of it, then ever narrower parts, down to about `most` control points."""
    counts = [count for count in (2, 4, 8, 16) if count <= most and 2 * count < periods]
    if 1 < periods <= most:
        counts.append(periods)
    shapes = [np.ones(periods)]
    for count in counts:
        shapes += [np.interp(np.arange(periods), np.linspace(0, periods - 1, count), row) for row in np.eye(count)]
    return shapes


def _fed_directly(simulator: Simulator, schedule: Schedule, cutoffs: list[float]) -> list[float]:
    """Cut-offs that send straight to the plant the rock that this schedule stockpiles and reclaims in one period."""
    rock, weights, lowered = simulator.rock, simulator.problem.products.weights, list(cutoffs)
    for index, step in enumerate(schedule.steps[: len(cutoffs)]):
        if (
            step.stock
            and step.stock.reclaim.tonnes
            and step.totals.stockpiled
            and step.duration == simulator.periods[index].length
        ):
            least = step.stock.lower
            if step.stock.reclaim.left:
                tonnes, *metal = step.stock.reclaim.left[-1]
                least = max(
                    least, float((np.array(metal) / tonnes - rock.diluent) @ weights) / (1 - rock.diluent_share)
                )
            if least < step.cutoff:
                where = (simulator.periods[index], step.increment, step.position)
                lowered[index] = max(
                    balancing_cutoff(simulator, *where, pair, least, step.cutoff) for pair in PAIRS[:2]
                )
    return lowered


def improve(simulator: Simulator, start: Schedule, clock: Clock) -> Schedule:
    """Line searches on both cut-offs, along shapes that range from the whole life to single periods."""
    rock, policy = simulator.rock, policy_of(start)
    periods = len(policy.cutoffs)
    # The lower cut-off is what a tonne of stock is worth, which changes slowly: it starts level and moves smoothly.
    lower = min(policy.stockpile_cutoffs or policy.cutoffs)
    quantiles = rock.quantile(np.array([policy.cutoffs, [lower] * periods]))
    budget = min(max(PERIOD_BUDGET // (len(start.steps) + rock.count // 8), MIN_PLANS), MAX_PLANS)
    budget = COMPILED_PLANS if simulator.is_long else budget
    directions = [np.outer((1, 0), shape) for shape in _hat_functions(periods, max(budget // 20, 3))]
    directions += [np.outer((0, 1), shape) for shape in _hat_functions(periods, 5 if budget > MIN_PLANS else 2)]
    directions.sort(key=lambda direction: -direction.sum())
    least = np.array([[0.0], [_lowest_quantile(simulator)]])
    steps, jumps = [0.03] * len(directions), 2 if budget > MIN_PLANS else 1

    def at(trial: Floats) -> _Trial:
        nonlocal budget
        budget -= 1
        trial = np.clip(trial, least, 1)
        return _Trial(simulator.value(*rock.grade(trial).tolist()), trial)

    def schedule_of(trial: _Trial) -> Schedule:
        cutoffs, lower_cutoffs = rock.grade(trial.quantiles).tolist()
        return simulator.run(list_rule(cutoffs), lower_cutoffs)

    best, idle = at(quantiles), 0
    while budget > 0 and idle < 2 and not clock.expired():
        before = best.npv
        if jumps:
            jumps -= 1
            for number, direction in enumerate(directions):
                if direction[0].any() and not clock.expired():
                    budget += len(JUMPS)  # so that jumps do not use up the budget of the line searches
                    trial = max((at(best.quantiles + move * direction) for move in JUMPS), key=lambda each: each.npv)
                    if trial.beats(best):
                        best, steps[number] = trial, 0.03
        lowered = _fed_directly(simulator, schedule_of(best), rock.grade(best.quantiles[0]).tolist())
        direct = at(np.array([rock.quantile(np.array(lowered)), best.quantiles[1]]))
        best = direct if direct.npv > best.npv else best
        for number, direction in enumerate(directions):
            step = steps[number]
            if step < SMALLEST_STEP or budget <= 0 or clock.expired():
                continue
            trials = {move: at(best.quantiles + move * direction) for move in (step, -step)}
            up, down = (trial.npv - best.npv for trial in trials.values())
            if up + down < 0:
                # The top of the parabola through the three plans.
                move = min(max(step * (down - up) / (2 * (up + down)), -4 * step), 4 * step)
                if abs(move) > 0.02 * step:
                    trials[move] = at(best.quantiles + move * direction)
            move = max(trials, key=lambda move: trials[move].npv)
            if trials[move].beats(best):
                best, steps[number] = trials[move], max(abs(move) * (2 if abs(move) == step else 1), step / 4)
            else:
                steps[number] = step / 4
        idle = idle + 1 if best.npv - before <= 1e-6 * abs(before) else 0
    return best_of([start, at_balance(simulator, schedule_of(best))])
