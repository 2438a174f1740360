"""The best cut-offs without a stockpile: a coarse search of every policy, then narrowing corridors around the best."""

import math

from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.dynamic_programming import NARROW, WIDE, DynamicProgram
from orecut.engines.cutoff.methods.polish import at_balance
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, list_rule

FIRST_STEP = 0.01
LAST_STEP = 2e-6
MAX_PASSES = 40
# Past this many periods, the coarse search stops at 1.5 times the longest plan known.
FULL_SEARCH_PERIODS = 120


def _refine(program: DynamicProgram, schedule: Schedule, clock: Clock) -> Schedule:
    step, idle = FIRST_STEP, 0
    if program.simulator.rock.count > 1 and not clock.expired():
        schedule, step = best_of([schedule, program.corridor(schedule, WIDE, step)]), step / 2
    for _ in range(MAX_PASSES):
        if step < LAST_STEP or idle == 2 or clock.expired():
            break
        trial = program.corridor(schedule, NARROW, step)
        gain = (trial.npv - schedule.npv) / (abs(schedule.npv) or 1.0)
        schedule = best_of([schedule, trial])
        idle = idle + 1 if gain < 1e-8 and step < 1e-3 else 0
        # A gain that is large for the step means that the plan is still moving.
        if gain < max(30 * step**2, 0.03 * step, 2e-5):
            step /= 5
    return schedule


def _coarse_searches(program: DynamicProgram, known: list[Schedule], clock: Clock) -> list[Schedule]:
    simulator, horizon = program.simulator, len(program.simulator.periods)
    if simulator.problem.left_decay is None:
        longest = max(len(schedule.steps) for schedule in known)
        return [program.coarse_search(min(horizon, max(FULL_SEARCH_PERIODS, longest * 3 // 2)))]
    # What is left in place depends on the life, so each life is a problem of its own. Climb from the likeliest.
    found: dict[int, Schedule] = {}
    centre = len(best_of([*known, program.coarse_search(min(horizon, 2 * len(best_of(known).steps) + 2))]).steps)
    while not found or not clock.expired():
        nearby = [n for n in range(centre - 2, centre + 3) if 0 < n <= horizon and n not in found]
        if not nearby:
            break
        found |= {n: program.coarse_search(n) for n in nearby}
        centre = max(found, key=lambda n: (found[n].npv, -abs(n - centre)))
    by_life = {len(schedule.steps): schedule for schedule in sorted(found.values(), key=lambda schedule: schedule.npv)}
    return sorted(by_life.values(), key=lambda schedule: -schedule.npv)[:3]


def _search(simulator: Simulator, known: list[Schedule], clock: Clock, *, stops: bool) -> Schedule:
    # Here a plan stops where it is best even at a loss, so that the search can climb from loss to profit.
    least = -math.inf if stops else math.inf
    known = [
        schedule if schedule.npv > 0 else simulator.run(list_rule(schedule.cutoffs()), least=least)
        for schedule in known
    ]
    start = best_of(known)
    program = DynamicProgram(simulator, start, stops=stops)
    coarse = _coarse_searches(program, known, clock)
    best = best_of([_refine(program, schedule, clock) for schedule in coarse])
    if start.npv > best.npv:
        best = _refine(program, start, clock)
    return at_balance(simulator, simulator.run(list_rule(best.cutoffs())))


def optimal(simulator: Simulator, known: list[Schedule], clock: Clock) -> Schedule:
    """The best plan, which is never below those `known` already."""
    schedules: list[Schedule] = []
    if simulator.problem.close_early and not clock.expired():
        schedules.append(_search(simulator, known, clock, stops=True))
    if not (simulator.problem.close_early and best_of([*known, *schedules]).npv > 0) and not clock.expired():
        schedules.append(_search(simulator, known, clock, stops=False))
    return best_of([*known, *schedules])
