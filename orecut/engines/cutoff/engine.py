"""The engine of the cut-off methods: one face at a time, in a given sequence, for one plant."""

from dataclasses import replace

from orecut.engines.amounts import Units
from orecut.engines.base import Engine, Progress, Purpose, silent
from orecut.engines.cutoff import lane_details
from orecut.engines.cutoff.explanation import explain
from orecut.engines.cutoff.methods.optimise import Settings, follow, optimise
from orecut.engines.cutoff.preparation import build_problem
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.totals import CutoffPlan
from orecut.model.case import Case
from orecut.model.explanation import Explanation
from orecut.model.inventory import Inventory
from orecut.model.plan import Plan, Policy


class CutoffEngine(Engine[Inventory]):
    reads = "increments"

    def solve(
        self,
        case: Case[Inventory],
        purpose: Purpose = "analysis",
        start: Policy | None = None,
        progress: Progress = silent,
    ) -> Plan:
        deposit, published = case.deposit, purpose in ("base", "scenario")
        optimiser, grid = deposit.optimiser, deposit.optimiser.grid

        def remaining(cutoffs: tuple[float, ...] | None) -> tuple[float, ...] | None:
            return cutoffs and (cutoffs[case.calendar.skipped :] or cutoffs[-1:])

        settings = Settings(
            "optimal",
            bound=published,
            best_fixed=published,
            current_cutoffs=remaining(optimiser.current_cutoffs) if published else None,
            starts=(start,) if start else (),
            cross_check=purpose != "margin",
            units=Units(deposit.mass_unit, deposit.currency),
        )
        if purpose != "foresight":
            settings = replace(
                settings,
                method=optimiser.method,
                objective=optimiser.objective,
                cutoffs=remaining(optimiser.cutoffs),
                grid=(grid.start, grid.stop, grid.step) if grid else None,
                time_limit_seconds=optimiser.time_limit_seconds,
            )
        plan = optimise(build_problem(case), settings)
        details = [("cutoff_candidates", lane_details.candidates(plan))] if published else []
        details += [("value_curves", lane_details.value_curves(plan))] if purpose == "base" else []
        return replace(plan, details=[*plan.details, *details])

    def follow(self, case: Case[Inventory], policy: Policy) -> Plan | None:
        return follow(build_problem(case), policy)

    def problem(self, case: Case[Inventory]) -> Problem:
        return build_problem(case)

    def explain(self, case: Case[Inventory], plan: Plan) -> Explanation:
        assert isinstance(plan, CutoffPlan)
        return explain(case.deposit, plan)


ENGINE = CutoffEngine()
