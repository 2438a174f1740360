"""Every scenario of a deposit, optimised and set out as tables."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from orecut.analysis import price_risk, sensitivity
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import BASE, Variant
from orecut.economics.ledger import npv
from orecut.engines.base import Progress, engine_for
from orecut.errors import OrecutError
from orecut.inputs.loading import source_key
from orecut.model.case import Case
from orecut.model.inventory import Inventory
from orecut.model.messages import Message
from orecut.model.panels import Extraction, PanelInventory, Routing
from orecut.model.plan import Plan, Policy
from orecut.planning import writer
from orecut.planning.calendar_years import add_calendar_years
from orecut.planning.inventories import Inventories
from orecut.planning.panels import add_panels, add_pit_blocks
from orecut.store.tables import Tables

if TYPE_CHECKING:
    from orecut.store.reading import StoredPlan


@dataclass(frozen=True)
class Planned:
    """One scenario's tables. The plan itself is kept for the base scenario alone, to save memory."""

    tables: Tables
    converged: bool
    routing: Routing | None
    plan: Plan | None


def _npv_at_base_policy(case: Case[Any], base: Case[Any], policy: Policy | Extraction) -> float | None:
    """None where the base plan's decisions mean nothing in this scenario."""

    def units(deposit: Deposit) -> object:
        return deposit.period, deposit.primary, deposit.products[deposit.primary].grade_unit

    def rock(deposit: Deposit) -> object:
        opening = deposit.stockpile and deposit.stockpile.opening
        return source_key(deposit), deposit.sequence, deposit.pit, deposit.actuals, opening

    if units(case.deposit) != units(base.deposit):
        return None
    if (
        isinstance(case.inventory, Inventory)
        and case.inventory is not base.inventory
        and rock(case.deposit) == rock(base.deposit)
    ):
        # A cut-off on equivalent grade is unchanged only with its weights: then the same blocks are ore as before.
        case = replace(case, inventory=base.inventory, opening=base.opening, weights=base.weights)
    plan = engine_for(case.deposit).follow(case, policy)
    return npv(plan) if plan else None


def _analyse_base(tables: Tables, plan: Plan, inventories: Inventories, progress: Progress) -> None:
    case = inventories.base
    if increments := inventories.increments(case, plan):
        writer.add_increments(tables, case.deposit, increments)
    if isinstance(case.inventory, PanelInventory):
        add_panels(tables, case.deposit, case.inventory)
    if isinstance(plan.policy, Extraction):
        add_pit_blocks(tables, inventories.panels(case.variant), plan.policy.left)
    if not len(plan.duration):
        return
    if case.deposit.price_risk:
        price_risk.add_price_risk(tables, case, plan, progress)
    if case.deposit.analysis.capacity_values and plan.policy:
        sensitivity.add_capacity_values(tables, case, plan, progress)


def _plan_scenario(
    variant: Variant,
    inventories: Inventories,
    base: Plan | None,
    previous: Extraction | None,
    currency: str,
    progress: Progress,
) -> Planned:
    case, deposit, engine = inventories.case(variant), variant.deposit, engine_for(variant.deposit)
    # An engine's messages name the currency, which is usually set for the whole portfolio.
    labelled = deposit.model_copy(update={"currency": deposit.currency or currency})
    case = replace(case, variant=replace(variant, deposit=labelled))
    start = base.policy if base and engine is engine_for(inventories.base.deposit) else None
    plan = engine.solve(case, "scenario" if base else "base", start if base else previous, progress)
    held = _npv_at_base_policy(case, inventories.base, start) if start else None
    if base is None and plan.policy:
        held = npv(plan)
    price = None
    if deposit.analysis.break_even_price:
        progress("the break-even price")
        if (price := sensitivity.break_even_price(case, plan, inventories.case)) is None:
            unpriced = Message("no_break_even_price", "No price gives an NPV of zero.")
            plan = replace(plan, messages=(*plan.messages, unpriced))
    tables = writer.write_plan(plan, variant, case.calendar, currency, npv_at_base_cutoffs=held, break_even_price=price)
    tables.merge(inventories.shells(variant))
    sensitivity.add_sensitivity(tables, variant, plan.policy, inventories.case, progress)
    add_calendar_years(tables, case.calendar.as_of)
    reported = inventories.inputs.reported(deposit)
    writer.add_actuals(tables, reported and reported.by_date())
    if base is None:
        _analyse_base(tables, plan, inventories, progress)
    return Planned(tables, plan.converged, plan.routing, None if base else plan)


def plan_scenarios(
    name: str,
    variants: dict[str, Variant],
    inventories: Inventories,
    currency: str,
    progress: Progress,
    previous: "StoredPlan | None" = None,
) -> dict[str, Planned]:
    """A strategic schedule starts from the sequence of the `previous` run."""
    sequence = None
    if previous and isinstance(inventories.base.inventory, PanelInventory):
        from orecut.analysis.bridge.stored_scenario import stored_sequence

        sequence = stored_sequence(previous, inventories.base.calendar)
    plans: dict[str, Planned] = {}
    for number, (scenario, variant) in enumerate(variants.items(), 1):
        where = name if len(variants) == 1 else f"{name}, scenario {number} of {len(variants)}"

        def tell(message: str, where: str = where) -> None:
            progress(f"{where}: {message}")

        tell("optimising")
        try:
            base = plans[BASE].plan if plans else None
            plans[scenario] = _plan_scenario(variant, inventories, base, sequence, currency, tell)
        except OrecutError as error:
            raise error if scenario == BASE else type(error)(f"In the scenario {scenario!r}: {error}") from None
    return plans
