"""How one currency's total NPV changed between the portfolio's earlier report and this one."""

import datetime as dt
import math
from collections import Counter
from dataclasses import dataclass

from orecut.report.run import PlannedDeposit, Run
from orecut.report.units import day, money, plural
from orecut.report.wording import cause


@dataclass(frozen=True)
class ValueChange:
    since: dt.date | None  # None where the deposits' earlier plans differ in date
    run_id: str | None  # None where no earlier total is recorded, and `start` is only these deposits' earlier plans
    start: float
    causes: dict[str, float]  # the deposits' own bridges, added up
    others: dict[str, float]  # what those leave out, such as deposits that came or went

    @property
    def change(self) -> float:
        """Without an earlier total, a deposit with no earlier plan is not known to be a change."""
        return sum(self.causes.values()) + (sum(self.others.values()) if self.run_id else 0)


def change_label(since: dt.date | None, subject: str = "Change") -> str:
    return f"{subject} since {day(since) if since else 'earlier plans'}"


def common_date(deposits: list[PlannedDeposit]) -> dt.date | None:
    dates = {each.since for each in deposits if each.since}
    return dates.pop() if len(dates) == 1 else None


def bridge_causes(deposits: list[PlannedDeposit]) -> dict[str, float]:
    bridges = sorted((each.base("value_bridge") for each in deposits), key=len, reverse=True)
    steps: dict[str, dict[str, float]] = {}
    for row in (row for rows in bridges for row in rows.sorted_by("step_number")):
        own, name = steps.setdefault(row["step"], {}), cause(row["step"], row["npv_change"])
        own[name] = own.get(name, 0) + row["npv_change"]
    return {name: change for own in steps.values() for name, change in own.items()}


def _previous_npv(deposit: PlannedDeposit) -> float:
    return float(deposit.base("value_bridge").first()["previous_npv"])


def _others(run: Run, deposits: list[PlannedDeposit], before: dict[str, float]) -> dict[str, float]:
    moves: list[tuple[str, float]] = []
    here, tried = {each.name for each in deposits}, {each.name: each for each in run.deposits}
    for name in (name for name in before if name not in here):
        why = "left out" if name not in tried else "failed" if tried[name].failed else "now in another currency"
        moves.append((why, -before[name]))
    for deposit in deposits:
        # Its own bridge may start from a plan that is not the one in the earlier total.
        reached = _previous_npv(deposit) if deposit.since else float(deposit.plan["npv"])
        if deposit.name not in before:
            moves.append(("back in the total" if deposit.since else "added", reached))
        elif reached != before[deposit.name]:
            moves.append(("changed in a run between" if deposit.since else "changed", reached - before[deposit.name]))
    return {
        f"{plural(count, 'deposit')} {why}": sum(change for each, change in moves if each == why)
        for why, count in Counter(why for why, _ in moves).items()
    }


def value_change(run: Run, currency: str, deposits: list[PlannedDeposit]) -> ValueChange | None:
    """None where there is nothing earlier to compare with."""
    bridged, earlier = [each for each in deposits if each.since], run.manifest.get("earlier_run") or {}
    plans = earlier.get("plans", {})
    since: dt.date | None
    if before := {name: plan["npv"] for name, plan in plans.items() if plan["currency"] == currency}:
        since, run_id = dt.date.fromisoformat(earlier["as_of"]), earlier["run_id"]
    elif before := {each.name: _previous_npv(each) for each in bridged}:
        since, run_id = common_date(bridged), None
    else:
        return None
    return ValueChange(
        since, run_id, math.fsum(before.values()), bridge_causes(bridged), _others(run, deposits, before)
    )


def change_note(moved: ValueChange, currency: str, deposits: list[PlannedDeposit]) -> str:
    """What the change is measured from, and how much of it is only a change in what is counted."""
    if not moved.run_id:
        bridged = sum(bool(each.since) for each in deposits)
        return f"in {bridged} of {len(deposits)} deposits" if bridged < len(deposits) else ""
    parts = [f"{name}: {money(change, currency, signed=True)}" for name, change in moved.others.items()]
    return "; ".join([f"from {money(moved.start, currency)}", *parts])
