"""The one ledger: from any engine's plan to money."""

from dataclasses import dataclass

import numpy as np

from orecut.economics.discounting import discount_factors, remaining_values
from orecut.model.arrays import Floats
from orecut.model.plan import Plan


@dataclass(frozen=True)
class CashFlow:
    """Money by period, in the deposit's currency. `lines` holds revenue and each cost, named as in `schedule`.

    `initial_capital` and `working_capital` are paid at time 0, and are in no period.
    """

    lines: dict[str, Floats]
    cash_flow: Floats
    discount_factor: Floats
    remaining_npv: Floats
    initial_capital: float
    working_capital: float
    overheads: Floats  # the costs of time and of closing, which do not depend on tonnes

    @property
    def outlay(self) -> float:
        """All that is paid at time 0. An engine's own values and bounds are before it."""
        return self.initial_capital + self.working_capital

    @property
    def total(self) -> float:
        return float(self.cash_flow.sum()) - self.outlay

    @property
    def discounted_cash_flow(self) -> Floats:
        return self.cash_flow * self.discount_factor

    @property
    def npv(self) -> float:
        return float(self.discounted_cash_flow.sum()) - self.outlay


def _overheads(plan: Plan) -> dict[str, Floats]:
    rates, count = plan.parameters, len(plan.duration)
    return {
        "fixed_cost": plan.duration * rates.fixed_cost[:count],
        "capital": rates.capital[:count],
        "closure_cost": (np.arange(count) == count - 1) * rates.closure_cost[:count],
    }


def _costs(plan: Plan, sales: Floats) -> dict[str, Floats]:
    rates, count = plan.parameters, len(plan.duration)
    costs = {
        "royalty": sales @ plan.products.royalty,
        "refining_cost": (plan.quantity * rates.refining_cost[:count]).sum(axis=1),
        "rehabilitation_cost": plan.moved("rehabilitated_tonnes") * rates.rehabilitation_cost[:count],
        "development_cost": plan.moved("development_tonnes") * rates.development_cost[:count],
        "rehandling_cost": plan.moved("reclaimed_tonnes") * rates.rehandling_cost[:count],
        **_overheads(plan),
    } | dict.fromkeys(("mining_cost", "processing_cost", "haulage_cost"), np.zeros(count))
    for line, amount, unit_cost in plan.activities:
        costs[line] = costs[line] + amount * unit_cost[:count]
    return _itemised(plan, costs)


def _itemised(plan: Plan, costs: dict[str, Floats]) -> dict[str, Floats]:
    """Move sustaining capital, smelter charges and working capital out of the all-in costs, to their own lines."""
    finance, count = plan.parameters.finance, len(plan.duration)
    for line, source, amount in (
        ("sustaining_capital", "fixed_cost", plan.duration * finance.sustaining_fixed[:count]),
        ("sustaining_capital", "mining_cost", plan.moved("excavated_tonnes") * finance.sustaining_mined[:count]),
        (
            "sustaining_capital",
            "processing_cost",
            plan.moved("processed_tonnes") * finance.sustaining_processed[:count],
        ),
        ("treatment_cost", "refining_cost", (plan.quantity * finance.treatment_cost[:count]).sum(axis=1)),
        ("freight_cost", "refining_cost", (plan.quantity * finance.freight_cost[:count]).sum(axis=1)),
        ("working_capital", "closure_cost", (np.arange(count) == count - 1) * -finance.working_capital_returned),
    ):
        rest = costs[source] - amount
        # A cost of zero must not come out as a rounding error.
        costs[source] = np.where(np.abs(rest) > 1e-12 * np.abs(amount), rest, 0.0)
        costs[line] = costs.get(line, 0.0) + amount
    return costs


def cash_flow(plan: Plan) -> CashFlow:
    """Value a plan at the prices and costs that it was made for.

    Cash flow is Σ price × product, less royalty, each unit cost times its tonnes, the fixed cost for the time worked,
    capital, and closure in the last period. A plan with no periods pays nothing at time 0 either.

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
    finance, factors = plan.parameters.finance, discount_factors(plan.parameters, plan.duration)
    paid = (finance.initial_capital, finance.working_capital_paid) if len(cash) else (0.0, 0.0)
    return CashFlow(lines, cash, factors, np.array(remaining), *paid, np.sum(list(_overheads(plan).values()), axis=0))


def upper_bound(plan: Plan) -> float | None:
    """The engine's bound on NPV, less what is paid at time 0, in the deposit's currency."""
    if plan.upper_bound is None:
        return None
    bound = plan.upper_bound - plan.parameters.finance.initial_capital - plan.parameters.finance.working_capital_paid
    return bound if len(plan.duration) else max(bound, 0.0)


def npv(plan: Plan) -> float:
    """Net present value at the as-of date, before tax, in the deposit's currency."""
    return cash_flow(plan).npv
