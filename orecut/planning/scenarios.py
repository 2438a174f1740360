"""Every scenario of a deposit, optimised and set out as tables."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from orecut.analysis import price_risk, sensitivity
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import BASE, Job
from orecut.economics.parameters import Case, build_problem
from orecut.engines.cutoff import lane_details
from orecut.engines.cutoff.engine import solve_case
from orecut.engines.cutoff.methods.optimise import Solution
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.totals import Policy, follow
from orecut.errors import OrecutError
from orecut.inputs.loading import source_key
from orecut.planning import writer
from orecut.planning.calendar_years import add_calendar_years
from orecut.planning.depletion import reported
from orecut.planning.sources import Inputs, Inventories
from orecut.store.tables import Tables

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Planned:
    """One scenario's tables. The working is kept for the base scenario of a cut-off method."""

    tables: Tables
    converged: bool = True
    working: tuple[Problem, Solution] | None = field(default=None, repr=False)


def _plan_cutoffs(job: Job, case: Case, inventories: Inventories, base: Policy | None, progress: Progress) -> Planned:
    deposit, tables = case.variant.deposit, Tables()
    problem, solution = solve_case(case, bound=True, starts=(base,) if base else ())
    plan = solution.plan
    price = None
    if deposit.analysis.break_even_price:
        progress("the break-even price")
        price = sensitivity.break_even_price(case, plan, inventories)
    unpriced = ("No price gives an NPV of zero.",) if deposit.analysis.break_even_price and price is None else ()
    held = plan.npv if base is None else None
    if base and _same_cutoff_basis(job, case):
        held = follow(_ranked_as_base(job, case, inventories) or problem, base).npv
    tables.add(
        "plans",
        **writer.plan_labels(deposit, job.currency),
        status=plan.status,
        npv=plan.npv,
        total_cash_flow=plan.cash_flow.sum(),
        life_periods=plan.duration.sum(),
        break_even_cutoff=writer.first_known(plan.break_even_cutoff[plan.depleted_tonnes > 0]),
        npv_at_break_even=solution.break_even.npv,
        npv_upper_bound=solution.upper_bound,
        message=" ".join([*solution.notes, *unpriced]) or None,
        npv_at_base_cutoffs=held,
        break_even_price=price,
    )
    writer.add_schedule(tables, case, problem, plan)
    tables.add("cutoff_candidates", **lane_details.candidates(problem, plan))
    tables.merge(inventories.whole(case.variant)[1])
    sensitivity.add_sensitivity(tables, case, plan, inventories, progress)
    return Planned(tables, solution.converged, (problem, solution))


def _same_cutoff_basis(job: Job, case: Case) -> bool:
    """Whether the base plan's cut-offs mean anything in this scenario."""
    base, deposit = job.deposit, case.variant.deposit
    return (base.period, base.primary, base.products[base.primary].grade_unit) == (
        deposit.period,
        deposit.primary,
        deposit.products[deposit.primary].grade_unit,
    )


def _ranked_as_base(job: Job, case: Case, inventories: Inventories) -> Problem | None:
    """A cut-off on equivalent grade is unchanged only with its weights: then the same blocks are ore as before."""

    def rock(deposit: Deposit) -> object:
        opening = deposit.stockpile and deposit.stockpile.opening
        return source_key(deposit), deposit.sequence, deposit.pit, deposit.actuals, opening

    base = inventories.base
    if case.inventory is base.inventory or rock(case.variant.deposit) != rock(job.deposit):
        return None
    return build_problem(replace(case, inventory=base.inventory, opening=base.opening, weights=base.weights))


def _analyse_base(job: Job, inventories: Inventories, planned: Planned, progress: Progress) -> None:
    deposit, tables, risk = job.deposit, planned.tables, job.deposit.price_risk
    calendar = deposit.calendar(job.as_of)
    worked = tables.count("schedule") > 0
    held = price_risk.add_held(tables, risk, deposit, calendar) if risk and worked else None
    if planned.working is None:
        return
    case, (problem, solution) = inventories.base, planned.working
    writer.add_increments(tables, deposit, case.inventory)
    tables.add("value_curves", **lane_details.value_curves(problem, solution.plan))
    if deposit.analysis.capacity_values and worked:
        sensitivity.add_capacity_values(tables, case, solution.plan, progress)
    if risk and risk.foresight_paths and held is not None:
        price_risk.add_foresight(tables, risk, deposit, calendar, problem, solution.plan.policy, held, progress)


def plan_scenarios(job: Job, inputs: Inputs, inventories: Inventories, progress: Progress) -> dict[str, Planned]:
    plans: dict[str, Planned] = {}
    base: Policy | None = None
    for number, (name, variant) in enumerate(job.variants.items(), 1):
        where = job.name if len(job.variants) == 1 else f"{job.name}, scenario {number} of {len(job.variants)}"

        def tell(message: str, where: str = where) -> None:
            progress(f"{where}: {message}")

        tell("optimising")
        try:
            if variant.deposit.optimiser.method == "blocks":
                from orecut.engines.blocks.engine import plan_blocks

                planned = Planned(*plan_blocks(job, variant, inputs, name == BASE, tell))
            else:
                planned = _plan_cutoffs(job, inventories.case(variant), inventories, base, tell)
        except OrecutError as error:
            raise error if name == BASE else type(error)(f"In the scenario {name!r}: {error}") from None
        add_calendar_years(planned.tables)
        actuals = inputs.side_files(variant.deposit).actuals
        writer.add_actuals(planned.tables, reported(actuals, variant.deposit.calendar(job.as_of)))
        if name == BASE:
            base = planned.working[1].plan.policy if planned.working else None
            _analyse_base(job, inventories, planned, tell)
        plans[name] = planned if name == BASE else Planned(planned.tables, planned.converged)
    return plans
