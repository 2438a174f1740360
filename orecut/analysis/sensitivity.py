"""Figures that are found by optimising again: sensitivity, the worth of capacity, and the break-even price."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from orecut.config.changes import varied, with_keys
from orecut.config.schema.deposit import Deposit
from orecut.economics.parameters import Case, prices
from orecut.engines.cutoff.engine import solve_case
from orecut.engines.cutoff.totals import Plan
from orecut.errors import OrecutError, PlanError
from orecut.planning.sources import Inventories
from orecut.planning.writer import first_known
from orecut.store.tables import Tables

_CAPACITY_STEP = 0.01
_PRICE_TOLERANCE = 1e-6


def add_sensitivity(
    tables: Tables, case: Case, plan: Plan, inventories: Inventories, progress: Callable[[str], None]
) -> None:
    for key, values in case.variant.deposit.sensitivity.items():
        for value in values:
            progress(f"sensitivity, {key} = {value:g}")
            try:
                found = solve_case(inventories.case(varied(case.variant, key, value)), starts=(plan.policy,))[1].plan
            except OrecutError as error:
                raise type(error)(f"In the sensitivity {key} = {value:g}: {error}") from None
            tables.add(
                "sensitivity",
                parameter=key,
                value=value,
                npv=found.npv,
                total_cash_flow=found.cash_flow.sum(),
                first_cutoff=first_known(found.cutoff),
                life_periods=found.duration.sum(),
            )


def _capacities(deposit: Deposit) -> Iterator[tuple[str, str, tuple[float, ...] | None]]:
    for name in ("mine", "plant", "development", "stockpile"):
        if stage := getattr(deposit, name):
            yield f"{name}.capacity", deposit.mass_unit, stage.capacity
    for name, product in deposit.products.items():
        yield f"products.{name}.refining_capacity", product.sale_unit, product.refining_capacity


def add_capacity_values(tables: Tables, case: Case, plan: Plan, progress: Callable[[str], None]) -> None:
    deposit = case.variant.deposit
    for key, unit, capacity in _capacities(deposit):
        if capacity is None or capacity[-1] == 0:
            continue
        progress(f"the worth of more {key}")
        step = _CAPACITY_STEP * capacity[-1]
        # A stage that is not yet built gains nothing.
        larger = tuple(value + step if value else value for value in capacity)
        changed = Deposit.model_validate(with_keys(deposit.model_dump(), {key: larger}))
        roomier = replace(case, variant=replace(case.variant, deposit=changed))
        gain = solve_case(roomier, starts=(plan.policy,))[1].plan.npv - plan.npv
        tables.add("capacity_values", capacity=key, unit=unit, step=step, npv_change=gain, value_per_unit=gain / step)


def break_even_price(case: Case, plan: Plan, inventories: Inventories) -> float | None:
    """The primary product's first price, with its later ones in proportion, at which the re-optimised NPV is zero.

    None where no price gives zero, as when by-products pay for the mine alone.
    """

    def npv(factor: float) -> float | None:
        try:
            return solve_case(inventories.case(replace(case.variant, primary_price_factor=factor)))[1].plan.npv
        except PlanError:
            return None

    if plan.status == "exhausted":
        return None
    profitable = plan.npv > 0
    near, far = 1.0, 1.0
    for _ in range(24):
        near, far = far, far * (0.7 if profitable else 2)
        value = npv(far)
        if value is None or (value > 0) != profitable:
            break
    else:
        return None
    low, high = sorted((near, far))
    bracketed = value is not None
    # NPV jumps where a plan turns uneconomic, so bisect on its sign and do not interpolate.
    while high - low > _PRICE_TOLERANCE * high:
        middle = (low + high) / 2
        value = npv(middle)
        if value is not None and value > 0:
            high = middle
        else:
            low, bracketed = middle, bracketed or value is not None
    deposit = case.variant.deposit
    price = prices(case.variant, case.calendar, case.deck, 1)[0, list(deposit.products).index(deposit.primary)]
    return float(price * high) if bracketed else None
