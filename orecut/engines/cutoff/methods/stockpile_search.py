"""Searches with the stockpile in place. The pile is a second state, so these find a good plan and prove nothing."""

from collections.abc import Sequence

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
SMALLEST_STEP = 2e-4
# Filling the pile before a barren stretch is a peak of its own, which small steps do not reach.
JUMPS = (-0.15, 0.12, 0.25, 0.45, 0.7)


def _lowest_quantile(simulator: Simulator) -> float:
    assert simulator.stockpile
    return float(simulator.rock.quantile(np.array(simulator.stockpile.lowest_cutoff)))


def best_lower_cutoff(
    simulator: Simulator, cutoffs: Sequence[float], clock: Clock
) -> tuple[Schedule, tuple[float] | None]:
    """The best single stockpile cut-off under these cut-offs, or none if keeping nothing is as good."""
    rock, rule = simulator.rock, list_rule(cutoffs)
    nothing = simulator.run(rule)
    lowest, highest = _lowest_quantile(simulator), float(rock.quantile(np.array(max(cutoffs))))
    if not rock.count or highest <= lowest or clock.expired():
        return nothing, None
    schedules: dict[float, Schedule] = {}

    def value(quantile: float) -> float:
        schedules[quantile] = simulator.run(rule, [float(rock.grade(np.array(quantile)))])
        return schedules[quantile].npv

    # A narrow band just under the cut-off may be all that pays, so the scan is finest there.
    quantiles = (highest - (highest - lowest) * np.linspace(1, 0, SCAN + 1) ** 2).tolist()
    best = max(range(SCAN), key=lambda n: (value(quantiles[n]), n))
    low, high = quantiles[max(best - 1, 0)], quantiles[best + 1]
    peak(value, low, high, (high - low) / 100)
    quantile = max(schedules, key=lambda quantile: (schedules[quantile].npv, quantile))
    if schedules[quantile].npv <= nothing.npv + 1e-10 * abs(nothing.npv):
        return nothing, None
    return schedules[quantile], (float(rock.grade(np.array(quantile))),)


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
    directions = [np.outer((1, 0), shape) for shape in _hat_functions(periods, max(budget // 20, 3))]
    directions += [np.outer((0, 1), shape) for shape in _hat_functions(periods, 5 if budget > MIN_PLANS else 2)]
    directions.sort(key=lambda direction: -direction.sum())
    least = np.array([[0.0], [_lowest_quantile(simulator)]])
    steps, jumps = [0.03] * len(directions), 2 if budget > MIN_PLANS else 1

    def at(trial: Floats) -> tuple[Schedule, Floats]:
        nonlocal budget
        budget -= 1
        trial = np.clip(trial, least, 1)
        upper, lower = rock.grade(trial).tolist()
        return simulator.run(list_rule(upper), lower), trial

    best, quantiles = at(quantiles)
    idle = 0
    while budget > 0 and idle < 2 and not clock.expired():
        before = best.npv
        if jumps:
            jumps -= 1
            for number, direction in enumerate(directions):
                if direction[0].any() and not clock.expired():
                    budget += len(JUMPS)  # so that jumps do not use up the budget of the line searches
                    trial = max((at(quantiles + move * direction) for move in JUMPS), key=lambda trial: trial[0].npv)
                    if trial[0].npv > best.npv + 1e-9 * abs(best.npv):
                        (best, quantiles), steps[number] = trial, 0.03
        direct = at(
            np.array(
                [
                    rock.quantile(np.array(_fed_directly(simulator, best, rock.grade(quantiles[0]).tolist()))),
                    quantiles[1],
                ]
            )
        )
        if direct[0].npv > best.npv:
            best, quantiles = direct
        for number, direction in enumerate(directions):
            step = steps[number]
            if step < SMALLEST_STEP or budget <= 0 or clock.expired():
                continue
            trials = {move: at(quantiles + move * direction) for move in (step, -step)}
            up, down = (schedule.npv - best.npv for schedule, _ in trials.values())
            if up + down < 0:
                # The top of the parabola through the three plans.
                move = min(max(step * (down - up) / (2 * (up + down)), -4 * step), 4 * step)
                if abs(move) > 0.02 * step:
                    trials[move] = at(quantiles + move * direction)
            move = max(trials, key=lambda move: trials[move][0].npv)
            if trials[move][0].npv > best.npv + 1e-9 * abs(best.npv):
                (best, quantiles), steps[number] = (
                    trials[move],
                    max(abs(move) * (2 if abs(move) == step else 1), step / 4),
                )
            else:
                steps[number] = step / 4
        idle = idle + 1 if best.npv - before <= 1e-6 * abs(before) else 0
    return best_of([start, at_balance(simulator, best)])
