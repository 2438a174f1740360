"""The engine of method `strategic`: benches of several phases, routes by material and grade, and stock, together."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from orecut.config.limits import MAX_PERIODS
from orecut.economics.ledger import npv
from orecut.economics.parcels import parcel_yields
from orecut.engines.base import Engine, Progress, Purpose, silent
from orecut.engines.strategic.comparisons import with_comparisons
from orecut.engines.strategic.details import strategic_details
from orecut.engines.strategic.horizon import horizon
from orecut.engines.strategic.notes import plan_messages, sequence_kept
from orecut.engines.strategic.preparation import Preparation
from orecut.engines.strategic.solver.problem import InfeasibleError, Settings, Solution, StrategicProblem
from orecut.engines.strategic.solver.search import evaluate, solve
from orecut.engines.strategic.totals import break_even_cutoffs, empty_plan, to_plan
from orecut.model.arrays import Floats
from orecut.model.case import Case
from orecut.model.explanation import Explanation
from orecut.model.messages import Message
from orecut.model.panels import Extraction, PanelInventory
from orecut.model.plan import Plan

DEFAULT_SECONDS = 540.0
# The share of a full search that is spent when a similar case's plan is known. With none, the order of mining is kept.
_EFFORT: dict[Purpose, float] = {"base": 1.0, "scenario": 0.5, "analysis": 0.1, "foresight": 0.1, "margin": 0.0}


def _prepare(case: Case[PanelInventory], start: Extraction | None) -> Preparation:
    yields = parcel_yields(case.deposit, case.inventory.parcels)
    periods = horizon(case, yields)[1] if len(yields.feed) else 1
    return Preparation(case, yields, max(periods, len(start.left) + 2 if start else 0))


def _shares(prepared: Preparation, sequence: Extraction) -> Floats:
    """Periods by the solver's panels."""
    inventory, panels = prepared.case.inventory, prepared.open_panels
    left = sequence.left_in(inventory)[:, panels] / inventory.left[panels]
    return np.asarray(-np.diff(np.where(left < 1e-6, 0.0, left), axis=0, prepend=1.0))


def _search(
    prepared: Preparation, settings: Settings, starts: list[Floats], progress: Progress
) -> tuple[Preparation, Solution]:
    outlay = prepared.parameters.finance.initial_capital + prepared.parameters.finance.working_capital_paid

    def tell(value: float | None, bound: float | None, seconds: float) -> None:
        best = "no plan yet" if value is None else f"best NPV {value - outlay:,.0f}"
        progress(f"scheduling, {best}{'' if bound is None else f', bound {bound - outlay:,.0f}'}, {seconds:.0f} s")

    solution = solve(prepared.problem, settings, starts, tell)
    if solution.stopped_by != "work":
        return prepared, solution
    fewest, usual = horizon(prepared.case, prepared.yields)
    if solution.value > 0 and len(solution.extraction) == prepared.periods < min(3 * usual, MAX_PERIODS):
        longer = replace(prepared, periods=min(prepared.periods * 3 // 2 + 2, MAX_PERIODS))
        return _search(longer, settings, [solution.extraction], progress)
    if solution.value <= 0 and (prepared.problem.mine_all or len(solution.extraction) == 1):
        # Closing at once, or delaying, loses least. The plan for all the rock shows how far the mine is from paying.
        settings = replace(settings, insist=False)
        for periods in sorted({fewest, fewest + 1, (fewest + usual) // 2, usual}):
            whole = replace(prepared, periods=periods)
            with suppress(InfeasibleError):
                return whole, solve(replace(whole.problem, mine_all=True), settings, [], tell)
    return prepared, solution


def _no_worse_than(prepared: Preparation, solution: Solution, start: Extraction) -> Solution:
    """The search compares plans on pooled classes, and so can end a little below the one that it started from."""
    with suppress(InfeasibleError, KeyboardInterrupt):
        if (held := evaluate(prepared.problem, _shares(prepared, start))).value > solution.value:
            return replace(held, bound=solution.bound)
    return solution


def _same_sequence(prepared: Preparation, previous: Extraction) -> Solution | None:
    """The previous sequence as it stands, or else retimed as far as the limits now need. None if neither can be."""
    shares = _shares(prepared, previous)
    with suppress(InfeasibleError):
        return evaluate(prepared.problem, shares)
    with suppress(InfeasibleError):
        return solve(prepared.problem, Settings(effort=0, bound=False), [shares])
    return None


class StrategicEngine(Engine[PanelInventory]):
    reads = "panels"

    def solve(
        self,
        case: Case[PanelInventory],
        purpose: Purpose = "analysis",
        start: Extraction | None = None,
        progress: Progress = silent,
    ) -> Plan:
        prepared, optimiser = _prepare(case, start), case.deposit.optimiser
        if not len(prepared.parcels.tonnes):
            return empty_plan(prepared)
        published = purpose in ("base", "scenario")
        effort = optimiser.effort * (_EFFORT[purpose] if start else 1.0 if published else 0.5)
        settings = Settings(
            effort, published, optimiser.time_limit_seconds or DEFAULT_SECONDS, rough=purpose == "margin"
        )
        prepared, solution = _search(prepared, settings, [_shares(prepared, start)] if start else [], progress)
        if start and published and solution.stopped_by == "work" and solution.value > 0:
            solution = _no_worse_than(prepared, solution, start)
        plan = to_plan(prepared, solution)
        messages: list[Message] = []
        if purpose == "base" and start and optimiser.min_gain and (kept := _same_sequence(prepared, start)):
            value = npv(to_plan(prepared, kept))
            if (gain := npv(plan) - value) <= optimiser.min_gain * abs(value):
                solution = replace(kept, bound=solution.bound, stopped_by=solution.stopped_by)
                plan, messages = to_plan(prepared, solution), [sequence_kept(gain, value, optimiser.min_gain)]
        if not published:
            return plan
        plan = replace(
            plan,
            columns=plan.columns | {"break_even_cutoff": break_even_cutoffs(prepared, len(plan.duration))},
            messages=(*messages, *plan_messages(case.deposit, plan, solution.stopped_by)),
            details=[*plan.details, *strategic_details(prepared, solution, plan.duration)],
        )
        # A search that was stopped has no time for comparisons, and a plan that loses money has no gain to show.
        with suppress(KeyboardInterrupt):
            if solution.stopped_by == "work" and solution.value > 0:
                return with_comparisons(plan, prepared, solution, progress)
        return plan

    def follow(self, case: Case[PanelInventory], policy: Extraction) -> Plan | None:
        """The same benches in the same periods. Routes are chosen again, as they would be at the face."""
        prepared = _prepare(case, policy)
        with suppress(InfeasibleError):
            if len(prepared.parcels.tonnes):
                return to_plan(prepared, evaluate(prepared.problem, _shares(prepared, policy)))
        return None

    def margin_baseline(self, case: Case[PanelInventory], plan: Plan) -> Plan:
        assert isinstance(plan.policy, Extraction)
        return self.solve(case, "margin", plan.policy)

    def problem(self, case: Case[PanelInventory]) -> StrategicProblem | None:
        return _prepare(case, None).problem if len(case.inventory.parcels.tonnes) else None

    def explain(self, case: Case[PanelInventory], plan: Plan) -> Explanation:
        """Nothing: the tables hold all that explains a strategic plan."""
        return []


ENGINE = StrategicEngine()
