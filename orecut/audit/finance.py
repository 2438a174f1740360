"""The audit of finances: time 0, tax, IRR, payback, unit costs and smelter figures.

It starts from the schedule's money, which the check `cash_flows` verifies.
"""

from itertools import pairwise

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.money import Money
from orecut.model.arrays import Floats
from orecut.store.tables import Tables

_TAX_COLUMNS = "operating_profit earlier_depreciation depreciation losses_carried tax cash_flow_after_tax"
_NOT_IN_AISC = ("capital", "development_cost", "working_capital")
_NOT_IN_CASH_COST = ("sustaining_capital", "rehabilitation_cost", "closure_cost")


def finances(money: Money, tables: Tables) -> Comparison:
    check = Comparison("finances", "Capital, tax, IRR, payback and unit costs follow from the cash flows.")
    params, plan, schedule = money.params, money.published.plan, money.published.schedule
    rows, scale = tables.columns("finances"), float(money.turnover.sum()) + money.outlay
    complete = rows["period"].tolist() == list(range(len(params.index) + 1))
    check.require("finances does not have a row for time 0 and for each period", complete)
    if not complete:
        return check

    check.equal("discount_rate", plan["discount_rate"], np.array(money.growth - 1), 1e-6)
    check.equal("initial_capital", plan["initial_capital"], np.array(money.initial_capital))
    check.equal("plans.working_capital", plan["working_capital"], np.array(money.outlay - money.initial_capital), scale)
    cash = np.append(-money.outlay, schedule["cash_flow"])
    spent = schedule["capital"] + schedule["sustaining_capital"]
    start, end = params.start_time, params.start_time + schedule["duration"]
    for name, at_zero, later, size in (
        ("start_time", 0.0, start, 1.0),
        ("end_time", 0.0, end, 1.0),
        ("cash_time", 0.0, start + money.delay, 1.0),
        ("discount_factor", 1.0, money.factor, 1e-200),
        ("cash_flow", cash[0], cash[1:], scale),
        ("cumulative_cash_flow", cash[0], cash.cumsum()[1:], scale),
        ("capital_spent", money.initial_capital, spent, scale),
    ):
        _column(check, name, rows[name], at_zero, later, size)

    years = np.append(0, start + money.delay) * params.months / 12
    _irr(check, "irr", plan["irr"], plan["irr_note"], cash, years)
    _payback(check, plan["payback_periods"], cash, start, end)
    _unit_figures(check, money, scale)
    if not (tax := params.deposit.tax):
        nulls = [plan["npv_after_tax"], plan["irr_after_tax"], *(rows[name] for name in _TAX_COLUMNS.split())]
        check.require("figures after tax are given with no tax", all(np.isnan(each).all() for each in nulls))
        return check

    profit = schedule["cash_flow"] + spent + schedule["working_capital"]
    earlier = _depreciation(_earlier_capital(money), end, tax.depreciation_periods)
    items = [(start[0], money.initial_capital), *zip(start, spent, strict=True)]
    allowed = earlier + _depreciation(items, end, tax.depreciation_periods)
    losses, paid = [tax.opening_losses], []
    for result in profit - allowed:
        paid.append(tax.rate * max(result - losses[-1], 0))
        losses.append(max(losses[-1] - result, 0))
    after = cash - [0, *paid]
    expected = (profit, earlier, allowed, losses[1:], paid, after[1:])
    for name, at_zero, values in zip(_TAX_COLUMNS.split(), (0, 0, 0, losses[0], 0, cash[0]), expected, strict=True):
        _column(check, name, rows[name], at_zero, np.array(values), scale)
    check.equal("npv_after_tax", plan["npv_after_tax"], after[0] + after[1:] @ money.factor, scale)
    _irr(check, "irr_after_tax", plan["irr_after_tax"], plan["irr_after_tax_note"], rows["cash_flow_after_tax"], years)
    return check


def _column(check: Comparison, name: str, published: Floats, at_zero: float, later: Floats, scale: float) -> None:
    check.equal(f"finances.{name} at time 0", published[0], np.array(at_zero), scale)
    check.equal(f"finances.{name}", published[1:], later, scale)


def _earlier_capital(money: Money) -> list[tuple[float, float]]:
    """The time and amount of each item of capital before the as-of date."""
    economics, elapsed, factor = money.params.deposit.economics, money.params.elapsed, money.params.cost_factor
    items = [(-elapsed, economics.initial_capital * factor)] if elapsed > 0 else []
    for period in range(int(np.ceil(elapsed))):
        listed = economics.capital[period] if period < len(economics.capital) else 0.0
        sustaining = economics.sustaining_capital[: period + 1][-1]
        escalated = (listed + sustaining) * factor * (1 + economics.cost_escalation) ** period
        items.append((period - elapsed, escalated * min(elapsed - period, 1)))
    return items


def _depreciation(items: list[tuple[float, float]], end: Floats, life: int) -> Floats:
    """Each item loses value at a constant rate during its life. The last period takes all that remains."""
    opens, closes, total = np.append(0, end[:-1]), np.append(end[:-1], np.inf), np.zeros(len(end))
    for time, amount in items:
        if amount:
            total += amount / life * np.maximum(np.minimum(closes, time + life) - np.maximum(opens, time), 0)
    return total


def _irr(check: Comparison, name: str, rate: float, note: str | None, cash: Floats, years: Floats) -> None:
    def signs(growth: Floats) -> Floats:
        logs = -np.outer(np.log(growth), years)
        return np.asarray(np.sign(np.exp(logs - logs.max(axis=1)[:, None]) @ cash))

    def changes(values: Floats) -> int:
        return int(np.count_nonzero(np.diff(np.sign(values[values != 0]))))

    if years[1] == 0:  # the first period's cash is counted at time 0
        cash, years = np.append(cash[:2].sum(), cash[2:]), years[1:]
    kept = np.abs(cash) > 1e-12 * np.abs(cash).sum()
    cash, years = cash[kept], years[kept]
    invests = bool(len(cash)) and cash[0] < 0
    if np.isnan(rate):
        check.require(f"{name} is null with no reason", bool(note))
        if invests:
            # Descartes' rule proves that a root is unique, and Norstrom's that a positive one is.
            lowest, at_zero, highest = signs(np.exp([-10.0, 0.0, 20.0]))
            unique = (changes(cash) == 1 and lowest > 0) or (changes(cash.cumsum()) == 1 and at_zero > 0)
            check.require(f"{name} is null though there is exactly one", not (unique and highest < 0))
        return
    check.require(f"{name} is given though nothing is invested", invests)
    if invests:
        below, above = signs((1 + rate) * np.array([1 - 1e-6, 1 + 1e-6]))
        check.require(f"the NPV at {name} is not zero", below * above < 0)
        check.require(f"{name} is not unique", changes(signs(np.exp(np.linspace(0, 4.5, 200) ** 2))) <= (rate > -1e-9))


def _payback(check: Comparison, published: float, cash: Floats, start: Floats, end: Floats) -> None:
    zero, expected = -1e-12 * np.abs(cash).sum(), 0.0
    for (before, after), opens, closes in zip(pairwise(cash.cumsum()), start, end, strict=True):
        if after < zero:
            expected = np.nan
        elif before < zero:
            expected = float(np.interp(0, [before, after], [opens, closes]))
    check.equal_or_null("payback_periods", np.array(published), np.array(expected), 1.0)


def _unit_figures(check: Comparison, money: Money, scale: float) -> None:
    params, published = money.params, money.published
    schedule, production = published.schedule, published.production
    sold = production["quantity"][:, params.primary].sum()
    # All that the primary product earns, less the cash that is left, went on costs net of by-products.
    net_cost = money.sales[:, params.primary].sum() - schedule["cash_flow"].sum()
    for name, left_out in (("all_in_sustaining_cost", _NOT_IN_AISC), ("cash_cost", _NOT_IN_CASH_COST)):
        net_cost -= sum(schedule[line].sum() for line in left_out)
        expected = np.array(net_cost / sold if sold > 0 else np.nan)
        check.equal_or_null(name, np.array(published.plan[name]), expected, scale / max(sold, ROUNDING * scale))
    concentrate = np.where(params.concentrate > 0, production["quantity"] * params.concentrate, np.nan)
    check.equal_or_null("concentrate_tonnes", production["concentrate_tonnes"], concentrate)
    for name in ("cutoff", "break_even_cutoff"):
        value = schedule[name] * params.grade_value[:, params.primary]
        check.equal_or_null(f"{name}_nsr", schedule[f"{name}_nsr"], value, 1e-3)
