"""One case, optimised as its configuration asks."""

from orecut.economics.parameters import Case, build_problem
from orecut.engines.cutoff.methods.optimise import Settings, Solution, optimise
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.totals import Policy


def solve_case(case: Case, *, bound: bool = False, starts: tuple[Policy, ...] = ()) -> tuple[Problem, Solution]:
    optimiser, grid = case.variant.deposit.optimiser, case.variant.deposit.optimiser.grid
    cutoffs = optimiser.cutoffs
    settings = Settings(
        method=optimiser.method,
        objective=optimiser.objective,
        cutoffs=(cutoffs[case.calendar.skipped :] or cutoffs[-1:]) if cutoffs else None,
        grid=(grid.start, grid.stop, grid.step) if grid else None,
        time_limit_seconds=optimiser.time_limit_seconds,
        bound=bound,
        starts=starts,
    )
    problem = build_problem(case)
    return problem, optimise(problem, settings)
