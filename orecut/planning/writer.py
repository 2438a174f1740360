"""Any engine's plan as rows of the output tables."""

from typing import Any

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.economics.finance import finances
from orecut.economics.ledger import CashFlow, cash_flow, npv, upper_bound
from orecut.model.arrays import Floats, first_known, ratio
from orecut.model.inventory import Actuals, Inventory
from orecut.model.plan import Plan
from orecut.planning.notes import finance_messages
from orecut.store.tables import Tables

_TONNAGES = "depleted excavated processed waste dilution development stockpiled reclaimed stockpile"


def plan_labels(deposit: Deposit, currency: str) -> dict[str, Any]:
    """The columns of `plans` that come from the configuration alone, and so are there even if the plan fails."""
    return {
        "method": deposit.optimiser.method,
        "currency": deposit.currency or currency,
        "mass_unit": deposit.mass_unit,
        "period_unit": deposit.period,
        "primary_product": deposit.primary if deposit.products else None,
        "grade_unit": deposit.products[deposit.primary].grade_unit if deposit.products else None,
    }


def write_plan(plan: Plan, variant: Variant, calendar: Calendar, currency: str, **figures: float | None) -> Tables:
    """`figures` are the columns of `plans` that analyses give."""
    tables, money, deposit = Tables(), cash_flow(plan), variant.deposit
    finance = finances(plan, money, variant, calendar)
    messages = (*plan.messages, *finance_messages(plan, money, variant, calendar, currency))
    break_even = plan.columns.get("break_even_cutoff")
    tables.add(
        "plans",
        **plan_labels(deposit, currency),
        **figures,
        **finance.plans,
        status="exhausted" if plan.exhausted else "ok" if money.npv > 0 else "uneconomic",
        npv=money.npv,
        total_cash_flow=money.total,
        life_periods=plan.duration.sum(),
        break_even_cutoff=None if break_even is None else first_known(break_even[plan.moved("depleted_tonnes") > 0]),
        npv_at_break_even=plan.break_even and npv(plan.break_even),
        npv_at_best_fixed_cutoff=plan.best_fixed and npv(plan.best_fixed),
        best_fixed_cutoff=plan.best_fixed and first_known(plan.best_fixed.columns["cutoff"]),
        npv_at_current_cutoffs=plan.current and npv(plan.current),
        npv_upper_bound=upper_bound(plan),
        message=" ".join(message.text for message in messages) or None,
        message_codes=" ".join(message.code for message in messages),
    )
    _add_schedule(tables, plan, money, calendar, finance.schedule)
    tables.add("finances", **finance.finances)
    by_product = _add_production(tables, plan, deposit, finance.production)
    for table, columns in plan.details:
        tables.add(table, **(by_product if table == "stockpile" else {}), **columns)
    return tables


def _over_time_worked(capacity: Floats, duration: Floats) -> Floats:
    return np.where(np.isinf(capacity), np.nan, capacity)[: len(duration)] * duration


def _add_schedule(tables: Tables, plan: Plan, money: CashFlow, calendar: Calendar, further: dict[str, Any]) -> None:
    periods, columns = len(plan.duration), {}
    if plan.tonnes:
        columns = {f"{name}_tonnes": plan.moved(f"{name}_tonnes") for name in _TONNAGES.split()}
        ore = columns["processed_tonnes"] - columns["reclaimed_tonnes"] + columns["stockpiled_tonnes"]
        has_ore = ore > 1e-12 * (columns["depleted_tonnes"] + columns["processed_tonnes"])
        columns |= {
            "strip_ratio": ratio(columns["waste_tonnes"], ore * has_ore),
            "mine_capacity": _over_time_worked(plan.parameters.mine_capacity, plan.duration),
            "plant_capacity": _over_time_worked(plan.parameters.plant_capacity, plan.duration),
        }
    tables.add(
        "schedule",
        period=range(1, periods + 1),
        period_start=[calendar.first_day(index) for index in range(periods)],
        period_end=[calendar.last_day(index, worked) for index, worked in enumerate(plan.duration.tolist())],
        duration=plan.duration,
        cash_flow=money.cash_flow,
        discount_factor=money.discount_factor,
        discounted_cash_flow=money.discounted_cash_flow,
        remaining_npv=money.remaining_npv,
        **(columns | plan.columns | money.lines | further),
    )


def _add_production(tables: Tables, plan: Plan, deposit: Deposit, further: dict[str, Any]) -> dict[str, Any]:
    """Returns the labels of a table that has a row for each period and product."""
    periods, products = len(plan.duration), deposit.products
    labels: dict[str, Any] = {
        "period": np.repeat(np.arange(1, periods + 1), len(products)),
        "product": list(products) * periods,
        "grade_unit": [product.grade_unit for product in products.values()] * periods,
    }
    tables.add(
        "production",
        **labels,
        **further,
        head_grade=plan.head_grade.ravel(),
        quantity=plan.quantity.ravel(),
        price=plan.parameters.price[:periods].ravel(),
        revenue=(plan.quantity * plan.parameters.price[:periods]).ravel(),
        sale_unit=[product.sale_unit for product in products.values()] * periods,
        equivalent_weight=np.tile(plan.products.weights, periods),
        refining_capacity=_over_time_worked(plan.parameters.refining_capacity, plan.duration[:, None]).ravel(),
    )
    return labels


def add_increments(tables: Tables, deposit: Deposit, inventory: Inventory) -> None:
    count = len(deposit.products)
    tables.add(
        "increments",
        increment=np.repeat(inventory.increment + 1, count),
        grade_from=np.repeat(inventory.grade_from, count),
        grade_to=np.repeat(inventory.grade_to, count),
        tonnes=np.repeat(inventory.tonnes, count),
        product=list(deposit.products) * len(inventory.tonnes),
        mean_grade=inventory.grades.ravel(),
        label=np.repeat(np.array(inventory.labels, dtype=object)[inventory.increment], count),
        estimated=np.repeat(inventory.estimated, count),
    )


def add_actuals(tables: Tables, actuals: Actuals | None) -> None:
    if actuals:
        tables.add("actuals", date=actuals.dates, **actuals.tonnes)
        for product, quantities in actuals.quantities.items():
            tables.add("actual_production", date=actuals.dates, product=product, quantity=quantities)
