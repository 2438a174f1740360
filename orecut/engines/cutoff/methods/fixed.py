"""The best single cut-off for the whole life. Khodayari and Jafarnejad (2012)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.roots import peak
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, listed
from orecut.model.arrays import Floats

SCAN = 32
PEAKS = 3
ROUGH = 2e-3


def undiscounted(mine: Simulator) -> Simulator:
    """The same operation, whose NPV is its total cash flow."""
    return Simulator(replace(mine.problem, terms=replace(mine.problem.terms, discount_rate=0.0)))


def trial_places(mine: Simulator, count: int) -> Floats:
    """Places on the rock's scale that span every cut-off, most of them above break-even."""
    first = next((period for period in mine.periods if period.working > 0), mine.periods[0])
    paying = float(mine.rock.place(np.array(mine.paying_grade(first, mine.problem.left_share))))
    paying = paying if 0.2 < paying < 1 - 1e-9 else 0.2
    return np.concatenate(
        [np.linspace(0, paying, count // 5, endpoint=False), np.linspace(paying, 1, count - count // 5)]
    )


def fixed(mine: Simulator, clock: Clock, lowers: Sequence[float] | None = None, rival: float = -math.inf) -> Schedule:
    """Scan the cut-offs, then close in on the highest few peaks, unless they are far below a `rival` plan's NPV."""
    rock = mine.rock

    lives: dict[float, Schedule] = {}

    def value(place: float) -> float:
        if place not in lives:
            lives[place] = mine.run(listed([float(rock.grade(np.array(place)))]), lowers)
        return lives[place].npv

    places = trial_places(mine, SCAN).tolist()
    if max(map(value, places[::3])) < rival - 0.03 * abs(rival):
        return best_of(list(lives.values()))
    values = list(map(value, places))
    peaks = [n for n, npv in enumerate(values) if npv >= max(values[max(n - 1, 0) : n + 2])]
    for n in sorted(peaks, key=lambda n: -values[n])[:PEAKS]:
        nearby = values[max(n - 1, 0) : n + 2]
        if 2 * values[n] - min(nearby) < rival - 0.005 * abs(rival) or clock.expired():
            continue
        rough = peak(value, places[max(n - 1, 0)], places[min(n + 1, len(places) - 1)], ROUGH)
        if 2 * value(rough) - min(value(rough - ROUGH), value(rough + ROUGH)) >= rival:
            value(peak(value, rough - ROUGH, rough + ROUGH, 1e-5 if lowers else 1e-8))
    best = best_of(list(lives.values()))

    # In a gap between grades, the cut-off nearest break-even is reported.
    cutoff = best.cutoffs()[0]
    index = next((n for n, step in enumerate(best.steps) if step.cutoff == cutoff), 0)
    low, high = rock.gap(0, rock.count - 1, cutoff)
    paying = mine.usable(mine.paying_grade(mine.periods[index], mine.left_share(index, len(best.steps))))
    trials = (mine.run(listed([trial]), lowers) for trial in (paying, min(max(paying, low), high)))
    return next((life for life in trials if life.npv >= best.npv - 1e-12 * abs(best.npv)), best)
