"""A plan's arrays as rows of the output tables."""

from typing import Any

import numpy as np

from orecut.config.schema.deposit import Deposit
from orecut.economics.parameters import Case
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.totals import Plan
from orecut.model.arrays import Floats
from orecut.model.inventory import Actuals, Inventory
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables

_DERIVED = {"strip_ratio", "mine_capacity", "plant_capacity"}
_FROM_LEDGER = [
    each.name for each in SCHEMAS["schedule"].columns if each.kind == "number" and each.name not in _DERIVED
]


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


def first_known(values: Floats) -> float | None:
    known = values[~np.isnan(values)]
    return float(known[0]) if len(known) else None


def add_schedule(tables: Tables, case: Case, problem: Problem, plan: Plan) -> None:
    periods, terms = len(plan.duration), problem.terms
    ore = plan.processed_tonnes - plan.reclaimed_tonnes + plan.stockpiled_tonnes
    has_ore = ore > 1e-12 * (plan.depleted_tonnes + plan.processed_tonnes)
    tables.add(
        "schedule",
        period=range(1, periods + 1),
        period_start=[case.calendar.first_day(index) for index in range(periods)],
        period_end=[case.calendar.last_day(index, worked) for index, worked in enumerate(plan.duration.tolist())],
        bottleneck=list(plan.bottleneck),
        strip_ratio=np.divide(plan.waste_tonnes, ore, out=np.full(periods, np.nan), where=has_ore),
        mine_capacity=_over_time_worked(terms.mine_capacity[:periods], plan.duration),
        plant_capacity=_over_time_worked(terms.plant_capacity[:periods], plan.duration),
        **{name: getattr(plan, name) for name in _FROM_LEDGER},
    )
    products = case.variant.deposit.products
    each_product = {
        "period": np.repeat(np.arange(1, periods + 1), len(products)),
        "product": list(products) * periods,
        "grade_unit": [product.grade_unit for product in products.values()] * periods,
    }
    tables.add(
        "production",
        **each_product,
        head_grade=plan.head_grade.ravel(),
        quantity=plan.quantity.ravel(),
        price=terms.price[:periods].ravel(),
        revenue=(plan.quantity * terms.price[:periods]).ravel(),
        sale_unit=[product.sale_unit for product in products.values()] * periods,
        equivalent_weight=np.tile(problem.products.weights, periods),
        refining_capacity=_over_time_worked(terms.refining_capacity[:periods], plan.duration[:, None]).ravel(),
    )
    if problem.stockpile:
        tables.add(
            "stockpile",
            **each_product,
            tonnes=np.repeat(plan.stockpile_tonnes, len(products)),
            mean_grade=plan.stockpile_grade.ravel(),
            stockpiled_grade=plan.stockpiled_grade.ravel(),
            reclaimed_grade=plan.reclaimed_grade.ravel(),
        )


def _over_time_worked(capacity: Floats, duration: Floats) -> Floats:
    return np.where(np.isinf(capacity), np.nan, capacity) * duration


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
