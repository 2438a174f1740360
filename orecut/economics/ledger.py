"""The one ledger: from any engine's plan to money."""

from dataclasses import dataclass

import numpy as np

from orecut.economics.discounting import discount_factors, remaining_values
from orecut.model.arrays import Floats
from orecut.model.plan import Plan


@dataclass(frozen=True)
class CashFlow:
    """Money by period, in the deposit's currency. `lines` holds revenue and each cost, named as in `schedule`."""

    lines: dict[str, Floats]
    cash_flow: Floats
    discount_factor: Floats
    remaining_npv: Floats

    @property
    def discounted_cash_flow(self) -> Floats:
        return self.cash_flow * self.discount_factor

    @property
    def npv(self) -> float:
        return float(self.discounted_cash_flow.sum())


def _costs(plan: Plan, sales: Floats) -> dict[str, Floats]:
    rates, count = plan.parameters, len(plan.duration)
    costs = {
        "royalty": sales @ plan.products.royalty,
        "refining_cost": (plan.quantity * rates.refining_cost[:count]).sum(axis=1),
        "rehabilitation_cost": plan.moved("rehabilitated_tonnes") * rates.rehabilitation_cost[:count],
        "development_cost": plan.moved("development_tonnes") * rates.development_cost[:count],
        "rehandling_cost": plan.moved("reclaimed_tonnes") * rates.rehandling_cost[:count],
        "fixed_cost": plan.duration * rates.fixed_cost[:count],
        "capital": rates.capital[:count],
        "closure_cost": (np.arange(count) == count - 1) * rates.closure_cost[:count],
    } | dict.fromkeys(("mining_cost", "processing_cost"), np.zeros(count))
    for line, amount, unit_cost in plan.activities:
        costs[line] = costs[line] + amount * unit_cost[:count]
    return costs


def cash_flow(plan: Plan) -> CashFlow:
    """Value a plan at the prices and costs that it was made for.

    Cash flow is Σ price × product, less royalty, each unit cost times its tonnes, the fixed cost for the time worked,
    capital, and closure in the last period.

    Parameters
    ----------
    plan
        Tonnes in the deposit's mass unit, and product in sale units.

    Returns
    -------
    CashFlow
        Before tax. Its `npv` is at the as-of date.
    """
    lines, cash = {}, plan.stated_cash_flow
    if cash is None:
        sales = plan.quantity * plan.parameters.price[: len(plan.duration)]
        costs = _costs(plan, sales)
        lines = {"revenue": sales.sum(axis=1), **costs}
        cash = lines["revenue"] - sum(costs.values())
    remaining = remaining_values(plan.parameters, cash.tolist(), plan.duration.tolist())
    return CashFlow(lines, cash, discount_factors(plan.parameters, plan.duration), np.array(remaining))


def npv(plan: Plan) -> float:
    """Net present value at the as-of date, before tax, in the deposit's currency."""
    return cash_flow(plan).npv
