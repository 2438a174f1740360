"""Why a deposit's value moved: the old plan, valued again as each input takes its new value in turn."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from orecut.analysis.bridge.as_planned import AsPlanned
from orecut.analysis.bridge.settings import CAPACITIES, at_costs, at_prices, with_settings
from orecut.analysis.bridge.stored_panels import from_date
from orecut.analysis.bridge.stored_scenario import PlannedScenario, stored_scenarios
from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.economics.ledger import npv
from orecut.engines.base import engine_for
from orecut.errors import OrecutError
from orecut.model.arrays import Floats
from orecut.model.case import Case
from orecut.model.inventory import Inventory
from orecut.model.panels import OPENING_STOCK, Extraction, PanelInventory
from orecut.model.plan import Policy
from orecut.store.reading import StoredPlan
from orecut.store.tables import Tables

_NOISE = 1e-9


def _ranked_by(inventory: Inventory, weights: Floats) -> Inventory:
    """The same bins, each taken at its mean, in the order of another equivalent grade."""
    grade = inventory.grades @ weights
    # Grades are rounded up to a grid so that bins stay apart, and their metal is kept whatever their rank.
    step = max(float(grade.max(initial=0)), 1e-300) * 1e-5
    keys, bins = np.unique(
        np.column_stack([inventory.increment, inventory.estimated, grade // step]), axis=0, return_inverse=True
    )
    tonnes = np.bincount(bins.ravel(), inventory.tonnes).astype(float)
    metal = [np.bincount(bins.ravel(), inventory.tonnes * column) for column in inventory.grades.T]
    grades = np.column_stack(metal) / tonnes[:, None]
    mean = grades @ weights
    return Inventory(keys[:, 0].astype(np.int64), mean, mean, tonnes, grades, keys[:, 1] > 0, inventory.labels)


def _same(first: Any, second: Any) -> bool:
    if is_dataclass(first) and is_dataclass(second):
        return all(_same(getattr(first, each.name), getattr(second, each.name)) for each in fields(first))
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, np.ndarray | float) and isinstance(second, np.ndarray | float):
        return np.shape(first) == np.shape(second) and bool(np.allclose(first, second, rtol=_NOISE, atol=0))
    return bool(np.array_equal(first, second))


def _old_policy(old: PlannedScenario, later: Calendar) -> Policy | Extraction:
    """The old plan's cut-offs, or its sequence, from a later date on."""
    if old.sequence:
        return from_date(old.sequence, old.schedule, later)
    cutoffs, starts = old.schedule["cutoff"], old.schedule["period_start"]
    mining = np.flatnonzero(~np.isnan(cutoffs))
    days = np.array([later.first_day(index) for index in range(len(cutoffs))])
    rows = mining[np.maximum(np.searchsorted(starts[mining], days, side="right") - 1, 0)]
    lower = old.schedule["stockpile_cutoff"][rows]
    stockpiled = None if np.isnan(lower).all() else tuple(np.where(np.isnan(lower), np.inf, lower).tolist())
    return Policy(tuple(cutoffs[rows].tolist()), stockpiled)


def _comparable(old: PlannedScenario, new: PlannedScenario) -> bool:
    """Whether the old decisions can be applied to the new deposit."""

    def units(deposit: Deposit) -> object:
        products = [(name, each.grade_unit, each.sale_unit) for name, each in deposit.products.items()]
        variables = list(deposit.elements), list(deposit.block_columns()), list(deposit.pits())
        return engine_for(deposit), deposit.period, deposit.mass_unit, deposit.primary, products, variables

    stored = old.inventory is not None and new.inventory is not None
    return (
        stored
        and units(old.variant.deposit) == units(new.variant.deposit)
        and not np.isnan(old.schedule["cutoff"]).all()
    )


def _reading(deposit: Deposit) -> object:
    """The settings that turn the models into an inventory."""
    sequence = deposit.sequence
    return [pit.source for pit in deposit.pits().values()], sequence.by, sequence.phase_order, sequence.bench_height


def _depleted(old: Inventory | PanelInventory, new: Any, tonnes: float) -> Inventory | PanelInventory:
    """The old model's rock, mined as far as the new inventory is."""
    if isinstance(old, Inventory):
        return old.after(tonnes)
    left = Extraction(new.places, new.bench, new.left[None]).left_in(old)[0]
    return old.with_left(left).with_opening(new.parcels.take(new.parcels.panel == OPENING_STOCK))


def _physical_changes(old: PlannedScenario, new: PlannedScenario, case: Case[Any]) -> Iterator[tuple[str, Case[Any]]]:
    """`case` is the old one at the new date. Prices, costs, the method and the ranking of rock stay the old ones."""
    target, before, after = new.case(), old.basis, new.basis
    was, now = old.variant.deposit, new.variant.deposit

    def ranked(rock: Any) -> Any:
        alike = not isinstance(rock, Inventory) or not len(rock.tonnes) or _same(case.weights, target.weights)
        return rock if alike else _ranked_by(rock, np.array(before["weights"]))

    driven = (now.development.tonnes if now.development else 0.0) - target.development_left
    case = replace(
        case,
        inventory=_depleted(case.inventory, target.inventory, after["depleted"] - before["depleted"]),
        development_left=max(was.development.tonnes - driven, 0.0) if was.development and now.development else 0.0,
        opening=target.opening and ranked(target.opening),
    )
    remodelled = (before["model"], _reading(was)) != (after["model"], _reading(now))
    if not remodelled and after["depleted"] < before["depleted"]:
        # Actuals were restated downwards, which gives back rock that the old run did not store.
        case = replace(case, inventory=ranked(target.inventory))
    yield "depletion", case
    if remodelled or was.pit != now.pit:
        case = replace(case, inventory=ranked(target.inventory))
    yield "resource_model", case
    yield "capacities", with_settings(case, target, CAPACITIES)
    rest = replace(target, inventory=case.inventory, opening=case.opening, weights=case.weights)
    yield "other_settings", with_settings(at_costs(at_prices(rest, case), case), case, ("optimiser",))


def _values_by_input(planned: AsPlanned, new: PlannedScenario, left: float) -> Iterator[tuple[str, float]]:
    """Cut-offs are tuned to where in the sequence each period falls, so holding them through a physical change would
    show a large loss that re-optimising then wins back. Those steps are re-planned; prices and costs are not."""
    old, later, done, case = planned.old, planned.later, planned.done, planned.case()
    policy: Policy | Extraction = _old_policy(old, later)
    # The bins of a stockpile that has been used since are not stored, so the state that was planned is unknown.
    known = not (old.variant.deposit.stockpile and done.any())
    engine = engine_for(case.deposit)
    value, problem = left, engine.problem(case) if known else None
    if known and ((done > _NOISE) & (done < 1 - _NOISE)).any():
        plan = engine.solve(case, start=policy)
        value, policy = npv(plan), plan.policy or policy
    yield "part_period", value
    for step, case in _physical_changes(old, new, planned.unworked()):
        if not _same(problem, changed := engine.problem(case)):
            plan = engine.solve(case, start=policy)
            problem, value, policy = changed, npv(plan), plan.policy or policy
        yield step, value
    case = at_prices(case, new.case())
    for step, repriced in (("prices", case), ("costs", at_costs(case, new.case()))):
        if not _same(problem, changed := engine.problem(repriced)) and (held := engine.follow(repriced, policy)):
            problem, value = changed, npv(held)
        yield step, value


def _values(old: PlannedScenario, new: PlannedScenario) -> dict[str, float]:
    """The value after each step."""
    planned = AsPlanned(old, replace(old.calendar, as_of=new.as_of))
    left = planned.value_left()
    values = {"time": left + float(planned.cash_taken.sum()) - planned.outlay_paid, "cash_taken": left}
    # Old and new settings together may not be plannable, as when a limit moves to another stage.
    with suppress(OrecutError):
        if _comparable(old, new):
            return values | dict(_values_by_input(planned, new, left)) | {"reoptimising": new.plan["npv"]}
    return values | {"all_other_changes": new.plan["npv"]}


def value_bridge(previous: StoredPlan, scenarios: dict[str, PlannedScenario]) -> Tables:
    """Rows of `value_bridge`, for each scenario that both plans have in one currency. `previous` is not the later."""
    tables, earlier = Tables(), stored_scenarios(previous)
    for name, new in scenarios.items():
        old = earlier.get(name)
        if old is None or None in (old.plan["npv"], new.plan["npv"]) or old.plan["currency"] != new.plan["currency"]:
            continue
        values, changes, reached = _values(old, new), [], old.plan["npv"]
        noise = _NOISE * max(abs(old.plan["npv"]), abs(new.plan["npv"]))
        for value in values.values():
            changes.append(value - reached if abs(value - reached) > noise else 0.0)
            reached += changes[-1]
        changes[int(np.argmax(np.abs(changes)))] += new.plan["npv"] - reached
        tables.add(
            "value_bridge",
            scenario=name,
            previous_run_id=previous.run_id,
            step=list(values),
            npv_change=changes,
            step_number=range(1, len(changes) + 1),
            previous_npv=old.plan["npv"],
        )
    return tables
