"""Find which limits cannot be met together."""

from collections.abc import Callable
from dataclasses import replace

from orecut.engines.strategic.solver.problem import InfeasibleError, Limit, StrategicProblem

CLOSE_EARLY = "optimiser.close_early"


def _names(problem: StrategicProblem) -> list[str]:
    settings = [each if isinstance(each, tuple) else (each,) for each in vars(problem.limits).values()]
    names = [each.name for setting in settings for each in setting if isinstance(each, Limit)]
    names += [each.earliest_name for each in problem.areas if each.earliest > 0]
    return list(dict.fromkeys(names + [CLOSE_EARLY] * problem.mine_all))


def _without(problem: StrategicProblem, name: str) -> StrategicProblem:
    changes: dict = {}
    for key, setting in vars(problem.limits).items():
        if isinstance(setting, tuple):
            changes[key] = tuple(each for each in setting if each.name != name)
        elif isinstance(setting, Limit) and setting.name == name:
            changes[key] = None
    return replace(
        problem,
        limits=replace(problem.limits, **changes),
        areas=tuple(replace(each, earliest=0) if each.earliest_name == name else each for each in problem.areas),
        mine_all=problem.mine_all and name != CLOSE_EARLY,
    )


def conflict_error(problem: StrategicProblem, has_plan: Callable[[StrategicProblem], bool]) -> InfeasibleError:
    """The error for a problem with no plan. Each limit is dropped in turn, and named only if a plan then exists."""
    needed = []
    for name in _names(problem):
        relaxed = _without(problem, name)
        if has_plan(relaxed):
            needed.append(name)
        else:
            problem = relaxed
    if len(needed) > 1:
        cause = f"{', '.join(needed[:-1])} and {needed[-1]} together. Loosen or remove one of them"
    else:
        cause = f"{needed[0] if needed else 'the limits'} with this rock. Check its value and unit, or loosen it"
    return InfeasibleError(f"No plan was found that meets {cause}.", tuple(needed))
