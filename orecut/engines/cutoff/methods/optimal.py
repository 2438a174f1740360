"""The best cut-offs without a stockpile: a survey of every policy, then ever narrower corridors round the best."""

import math

from orecut.engines.clock import Clock
from orecut.engines.cutoff.methods.dynamic_programme import NARROW, WIDE, Programme
from orecut.engines.cutoff.methods.polish import at_balance
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, best_of, listed

FIRST_STEP = 0.01
LAST_STEP = 2e-6
MAX_PASSES = 40
# Past this many periods, the survey looks no further than half as far again as the longest plan known.
SURE_HORIZON = 120


def _refine(programme: Programme, life: Schedule, clock: Clock) -> Schedule:
    step, idle = FIRST_STEP, 0
    if programme.mine.rock.count > 1 and not clock.expired():
        life, step = best_of([life, programme.corridor(life, WIDE, step)]), step / 2
    for _ in range(MAX_PASSES):
        if step < LAST_STEP or idle == 2 or clock.expired():
            break
        trial = programme.corridor(life, NARROW, step)
        gain = (trial.npv - life.npv) / (abs(life.npv) or 1.0)
        life = best_of([life, trial])
        idle = idle + 1 if gain < 1e-8 and step < 1e-3 else 0
        # A gain that is large for the step means that the plan is still travelling.
        if gain < max(30 * step**2, 0.03 * step, 2e-5):
            step /= 5
    return life


def _surveys(programme: Programme, known: list[Schedule], clock: Clock) -> list[Schedule]:
    mine, horizon = programme.mine, len(programme.mine.periods)
    if mine.problem.left_decay is None:
        longest = max(len(life.steps) for life in known)
        return [programme.survey(min(horizon, max(SURE_HORIZON, longest * 3 // 2)))]
    # What is left in place depends on the life, so each life is a problem of its own. Climb from the likeliest.
    found: dict[int, Schedule] = {}
    centre = len(best_of([*known, programme.survey(min(horizon, 2 * len(best_of(known).steps) + 2))]).steps)
    while not found or not clock.expired():
        nearby = [n for n in range(centre - 2, centre + 3) if 0 < n <= horizon and n not in found]
        if not nearby:
            break
        found |= {n: programme.survey(n) for n in nearby}
        centre = max(found, key=lambda n: (found[n].npv, -abs(n - centre)))
    by_life = {len(life.steps): life for life in sorted(found.values(), key=lambda life: life.npv)}
    return sorted(by_life.values(), key=lambda life: -life.npv)[:3]


def _search(mine: Simulator, known: list[Schedule], clock: Clock, *, stops: bool) -> Schedule:
    # Here a plan stops where it is best even at a loss, so that the search can climb from loss to profit.
    least = -math.inf if stops else math.inf
    known = [life if life.npv > 0 else mine.run(listed(life.cutoffs()), least=least) for life in known]
    start = best_of(known)
    programme = Programme(mine, start, stops=stops)
    surveyed = _surveys(programme, known, clock)
    best = best_of([_refine(programme, life, clock) for life in surveyed])
    if start.npv > best.npv:
        best = _refine(programme, start, clock)
    return at_balance(mine, mine.run(listed(best.cutoffs())))


def optimal(mine: Simulator, known: list[Schedule], clock: Clock) -> Schedule:
    """The best plan, which is never below those `known` already."""
    lives: list[Schedule] = []
    if mine.problem.close_early and not clock.expired():
        lives.append(_search(mine, known, clock, stops=True))
    if not (mine.problem.close_early and best_of([*known, *lives]).npv > 0) and not clock.expired():
        lives.append(_search(mine, known, clock, stops=False))
    return best_of([*known, *lives])
