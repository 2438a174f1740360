"""Final adjustments to a plan that a search has found: the same value, in cut-offs that can be checked by hand."""

import math

import numpy as np

from orecut.engines.cutoff.methods.lane import PAIRS, balancing_cutoff
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, list_rule
from orecut.engines.cutoff.totals import policy_of


def _balanced(simulator: Simulator, schedule: Schedule, near: float) -> Schedule:
    policy = policy_of(schedule)
    planned, lower_cutoffs = list_rule(policy.cutoffs), list_rule(policy.stockpile_cutoffs or [math.inf])

    def rule(index: int, increment: int, position: float) -> float:
        period, cutoff, lower = simulator.periods[index], planned(index, 0, 0.0), lower_cutoffs(index, 0, 0.0)
        loads = simulator.loads(period, simulator.deplete(period, increment, position, cutoff, lower)[-1])
        for pair in PAIRS:
            if 1 - near < min(loads[pair[0]], loads[pair[1]]) / max(*loads, 1e-300) < 1 - 1e-10:
                low, high = simulator.rock.grade(
                    simulator.rock.quantile(np.array(cutoff)) + np.array([-3, 3]) * near
                ).tolist()
                balance = balancing_cutoff(simulator, period, increment, position, pair, low, high, lower)
                if low < balance < high:
                    return balance
        return cutoff

    return simulator.run(rule, policy.stockpile_cutoffs)


def at_balance(simulator: Simulator, schedule: Schedule) -> Schedule:
    """Where a period nearly fills two stages, fill both exactly, if that costs nothing."""
    for near in (3e-3, 1e-4):
        trial = _balanced(simulator, schedule, near)
        if trial.npv >= schedule.npv - 1e-9 * abs(schedule.npv):
            return trial
    return schedule


def nearest_break_even(simulator: Simulator, schedule: Schedule) -> Schedule:
    """The same plan, with each cut-off that lies in a gap between grades moved towards break-even."""
    policy = policy_of(schedule)
    cutoffs = list(policy.cutoffs)
    for index, step in enumerate(schedule.steps):
        if not math.isnan(step.cutoff):
            period, reached = simulator.periods[index], step.totals.increment
            # An increment that was not entered still matters if its ore is what stopped the period.
            stopped = (
                index == len(cutoffs) - 1
                and reached > step.increment
                and step.totals.position == simulator.rock.ends[reached - 1]
            )
            low, high = simulator.rock.gap(step.increment, reached - stopped, step.cutoff)
            target = simulator.finite_cutoff(
                simulator.break_even_grade(period, simulator.left_share(index, len(schedule.steps)))
            )
            cutoffs[index] = min(max(target, low), high)
    if tuple(cutoffs) == policy.cutoffs:
        return schedule
    moved = simulator.run(list_rule(cutoffs), policy.stockpile_cutoffs)
    return moved if moved.npv >= schedule.npv - 1e-12 * abs(schedule.npv) else schedule
