"""A project's finances in words, for every view."""

import math

from orecut.config.calendar import MONTHS
from orecut.report.run import PlannedDeposit
from orecut.report.units import format_number, percent
from orecut.report.wording import plain_text

BEFORE_TAX = "The plan is optimised before tax. Figures after tax are of that same plan."


def sale_unit(deposit: PlannedDeposit) -> str:
    """Of the primary product."""
    return str(deposit.products[deposit.plan["primary_product"]].first()["sale_unit"])


def in_years(deposit: PlannedDeposit, periods: float) -> float:
    return periods * MONTHS[deposit.plan["period_unit"]] / 12


def payback_text(deposit: PlannedDeposit) -> str:
    """Empty where nothing has to be paid back, or the run has no finances."""
    periods = deposit.plan["payback_periods"]
    if not deposit.base("finances") or periods == 0:
        return ""
    return f"{format_number(in_years(deposit, periods), 1)} years" if math.isfinite(periods) else "never"


def finance_facts(deposit: PlannedDeposit) -> dict[str, str]:
    """Each figure that the plan has, by name."""
    plan, facts = deposit.plan, {}
    if math.isfinite(plan["npv_after_tax"]):
        facts["NPV after tax"] = deposit.money(plan["npv_after_tax"])
    for name, column in (("IRR before tax", "irr"), ("IRR after tax", "irr_after_tax")):
        if math.isfinite(plan[column]):
            facts[name] = f"{percent(plan[column], 1)} a year"
    for name, column in (("Initial capital", "initial_capital"), ("Working capital", "working_capital")):
        if plan[column] > 0:
            facts[name] = deposit.money(plan[column])
    if payback := payback_text(deposit):
        facts["Payback"] = payback
    for name, column in (("Cash cost", "cash_cost"), ("All-in sustaining cost", "all_in_sustaining_cost")):
        if math.isfinite(plan[column]):
            facts[name] = f"{deposit.money(plan[column])}/{sale_unit(deposit)} {plan['primary_product']}"
    return facts


def finance_notes(deposit: PlannedDeposit) -> list[str]:
    """Why a rate of return is missing or needs care, and how tax is treated."""
    plan = deposit.plan
    before, after = (plain_text(plan[column]) for column in ("irr_note", "irr_after_tax_note"))
    notes = [f"IRR: {before}"] * bool(before) + [f"IRR after tax: {after}"] * (after not in ("", before))
    return notes + [BEFORE_TAX] * math.isfinite(plan["npv_after_tax"])
