"""The cut-off methods, behind one function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orecut.engines.clock import Clock
from orecut.engines.cutoff.bounds.upper_bound import upper_bound
from orecut.engines.cutoff.methods.break_even import break_even
from orecut.engines.cutoff.methods.fixed import fixed, undiscounted
from orecut.engines.cutoff.methods.grid import GridRule, grid_points
from orecut.engines.cutoff.methods.lane import (
    Choice,
    MedianRule,
    Outcome,
    iterate,
    opportunity_costs,
    rule_of,
)
from orecut.engines.cutoff.methods.optimal import optimal
from orecut.engines.cutoff.methods.polish import nearest_break_even
from orecut.engines.cutoff.methods.stockpile_search import best_lower, improve
from orecut.engines.cutoff.notes import choice_messages, convergence_messages, plan_messages
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, listed
from orecut.engines.cutoff.totals import CutoffPlan, policy_of, to_plan
from orecut.errors import PlanError
from orecut.model.plan import Policy


@dataclass(frozen=True)
class Settings:
    method: str
    objective: str = "npv"
    cutoffs: tuple[float, ...] | None = None  # for `given`, from the plan's first period
    grid: tuple[float, float, float] | None = None  # start, stop and step
    time_limit_seconds: float | None = None
    bound: bool = True
    starts: tuple[Policy, ...] = ()  # `optimal` is never below these


def _with_stockpile(mine: Simulator, method: Callable[[Sequence[float] | None], Outcome], clock: Clock) -> Outcome:
    """Run a method, and with a stockpile take turns between it and the search for the lower cut-off."""
    best = outcome = method(None)
    for _ in range(2 if mine.stockpile else 0):
        stocked, lowers = best_lower(mine, outcome.life.cutoffs(), clock)
        if lowers is None:
            break
        trials = [best, outcome._replace(life=stocked), outcome := method(lowers)]
        best = max(trials, key=lambda each: each.life.npv)
    return best


def _break_even(mine: Simulator, clock: Clock) -> Schedule:
    life = break_even(mine)
    lowers = best_lower(mine, life.cutoffs(), clock)[1] if mine.stockpile else None
    return best_of([life, break_even(mine, lowers)]) if lowers else life


def _iterated(mine: Simulator, choice: Choice, clock: Clock) -> Outcome:
    return _with_stockpile(mine, lambda lowers: iterate(mine, choice, clock, lowers), clock)


def _fixed(mine: Simulator, clock: Clock) -> Schedule:
    return _with_stockpile(mine, lambda lowers: Outcome(fixed(mine, clock, lowers)), clock).life


def _rivals(mine: Simulator, lane: Outcome, best: Schedule, clock: Clock) -> list[Schedule]:
    """The plans of `fixed` and `grid`, each worked out in full only if a first look shows that it might win."""
    rivals = [fixed(mine, clock, rival=best.npv)]
    grid = GridRule(mine, grid_points(mine, None))
    first_look = mine.run(rule_of(mine, grid, opportunity_costs(mine, lane.life)[1], len(lane.life.steps)))
    if not lane.converged or first_look.npv + 3 * abs(first_look.npv - lane.life.npv) > best.npv - 1e-5 * abs(best.npv):
        rivals += [first_look, iterate(mine, grid, clock).life]
    return rivals


def _optimal(mine: Simulator, base: Schedule, starts: tuple[Policy, ...], clock: Clock) -> Schedule:
    known = [base, *(mine.run(listed(start.cutoffs), start.stockpile_cutoffs) for start in starts)]
    if not mine.rock.count:
        return best_of(known)
    lane = _iterated(mine, MedianRule(mine), clock)
    if mine.stockpile:
        bare = Simulator(replace(mine.problem, stockpile=None))
        cutoffs = _optimal(bare, break_even(bare), (), clock).cutoffs()
        grid = _iterated(mine, GridRule(mine, grid_points(mine, None)), clock).life
        return improve(
            mine, best_of([*known, lane.life, grid, best_lower(mine, cutoffs, clock)[0], _fixed(mine, clock)]), clock
        )
    best = optimal(mine, [*known, lane.life], clock)
    rival = best_of(_rivals(mine, lane, best, clock))
    return optimal(mine, [rival], clock) if rival.npv > best.npv + 1e-6 * abs(best.npv) else best_of([best, rival])


def optimise(problem: Problem, settings: Settings) -> CutoffPlan:
    """The plan that a method chooses, with the break-even plan and the bound to compare it with."""
    mine, clock, method = Simulator(problem), Clock(settings.time_limit_seconds), settings.method
    if settings.objective != "npv" and (method, settings.objective) != ("fixed", "cash_flow"):
        raise PlanError(
            f'Method "{method}" cannot maximise "{settings.objective}". Change the method or the objective.'
        )
    base, policy = _break_even(mine, clock), None
    if method == "break_even":
        outcome = Outcome(base)
    elif method == "given" and settings.cutoffs:
        cutoffs = settings.cutoffs
        outcome = Outcome(best_lower(mine, cutoffs, clock)[0] if mine.stockpile else mine.run(listed(cutoffs)))
        policy = replace(policy_of(outcome.life), cutoffs=cutoffs)
    elif method == "lane":
        outcome = _iterated(mine, MedianRule(mine), clock)
        outcome = outcome._replace(life=nearest_break_even(mine, outcome.life))
    elif method == "grid":
        outcome = _iterated(mine, GridRule(mine, grid_points(mine, settings.grid)), clock)
    elif method == "fixed":
        outcome = Outcome(_fixed(undiscounted(mine) if settings.objective == "cash_flow" else mine, clock))
    elif method == "optimal":
        outcome = Outcome(nearest_break_even(mine, _optimal(mine, base, settings.starts, clock)))
    else:
        raise PlanError(f'"{method}" is not a cut-off method, or is "given" with no cut-offs. Check optimiser.method.')

    plan = to_plan(mine, outcome.life, policy)
    messages = [*convergence_messages(outcome, clock.ran_out), *plan_messages(mine, plan)]
    if settings.grid:
        messages += choice_messages(mine, plan, grid_points(mine, settings.grid), "optimiser.grid")
    if settings.cutoffs:
        messages += choice_messages(mine, plan, np.array(settings.cutoffs), "optimiser.cutoffs")
    return replace(
        plan,
        break_even=plan if outcome.life is base else to_plan(mine, base),
        upper_bound=upper_bound(mine, outcome.life) if settings.bound else None,
        converged=outcome.converged and not clock.ran_out,
        messages=tuple(messages),
        iterations=outcome.iterations,
    )
