"""Plans to compare a strategic schedule with: its order of mining at given cut-offs, and at the best single one.

Rock at or above the cut-off goes straight to a destination, and the rest to the stockpile or the dump. All else is
still chosen for the best NPV within the same limits: the rate of each phase, the destination, and what is stocked.
"""

from dataclasses import replace

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.classes import Classes
from orecut.engines.strategic.solver.linear.program import Work
from orecut.engines.strategic.solver.local.descent import FEASIBLE
from orecut.engines.strategic.solver.local.dispatch import Pace, dispatch, pull_forward, slices_of
from orecut.engines.strategic.solver.local.local_search import LocalSearch
from orecut.engines.strategic.solver.local.starts import feed_rate
from orecut.engines.strategic.solver.problem import Cutoffs, Floats, Mask, Solution, StrategicProblem
from orecut.engines.strategic.solver.routing import Routing, fine_classes, route_pattern
from orecut.engines.strategic.solver.solution import solution_of

# Up to this many distinct grades are all tried as the cut-off.
_FEW_GRADES = 8
# Otherwise the cut-off moves by this share of the tonnes that pay.
_STEP = 0.12
# It goes on past a fall in value of less than this share, which may be the search's own.
_NOISE = 0.002


class _Trial:
    """A plan's order of mining, timed again for some cut-offs. `value` is minus infinity if it breaks a limit."""

    def __init__(self, problem: StrategicProblem, cutoffs: Cutoffs, extraction: Floats, work: Work) -> None:
        self.context = context = Context(replace(problem, cutoffs=cutoffs), work)
        self.local = local = LocalSearch(context, 0, lambda: None)
        self.value = -np.inf
        if not context.sequence.count:
            local.try_extraction(extraction, len(extraction))
        for speed in (1.0, 0.6) if context.sequence.count else ():
            shares = self._paced(cutoffs, extraction, speed)
            local.try_extraction(shares, len(shares))
            if local.best and local.best.excess < FEASIBLE:
                break
        if local.best:
            context.mix_piles()
            local.rebuild(regroup=True)
            local.try_pattern(local.best.pattern)
        if local.best and local.best.excess < FEASIBLE:
            self.value = local.best.value
            # Where all ore must be fed, pooled classes misjudge a blend, and only a real routing gives the value.
            if problem.parcels.grades.size:
                routing = self._route(context.coarse)
                self.value = routing.plan.value if routing else -np.inf

    def _paced(self, cutoffs: Cutoffs, extraction: Floats, speed: float) -> Floats:
        """The same slices in the same order, in periods that end when the ore fills `speed` of the destinations."""
        context, parcels = self.context, self.context.problem.parcels
        is_ore = (cutoffs.band >= np.median(cutoffs.lowest[: len(extraction)])) & parcels.allowed.any(axis=1)
        ore = np.bincount(parcels.panel + 1, parcels.feed * is_ore, context.sequence.count + 1)[1:]
        pace = Pace(self.local.fleet, ore / context.resources.tonne, speed * feed_rate(context).cumsum() + 1e-6, False)
        slices = pull_forward(context.sequence, slices_of(context.sequence, extraction))
        return dispatch(context, slices, pace, context.resources.periods)

    def _route(self, classes: Classes) -> Routing | None:
        best = self.local.best
        assert best
        return route_pattern(self.context, classes, best, rough=True)

    def solution(self) -> Solution | None:
        context, best = self.context, self.local.best
        if not best or best.excess > FEASIBLE:
            return None
        routing = self._route(fine_classes(context, best.life, rough=True)) or self._route(context.coarse)
        return solution_of(context, routing) if routing else None


def at_cutoffs(problem: StrategicProblem, plan: Solution, grades: Floats) -> Solution | None:
    """The plan's order of mining at these cut-offs, one for each of the problem's periods. None if none is feasible."""
    edges, lowest = np.unique(grades, return_inverse=True)
    cutoffs = Cutoffs(np.searchsorted(edges, problem.parcels.grade * (1 + 1e-12), side="right"), lowest + 1)
    return _Trial(problem, cutoffs, plan.extraction, Work()).solution()


def _paying(problem: StrategicProblem, life: int) -> Mask:
    """The parcels in the pit that earn more at some destination than on the dump, in some period of the life."""
    parcels, cash, pays = problem.parcels, problem.cash, np.zeros(len(problem.parcels.feed), bool)
    for direct, dump in zip(cash.direct[:life], cash.dump, strict=False):
        pays |= (parcels.allowed & (parcels.quantities @ (direct - dump).T > 0)).any(axis=1)
    return pays & (parcels.panel >= 0)


def _vertex(points: dict[float, float]) -> float | None:
    """The top of the parabola through the highest point and those beside it."""
    x, y = np.array(sorted(points.items())).T
    at = int(y.argmax())
    if not 0 < at < len(x) - 1 or not np.isfinite(y[at - 1 : at + 2]).all():
        return None
    square, linear, _ = np.polyfit(x[at - 1 : at + 2], y[at - 1 : at + 2], 2)
    return float(-linear / (2 * square)) if square < 0 else None


def at_best_fixed_cutoff(problem: StrategicProblem, plan: Solution) -> tuple[float, Solution] | None:
    """The single cut-off that gives the plan's order of mining most value, and that plan. None if none is feasible.

    Rock that pays at no destination is not ore, whatever its grade, since a cut-off for one material may be too low
    for another.
    """
    parcels, pays, work = problem.parcels, _paying(problem, len(plan.extraction)), Work()
    if not pays.any():
        return None
    mined = plan.extraction.sum(axis=0)[parcels.panel[pays]] + 1e-6
    grades, index = np.unique(parcels.grade[pays], return_inverse=True)
    tonnes = np.bincount(index, parcels.feed[pays] * mined)
    below = (tonnes.cumsum() - tonnes) / tonnes.sum()
    values: dict[float, float] = {}
    best: tuple[float, _Trial] | None = None

    def attempt(share: float) -> float:
        """Try the cut-off that leaves out this share of the tonnes that pay."""
        nonlocal best
        at = int(np.abs(below - share).argmin())
        if below[at] not in values:
            cutoffs = Cutoffs(
                (pays & (parcels.grade >= grades[at])).astype(int), np.ones_like(problem.periods.length, int)
            )
            trial = _Trial(problem, cutoffs, plan.extraction, work)
            values[below[at]] = trial.value
            if not best or trial.value > best[1].value:
                best = float(grades[at]), trial
        return values[below[at]]

    if len(grades) <= _FEW_GRADES:
        for share in below:
            attempt(share)
    else:
        fed = plan.routes[:, plan.grade_class[pays], :-2].sum(axis=2) * plan.extraction[:, parcels.panel[pays]]
        share = 1 - fed.sum(axis=0) @ parcels.feed[pays] / tonnes.sum()
        step = _STEP if attempt(share) < attempt(share + _STEP) else -_STEP
        while -_STEP < share + step < 1 and attempt(share + step) >= (most := max(values.values())) - _NOISE * abs(
            most
        ):
            share += step
        if (top := _vertex(values)) is not None:
            attempt(top)
    assert best
    solution = best[1].solution()
    return (best[0], solution) if solution else None
