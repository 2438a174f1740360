"""The simpler plans that a strategic schedule's gain is measured against."""

from dataclasses import replace

import numpy as np

from orecut.economics.parameters import by_period
from orecut.engines.base import Progress
from orecut.engines.strategic.preparation import Preparation
from orecut.engines.strategic.solver.given_cutoffs import at_best_fixed_cutoff, at_cutoffs
from orecut.engines.strategic.solver.problem import Solution
from orecut.engines.strategic.totals import to_plan
from orecut.model.messages import Message
from orecut.model.plan import Plan

_NOT_FEASIBLE = (
    "No schedule was found that keeps to optimiser.current_cutoffs and to every limit, so the gain over them is not "
    "given. Check their unit, and whether the feed at those cut-offs can meet the minimums and blends."
)


def with_comparisons(plan: Plan, prepared: Preparation, solution: Solution, progress: Progress) -> Plan:
    """The plan, with those of the same order of mining at the best fixed cut-off and at the site's own cut-offs."""
    case, problem = prepared.case, prepared.problem
    progress("the best fixed cut-off")
    if found := at_best_fixed_cutoff(problem, solution):
        fixed = to_plan(prepared, found[1])
        columns = fixed.columns | {"cutoff": np.full(len(fixed.duration), found[0])}
        plan = replace(plan, best_fixed=replace(fixed, columns=columns))
    if cutoffs := case.deposit.optimiser.current_cutoffs:
        progress("the current cut-offs")
        if current := at_cutoffs(problem, solution, by_period(cutoffs, case.calendar.skipped, prepared.periods)):
            return replace(plan, current=to_plan(prepared, current))
        return replace(plan, messages=(*plan.messages, Message("current_cutoffs_infeasible", _NOT_FEASIBLE)))
    return plan
