"""What a planner should know about the finances of any engine's plan."""

from collections.abc import Iterator

from orecut.config.calendar import Calendar
from orecut.config.schema.portfolio import Variant
from orecut.economics.ledger import CashFlow
from orecut.engines.amounts import Units
from orecut.model.messages import Message
from orecut.model.plan import TOKEN_PERIOD, Plan

_SHORT_PERIOD = 0.5
_SMALL = 0.001  # of NPV


def finance_messages(
    plan: Plan, money: CashFlow, variant: Variant, calendar: Calendar, currency: str
) -> Iterator[Message]:
    deposit, economics = variant.deposit, variant.deposit.economics
    units = Units(deposit.mass_unit, deposit.currency or currency)
    yield from _closure_put_off(plan, money, deposit.period, units)
    sunk = (economics.initial_capital + economics.working_capital) * variant.cost_factor
    if sunk and calendar.elapsed > 0 and money.lines and len(plan.duration):
        text = f"Initial and working capital of {units.money(sunk)} was paid by the start, {calendar.start}"
        yield Message("capital_already_spent", f"{text}, and is not in the NPV.")


def _closure_put_off(plan: Plan, money: CashFlow, period: str, units: Units) -> Iterator[Message]:
    count = len(plan.duration)
    if count < 2 or plan.duration[-1] >= _SHORT_PERIOD:
        return
    earlier, later = plan.parameters.closure_cost[count - 2 : count] * money.discount_factor[-2:]
    saved, earned = float(earlier - later), float(money.discounted_cash_flow[-1] + later)
    if saved > _SMALL * abs(money.npv) and (saved > earned or plan.duration[-1] < 1.001 * TOKEN_PERIOD):
        work = f"{'adds' if earned >= 0 else 'loses'} {units.money(abs(earned))}"
        text = (
            f"The last period lasts {plan.duration[-1]:.0%} of a {period}. Putting closure off until then adds "
            f"{units.money(saved)} to NPV, and its own work {work}."
        )
        if plan.parameters.discounting != "elapsed":
            text += ' With economics.discounting = "elapsed", closure is put off only by the time worked.'
        yield Message("closure_put_off", text, {"npv": saved})
