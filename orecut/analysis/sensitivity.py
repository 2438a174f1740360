"""Figures that are found by optimising again: sensitivity, the worth of capacity, and the break-even price."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from orecut.config.changes import varied, with_keys
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.economics.ledger import cash_flow, npv
from orecut.economics.parameters import prices
from orecut.engines.base import Progress, engine_for
from orecut.errors import OrecutError, PlanError
from orecut.model.arrays import first_known
from orecut.model.case import Case
from orecut.model.panels import Extraction
from orecut.model.plan import Plan, Policy
from orecut.store.tables import Tables

_CAPACITY_STEP = 0.01
_PRICE_TOLERANCE = 1e-6


CaseOf = Callable[[Variant], Case[Any]]


def _solve(case: Case[Any], start: Policy | Extraction | None = None) -> Plan:
    return engine_for(case.deposit).solve(case, start=start)


def add_sensitivity(
    tables: Tables, variant: Variant, start: Policy | Extraction | None, case_of: CaseOf, progress: Progress
) -> None:
    for key, values in variant.deposit.sensitivity.items():
        for value in values:
            progress(f"sensitivity, {key} = {value:g}")
            try:
                plan = _solve(case_of(varied(variant, key, value)), start)
            except OrecutError as error:
                raise type(error)(f"In the sensitivity {key} = {value:g}: {error}") from None
            money = cash_flow(plan)
            tables.add(
                "sensitivity",
                parameter=key,
                value=value,
                npv=money.npv,
                total_cash_flow=money.total,
                first_cutoff=first_known(plan.columns["cutoff"]),
                life_periods=plan.duration.sum(),
            )


def _capacities(deposit: Deposit) -> Iterator[tuple[str, str, tuple[float, ...] | None]]:
    for name in ("mine", "plant", "development", "stockpile"):
        if stage := getattr(deposit, name):
            yield f"{name}.capacity", deposit.mass_unit, stage.capacity
    for table in ("destinations", "areas"):
        for name, each in getattr(deposit, table).items():
            yield f"{table}.{name}.capacity", deposit.mass_unit, each.capacity
    for name, product in deposit.products.items():
        yield f"products.{name}.refining_capacity", product.sale_unit, product.refining_capacity


def add_capacity_values(tables: Tables, case: Case[Any], plan: Plan, progress: Progress) -> None:
    deposit, engine = case.deposit, engine_for(case.deposit)
    baseline = engine.margin_baseline(case, plan)
    for key, unit, capacity in _capacities(deposit):
        if capacity is None or capacity[-1] == 0:
            continue
        progress(f"the worth of more {key}")
        step = _CAPACITY_STEP * capacity[-1]
        # A stage that is not yet built gains nothing.
        larger = tuple(value + step if value else value for value in capacity)
        changed = Deposit.model_validate(with_keys(deposit.model_dump(), {key: larger}))
        roomier = replace(case, variant=replace(case.variant, deposit=changed))
        gain = npv(engine.solve(roomier, "margin", plan.policy)) - npv(baseline)
        tables.add("capacity_values", capacity=key, unit=unit, step=step, npv_change=gain, value_per_unit=gain / step)


def break_even_price(case: Case[Any], plan: Plan, case_of: CaseOf) -> float | None:
    """The primary product's first price, with its later ones in proportion, at which the re-optimised NPV is zero.

    None where no price gives zero, as when by-products pay for the mine alone.
    """

    def npv_at(factor: float) -> float | None:
        try:
            return npv(_solve(case_of(replace(case.variant, primary_price_factor=factor))))
        except PlanError:
            return None

    if plan.exhausted:
        return None
    profitable = npv(plan) > 0
    near, far = 1.0, 1.0
    for _ in range(24):
        near, far = far, far * (0.7 if profitable else 2)
        value = npv_at(far)
        if value is None or (value > 0) != profitable:
            break
    else:
        return None
    low, high = sorted((near, far))
    bracketed = value is not None
    # NPV jumps where a plan turns uneconomic, so bisect on its sign and do not interpolate.
    while high - low > _PRICE_TOLERANCE * high:
        middle = (low + high) / 2
        value = npv_at(middle)
        if value is not None and value > 0:
            high = middle
        else:
            low, bracketed = middle, bracketed or value is not None
    deposit = case.variant.deposit
    price = prices(case.variant, case.calendar, case.deck, 1)[0, list(deposit.products).index(deposit.primary)]
    return float(price * high) if bracketed else None
