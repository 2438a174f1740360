"""The solver's entry points: `solve` a problem, or `evaluate` an extraction."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from orecut.engines.strategic.solver.conflict import CLOSE_EARLY, conflict_error
from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.program import TimeLimitReached, Work
from orecut.engines.strategic.solver.linear.sequence import TINY
from orecut.engines.strategic.solver.periods import first_period
from orecut.engines.strategic.solver.problem import (
    Floats,
    InfeasibleError,
    Progress,
    Settings,
    Solution,
    StrategicProblem,
)
from orecut.engines.strategic.solver.routing import Router, fine_classes
from orecut.engines.strategic.solver.solution import solution_of
from orecut.engines.strategic.solver.stages import Search


def _has_plan(problem: StrategicProblem, deadline: float = np.inf) -> bool:
    search = Search(problem, Settings(effort=0.1, bound=False), Work(deadline=deadline))
    search.find_first_plan(())
    return search.feasible or search.rescue()


def _require_a_start(problem: StrategicProblem) -> None:
    """Most conflicts show in the first period, where they are quick to find."""
    first = first_period(problem)
    if any(each.values[0] > 0 for each in first.limits.minimums) and not _has_plan(first):
        raise conflict_error(first, _has_plan)


def _no_plan(search: Search) -> InfeasibleError:
    problem, work = search.context.problem, search.work
    if not search.settings.insist:
        return InfeasibleError("No plan was found that meets the limits.")
    with suppress(TimeLimitReached):
        if not _has_plan(first := first_period(problem)):
            return conflict_error(first, _has_plan)
        return conflict_error(problem, lambda each: _has_plan(each, work.began + search.settings.time_limit))
    names = search.broken_limits()
    return InfeasibleError(
        f"No plan that meets {' and '.join(names) or 'the limits'} was found within optimiser.time_limit_seconds. "
        "Loosen a limit, or allow more time.",
        names,
    )


def solve(
    problem: StrategicProblem,
    settings: Settings | None = None,
    starts: Sequence[Floats] = (),
    progress: Progress | None = None,
) -> Solution:
    """Find the schedule of highest NPV.

    Parameters
    ----------
    problem : StrategicProblem
    settings : Settings, optional
    starts : sequence of (periods, panels) arrays
        Shares by period and panel to start from. They may break precedence or limits.
    progress : callable, optional
        Called about twice a second with the best value, the bound and the seconds spent.

    Returns
    -------
    Solution
        A feasible plan of at least one period, even where every plan loses money. The time limit or Ctrl-C ends the
        search, and the best plan so far is then routed and returned.

    Raises
    ------
    InfeasibleError
        If no plan was found that meets every limit.
    """
    settings = settings or Settings()
    search = Search(problem, settings, Work(), progress)
    _require_a_start(problem)
    stopped_by: Literal["work", "time_limit", "interrupt"] = "work"
    try:
        search.run(starts)
    except TimeLimitReached:
        stopped_by = "time_limit"
    except KeyboardInterrupt:
        if not search.feasible:
            raise
        stopped_by = "interrupt"
    routing = search.routing or (search.wind_up() if stopped_by != "work" and search.feasible else None)
    if routing is None:
        raise _no_plan(search)
    solution = solution_of(search.context, routing)
    return replace(solution, bound=search.money_bound(), stopped_by=stopped_by)


def evaluate(problem: StrategicProblem, extraction: Floats, last_duration: float | None = None) -> Solution:
    """The best routing of a fixed extraction, with no bound.

    Parameters
    ----------
    problem : StrategicProblem
    extraction : (periods, panels) array
        The share of each panel mined in each period. Its length is the plan's life.
    last_duration : float, optional
        By default the best.

    Raises
    ------
    InfeasibleError
        If the extraction breaks precedence or a limit, however it is routed.
    """
    context = Context(problem, Work())
    extraction = np.where(extraction > TINY, extraction, 0.0)
    _check_extraction(context, extraction)
    if last_duration is not None:
        life = len(extraction)
        last_duration = float(
            np.clip(last_duration, context.resources.shortest[life - 1], problem.periods.length[life - 1])
        )
    router = Router(context, fine_classes(context, len(extraction)), extraction > 0)
    router.settle_piles(extraction, duration=last_duration)
    routing = router.route(extraction, last_duration)
    if routing is None:
        names = router.conflict()
        raise InfeasibleError(f"No routing of the extraction meets {' and '.join(names) or 'the limits'}.", names)
    return solution_of(context, routing)


def _check_extraction(context: Context, extraction: Floats) -> None:
    """Raise if the extraction breaks a rule that the program has no row for."""
    sequence, problem, life = context.sequence, context.problem, len(extraction)
    if not 0 < life <= context.resources.periods:
        raise InfeasibleError(f"The extraction has {life} periods, and a plan has 1 to {context.resources.periods}.")
    mined, worked = extraction.cumsum(axis=0), extraction @ sequence.in_phase > TINY
    if (mined > 1 + 1e-7).any() or ((mined[:, sequence.after] > 0) & (mined[:, sequence.before] < 1 - 1e-7)).any():
        raise InfeasibleError("The extraction mines a panel twice, or before those that it needs are finished.")
    names = [
        each.earliest_name for each in problem.areas if worked[: each.earliest, sequence.phase_area == each.index].any()
    ]
    if not names and (worked & ~sequence.open[:life]).any():
        names.append("development")
    if problem.limits.max_phases and (worked.sum(axis=1) > sequence.max_phases[:life]).any():
        names.append(problem.limits.max_phases.name)
    if problem.mine_all and (mined[-1] < 1 - 1e-7).any():
        names.append(CLOSE_EARLY)
    if names:
        raise InfeasibleError(f"The extraction does not meet {' and '.join(names)}.", tuple(names))
