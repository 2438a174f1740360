"""The audit of money: prices, every cost, discounting and the plan's totals."""

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.parameters import AuditParameters, Published
from orecut.config.methods.registry import method_of
from orecut.model.arrays import Floats


class Money:
    """Cash flows recalculated from the published tonnes and quantities, which other checks verify."""

    def __init__(self, params: AuditParameters, published: Published) -> None:
        self.params, self.published = params, published
        self.sales = published.production["quantity"] * params.price
        self.revenue = self.sales.sum(axis=1)
        self.costs = self._costs()
        self.cash_flow = self.revenue - sum(self.costs.values())
        self.turnover = self.revenue + np.abs(list(self.costs.values())).sum(axis=0)
        self.scale = float(self.turnover.mean())

        economics = params.deposit.economics
        delays: dict[str, Floats] = {
            "elapsed": published.schedule["duration"],
            "period_end": params.length,
            "period_middle": params.length / 2,
            "period_start": 0 * params.length,
        }
        self.delay = delays[economics.discounting]
        self.growth = 1 + (economics.discount_rate or 0.0)
        if economics.annual_discount_rate:
            self.growth = float(np.exp(np.log1p(economics.annual_discount_rate) * params.months / 12))
        self.factor = self.growth ** -(params.start_time + self.delay)
        charged = params.cost_factor * (params.elapsed <= 0)
        self.initial_capital = charged * economics.initial_capital
        self.outlay = self.initial_capital + charged * economics.working_capital
        self.npv = self.cash_flow @ self.factor - self.outlay
        self.npv_scale = float(self.turnover @ self.factor) + self.outlay

    def _costs(self) -> dict[str, Floats]:
        params, schedule, deposit = self.params, self.published.schedule, self.params.deposit
        economics = deposit.economics
        last = params.index == params.index[-1]
        if deposit.rehabilitation and deposit.rehabilitation.applies_to == "all_material":
            rehabilitated = schedule["excavated_tonnes"]
        else:
            rehabilitated = schedule["waste_tonnes"] + last * schedule["stockpile_tonnes"]
        development_cost = params.cost(deposit.development.cost) if deposit.development else 0.0
        rehandling = params.cost(deposit.stockpile.rehandling_cost) if deposit.stockpile else 0.0
        quantity = self.published.production["quantity"]
        return {
            "royalty": self.sales @ params.royalty,
            "mining_cost": params.mining_cost * schedule["excavated_tonnes"],
            "processing_cost": params.processing_cost * schedule["processed_tonnes"],
            "refining_cost": (params.refining_cost * quantity).sum(axis=1),
            "treatment_cost": (params.treatment_cost * quantity).sum(axis=1),
            "freight_cost": (params.freight_cost * quantity).sum(axis=1),
            "rehabilitation_cost": params.rehabilitation_cost * rehabilitated,
            "development_cost": development_cost * schedule["development_tonnes"],
            "rehandling_cost": rehandling * schedule["reclaimed_tonnes"],
            "fixed_cost": params.cost(economics.fixed_cost) * schedule["duration"],
            "haulage_cost": np.zeros(len(last)),
            "capital": params.cost((*economics.capital, 0.0)) * params.length,
            "sustaining_capital": params.cost(economics.sustaining_capital) * schedule["duration"]
            + params.sustaining_mined * schedule["excavated_tonnes"]
            + params.sustaining_processed * schedule["processed_tonnes"],
            "working_capital": -params.cost_factor * economics.working_capital * last,
            "closure_cost": params.cost(economics.closure_cost) * last,
        }

    def cash_flows(self) -> Comparison:
        check = Comparison("cash_flows", "Prices, revenue and every cost follow from the configuration.")
        schedule, production = self.published.schedule, self.published.production
        check.equal("price", production["price"], self.params.price)
        check.equal("a product's revenue", production["revenue"], self.sales, self.scale)
        for name, expected in {"revenue": self.revenue, **self.costs, "cash_flow": self.cash_flow}.items():
            check.equal(name, schedule[name], expected, self.scale)
        return check

    def discounting(self) -> Comparison:
        check = Comparison("discounting", "Discounted cash flows and remaining values follow from the cash flows.")
        schedule = self.published.schedule
        check.equal("discount_factor", schedule["discount_factor"], self.factor, 1e-200)
        discounted = self.cash_flow * self.factor
        check.equal("discounted_cash_flow", schedule["discounted_cash_flow"], discounted, self.npv_scale)
        later = np.append(schedule["remaining_npv"][1:], 0) / self.growth**self.params.length
        check.equal(
            "remaining_npv", schedule["remaining_npv"], self.cash_flow / self.growth**self.delay + later, self.scale
        )
        return check

    def totals(self) -> Comparison:
        check = Comparison("totals", "NPV, total cash flow, life and status agree with the schedule.")
        plan = self.published.plan
        check.equal("npv", plan["npv"], self.npv, self.npv_scale)
        total = self.cash_flow.sum() - self.outlay
        check.equal("total_cash_flow", plan["total_cash_flow"], total, float(self.turnover.sum()))
        check.equal("life_periods", plan["life_periods"], self.published.schedule["duration"].sum(), 1.0)
        zero = ROUNDING * self.npv_scale
        possible = {"ok": self.npv >= -zero, "uneconomic": self.npv <= zero}
        check.require(
            f"status is {plan['status']} with an NPV of {self.npv:,.10g}", possible.get(plan["status"], False)
        )
        return check

    def bounds(self, needs_break_even: bool = True) -> Comparison:
        check = Comparison("bounds", "NPV is not above its upper bound, nor is an optimum below break-even.")
        plan, promise = self.published.plan, method_of(self.params.deposit).against_break_even
        if not np.isnan(plan["npv_upper_bound"]):
            check.at_most("npv, against its upper bound,", plan["npv"], plan["npv_upper_bound"], self.npv_scale)
            for name in ("npv_at_break_even", "npv_at_best_fixed_cutoff", "npv_at_current_cutoffs"):
                if not np.isnan(plan[name]):
                    check.at_most(name, plan[name], plan["npv_upper_bound"], self.npv_scale)
        check.require("npv_at_break_even is null", np.isfinite(plan["npv_at_break_even"]) or not needs_break_even)
        if promise == "at_least":
            check.at_most("npv_at_break_even", plan["npv_at_break_even"], plan["npv"], self.npv_scale)
        if promise == "equal":
            check.equal("npv_at_break_even", plan["npv_at_break_even"], plan["npv"], self.npv_scale)
        return check


def break_even(params: AuditParameters, published: Published, metal: Floats) -> Comparison:
    """The grade at which a tonne, with its diluent, earns as much processed as it does dumped or left in place.

    A unit of equivalent grade is valued at the proportions of `metal`, which is each product's in the inventory.
    """
    check = Comparison("break_even", "Break-even cut-offs follow from prices and costs.")
    schedule, dilution, rehabilitation = published.schedule, params.dilution, params.deposit.rehabilitation
    kept, rate = 1 - dilution.ore_loss, dilution.rate if dilution.applies_to == "ore" else 0.0
    excavated = 1 + kept * rate
    rehabilitated = excavated if rehabilitation and rehabilitation.applies_to == "all_material" else dilution.ore_loss
    mining_cost = params.mining_cost + params.sustaining_mined
    as_ore = (
        mining_cost * excavated
        + (params.processing_cost + params.sustaining_processed) * kept * (1 + rate)
        + params.rehabilitation_cost * rehabilitated
        - kept * rate * (params.grade_value @ params.diluent)
    )
    as_waste = (mining_cost + params.rehabilitation_cost) * (1 - params.left_in_situ())
    equivalent = metal @ params.weights
    value = params.grade_value @ metal / equivalent if equivalent > 0 else params.grade_value[:, params.primary]
    expected = np.maximum(as_ore - as_waste, 0) / (kept * value)
    mining = schedule["depleted_tonnes"] > 0
    # No grade breaks even where the product is worthless.
    defined = (value > 0) & (mining | (equivalent > 0))
    found = schedule["break_even_cutoff"]
    check.equal("break_even_cutoff", np.where(defined, found, 0), np.where(defined, expected, 0), 1e-3)
    first = int(mining.argmax())
    if mining[first] and defined[first]:
        check.equal("plans.break_even_cutoff", published.plan["break_even_cutoff"], expected[first], 1e-3)
    return check
