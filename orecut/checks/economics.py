"""Rules that catch economics typed in the wrong units, or for the wrong periods."""

from collections.abc import Iterator

from orecut.checks.rules import Rule, limit_rule
from orecut.config.calendar import MONTHS, Calendar
from orecut.config.schema.deposit import Deposit

_HIGHEST_YEARLY_DISCOUNT = 0.3
_HIGHEST_YEARLY_ESCALATION = 0.15


def rate_rules(deposit: Deposit) -> Rule:
    """A yearly rate left in a plan by months or quarters gives a value that looks plausible."""
    rates = {
        "economics.discount_rate": (deposit.economics.discount_rate or 0.0, _HIGHEST_YEARLY_DISCOUNT),
        "economics.cost_escalation": (deposit.economics.cost_escalation, _HIGHEST_YEARLY_ESCALATION),
    }
    for name, product in deposit.products.items():
        rates[f"products.{name}.price_escalation"] = (product.price_escalation, _HIGHEST_YEARLY_ESCALATION)
    periods = 12 / MONTHS[deposit.period]
    too_high = [
        f"{key} is {rate:g} a {deposit.period}, which is {(1 + rate) ** periods - 1:.0%} a year. "
        f"For {100 * rate:.3g}% a year, write {(1 + rate) ** (1 / periods) - 1:.4g}"
        + (f", or economics.annual_discount_rate = {rate:g}." if key == "economics.discount_rate" else ".")
        for key, (rate, highest) in rates.items()
        if (1 + rate) ** periods - 1 > highest
    ]
    return limit_rule(
        "rates_are_per_period", "warning", len(too_high), 0, " ".join(too_high), "The rates suit the period."
    )


def ore_rules(deposit: Deposit, best_tonne: float, processing_cost: float) -> Rule:
    return limit_rule(
        "has_ore",
        "warning",
        processing_cost,
        best_tonne,
        f"{deposit.source.path}: has no ore at all: its richest tonne earns {best_tonne:,.4g} net, and processing "
        f"costs {processing_cost:,.4g}. Check grade_unit, sale_unit and price.",
        "Some rock pays for its processing.",
    )


def capital_rules(deposit: Deposit, calendar: Calendar, periods: int) -> Iterator[Rule]:
    """Capital is paid only in periods that are worked, so a closure cost entered as late capital would vanish."""
    if not periods or not any(deposit.economics.capital):
        return
    last = calendar.skipped + periods
    unpaid = sum(deposit.economics.capital[last:])
    failure = (
        f"economics.capital lists {unpaid:,.0f} after {deposit.period} {last} from the start, when the plan ends, and "
        "that is not charged. If it is owed whenever the mine closes, move it to economics.closure_cost."
    )
    success = "The plan lasts until all listed capital is spent."
    yield Rule("optimise", "capital_within_life", "warning", [unpaid], lambda _: failure, success, 0, 0)
