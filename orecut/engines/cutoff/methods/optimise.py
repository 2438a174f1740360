"""The cut-off methods, behind one function."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from orecut.engines.amounts import Units
from orecut.engines.clock import Clock
from orecut.engines.cutoff import notes
from orecut.engines.cutoff.bounds.upper_bound import upper_bound
from orecut.engines.cutoff.methods.fixed import undiscounted
from orecut.engines.cutoff.methods.grid import grid_points
from orecut.engines.cutoff.methods.lane import Outcome
from orecut.engines.cutoff.methods.polish import nearest_break_even
from orecut.engines.cutoff.methods.searches import Searches
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, list_rule
from orecut.engines.cutoff.token_period import final_plan
from orecut.engines.cutoff.totals import CutoffPlan, policy_of
from orecut.errors import PlanError
from orecut.model.messages import Message
from orecut.model.plan import Policy


@dataclass(frozen=True)
class Settings:
    method: str
    objective: str = "npv"
    cutoffs: tuple[float, ...] | None = None  # for `given`, from the plan's first period
    grid: tuple[float, float, float] | None = None  # start, stop and step
    time_limit_seconds: float | None = None
    bound: bool = True
    best_fixed: bool = False  # whether to find the best single cut-off too, to compare with
    current_cutoffs: tuple[float, ...] | None = None  # the site's own, to compare with
    starts: tuple[Policy, ...] = ()  # `optimal` is never below these
    cross_check: bool = True  # false where `starts` has the best plan of nearly the same problem
    units: Units = field(default_factory=Units)


def follow(problem: Problem, policy: Policy) -> CutoffPlan:
    """The plan that these cut-offs give."""
    if not policy.cutoffs or not all(cutoff >= 0 for cutoff in (*policy.cutoffs, *(policy.stockpile_cutoffs or ()))):
        raise PlanError("A policy needs at least one cut-off, and none may be negative.")
    simulator = Simulator(problem)
    return final_plan(simulator, simulator.run(list_rule(policy.cutoffs), policy.stockpile_cutoffs), policy)


def _given(searches: Searches, cutoffs: tuple[float, ...]) -> CutoffPlan:
    schedule = searches.given(cutoffs)
    return final_plan(searches.simulator, schedule, replace(policy_of(schedule), cutoffs=cutoffs))


def _search(searches: Searches, settings: Settings, best_fixed: Schedule | None) -> Outcome:
    simulator = searches.simulator
    match settings.method, settings.objective:
        case "break_even", "npv":
            return Outcome(searches.break_even)
        case "given", "npv" if settings.cutoffs:
            return Outcome(searches.given(settings.cutoffs))
        case "lane", "npv":
            return searches.lane._replace(schedule=nearest_break_even(simulator, searches.lane.schedule))
        case "grid", "npv":
            return searches.grid(settings.grid)
        case "fixed", "npv":
            return Outcome(best_fixed or searches.fixed())
        case "fixed", "cash_flow":
            return Outcome(searches.follow(policy_of(Searches(undiscounted(simulator), searches.clock).fixed())))
        case "optimal", "npv":
            return Outcome(searches.optimal(settings.starts, best_fixed))
        case method, "npv":
            raise PlanError(
                f'"{method}" is not a cut-off method, or is "given" with no cut-offs. Check optimiser.method.'
            )
    raise PlanError(
        f'Method "{settings.method}" cannot maximise "{settings.objective}". Change the method or the objective.'
    )


def _messages(searches: Searches, plan: CutoffPlan, settings: Settings) -> Iterator[Message]:
    simulator, units = searches.simulator, settings.units
    if searches.clock.ran_out:
        yield notes.time_limit_message(plan, searches.break_even.npv, units)
    elif not plan.converged:
        yield notes.not_converged_message(plan, units)
    if settings.method == "optimal":
        yield from notes.starved_plant_messages(simulator, plan, units)
    yield from notes.rounding_messages(simulator, plan, units)
    yield from notes.stockpile_messages(simulator, plan, units)
    if settings.grid:
        yield from notes.choice_messages(
            simulator, plan, grid_points(simulator, settings.grid), "optimiser.grid", units
        )
    for key in ("cutoffs", "current_cutoffs"):
        if cutoffs := getattr(settings, key):
            yield from notes.choice_messages(simulator, plan, np.array(cutoffs), f"optimiser.{key}", units)


def optimise(problem: Problem, settings: Settings) -> CutoffPlan:
    """The plan that a method chooses, with the bound and the simpler plans to compare it with."""
    simulator = Simulator(problem)
    # The plans to compare with have no time limit, as a poor one would overstate the gain.
    searches = Searches(simulator, Clock(), cross_check=settings.cross_check)
    break_even = final_plan(simulator, searches.break_even)
    best_fixed = searches.fixed() if settings.best_fixed else None
    current = _given(searches, settings.current_cutoffs) if settings.current_cutoffs else None
    if current:
        settings = replace(settings, starts=(*settings.starts, current.policy))

    searches.clock = Clock(settings.time_limit_seconds)
    outcome = _search(searches, settings, best_fixed)
    policy = policy_of(outcome.schedule)
    plan = final_plan(simulator, outcome.schedule, replace(policy, cutoffs=settings.cutoffs or policy.cutoffs))
    plan = replace(
        plan,
        break_even=break_even,
        best_fixed=best_fixed and final_plan(simulator, best_fixed),
        current=current,
        upper_bound=upper_bound(simulator, outcome.schedule) if settings.bound else None,
        converged=outcome.converged and not searches.clock.ran_out,
        iterations=outcome.iterations,
    )
    return replace(plan, messages=tuple(_messages(searches, plan, settings)))
