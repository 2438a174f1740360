"""The final routing of an extraction, on fine classes: exactly feasible, and readable as cut-offs."""

from dataclasses import dataclass

import numpy as np

from orecut.engines.strategic.solver.classes import Classes, mined_amounts
from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.descent import FEASIBLE
from orecut.engines.strategic.solver.ledger import RoutedPlan, routed_plan
from orecut.engines.strategic.solver.linearise import linearise, plain_means
from orecut.engines.strategic.solver.model import PENALTY, Model
from orecut.engines.strategic.solver.problem import Floats, InfeasibleError, Mask
from orecut.engines.strategic.solver.programme import INFINITY
from orecut.engines.strategic.solver.resources import FEED, Resources
from orecut.engines.strategic.solver.sequence import Pattern

_TOLERANCE = 1e-7
_MOST_PASSES = 16


@dataclass(frozen=True)
class Routing:
    """A feasible plan, with the model in which its shadow prices were found."""

    plan: RoutedPlan
    classes: Classes
    duals: Floats
    model: Model


def breaches(resources: Resources, plan: RoutedPlan) -> Floats:
    """By period and limit, the use beyond it, where that is more than rounding."""
    over, size = plan.used - plan.room, np.abs(plan.room)
    for index, limit in enumerate(resources.limits):
        if limit.destination is not None:
            fed = plan.flows[:, limit.destination, FEED] + plan.flows[:, resources.reclaim][:, limit.destination, FEED]
            size[:, index] = fed * np.abs(np.nan_to_num(limit.limit[: len(fed)], posinf=0)) / resources.row_scale[index]
        if index == resources.fleet:
            over[:, index] = 0.0
    return np.where(over > _TOLERANCE * size + 1e-13, over, 0.0)


def _cutoff_bands(shares: Floats, tonnes: Floats, grade: Floats) -> Mask | None:
    """For classes in order of grade, the routes that give the same tonnes as cut-offs; None if they already are."""
    flows = shares * tonnes[:, None]
    sent = flows.sum(axis=0)
    order = np.argsort(grade @ flows / np.maximum(sent, 1e-300), kind="stable")
    top, ends = np.zeros(len(sent)), tonnes.cumsum()
    top[order] = sent[order].cumsum()
    overlap = np.minimum(ends[:, None], top) - np.maximum((ends - tonnes)[:, None], top - sent)
    if np.abs(np.maximum(overlap, 0) - flows).max() < 1e-9:
        return None
    return np.asarray((overlap > 1e-12) | ((overlap >= overlap.max(axis=1, keepdims=True)) & (sent > 0)))


def _order_routes(resources: Resources, classes: Classes, plan: RoutedPlan, allowed: Mask) -> bool:
    """Where no blend binds, narrow `allowed` (periods, classes, routes) to cut-offs. Whether the plan already is."""
    blends = [index for index, limit in enumerate(resources.limits) if limit.destination is not None]
    tonnes, ordered = mined_amounts(classes, plan.extraction)[:, :, FEED], True
    by_grade = np.argsort(classes.grade, kind="stable")
    for period in range(len(tonnes)):
        if (plan.prices[period, blends] > 1e-9).any():
            continue
        present = (tonnes[period] > 1e-11) & classes.useful[period].any(axis=1)
        for pool in np.unique(classes.pool[present]):
            members = by_grade[(present & (classes.pool == pool))[by_grade]]
            bands = _cutoff_bands(plan.routes[period, members], tonnes[period, members], classes.grade[members])
            if bands is not None and (bands[:, :-1] <= classes.useful[period, members]).all():
                allowed[period, members], ordered = bands, False
    return ordered


class Router:
    """Solves the programme again and again on one extraction's own class means, until those and the plan agree."""

    def __init__(self, context: Context, classes: Classes, minable: Mask, penalty: float = 10 * PENALTY) -> None:
        self.context, self.classes, self.minable, self.penalty = context, classes, minable, penalty
        self.life = len(minable)
        self.plan: RoutedPlan | None = None
        self.model: Model | None = None
        self.best: Routing | None = None
        self._allowed = np.ones((self.life, len(classes.pile), context.resources.dump + 1), bool)
        self._margin = np.zeros((self.life, len(context.resources.limits)))
        self._prices: Floats | None = None
        self._duals: Floats | None = None
        self._ordered = False

    def _rebuild(self, extraction: Floats) -> Model:
        context, classes = self.context, self.classes
        if self.plan is None:
            linear = plain_means(classes, context.sequence.count, self.life, extraction)
        else:
            prices = self.plan.prices if self._prices is None else self._prices
            linear = linearise(context.resources, classes, classes.cells, self.life, prices, self.plan, extraction)
        model = Model(context.resources, context.sequence, classes, linear, self.minable, self.penalty)
        model.build(context.work)
        programme = model.programme
        programme.highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        programme.upper[model.flow[~self._allowed[:, :, :-1] & (model.flow >= 0)]] = 0.0
        programme.row_lower[model.class_rows[~self._allowed[:, :, -1] & (model.class_rows >= 0)]] = 0.0
        active = model.limit_rows >= 0
        programme.row_upper[model.limit_rows[active]] = -self._margin[active]
        if self.model:
            programme.continue_from(self.model.programme)
        self.model = model
        return model

    def free(self, extraction: Floats, pattern: Pattern, reach: float = 1.0) -> Floats:
        """The extraction that is best within the pattern, with no share moved by more than `reach`."""
        model = self._rebuild(extraction)
        model.set_pattern(pattern)
        windows = self.context.sequence.windows(pattern)
        model.set_shares(np.maximum(extraction - reach, 0) * windows, np.minimum(extraction + reach, 1) * windows)
        if not model.programme.solve():
            return extraction
        self.plan = routed_plan(model, self.life)
        if model.total_excess() < FEASIBLE:
            self._prices, self._duals = self.plan.prices, model.programme.duals
        return self.plan.extraction

    def fixed(self, extraction: Floats, duration: float | None = None, passes: int = _MOST_PASSES) -> bool:
        """Route this extraction, and keep the plan if it is the best. Whether a feasible one was found."""
        resources, sequence = self.context.resources, self.context.sequence
        mixed = self.context.problem.parcels.pile is not None and len(self.classes.opening) > 0
        settling = 4 if mixed else 2 * bool(self.context.problem.periods.elapsed_rate and self.plan is None)
        found, stock = False, None
        for count in range(passes):
            model = self._rebuild(extraction)
            programme = model.programme
            model.set_pattern(sequence.pattern_of(extraction))
            for rows, upper in model.lead_rows:
                active = sequence.both_active(sequence.finishing(extraction), extraction > 0)
                programme.row_upper[rows] = np.where(active, upper + _TOLERANCE, INFINITY)
            model.set_shares(extraction, extraction)
            programme.row_lower[model.panel_rows], programme.row_upper[model.panel_rows] = -INFINITY, INFINITY
            if duration is not None:
                programme.lower[model.duration[-1]] = programme.upper[model.duration[-1]] = duration
            inflow = model.flow[:, :, resources.stock]
            if stock is not None and count >= settling + 3:
                # A pile's mean swings with what is put on it, so that is held, and only reclaim is left to settle.
                programme.upper[inflow[inflow >= 0]] = stock[inflow >= 0]
            if not programme.solve() or model.total_excess() > FEASIBLE:
                if self._allowed.all() and not self._margin.any() and (count or not len(self.classes.opening)):
                    return found
                self._allowed[:], self._margin[:] = True, 0.0
                self.plan = routed_plan(model, self.life)
                continue
            self.plan, stock = routed_plan(model, self.life), programme.value_of(inflow)
            over = breaches(resources, self.plan)
            ordered = count >= settling and _order_routes(resources, self.classes, self.plan, self._allowed)
            if not over.any():
                found = True
                if not self.best or (ordered, self.plan.value) > (self._ordered, self.best.plan.value):
                    duals = programme.duals if self._duals is None else self._duals
                    self.best, self._ordered = Routing(self.plan, self.classes, duals, model), ordered
                if ordered:
                    break
            elif count > settling:
                self._margin += 2 * over
        return found

    def forget_cutoffs(self) -> None:
        self._allowed[:], self._margin[:] = True, 0.0

    def result(self) -> Routing:
        if self.best:
            return self.best
        names = self.model.conflict() if self.model else ()
        if not names and self.plan:
            over = breaches(self.context.resources, self.plan).any(axis=0)
            names = tuple(
                limit.name for limit, broken in zip(self.context.resources.limits, over, strict=True) if broken
            )
        raise InfeasibleError(f"No routing of this extraction meets {' and '.join(names) or 'the limits'}.", names)
