"""The final routing of an extraction, on fine classes: exactly feasible, and readable as cut-offs."""

from dataclasses import dataclass

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.classes import Classes, mined_amounts
from orecut.engines.strategic.solver.linear.ledger import RoutedPlan, routed_plan
from orecut.engines.strategic.solver.linear.linearise import linearise, plain_means
from orecut.engines.strategic.solver.linear.model import PENALTY, Model
from orecut.engines.strategic.solver.linear.program import INFINITY
from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.linear.sequence import Pattern
from orecut.engines.strategic.solver.local.descent import FEASIBLE, Candidate, climb, solve_pattern
from orecut.engines.strategic.solver.problem import Floats, Mask

# A limit may be passed by this share of it.
_TOLERANCE = 2e-7
# About how many balance rows, for classes and piles in all periods, the routing's program may have.
_ROUTING_ROWS = 16_000
# Mixed piles' grades and the shares reclaimed from them are improved in turn, in this many steps.
_MIXING_STEPS = 7


@dataclass(frozen=True)
class Routing:
    """A feasible plan, with the model whose rows its shadow prices, `duals`, belong to."""

    plan: RoutedPlan
    duals: Floats
    model: Model


def fine_classes(context: Context, life: int, rough: bool = False) -> Classes:
    """As many classes as keep the routing's program quick. See `Settings.rough`."""
    splits, share = min(context.traits.shape[1] + 1, 4), 0.35 if rough else 1.0
    sample = context.classes(20, splits)
    rows = (len(sample.pile) / np.sqrt(context.sequence.area.max(initial=0) + 1) + len(sample.opening)) * life / 20
    return context.classes(int(share * np.clip(_ROUTING_ROWS / max(rows, 1), 24, 120)), splits)


def breaches(resources: Resources, plan: RoutedPlan) -> Floats:
    """By period and limit, the use beyond it, where that is more than rounding."""
    over, size = plan.used - plan.room, np.abs(plan.room)
    for index, limit in enumerate(resources.limits):
        if limit.destination is not None:
            grade = np.abs(np.where(limit.active, limit.limit, 0.0))[: len(over)]
            size[:, index] = plan.fed(resources)[:, limit.destination] * grade / resources.row_scale[index]
        if index in (resources.fleet, resources.cutoffs, resources.benches):
            over[:, index] = 0.0
    return np.where(over > _TOLERANCE * size + 1e-15, over, 0.0)


def _blend_binds(resources: Resources, plan: RoutedPlan) -> Mask:
    """By period, whether some feed is at a limit on its grade."""
    binds = np.zeros(len(plan.used), bool)
    for index, limit in enumerate(resources.limits):
        if limit.destination is not None:
            size = plan.fed(resources)[:, limit.destination] * limit.active[: len(binds)]
            binds |= (size > 1e-9) & ((plan.used[:, index] > -_TOLERANCE * size) | (plan.prices[:, index] > 1e-9))
    return binds


def _cutoff_bands(shares: Floats, tonnes: Floats, grade: Floats, slack: float) -> Mask | None:
    """For classes in order of grade, the routes that send the same tonnes by cut-offs; None if they already do.

    Each cut-off may then move by the share `slack` of the bands beside it.
    """
    flows = shares * tonnes[:, None]
    sent = flows.sum(axis=0)
    order = np.argsort(grade @ flows / np.maximum(sent, 1e-300), kind="stable")
    order = order[sent[order] > 0]
    ends, size = tonnes.cumsum()[:, None], sent[order]

    def overlap(slack: float) -> Floats:
        top = size.cumsum() + slack * np.append(size[1:], 0.0)
        bottom = size.cumsum() - size - slack * np.append(0.0, size[:-1])
        return np.asarray(np.maximum(np.minimum(ends, top) - np.maximum(ends - tonnes[:, None], bottom), 0.0))

    if np.abs(overlap(0.0) - flows[:, order]).max() < 1e-9:
        return None
    bands, inside = np.zeros(shares.shape, bool), overlap(slack)
    bands[:, order] = (inside > 1e-12) | (inside == inside.max(axis=1, keepdims=True))
    return bands


class Router:
    """Solves the program again and again on the last plan's own means, until those and the plan agree.

    `minable` is by period and panel. `prices` are shadow prices of a similar plan, if there is one.
    """

    def __init__(self, context: Context, classes: Classes, minable: Mask, prices: Floats | None = None) -> None:
        self.context, self.classes, self.minable, self.life = context, classes, minable, len(minable)
        self.plan: RoutedPlan | None = None
        self.like: RoutedPlan | None = None  # a plan with the same mixed piles, to start from
        self.model: Model | None = None
        self._prices = prices
        self._duals: Floats | None = None
        self._hold_shares = False
        self._reset()

    def _reset(self) -> None:
        self._allowed = np.ones((self.life, len(self.classes.pile), self.context.resources.dump + 1), bool)
        self._margin = np.zeros((self.life, len(self.context.resources.limits)))

    def _rebuild(self, extraction: Floats) -> Model:
        context, classes = self.context, self.classes
        prices = self.plan.prices if self._prices is None and self.plan else self._prices
        if prices is None:
            linear = plain_means(classes, context.sequence.count, self.life, extraction)
        else:
            like = self.plan or (self.like if classes.mixed else None)
            linear = linearise(context.resources, classes, classes.cells, self.life, prices, like, extraction)
        model = Model(context.resources, context.sequence, classes, linear, self.minable, 10 * PENALTY)
        model.build(context.work, thorough=self.model is None)
        program = model.program
        if self._hold_shares:
            model.hold_shares()
        program.highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        program.upper[model.flow[~self._allowed[:, :, :-1] & (model.flow >= 0)]] = 0.0
        program.row_lower[model.class_rows[~self._allowed[:, :, -1] & (model.class_rows >= 0)]] = 0.0
        active = model.limit_rows >= 0
        program.row_upper[model.limit_rows[active]] = -self._margin[active]
        if (implied := context.resources.benches) is not None:
            # It would take a share of the shadow price of `max_benches`.
            program.row_upper[model.limit_rows[active[:, implied], implied]] = INFINITY
        if self.model:
            program.continue_from(self.model.program)
        self.model = model
        return model

    def _read(self, model: Model) -> Floats:
        self.plan = routed_plan(model, self.life)
        if model.total_excess() < FEASIBLE and not self._hold_shares:
            self._prices, self._duals = self.plan.prices, model.program.duals
        return self.plan.extraction

    def climb(self, extraction: Floats, pattern: Pattern, steps: int) -> tuple[Floats, Pattern]:
        """The best extraction of the pattern, or of one that is up to `steps` changes away."""
        model = self._rebuild(extraction)
        found = solve_pattern(model, pattern)
        if found and steps:
            found = solve_pattern(model, climb(model, found, np.random.default_rng(0), -np.inf, steps).pattern)
        return (self._read(model), found.pattern) if found else (extraction, pattern)

    def adjust(self, extraction: Floats, pattern: Pattern, reach: float) -> Floats:
        """The best extraction of the pattern in which no share moves by more than `reach`."""
        model = self._rebuild(extraction)
        model.set_pattern(pattern)
        windows = self.context.sequence.windows(pattern)
        model.set_shares(np.maximum(extraction - reach, 0) * windows, np.minimum(extraction + reach, 1) * windows)
        return self._read(model) if model.program.solve() else extraction

    def _merit(self, plan: RoutedPlan) -> float:
        prices = 0.0 if self._prices is None else np.abs(self._prices).mean(axis=0)
        return plan.value - float((breaches(self.context.resources, plan) * (2 * prices + 0.5)).sum())

    def settle_piles(self, extraction: Floats, pattern: Pattern | None = None, duration: float | None = None) -> Floats:
        """Improve the use of mixed piles, keeping the steps that truly gain. Returns the extraction.

        With no pattern the extraction is fixed.
        """
        for step in range(-(self.plan is None), _MIXING_STEPS) if self.classes.mixed else ():
            before, self._hold_shares = self.plan, step % 2 == 0
            model = self._rebuild(extraction) if pattern else self._fix_extraction(extraction, duration)
            if pattern:
                model.set_pattern(pattern)
            if model.program.solve() and model.total_excess() < FEASIBLE:
                self._read(model)
                assert self.plan
                self.plan = max(before or self.plan, self.plan, key=self._merit)
                extraction = self.plan.extraction if pattern else extraction
        return extraction

    def _fix_extraction(self, extraction: Floats, duration: float | None) -> Model:
        model, sequence = self._rebuild(extraction), self.context.sequence
        program = model.program
        model.set_lives(self.life, self.life)
        model.set_shares(extraction, extraction)
        program.row_upper[model.panel_rows] = INFINITY
        for rows, upper in model.lead_rows:
            active = sequence.both_active(sequence.finishing(extraction), extraction > 0)
            program.row_upper[rows] = np.where(active, upper + _TOLERANCE, INFINITY)
        if duration is not None:
            program.lower[model.duration[-1]] = program.upper[model.duration[-1]] = duration
        return model

    def _impose_cutoffs(self, plan: RoutedPlan, first: int, slack: float) -> Mask:
        """From period `first`, allow only cut-offs where no blend binds. Returns the periods that this changes."""
        classes, changed = self.classes, np.zeros(self.life, bool)
        if (
            self.context.problem.route_by_value
            and self.context.traits.shape[1] > self.context.problem.parcels.grades.shape[1]
        ):
            return changed
        binds = _blend_binds(self.context.resources, plan)
        tonnes, by_grade = mined_amounts(classes, plan.extraction)[:, :, FEED], np.argsort(classes.grade, kind="stable")
        for period in range(first, self.life):
            if binds[period]:
                continue
            present = (tonnes[period] > 1e-11) & classes.useful[period].any(axis=1)
            for pool in np.unique(classes.pool[present]):
                members = by_grade[(present & (classes.pool == pool))[by_grade]]
                bands = _cutoff_bands(
                    plan.routes[period, members], tonnes[period, members], classes.grade[members], slack
                )
                if bands is not None:
                    bands[:, :-1] &= classes.useful[period, members]
                    bands[:, -1] |= ~bands.any(axis=1)
                    changed[period] = changed[period] or (bands != self._allowed[period, members]).any()
                    self._allowed[period, members] = bands
        return changed

    def route(self, extraction: Floats, duration: float | None = None, as_cutoffs: bool = True) -> Routing | None:
        """The best routing of this extraction that was found to meet every limit.

        A pile's mean in a period is exact once the flows before it are as they were in the last pass. So after a few
        free passes, the flows are held up to the first period that is not yet right, and each pass gains a period.
        """
        problem, resources = self.context.problem, self.context.resources
        free = int(self.plan is None and bool(problem.periods.elapsed_rate or len(self.classes.opening)))
        free += 3 * (self.classes.mixed and bool(resources.on_grades))
        found, held, values, failures = None, 0, np.zeros(0), 0
        for count in range(free + 2 * self.life + 12):
            model = self._fix_extraction(extraction, duration)
            program = model.program
            for columns in (model.flow[:held], model.reclaim[:held]) if held else ():
                columns = columns[columns >= 0]
                program.lower[columns] = program.upper[columns] = values[columns]
            if held:
                for rows in (model.limit_rows[:held], model.reclaim_rows[:, :held]):
                    program.row_upper[rows[rows >= 0]] = INFINITY
            solved = program.solve()
            if solved:
                self.plan, values = routed_plan(model, self.life), program.values
            if not solved or model.total_excess() > FEASIBLE:
                failures += 1
                if not (solved or self._hold_shares) or failures > 3 or not len(self.classes.opening):
                    break
                self._margin[:], held, self._hold_shares = 0.0, 0, False
                continue
            assert self.plan
            over = breaches(resources, self.plan)
            wrong = over.any(axis=1)
            if not wrong.any():
                found = Routing(self.plan, program.duals if self._duals is None else self._duals, model)
            if count < free:
                continue
            if as_cutoffs:
                wrong |= self._impose_cutoffs(self.plan, held, 0.45 if count == free else 0.0)
            if not wrong.any():
                break
            if count > free + 1:
                first = int(wrong.argmax())
                # The first is exact in the next pass, so it needs a margin only against rounding.
                self._margin[first + (first > held) :] += 1.5 * over[first + (first > held) :]
                held = first
        self._reset()
        return found

    def conflict(self) -> tuple[str, ...]:
        """The limits that the last routing could not meet."""
        names = self.model.conflict() if self.model else ()
        if names or not self.plan:
            return names
        over = breaches(self.context.resources, self.plan).any(axis=0)
        return tuple(self.context.resources.limits[index].name for index in np.flatnonzero(over))


def route_pattern(context: Context, classes: Classes, candidate: Candidate, rough: bool = False) -> Routing | None:
    """Adjust a plan that was found on coarse classes to the fine ones, and route it."""
    sequence, pattern, extraction = context.sequence, candidate.pattern, candidate.extraction
    prices = candidate.prices * (candidate.excess < FEASIBLE)
    windows = sequence.windows(pattern)
    near = windows.copy()
    near[1:] |= windows[:-1]
    near[:-1] |= windows[1:]
    router = Router(context, classes, near & sequence.open[: pattern.life, sequence.phase], prices)
    router.like = candidate.piles
    extraction, pattern = router.climb(extraction, pattern, 0)
    extraction, pattern = router.climb(extraction, pattern, 4)
    extraction = router.settle_piles(extraction, pattern)
    for reach in (0.15, 0.05, 0.02, 0.005, 0.001):
        extraction = router.adjust(extraction, pattern, reach)
        if found := router.route(extraction, as_cutoffs=not rough):
            return found
    return None
