"""Every scenario of a deposit, optimised and set out as tables."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from orecut.analysis import price_risk, sensitivity
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import BASE, Variant
from orecut.economics.ledger import npv
from orecut.engines.base import Progress, engine_for, silent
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
from orecut.planning.processes import map_in_processes
from orecut.store.tables import Tables

if TYPE_CHECKING:
    from orecut.store.reading import StoredPlan

# Other processes take about a second to start, so they are used only with this much solving left.
SECONDS_FOR_PROCESSES = 3.0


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
    interrupted = any(message.code == "interrupt" for message in plan.messages)
    if case.deposit.analysis.capacity_values and plan.policy and not interrupted:
        sensitivity.add_capacity_values(tables, case, plan, progress)


class _Request(NamedTuple):
    """All that solving a scenario needs. The base scenario's has no `base`."""

    case: Case[Any]
    base: Case[Any] | None
    start: Policy | Extraction | None


def _request(variant: Variant, inventories: Inventories, base: Plan | None, currency: str) -> _Request:
    # An engine's messages name the currency, which is usually set for the whole portfolio.
    labelled = variant.deposit.model_copy(update={"currency": variant.deposit.currency or currency})
    case = replace(inventories.case(variant), variant=replace(variant, deposit=labelled))
    if base is None:
        return _Request(case, None, None)
    same_engine = engine_for(variant.deposit) is engine_for(inventories.base.deposit)
    return _Request(case, inventories.base, base.policy if same_engine else None)


def _solve(request: _Request, progress: Progress = silent) -> tuple[Plan, float | None]:
    """The plan, and the NPV of the base plan's decisions in its scenario."""
    case, base, start = request
    plan = engine_for(case.deposit).solve(case, "scenario" if base else "base", start, progress)
    if base is None:
        return plan, npv(plan) if plan.policy else None
    return plan, _npv_at_base_policy(case, base, start) if start else None


def _requests(variants: list[Variant], inventories: Inventories, base: Plan, currency: str) -> Iterator[_Request]:
    """These are made ahead of their turn, so they end before one that fails, which then fails under its own name."""
    with suppress(OrecutError):
        yield from (_request(variant, inventories, base, currency) for variant in variants)


def _write_scenario(
    variant: Variant, inventories: Inventories, plan: Plan, held: float | None, currency: str, progress: Progress
) -> Tables:
    case, deposit = inventories.case(variant), variant.deposit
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
    return tables


def _repay_processes(variants: list[Variant], seconds_each: float) -> bool:
    """The other engines show their progress, and hold too much memory to run side by side."""
    return (
        len(variants) > 1
        and len(variants) * seconds_each > SECONDS_FOR_PROCESSES
        and all(engine_for(variant.deposit).reads == "increments" for variant in variants)
    )


def plan_scenarios(
    name: str,
    variants: dict[str, Variant],
    inventories: Inventories,
    currency: str,
    progress: Progress,
    previous: "StoredPlan | None" = None,
    workers: int = 1,
) -> dict[str, Planned]:
    """A strategic schedule starts from the sequence of the `previous` run. `workers` processes may share the work."""
    sequence = None
    if previous and isinstance(inventories.base.inventory, PanelInventory):
        from orecut.analysis.bridge.stored_scenario import stored_sequence

        sequence = stored_sequence(previous, inventories.base.calendar)
    plans: dict[str, Planned] = {}
    ahead: Iterator[tuple[Plan, float | None]] | None = None
    with ExitStack() as running:
        for number, (scenario, variant) in enumerate(variants.items(), 1):
            where = name if len(variants) == 1 else f"{name}, scenario {number} of {len(variants)}"

            def tell(message: str, where: str = where) -> None:
                progress(f"{where}: {message}")

            tell("optimising")
            base, began = plans[BASE].plan if plans else None, time.perf_counter()
            try:
                if not (solved := next(ahead, None) if ahead else None):
                    request = _request(variant, inventories, base, currency)
                    # A second search of the same case could end at a slightly different plan.
                    same = base and isinstance(base.policy, Extraction) and variant == variants[BASE]
                    request = request if base else request._replace(start=sequence)
                    solved = (base, npv(base)) if base and same else _solve(request, tell)
                (plan, held), seconds = solved, time.perf_counter() - began
                tables = _write_scenario(variant, inventories, plan, held, currency, tell)
                if base is None:
                    _analyse_base(tables, plan, inventories, tell)
            except OrecutError as error:
                raise error if scenario == BASE else type(error)(f"In the scenario {scenario!r}: {error}") from None
            plans[scenario] = Planned(tables, plan.converged, plan.routing, None if base else plan)
            if base and workers > 1 and not ahead and _repay_processes(rest := [*variants.values()][number:], seconds):
                requests = _requests(rest, inventories, base, currency)
                ahead = running.enter_context(closing(map_in_processes(_solve, requests, min(workers, len(rest)))))
    return plans
