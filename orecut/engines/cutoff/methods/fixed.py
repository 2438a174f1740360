"""The best single cut-off for the whole life. Khodayari and Jafarnejad (2012)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.roots import peak
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, list_rule
from orecut.model.arrays import Floats

SCAN = 32
PEAKS = 3
ROUGH = 2e-3


def undiscounted(simulator: Simulator) -> Simulator:
    """The same operation, whose NPV is its total cash flow."""
    return Simulator(replace(simulator.problem, parameters=replace(simulator.problem.parameters, discount_rate=0.0)))


def trial_quantiles(simulator: Simulator, count: int) -> Floats:
    """Quantiles that span every cut-off, most of them above break-even."""
    first = next((period for period in simulator.periods if period.working > 0), simulator.periods[0])
    break_even = float(
        simulator.rock.quantile(np.array(simulator.break_even_grade(first, simulator.problem.left_share)))
    )
    break_even = break_even if 0.2 < break_even < 1 - 1e-9 else 0.2
    return np.concatenate(
        [np.linspace(0, break_even, count // 5, endpoint=False), np.linspace(break_even, 1, count - count // 5)]
    )


def fixed(
    simulator: Simulator, clock: Clock, lower_cutoffs: Sequence[float] | None = None, alternative: float = -math.inf
) -> Schedule:
    """Scan the cut-offs, then refine the highest few peaks, unless they are far below an `alternative` NPV."""
    rock = simulator.rock
    known: dict[float, float] = {}

    def value(quantile: float) -> float:
        if quantile not in known:
            known[quantile] = simulator.value([float(rock.grade(np.array(quantile)))], lower_cutoffs)
        return known[quantile]

    def best_so_far() -> Schedule:
        cutoff = float(rock.grade(np.array(max(known, key=value))))
        return simulator.run(list_rule([cutoff]), lower_cutoffs)

    quantiles = trial_quantiles(simulator, SCAN).tolist()
    if max(map(value, quantiles[::3])) < alternative - 0.03 * abs(alternative):
        return best_so_far()
    values = list(map(value, quantiles))
    peaks = [n for n, npv in enumerate(values) if npv >= max(values[max(n - 1, 0) : n + 2])]
    for n in sorted(peaks, key=lambda n: -values[n])[:PEAKS]:
        nearby = values[max(n - 1, 0) : n + 2]
        if 2 * values[n] - min(nearby) < alternative - 0.005 * abs(alternative) or clock.expired():
            continue
        rough = peak(value, quantiles[max(n - 1, 0)], quantiles[min(n + 1, len(quantiles) - 1)], ROUGH)
        if 2 * value(rough) - min(value(rough - ROUGH), value(rough + ROUGH)) >= alternative:
            value(peak(value, rough - ROUGH, rough + ROUGH, 1e-5 if lower_cutoffs else 1e-8))
    best = best_so_far()

    # In a gap between grades, the cut-off nearest break-even is reported.
    cutoff = best.cutoffs()[0]
    index = next((n for n, step in enumerate(best.steps) if step.cutoff == cutoff), 0)
    low, high = rock.gap(0, rock.count - 1, cutoff)
    share = simulator.left_share(index, len(best.steps))
    break_even = simulator.finite_cutoff(simulator.break_even_grade(simulator.periods[index], share))
    for trial in (break_even, min(max(break_even, low), high)):
        if simulator.value([trial], lower_cutoffs) >= best.npv - 1e-12 * abs(best.npv):
            return best if trial == cutoff else simulator.run(list_rule([trial]), lower_cutoffs)
    return best
