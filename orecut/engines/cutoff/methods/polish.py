"""Last touches to a plan that a search has found: the same value, in cut-offs that can be checked by hand."""

import math

import numpy as np

from orecut.engines.cutoff.methods.lane import PAIRS, balancing_cutoff
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, listed
from orecut.engines.cutoff.totals import policy_of


def _balanced(mine: Simulator, life: Schedule, near: float) -> Schedule:
    policy = policy_of(life)
    planned, lowers = listed(policy.cutoffs), listed(policy.stockpile_cutoffs or [math.inf])

    def rule(index: int, increment: int, position: float) -> float:
        period, cutoff, lower = mine.periods[index], planned(index, 0, 0.0), lowers(index, 0, 0.0)
        loads = mine.loads(period, mine.dig(period, increment, position, cutoff, lower)[-1])
        for pair in PAIRS:
            if 1 - near < min(loads[pair[0]], loads[pair[1]]) / max(*loads, 1e-300) < 1 - 1e-10:
                low, high = mine.rock.grade(mine.rock.place(np.array(cutoff)) + np.array([-3, 3]) * near).tolist()
                balance = balancing_cutoff(mine, period, increment, position, pair, low, high, lower)
                if low < balance < high:
                    return balance
        return cutoff

    return mine.run(rule, policy.stockpile_cutoffs)


def at_balance(mine: Simulator, life: Schedule) -> Schedule:
    """Where a period all but fills two stages, fill both exactly, if that costs nothing."""
    for near in (3e-3, 1e-4):
        trial = _balanced(mine, life, near)
        if trial.npv >= life.npv - 1e-9 * abs(life.npv):
            return trial
    return life


def nearest_break_even(mine: Simulator, life: Schedule) -> Schedule:
    """The same plan, with each cut-off that lies in a gap between grades moved towards break-even."""
    policy = policy_of(life)
    cutoffs = list(policy.cutoffs)
    for index, step in enumerate(life.steps):
        if not math.isnan(step.cutoff):
            period, reached = mine.periods[index], step.cut.increment
            # An increment that was not entered still matters if its ore is what stopped the period.
            stopped = (
                index == len(cutoffs) - 1
                and reached > step.increment
                and step.cut.position == mine.rock.ends[reached - 1]
            )
            low, high = mine.rock.gap(step.increment, reached - stopped, step.cutoff)
            target = mine.usable(mine.paying_grade(period, mine.left_share(index, len(life.steps))))
            cutoffs[index] = min(max(target, low), high)
    if tuple(cutoffs) == policy.cutoffs:
        return life
    moved = mine.run(listed(cutoffs), policy.stockpile_cutoffs)
    return moved if moved.npv >= life.npv - 1e-12 * abs(life.npv) else life
