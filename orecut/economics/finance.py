"""A plan's finances: cash from time 0, tax, returns and unit costs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orecut.config.calendar import MONTHS, Calendar
from orecut.config.schema.economics import Tax
from orecut.config.schema.portfolio import Variant
from orecut.economics.discounting import cash_times, start_times
from orecut.economics.ledger import CashFlow
from orecut.economics.parameters import capital_by_period, concentrate_ratios
from orecut.economics.returns import irr, payback
from orecut.economics.tax import depreciation, taxable_profit
from orecut.model.arrays import Floats
from orecut.model.plan import Plan

Columns = dict[str, Any]

_CASH_COSTS = "mining_cost haulage_cost rehandling_cost processing_cost fixed_cost "
_CASH_COSTS += "treatment_cost freight_cost refining_cost royalty"
_SUSTAINING_COSTS = "sustaining_capital rehabilitation_cost closure_cost"


@dataclass(frozen=True)
class Finances:
    """Columns for the output tables: the whole of `finances`, and additions to the other three."""

    finances: Columns
    plans: Columns
    schedule: Columns
    production: Columns


def finances(plan: Plan, money: CashFlow, variant: Variant, calendar: Calendar) -> Finances:
    """Calculate the figures that follow from a plan's cash flow, but do not affect the plan.

    Parameters
    ----------
    plan, money
        Any engine's plan, and its cash flow before tax.
    variant, calendar
        The settings and dates that it was made for.

    Returns
    -------
    Finances
        Money is in the deposit's currency, times are in periods from the as-of date, and IRRs are per year.
    """
    deposit, count = variant.deposit, len(plan.duration)
    figures: Columns = {
        "discount_rate": plan.parameters.discount_rate,
        "initial_capital": money.initial_capital,
        "working_capital": money.working_capital,
    }
    if not count:
        return Finances({"period": []}, figures | {"npv_after_tax": 0.0 if deposit.tax else None}, {}, {})

    start, cash = start_times(plan.parameters)[:count], np.append(-money.outlay, money.cash_flow)
    rows: Columns = {
        "period": range(count + 1),
        "start_time": np.append(0, start),
        "end_time": np.append(0, start + plan.duration),
        "cash_time": np.append(0, cash_times(plan.parameters, plan.duration)),
        "cash_flow": cash,
        "cumulative_cash_flow": cash.cumsum(),
        "discount_factor": np.append(1, money.discount_factor),
    }
    years = rows["cash_time"] * MONTHS[deposit.period] / 12
    figures["irr"], figures["irr_note"] = irr(cash, years)
    figures["payback_periods"] = payback(cash, rows["start_time"], rows["end_time"])
    if not money.lines:
        return Finances(rows, figures, {}, {})

    rows["capital_spent"] = np.append(money.initial_capital, money.lines["capital"] + money.lines["sustaining_capital"])
    if deposit.tax:
        profit = money.cash_flow + rows["capital_spent"][1:] + money.lines["working_capital"]
        rows |= _tax(deposit.tax, rows, profit, *_earlier_capital(variant, calendar))
        figures["npv_after_tax"] = rows["cash_flow_after_tax"] @ rows["discount_factor"]
        figures["irr_after_tax"], figures["irr_after_tax_note"] = irr(rows["cash_flow_after_tax"], years)
    primary, ratios = list(deposit.products).index(deposit.primary), concentrate_ratios(deposit)
    return Finances(
        rows,
        figures | _unit_costs(plan, money, primary),
        _nsr_cutoffs(plan, primary),
        {"concentrate_tonnes": np.where(ratios > 0, plan.quantity * ratios, np.nan).ravel()},
    )


def _earlier_capital(variant: Variant, calendar: Calendar) -> tuple[Floats, Floats]:
    """The capital that the settings place before the as-of date, and when each item's depreciation started."""
    periods = np.arange(np.ceil(max(calendar.elapsed, 0)), dtype=np.float64)
    if not len(periods):
        return periods, periods
    listed, sustaining = capital_by_period(variant, replace(calendar, as_of=calendar.start), len(periods))
    spent = (listed + sustaining) * np.minimum(calendar.elapsed - periods, 1)
    spent[0] += variant.deposit.economics.initial_capital * variant.cost_factor
    return spent, periods - calendar.elapsed


def _tax(tax: Tax, rows: Columns, operating_profit: Floats, earlier: Floats, earlier_at: Floats) -> Columns:
    start, end = rows["start_time"][1:], rows["end_time"][1:]
    of_earlier = depreciation(earlier, earlier_at, end, tax.depreciation_periods)
    total = of_earlier + depreciation(rows["capital_spent"], np.append(start[0], start), end, tax.depreciation_periods)
    taxable, losses = taxable_profit(operating_profit - total, tax.opening_losses)
    paid = np.append(0, tax.rate * taxable)
    return {
        "operating_profit": np.append(0, operating_profit),
        "earlier_depreciation": np.append(0, of_earlier),
        "depreciation": np.append(0, total),
        "losses_carried": np.append(tax.opening_losses, losses),
        "tax": paid,
        "cash_flow_after_tax": rows["cash_flow"] - paid,
    }


def _unit_costs(plan: Plan, money: CashFlow, primary: int) -> Columns:
    sold = plan.quantity[:, primary].sum()
    if sold <= 0:
        return {}
    credits = np.delete(plan.quantity * plan.parameters.price[: len(plan.duration)], primary, axis=1).sum()
    cash, sustaining = (
        sum(money.lines[line].sum() for line in lines.split()) for lines in (_CASH_COSTS, _SUSTAINING_COSTS)
    )
    return {"cash_cost": (cash - credits) / sold, "all_in_sustaining_cost": (cash + sustaining - credits) / sold}


def _nsr_cutoffs(plan: Plan, primary: int) -> Columns:
    rates, products = plan.parameters, plan.products
    net = (rates.price * (1 - products.royalty) - rates.refining_cost) * products.recovered
    per_grade = net[: len(plan.duration), primary]
    cutoffs = plan.columns.keys() & {"cutoff", "break_even_cutoff"}
    return {f"{name}_nsr": np.asarray(plan.columns[name], float) * per_grade for name in cutoffs}
