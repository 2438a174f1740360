"""Iterated local search over extractions: change the plan at random, descend, and keep what is better."""

from collections.abc import Callable, Iterable

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.ledger import RoutedPlan, routed_plan
from orecut.engines.strategic.solver.linear.linearise import linearise
from orecut.engines.strategic.solver.linear.model import PENALTY, Model
from orecut.engines.strategic.solver.linear.pricing import by_panel, route_values
from orecut.engines.strategic.solver.linear.resources import FEED, FLEET_ORE, FLEET_WASTE
from orecut.engines.strategic.solver.linear.sequence import Pattern
from orecut.engines.strategic.solver.local.descent import FEASIBLE, Candidate, descend, solve_pattern, with_life
from orecut.engines.strategic.solver.local.dispatch import Pace, Slices, dispatch, pull_forward, slices_of
from orecut.engines.strategic.solver.local.moves import perturb
from orecut.engines.strategic.solver.problem import Floats

# Mixed piles' grades and the shares reclaimed from them are improved in turn, in this many steps.
_MIXING_STEPS = 4


def rank(candidate: Candidate) -> tuple[bool, bool, float]:
    """Sorts plans from the best. One that ends by standing idle only puts closure off, and comes after the others."""
    return candidate.excess > FEASIBLE, candidate.idle_end, -candidate.value


class LocalSearch:
    """The search's state. `best` is the best plan so far, on coarse classes."""

    def __init__(self, context: Context, seed: int, report: Callable[[], None]) -> None:
        self.context, self.sequence, self.report = context, context.sequence, report
        self.rng = np.random.default_rng(seed)
        self.best: Candidate | None = None
        self.others: list[Candidate] = []
        self.earlier: list[Candidate] = []  # the best at each rebuild, when its value is the most exact
        self.penalty = PENALTY
        self.prices = np.zeros((1, len(context.resources.limits)))
        self.model: Model | None = None
        self._weigh_panels()

    def _weigh_panels(self) -> None:
        """Each panel's likely tonnes of ore, and use of the fleet, at the present prices."""
        resources, cells = self.context.resources, self.context.detail.cells
        gains = route_values(resources, cells, resources.priced(self.prices), len(self.prices))[0]
        ore, amounts = (gains > 0).mean(axis=0), cells.amounts
        fleet = ore * amounts[:, FLEET_ORE] + (1 - ore) * amounts[:, FLEET_WASTE]
        self.ore, self.fleet = by_panel(cells, np.array([ore * amounts[:, FEED], fleet]), self.sequence.count)

    def _build(self, life: int, plan: RoutedPlan | None) -> Model:
        context, cells = self.context, self.context.detail.cells
        horizon = min(life + 2 + life // 8, context.resources.periods)
        linear = linearise(context.resources, context.coarse, cells, horizon, self.prices, plan)
        model = Model(context.resources, self.sequence, context.coarse, linear, penalty=self.penalty)
        model.build(context.work)
        context.work.add(5e-3 + 2e-8 * horizon * cells.amounts.size)
        return model

    def _take_prices(self, model: Model, best: Candidate, weight: float) -> RoutedPlan | None:
        """Move the prices towards those of the best plan in this model, and return that plan."""
        found = solve_pattern(model, best.pattern)
        if found and found.excess < FEASIBLE:
            known = min(len(self.prices), found.life) if self.prices.any() else 0
            self.prices, before = found.prices.copy(), self.prices
            self.prices[:known] += (1 - weight) * (before[:known] - self.prices[:known])
            self._weigh_panels()
        return routed_plan(model, best.life) if found else None

    def _settle_piles(self, model: Model, best: Candidate, life: int) -> tuple[Model, Candidate]:
        for step in range(_MIXING_STEPS):
            if step % 2:
                model.hold_shares()
            found = descend(model, best.pattern, self.rng, steps=6)
            if found and found.excess <= best.excess + FEASIBLE:
                self._take_prices(model, best := found, 0.5)
            model = self._build(max(life, best.life), best.piles)
        return model, best

    def rebuild(self, life: int = 0, regroup: bool = False) -> Model:
        """A new model, linearised round the best plan, with room for a somewhat longer life than it or `life`."""
        kept, plan = [each for each in (self.best, *self.others) if each], None
        life = max([life, *(each.life for each in kept)])
        if self.best and self.model:
            plan = self._take_prices(self.model, self.best, 0.7)
            if regroup and self.best.excess < FEASIBLE:
                self.context.regroup(self.best.prices, self.best.extraction)
            if self.model.classes is not self.context.coarse:
                like = self.best.piles if self.context.coarse.mixed else None
                model = self._build(life, like)
                if like:
                    model.hold_shares()
                plan = self._take_prices(model, self.best, 0.7)
        model = self._build(life, plan)
        if plan and self.best and model.classes.mixed:
            model, kept[0] = self._settle_piles(model, self.best, life)
        solved = [each for each in (solve_pattern(model, each.pattern) for each in reversed(kept)) if each]
        self.model, self.others, self.best = model, [], min(solved, key=rank, default=None)
        for each in solved:
            self._keep(each)
        if self.best and self.best.excess < FEASIBLE and not self.best.idle_end:
            self.earlier.append(self.best)
        return model

    def _keep(self, found: Candidate) -> None:
        """Note a plan. The best of other lives are kept too: the search seldom crosses from one life to another."""
        ranked = sorted((each for each in (found, self.best, *self.others) if each), key=rank)
        lives = [each.life for each in ranked]
        self.best, *others = [each for index, each in enumerate(ranked) if each.life not in lives[:index]]
        self.others = [each for each in others if rank(each) < (*rank(self.best)[:2], 0.03 - self.best.value)][:2]
        self.report()

    def try_pattern(self, pattern: Pattern, target: float = -np.inf) -> Candidate | None:
        model = self.model if self.model and self.model.horizon >= pattern.life else self.rebuild(pattern.life)
        if not self.best and (first := solve_pattern(model, pattern)):
            self._keep(first)
        found = descend(model, pattern, self.rng, target)
        if found:
            self._keep(found)
        return found

    def try_extraction(self, extraction: Floats, life: int, target: float = -np.inf) -> Candidate | None:
        life = int(np.clip(life, 1, self.context.resources.periods))
        return self.try_pattern(with_life(self.sequence, extraction, life), target)

    def try_start(self, extraction: Floats) -> None:
        """Descend from a plan that may break precedence or limits."""
        sequence, periods = self.sequence, self.context.resources.periods
        extraction = np.clip(np.nan_to_num(extraction[:periods]), 0, 1)
        if not len(extraction):
            return
        mined = extraction.cumsum(axis=0)
        in_order = not ((mined[:, sequence.after] > 1e-7) & (mined[:, sequence.before] < 1 - 1e-8)).any()
        found = self.try_extraction(extraction, len(extraction)) if in_order else None
        if found is None or found.excess > FEASIBLE:
            self.try_relaxed(extraction, len(extraction))

    def try_relaxed(self, extraction: Floats, life: int, variants: Iterable[int] = (0, 1)) -> None:
        """Descend from plans that follow each phase's tonnes by period, keeping pace with all rock or with ore."""
        if not self.sequence.count:
            self.try_extraction(extraction, life)
            return
        slices = self._complete(pull_forward(self.sequence, slices_of(self.sequence, extraction)))
        for variant in variants:
            weight = (self.fleet, self.ore)[variant]
            totals = (extraction @ weight).cumsum()[: max(np.flatnonzero(extraction.any(axis=1)).max(initial=0), 0)]
            shares = dispatch(self.context, slices, Pace(self.fleet, weight, totals), self.context.resources.periods)
            if not self.sequence.mine_all:
                shares = shares[: life + 1]
            self.try_extraction(shares, max(life, len(shares)), self.best.value - 0.05 if self.best else -np.inf)

    def _complete(self, slices: Slices) -> Slices:
        if not self.sequence.mine_all:
            return slices
        end = slices.time[np.isfinite(slices.time)].max(initial=0)
        return Slices(slices.panel, slices.share, np.minimum(slices.time, end))

    def _neighbour(self, current: Candidate, slices: Slices, horizon: int) -> Pattern:
        rng, sequence, extraction = self.rng, self.sequence, current.extraction
        mining = int(np.flatnonzero(extraction.any(axis=1)).max(initial=0)) + 1
        pace, draw = Pace(self.fleet), rng.random()
        if draw < 0.8:
            weight = self.fleet if draw < 0.4 else self.ore
            rates = (extraction @ weight)[:mining]
            rates[-1] = rates.mean() + rates[-1]
            if rng.random() < 0.3:
                first = rng.integers(mining)
                rates[first : first + rng.integers(1, mining + 1)] *= np.exp(rng.normal(0, 0.15))
            pace = Pace(self.fleet, weight, np.append(rates, np.full(horizon, rates.mean())).cumsum())
        moved = perturb(sequence, slices, rng, max(current.life / 16, 1.0))
        shares = dispatch(self.context, moved, pace, horizon)
        life = current.life + rng.choice([0, -1, 1], p=[0.84, 0.08, 0.08])
        if current.life == mining and len(shares) != mining and rng.random() < 0.5:
            life = len(shares)
        return with_life(sequence, shares, int(np.clip(life, 1, horizon)))

    def explore(self, work: float, patience: int, start: Candidate | None = None) -> None:
        """Search until `work` more is done, or `patience` changes in a row have found no better plan."""
        current, until, failures = start or self.best, self.context.work.done + work, 0
        if not current or not self.model or not self.sequence.count:
            return
        slices, record = slices_of(self.sequence, current.extraction), current.value
        seen = {current.pattern.key()}
        while self.context.work.done < until and failures < patience:
            pattern = self._neighbour(current, slices, self.model.horizon)
            failures += 1
            if pattern.key() in seen:
                continue
            seen.add(pattern.key())
            # A slightly worse plan is taken too, less so as the work runs out.
            target = record - 0.004 * (until - self.context.work.done) / work * self.rng.random()
            found = self.try_pattern(pattern, min(target, current.value))
            if found and found.value > min(target, current.value):
                if found.value > record + 1e-4:
                    failures = 0
                current, slices = found, slices_of(self.sequence, found.extraction)
                record = max(record, found.value)
