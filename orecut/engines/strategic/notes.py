"""What a planner should know about a strategic plan that its figures do not show."""

from collections.abc import Iterator

from orecut.config.schema.deposit import Deposit
from orecut.economics.ledger import npv, upper_bound
from orecut.engines.amounts import Units
from orecut.model.messages import Message
from orecut.model.plan import Plan

_WIDE_GAP, _ABANDONED = 0.03, 0.05
_STOPPED = {"time_limit": "The time limit", "interrupt": "Ctrl-C"}


def plan_messages(deposit: Deposit, plan: Plan, stopped_by: str) -> Iterator[Message]:
    units = Units(deposit.mass_unit, deposit.currency)
    value, bound = npv(plan), upper_bound(plan)
    if cause := _STOPPED.get(stopped_by):
        room = "" if bound is None else f" No plan is better by more than {units.money(max(bound - value, 0))}."
        yield Message(stopped_by, f"{cause} ended the search, and this is the best plan found by then.{room}")
    if bound is not None and bound - value > _WIDE_GAP * abs(bound):
        text = (
            f"The gap to the upper bound is wide: a better schedule, by up to {units.money(bound - value)}, is "
            "not ruled out. Much of such a gap is usually the bound's. A higher optimiser.effort narrows it."
        )
        yield Message("wide_gap", text, {"npv": bound - value})
    reclaimed = float(plan.moved("reclaimed_tonnes").sum())
    if deposit.stockpile and deposit.stockpile.grade_bins is None and reclaimed:
        text = (
            f"The {units.mass(reclaimed)} reclaimed are taken to be kept finely sorted "
            "by material and grade. A few mixed piles earn less: give their edges in stockpile.grade_bins."
        )
        yield Message("stock_finely_sorted", text, {"tonnes": reclaimed})
    left, stockpiled = plan.moved("stockpile_tonnes")[-1], plan.moved("stockpiled_tonnes").sum()
    if left > _ABANDONED * stockpiled > 0:
        text = f"{units.mass(left)} of stock are never reclaimed."
        yield Message("stock_abandoned", text, {"tonnes": left})


def sequence_kept(gain: float, value: float, min_gain: float) -> Message:
    text = (
        f"The previous run's sequence is kept: a new one would add {max(gain, 0) / (abs(value) or 1):.2%} to NPV, and "
        f"optimiser.min_gain is {min_gain:.2%}."
    )
    return Message("sequence_kept", text, {"npv_forgone": max(gain, 0.0)})
