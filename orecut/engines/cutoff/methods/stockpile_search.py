"""Searches with the stockpile in place. The pile is a second state, so these find a good plan and prove nothing."""

from collections.abc import Sequence

import numpy as np

from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.lane import PAIRS, balancing_cutoff
from orecut.engines.cutoff.methods.polish import at_balance
from orecut.engines.cutoff.methods.roots import peak
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, listed
from orecut.engines.cutoff.totals import policy_of
from orecut.model.arrays import Floats

SCAN = 8
# The search ends after about this many periods have been simulated, within these numbers of plans.
PERIOD_BUDGET = 12_000
LEAST_PLANS = 120
MOST_PLANS = 800
SMALLEST_STEP = 2e-4
# Filling the pile before a barren stretch is a peak of its own, which small steps do not reach.
LEAPS = (-0.15, 0.12, 0.25, 0.45, 0.7)


def _floor(mine: Simulator) -> float:
    assert mine.stockpile
    return float(mine.rock.place(np.array(mine.stockpile.poorest)))


def best_lower(mine: Simulator, cutoffs: Sequence[float], clock: Clock) -> tuple[Schedule, tuple[float] | None]:
    """The best single stockpile cut-off under these cut-offs, or none if keeping nothing is as good."""
    rock, rule = mine.rock, listed(cutoffs)
    nothing = mine.run(rule)
    lowest, highest = _floor(mine), float(rock.place(np.array(max(cutoffs))))
    if not rock.count or highest <= lowest or clock.expired():
        return nothing, None
    lives: dict[float, Schedule] = {}

    def value(place: float) -> float:
        lives[place] = mine.run(rule, [float(rock.grade(np.array(place)))])
        return lives[place].npv

    # A narrow band just under the cut-off may be all that pays, so the scan is finest there.
    places = (highest - (highest - lowest) * np.linspace(1, 0, SCAN + 1) ** 2).tolist()
    best = max(range(SCAN), key=lambda n: (value(places[n]), n))
    low, high = places[max(best - 1, 0)], places[best + 1]
    peak(value, low, high, (high - low) / 100)
    place = max(lives, key=lambda place: (lives[place].npv, place))
    if lives[place].npv <= nothing.npv + 1e-10 * abs(nothing.npv):
        return nothing, None
    return lives[place], (float(rock.grade(np.array(place))),)


def _hats(periods: int, most: int) -> list[Floats]:
    """Ways to move a list: all of it, then ever narrower parts, down to about `most` control points."""
    counts = [count for count in (2, 4, 8, 16) if count <= most and 2 * count < periods]
    if 1 < periods <= most:
        counts.append(periods)
    shapes = [np.ones(periods)]
    for count in counts:
        shapes += [np.interp(np.arange(periods), np.linspace(0, periods - 1, count), row) for row in np.eye(count)]
    return shapes


def _fed_directly(mine: Simulator, life: Schedule, cutoffs: list[float]) -> list[float]:
    """Cut-offs that send straight to the plant the rock that this life stockpiles and reclaims in one period."""
    rock, weights, lowered = mine.rock, mine.problem.products.weights, list(cutoffs)
    for index, step in enumerate(life.steps[: len(cutoffs)]):
        if (
            step.stock
            and step.stock.draw.tonnes
            and step.cut.stockpiled
            and step.duration == mine.periods[index].length
        ):
            least = step.stock.lower
            if step.stock.draw.left:
                tonnes, *metal = step.stock.draw.left[-1]
                least = max(
                    least, float((np.array(metal) / tonnes - rock.diluent) @ weights) / (1 - rock.diluent_share)
                )
            if least < step.cutoff:
                where = (mine.periods[index], step.increment, step.position)
                lowered[index] = max(balancing_cutoff(mine, *where, pair, least, step.cutoff) for pair in PAIRS[:2])
    return lowered


def improve(mine: Simulator, start: Schedule, clock: Clock) -> Schedule:
    """Line searches on both cut-offs, along shapes that range from the whole life to single periods."""
    rock, policy = mine.rock, policy_of(start)
    periods = len(policy.cutoffs)
    # The lower cut-off is what a tonne of stock is worth, which changes slowly: it starts level and moves smoothly.
    lower = min(policy.stockpile_cutoffs or policy.cutoffs)
    places = rock.place(np.array([policy.cutoffs, [lower] * periods]))
    budget = min(max(PERIOD_BUDGET // (len(start.steps) + rock.count // 8), LEAST_PLANS), MOST_PLANS)
    directions = [np.outer((1, 0), shape) for shape in _hats(periods, max(budget // 20, 3))]
    directions += [np.outer((0, 1), shape) for shape in _hats(periods, 5 if budget > LEAST_PLANS else 2)]
    directions.sort(key=lambda direction: -direction.sum())
    least = np.array([[0.0], [_floor(mine)]])
    steps, leaps = [0.03] * len(directions), 2 if budget > LEAST_PLANS else 1

    def at(trial: Floats) -> tuple[Schedule, Floats]:
        nonlocal budget
        budget -= 1
        trial = np.clip(trial, least, 1)
        upper, lower = rock.grade(trial).tolist()
        return mine.run(listed(upper), lower), trial

    best, places = at(places)
    idle = 0
    while budget > 0 and idle < 2 and not clock.expired():
        before = best.npv
        if leaps:
            leaps -= 1
            for number, direction in enumerate(directions):
                if direction[0].any() and not clock.expired():
                    budget += len(LEAPS)  # so that leaps do not starve the line searches
                    trial = max((at(places + move * direction) for move in LEAPS), key=lambda trial: trial[0].npv)
                    if trial[0].npv > best.npv + 1e-9 * abs(best.npv):
                        (best, places), steps[number] = trial, 0.03
        direct = at(
            np.array([rock.place(np.array(_fed_directly(mine, best, rock.grade(places[0]).tolist()))), places[1]])
        )
        if direct[0].npv > best.npv:
            best, places = direct
        for number, direction in enumerate(directions):
            step = steps[number]
            if step < SMALLEST_STEP or budget <= 0 or clock.expired():
                continue
            trials = {move: at(places + move * direction) for move in (step, -step)}
            up, down = (life.npv - best.npv for life, _ in trials.values())
            if up + down < 0:
                # The top of the parabola through the three plans.
                move = min(max(step * (down - up) / (2 * (up + down)), -4 * step), 4 * step)
                if abs(move) > 0.02 * step:
                    trials[move] = at(places + move * direction)
            move = max(trials, key=lambda move: trials[move][0].npv)
            if trials[move][0].npv > best.npv + 1e-9 * abs(best.npv):
                (best, places), steps[number] = trials[move], max(abs(move) * (2 if abs(move) == step else 1), step / 4)
            else:
                steps[number] = step / 4
        idle = idle + 1 if best.npv - before <= 1e-6 * abs(before) else 0
    return best_of([start, at_balance(mine, best)])
