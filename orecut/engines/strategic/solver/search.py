"""The solver's entry points: `solve` a problem, or `evaluate` an extraction."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.descent import FEASIBLE, Candidate, solve_pattern
from orecut.engines.strategic.solver.linearise import linearise
from orecut.engines.strategic.solver.local_search import LocalSearch
from orecut.engines.strategic.solver.problem import (
    Floats,
    InfeasibleError,
    Progress,
    Settings,
    Solution,
    StrategicProblem,
)
from orecut.engines.strategic.solver.programme import TimeLimitReached, Work
from orecut.engines.strategic.solver.proof import Prover
from orecut.engines.strategic.solver.relaxation import Node, Relaxation
from orecut.engines.strategic.solver.routing import Router, Routing
from orecut.engines.strategic.solver.sequence import TINY
from orecut.engines.strategic.solver.solution import solution_of
from orecut.engines.strategic.solver.starts import phase_by_phase

_log = logging.getLogger(__name__)

# Branching stops once the relaxation is this near the plan.
_CLOSE_ENOUGH = 0.01


def _fine_router(context: Context, minable: np.ndarray, effort: float) -> Router:
    """As many classes as keep the routing's programme quick."""
    coarse = len(context.coarse.pile) * len(minable)
    blends = context.problem.parcels.grades.shape[1]
    finer = np.clip(8000 * min(effort, 1.0) ** 0.5 / max(coarse, 1) / (2 if blends else 1), 1.5, 10)
    return Router(context, context.classes(round(10 * finer), min(blends + 1, 4) if blends else 0), minable)


class _Search:
    """The stages of one search, which may be stopped at any point after the first plan."""

    def __init__(self, problem: StrategicProblem, settings: Settings, progress: Progress | None) -> None:
        self.settings, self.progress, self.work = settings, progress, Work()
        self.context = Context(problem, self.work)
        self.local = LocalSearch(self.context, settings.seed, self.report)
        self.bound: float | None = None
        self.relaxation: Relaxation | None = None
        self._reported = 0.0

    def report(self) -> None:
        best, money = self.local.best, self.context.resources.money
        if self.progress and self.work.seconds > self._reported + 0.5:
            self._reported = self.work.seconds
            value = best.value * money if best and best.excess < FEASIBLE else None
            self.progress(value, None if self.bound is None else self.bound * money, self._reported)

    def _note(self, stage: str) -> None:
        if best := self.local.best:
            money = self.context.resources.money
            figures = self.work.done, best.value * money, best.life, best.excess, (self.bound or np.nan) * money
            _log.debug("%s: work %.2f, value %.6g, life %d, excess %.2g, bound %.6g", stage, *figures)

    def first_plan(self, starts: Sequence[Floats]) -> None:
        local = self.local
        for start in starts:
            local.try_start(np.asarray(start, float))
        if not self.context.sequence.count:
            local.try_extraction(np.zeros((1, 0)), 1)
        elif not local.best or local.best.excess > FEASIBLE or self.settings.effort >= 0.5:
            for extraction in phase_by_phase(self.context, local.fleet, local.ore):
                local.try_extraction(extraction, len(extraction))
                if local.best and local.best.excess < FEASIBLE:
                    break
        if not local.best:
            local.try_extraction(np.zeros((1, self.context.sequence.count)), self.context.resources.periods)
        self._note("first")

    def _try_node(self, node: Node, variants: tuple[int, ...]) -> None:
        life = max(int((node.alive > 0.5).sum()), 1)
        shares = np.diff(node.mined[:, : self.context.sequence.count], axis=0, prepend=0.0)
        self.local.try_relaxed(np.where(shares > 1e-6, shares, 0.0), life, variants)

    def _relax(self) -> None:
        context, local = self.context, self.local
        assert local.best
        prover = Prover(context)
        horizon = min(local.best.life + 3 + local.best.life // 5, context.resources.periods)
        linear = linearise(context.resources, context.coarse, context.detail, horizon, local.prices)
        self.relaxation = Relaxation(context, prover, linear)
        root = self.relaxation.solve_root(6)
        if root:
            self._prove()
            self._try_node(root, (0, 1))
        self._note("relaxed")

    def _prove(self) -> None:
        if self.settings.bound and self.relaxation and self.relaxation.leaves:
            self.bound = min(self.relaxation.proven(), np.inf if self.bound is None else self.bound)

    def _enough(self) -> float:
        best = self.local.best
        return best.value + _CLOSE_ENOUGH * abs(best.value) / max(self.settings.effort, 1) if best else -np.inf

    def improve(self) -> None:
        local, effort, sequence = self.local, self.settings.effort, self.context.sequence
        budget = effort * float(np.clip(2.0 * (sequence.count / 40) ** 2, 2.0, 40 + sequence.count / 10))
        patience = round(effort * (20 + 4 * sequence.count))
        local.rebuild()
        if self.settings.bound or effort >= 0.5:
            self._relax()
            local.rebuild()
        local.explore(0.25 * budget, patience)
        self._note("explored")
        if self.relaxation:
            self.relaxation.branch(0.75 * budget, self._enough)
            if len(self.relaxation.leaves) > 1:
                self._prove()
                for node in self.relaxation.leaves[:4]:
                    self._try_node(node, (1,))
            self._note("proved")
        local.rebuild()
        for other in list(local.others):
            local.explore(0.1 * budget, patience // 2, other)
        local.explore(0.25 * budget, patience)
        self._note("explored")
        local.rebuild()
        local.explore(0.2 * budget, patience)
        self._note("explored")

    def _route(self, candidate: Candidate) -> Router:
        sequence = self.context.sequence
        pattern, extraction = candidate.pattern, candidate.extraction
        router = _fine_router(self.context, sequence.windows(pattern), self.settings.effort)
        for reach in (1.0, 1.0):
            extraction = router.free(extraction, pattern, reach)
        for reach in (0.1, 0.03, 0.01, 0.003):
            if router.fixed(extraction):
                break
            router.forget_cutoffs()
            extraction = router.free(extraction, pattern, reach)
        return router

    def finish(self) -> Routing:
        local = self.local
        assert local.best and local.model
        if local.best.excess > FEASIBLE:
            solve_pattern(local.model, local.best.pattern)
            names = local.model.conflict()
            raise InfeasibleError(f"No plan was found that meets {' and '.join(names) or 'the limits'}.", names)
        return self._route(local.best).result()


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
    search = _Search(problem, settings, progress)
    stopped_by: Literal["work", "time_limit", "interrupt"] = "work"
    try:
        search.first_plan(starts)
        search.work.deadline = search.work.began + settings.time_limit
        search.improve()
    except TimeLimitReached:
        stopped_by = "time_limit"
    except KeyboardInterrupt:
        if not search.local.best or search.local.best.excess > FEASIBLE:
            raise
        stopped_by = "interrupt"
    search.work.deadline = np.inf
    solution = solution_of(search.context, search.finish())
    bound = None if search.bound is None else search.bound * search.context.resources.money
    return replace(solution, bound=bound, stopped_by=stopped_by)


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
    check_extraction(context, extraction)
    if last_duration is not None:
        life = len(extraction)
        last_duration = float(
            np.clip(last_duration, context.resources.shortest[life - 1], problem.periods.length[life - 1])
        )
    router = _fine_router(context, extraction > 0, 1.0)
    router.fixed(extraction, last_duration)
    return solution_of(context, router.result())


def check_extraction(context: Context, extraction: Floats) -> None:
    """Raise if the extraction breaks a rule that the programme has no row for."""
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
        names.append("optimiser.close_early")
    if names:
        raise InfeasibleError(f"The extraction does not meet {' and '.join(names)}.", tuple(names))
