"""The stages of one search, and the work that each may take. It can be stopped at any point after the first plan."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from orecut.engines.strategic.solver.bound.partition import refine
from orecut.engines.strategic.solver.bound.proof import Prices, Prover
from orecut.engines.strategic.solver.bound.relaxation import Relaxation
from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.linearise import linearise
from orecut.engines.strategic.solver.linear.model import Linearisation
from orecut.engines.strategic.solver.linear.program import Work
from orecut.engines.strategic.solver.local.descent import FEASIBLE, Candidate, solve_pattern, with_life
from orecut.engines.strategic.solver.local.local_search import LocalSearch, rank
from orecut.engines.strategic.solver.local.starts import phase_by_phase
from orecut.engines.strategic.solver.periods import merge_periods, split_periods
from orecut.engines.strategic.solver.problem import Floats, Progress, Settings, StrategicProblem
from orecut.engines.strategic.solver.routing import Routing, fine_classes, route_pattern

_log = logging.getLogger(__name__)

# Branching goes on longer while the relaxation is this far above the plan.
_WIDE_GAP = 0.018
# Branching and exploring stop once it is this near.
_SOLVED = 1e-3
# The relaxation is solved whole up to this many (period, panel) pairs.
_WHOLE_RELAXATION = 2600
# A longer life is first planned in about half as many merged periods.
_LONG_LIFE = 48
# Below this effort the search stays near its starts, and solves a relaxation only for the bound.
_FULL_SEARCH = 0.5


class Search:
    """One search. `routing` is its best finished plan, and `bound` is in the solver's unit of money."""

    def __init__(
        self, problem: StrategicProblem, settings: Settings, work: Work, progress: Progress | None = None
    ) -> None:
        self.settings, self.progress, self.work = settings, progress, work
        self.context = Context(problem, work)
        self.local = LocalSearch(self.context, settings.seed, self._report)
        self.bound = np.inf
        self.routing: Routing | None = None
        self._relaxation: Relaxation | None = None
        self._from_start: Candidate | None = None
        self._reported, self._guarded = 0.0, True

    @property
    def feasible(self) -> bool:
        return self.local.best is not None and self.local.best.excess < FEASIBLE

    @property
    def _best(self) -> Candidate:
        assert self.local.best
        return self.local.best

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.context)

    def money_bound(self) -> float | None:
        return self.bound * self.context.resources.money if self.settings.bound and self.bound < np.inf else None

    def _report(self) -> None:
        if self.feasible and self._guarded:
            self._set_guard()
        if self.progress and self.work.seconds > self._reported + 0.5:
            self._reported = self.work.seconds
            value = self._best.value * self.context.resources.money if self.feasible else None
            self.progress(value, self.money_bound(), self._reported)

    def _note(self, stage: str) -> None:
        best, money, count = self._best, self.context.resources.money, len(self.context.coarse.pile)
        figures = self.work.done, count, best.value * money, best.life, best.excess, self.bound * money
        _log.debug("%s: work %.2f, classes %d, value %.6g, life %d, excess %.2g, bound %.6g", stage, *figures)

    def _budget(self) -> float:
        """The work for exploring, which grows with the panels and the life."""
        panels, life = self.context.sequence.count, self._best.life
        size = (panels / 40) ** 1.5 * (1 + len(self.context.coarse.pile) / 200) + (life / 50) ** 2
        return self.settings.effort * float(np.clip(size, 1.5, 15 + panels / 16))

    def _relaxed_value(self) -> float:
        leaves = self._relaxation.leaves if self._relaxation else []
        return min([self.bound, *(each.value for each in leaves[:1])])

    def _explore(self, share: float, start: Candidate | None = None) -> None:
        sequence = self.context.sequence
        if self._relaxed_value() <= self._above_best(_SOLVED):
            return
        # One phase has no order to choose, and only its rate and depth are left to vary.
        choices = 2 + sequence.count if sequence.phases == 1 else min(8 * sequence.count, 15 + 3 * sequence.count)
        # A short search is held by its work alone, so that it still solves a small problem.
        patience = 4 * share * max(self.settings.effort, min(4 * self.settings.effort, _FULL_SEARCH)) * choices
        self.local.explore(share * self._budget(), round(patience), start)
        self._note("explored")

    def _plan_by_merged_periods(self, life: int) -> None:
        problem, size = self.context.problem, -(-2 * life // _LONG_LIFE)
        settings = Settings(min(max(self.settings.effort, _FULL_SEARCH), 3), bound=False, seed=self.settings.seed)
        merged = Search(merge_periods(problem, size), settings, self.work)
        merged.find_first_plan(())
        merged.improve()
        extraction = split_periods(problem, size, merged._best.extraction, merged._best.duration)
        self.local.try_relaxed(extraction, len(extraction))

    def find_first_plan(self, starts: Sequence[Floats]) -> None:
        local, context = self.local, self.context
        for start in starts:
            local.try_start(np.asarray(start, float))
        self._from_start = local.best if self.feasible else None
        for start in starts if self.settings.effort else ():
            # A mine that is ahead of its last plan has idle periods in it, which small changes do not remove.
            busy = np.flatnonzero(np.any(start, axis=1))
            if len(busy) and busy[-1] >= len(busy):
                local.try_start(np.asarray(start, float)[busy])
        if not context.sequence.count:
            local.try_extraction(np.zeros((1, 0)), 1)
        elif not self.feasible or self.settings.effort >= _FULL_SEARCH:
            for index, extraction in enumerate(phase_by_phase(context, local.fleet, local.ore)):
                long = len(extraction) > _LONG_LIFE and not index
                local.try_extraction(extraction, len(extraction), np.inf if long else -np.inf)
                if long:
                    self._plan_by_merged_periods(len(extraction))
                if self.feasible and (long or index or context.sequence.count > 150):
                    break
        if not self.feasible:
            local.try_extraction(np.zeros((1, context.sequence.count)), 1)
        if not local.best:
            local.try_extraction(np.zeros((1, context.sequence.count)), context.resources.periods)
        self._note("first plan")

    def _try_relaxed(self, mined: Floats, alive: Floats, variants: tuple[int, ...]) -> None:
        shares = np.diff(mined[:, : self.context.sequence.count], axis=0, prepend=0.0)
        self.local.try_relaxed(np.where(shares > 1e-6, shares, 0.0), max(int((alive > 0.5).sum()), 1), variants)

    def _relax_whole(self, linear: Linearisation) -> bool:
        self._relaxation = relaxation = Relaxation(self.context, self._prover, linear)
        root = relaxation.solve_root()
        if root:
            self._prove()
            self._try_relaxed(root.mined, root.alive, (0, 1))
        return root is not None

    def _relax_by_partition(self, linear: Linearisation) -> None:
        until, rounds = self.work.done + max(self._budget() / max(self.settings.effort, 0.1), 15.0), []
        for each in refine(self.context, self._prover, linear, self._best.extraction):
            rounds.append(each)
            self.bound = min(self.bound, each.bound)
            self._report()
            _log.debug("partition: work %.2f, value %.5g, bound %.5g", self.work.done, each.value, each.bound)
            if self.work.done > until or self.bound - each.value < 0.004 * abs(each.value):
                break
        if rounds:
            self._try_relaxed(rounds[-1].mined, rounds[-1].alive, (0, 1))
            if self.settings.bound:
                self._prove_at(min(rounds, key=lambda each: each.bound).prices)

    def _prove_at(self, prices: Prices) -> None:
        whole = self._prover.whole()
        tail = min((1.0, 0.0), key=lambda tail: self._prover.bound(prices, whole, tail)[0])
        self.bound = min(self.bound, self._prover.bound(prices, whole, tail, -np.inf)[0])

    def _relax(self) -> None:
        """Solve the relaxation, for a first bound and for starts that mine in another order."""
        context, life = self.context, self._best.life
        horizon = min(life + 3 + life // 6, context.resources.periods)
        while True:
            linear = linearise(context.resources, context.coarse, context.detail.cells, horizon, self.local.prices)
            if horizon * max(context.sequence.count, 2 * len(context.coarse.pile) // 3) > _WHOLE_RELAXATION:
                self._relaxation = None
                self._relax_by_partition(linear)
                break
            solved = self._relax_whole(linear)
            # A first plan that ends far too soon gives too short a horizon.
            if horizon == context.resources.periods or (solved and self._relaxation and self._relaxation.fits()):
                break
            horizon = min(horizon + max(horizon // 2, 4), context.resources.periods)
        if (
            self._relaxation
            and self.settings.bound
            and self.bound - self._relaxed_value() > 2 * _SOLVED * abs(self.bound)
        ):
            self._relaxation.part_long_lives()
            self._prove()
        self._note("relaxed")

    def _prove(self, closely: bool = False) -> None:
        if self.settings.bound and self._relaxation and self._relaxation.leaves:
            self.bound = min(self.bound, self._relaxation.proven(closely))

    def _above_best(self, share: float) -> float:
        value = self._best.value if self.feasible else -1e30
        return value + share * abs(value) / max(self.settings.effort, 1)

    def _branch(self) -> None:
        """Close the gap as far as a little work does, and spend more only on one that stays wide."""
        relaxation, effort = self._relaxation, self.settings.effort
        if not relaxation:
            return
        quick = relaxation.root_work < effort and relaxation.branch(0.5 * effort, lambda: self._above_best(_SOLVED))
        if relaxation.branch(0.5 * self._budget(), lambda: self._above_best(_WIDE_GAP)) or quick:
            for leaf in relaxation.leaves[: round(4 * np.sqrt(effort))]:
                self._try_relaxed(leaf.mined, leaf.alive, (1,))
            self._note("branched")

    def improve(self) -> None:
        local, effort = self.local, self.settings.effort
        local.rebuild(regroup=True)
        local.try_pattern(self._best.pattern)
        if self.context.sequence.count and (self.settings.bound or effort >= _FULL_SEARCH):
            before = local.best, local.others
            self._relax()
            if not effort:
                local.best, local.others = before
        if effort < _FULL_SEARCH:
            self._prove(closely=True)
            if self.context.problem.parcels.pile is not None:
                self.context.mix_piles()
                local.rebuild()
            self._explore(1.0)
            return
        local.rebuild(regroup=True)
        self._explore(0.2)
        self._branch()
        self._prove(closely=True)
        self.context.mix_piles()
        local.rebuild(regroup=True)
        for other in list(local.others):
            self._explore(0.1, other)
        self._explore(0.3)
        local.rebuild()
        self._explore(0.2)
        self._persist()

    def _persist(self) -> None:
        """Where the relaxation stays well above the plan, search on until two rounds in a row gain nothing."""
        local, idle = self.local, 0
        until = self.work.done + min(2 * self._budget(), 3 * self.settings.effort + 0.4 * self._budget())
        while idle < 2 and self.work.done < until and self._relaxed_value() > self._above_best(_WIDE_GAP):
            local.rebuild(regroup=True)
            before = self._best.value
            self._explore(0.4, local.others[0] if idle and local.others else None)
            idle = 0 if self._best.value > before + 0.3 * _SOLVED * abs(before) else idle + 1

    def rescue(self) -> bool:
        """Search again on fine classes, for a plan whose limits are too tight for the coarse ones."""
        local = self.local
        self.context.coarse = fine_classes(self.context, 3 * self._best.life)
        local.penalty *= 10
        local.rebuild()
        local.try_pattern(self._best.pattern)
        local.explore(max(0.3 * self._budget(), 0.3), 40)
        self._note("rescued")
        return self.feasible

    def _route(self, candidates: Sequence[Candidate | None]) -> None:
        """Route the first candidate, and those that the coarse classes cannot tell from it, as work allows."""
        by_pattern: dict[bytes, Candidate] = {}
        for each in filter(None, candidates):
            by_pattern.setdefault(self.context.sequence.pattern_of(each.extraction).key(), each)
        distinct = list(by_pattern.values())
        context, rough, began, error = self.context, self.settings.rough, self.work.done, 0.0
        near = 2 * _SOLVED * abs(distinct[0].value)
        classes = fine_classes(context, distinct[0].life, rough)
        for each in distinct:
            spent = self.work.done - began > (1.0 if error > near else 0.25) * self._budget()
            if self.routing and (spent or each.value + max(2 * error, near) < self.routing.plan.value):
                continue
            found = route_pattern(context, classes, each, rough)
            if not found and not self.routing:
                found = route_pattern(context, context.coarse, each, rough)
            if found and (not self.routing or found.plan.value > self.routing.plan.value):
                self.routing = found
            error = max(error, abs(found.plan.value - each.value) if found else np.inf)
            value = found.plan.value * self.context.resources.money if found else np.nan
            _log.debug("routed: work %.2f, classes %d, value %.6g", self.work.done, len(classes.pile), value)

    def _retime(self, start: Floats) -> None:
        """Route the start's own pattern. A search on coarse classes would move it by more than a small change does."""
        context, model, life = self.context, self.local.model, min(len(start), self.context.resources.periods)
        assert model
        classes = fine_classes(context, life, rough=True)
        own = solve_pattern(model, with_life(context.sequence, start, life)) if life <= model.horizon else None
        kept = [replace(own, extraction=start[:life])] if own else []
        for each in kept + [self._best] * (self._best.life != life):
            found = route_pattern(context, classes, each, rough=True)
            if found and (not self.routing or found.plan.value > self.routing.plan.value):
                self.routing = found

    def _bound_from_plan(self) -> None:
        """The bound that the plan's own shadow prices give, where there is no better."""
        if self.settings.bound and self.routing and self.bound == np.inf:
            prices = np.maximum(self._best.prices, 0.0)
            none = np.zeros((len(prices), self.context.sequence.phases))
            self._prove_at(Prices(prices, none, np.zeros(len(prices))))

    def broken_limits(self) -> tuple[str, ...]:
        """Those that stand in the way of the best plan so far."""
        self._lift_guard()
        model = self.local.model
        return model.conflict() if model and solve_pattern(model, self._best.pattern) else ()

    def _set_guard(self) -> None:
        self.work.deadline = min(self.work.deadline, self.work.began + self.settings.time_limit)

    def _lift_guard(self) -> None:
        self._guarded, self.work.deadline = False, np.inf

    def run(self, starts: Sequence[Floats]) -> None:
        """Every stage. `routing` is None afterwards if no feasible plan was found."""
        self.find_first_plan(starts)
        if self.settings.rough and self.feasible and starts:
            self._lift_guard()
            self._retime(starts[0])
            if self.routing:
                return
        if not (self.feasible or self.settings.insist):
            return
        self._set_guard()
        self.improve()
        feasible = self.feasible or self.rescue()
        self._lift_guard()
        if feasible:
            earlier = sorted([*self.local.others, *self.local.earlier], key=rank)
            self._route([self._best, self._from_start, *earlier])
            if not self.routing and self.rescue():
                self._route([self._best, *self.local.others])
        self._bound_from_plan()

    def wind_up(self) -> Routing | None:
        """Route the best plan of a search that was stopped."""
        self._lift_guard()
        self._route([self._best])
        self._bound_from_plan()
        return self.routing
