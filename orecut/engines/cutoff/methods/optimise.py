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
from orecut.engines.cutoff.methods.stockpile_search import best_lower_cutoff, improve
from orecut.engines.cutoff.notes import choice_messages, convergence_messages, plan_messages
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, list_rule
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


def _with_stockpile(simulator: Simulator, method: Callable[[Sequence[float] | None], Outcome], clock: Clock) -> Outcome:
    """Run a method, and with a stockpile alternate between it and the search for the lower cut-off."""
    best = outcome = method(None)
    for _ in range(2 if simulator.stockpile else 0):
        with_stock, lower_cutoffs = best_lower_cutoff(simulator, outcome.schedule.cutoffs(), clock)
        if lower_cutoffs is None:
            break
        trials = [best, outcome._replace(schedule=with_stock), outcome := method(lower_cutoffs)]
        best = max(trials, key=lambda each: each.schedule.npv)
    return best


def _break_even(simulator: Simulator, clock: Clock) -> Schedule:
    schedule = break_even(simulator)
    lower_cutoffs = best_lower_cutoff(simulator, schedule.cutoffs(), clock)[1] if simulator.stockpile else None
    return best_of([schedule, break_even(simulator, lower_cutoffs)]) if lower_cutoffs else schedule


def _iterated(simulator: Simulator, choice: Choice, clock: Clock) -> Outcome:
    return _with_stockpile(simulator, lambda lower_cutoffs: iterate(simulator, choice, clock, lower_cutoffs), clock)


def _fixed(simulator: Simulator, clock: Clock) -> Schedule:
    return _with_stockpile(
        simulator, lambda lower_cutoffs: Outcome(fixed(simulator, clock, lower_cutoffs)), clock
    ).schedule


def _alternatives(simulator: Simulator, lane: Outcome, best: Schedule, clock: Clock) -> list[Schedule]:
    """The plans of `fixed` and `grid`, each calculated in full only if an estimate shows that it might win."""
    alternatives = [fixed(simulator, clock, alternative=best.npv)]
    grid = GridRule(simulator, grid_points(simulator, None))
    estimate = simulator.run(
        rule_of(simulator, grid, opportunity_costs(simulator, lane.schedule)[1], len(lane.schedule.steps))
    )
    if not lane.converged or estimate.npv + 3 * abs(estimate.npv - lane.schedule.npv) > best.npv - 1e-5 * abs(best.npv):
        alternatives += [estimate, iterate(simulator, grid, clock).schedule]
    return alternatives


def _optimal(simulator: Simulator, base: Schedule, starts: tuple[Policy, ...], clock: Clock) -> Schedule:
    known = [base, *(simulator.run(list_rule(start.cutoffs), start.stockpile_cutoffs) for start in starts)]
    if not simulator.rock.count:
        return best_of(known)
    lane = _iterated(simulator, MedianRule(simulator), clock)
    if simulator.stockpile:
        no_stockpile = Simulator(replace(simulator.problem, stockpile=None))
        cutoffs = _optimal(no_stockpile, break_even(no_stockpile), (), clock).cutoffs()
        grid = _iterated(simulator, GridRule(simulator, grid_points(simulator, None)), clock).schedule
        return improve(
            simulator,
            best_of(
                [*known, lane.schedule, grid, best_lower_cutoff(simulator, cutoffs, clock)[0], _fixed(simulator, clock)]
            ),
            clock,
        )
    best = optimal(simulator, [*known, lane.schedule], clock)
    alternative = best_of(_alternatives(simulator, lane, best, clock))
    return (
        optimal(simulator, [alternative], clock)
        if alternative.npv > best.npv + 1e-6 * abs(best.npv)
        else best_of([best, alternative])
    )


def optimise(problem: Problem, settings: Settings) -> CutoffPlan:
    """The plan that a method chooses, with the break-even plan and the bound to compare it with."""
    simulator, clock, method = Simulator(problem), Clock(settings.time_limit_seconds), settings.method
    if settings.objective != "npv" and (method, settings.objective) != ("fixed", "cash_flow"):
        raise PlanError(
            f'Method "{method}" cannot maximise "{settings.objective}". Change the method or the objective.'
        )
    base, policy = _break_even(simulator, clock), None
    if method == "break_even":
        outcome = Outcome(base)
    elif method == "given" and settings.cutoffs:
        cutoffs = settings.cutoffs
        outcome = Outcome(
            best_lower_cutoff(simulator, cutoffs, clock)[0]
            if simulator.stockpile
            else simulator.run(list_rule(cutoffs))
        )
        policy = replace(policy_of(outcome.schedule), cutoffs=cutoffs)
    elif method == "lane":
        outcome = _iterated(simulator, MedianRule(simulator), clock)
        outcome = outcome._replace(schedule=nearest_break_even(simulator, outcome.schedule))
    elif method == "grid":
        outcome = _iterated(simulator, GridRule(simulator, grid_points(simulator, settings.grid)), clock)
    elif method == "fixed":
        outcome = Outcome(_fixed(undiscounted(simulator) if settings.objective == "cash_flow" else simulator, clock))
    elif method == "optimal":
        outcome = Outcome(nearest_break_even(simulator, _optimal(simulator, base, settings.starts, clock)))
    else:
        raise PlanError(f'"{method}" is not a cut-off method, or is "given" with no cut-offs. Check optimiser.method.')

    plan = to_plan(simulator, outcome.schedule, policy)
    messages = [*convergence_messages(outcome, clock.ran_out), *plan_messages(simulator, plan)]
    if settings.grid:
        messages += choice_messages(simulator, plan, grid_points(simulator, settings.grid), "optimiser.grid")
    if settings.cutoffs:
        messages += choice_messages(simulator, plan, np.array(settings.cutoffs), "optimiser.cutoffs")
    return replace(
        plan,
        break_even=plan if outcome.schedule is base else to_plan(simulator, base),
        upper_bound=upper_bound(simulator, outcome.schedule) if settings.bound else None,
        converged=outcome.converged and not clock.ran_out,
        messages=tuple(messages),
        iterations=outcome.iterations,
    )
