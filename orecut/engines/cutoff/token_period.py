"""A token period: a very short last period, whose value comes mostly from putting closure off."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orecut.economics.ledger import cash_flow
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator
from orecut.engines.cutoff.totals import CutoffPlan, policy_of, to_plan
from orecut.model.plan import TOKEN_PERIOD, Policy


class TokenPeriod(NamedTuple):
    gain: float  # the NPV that it adds by putting closure off
    without: Schedule | None  # None if the plan may not end before it


def _values(simulator: Simulator, schedule: Schedule) -> tuple[float, float]:
    """The discounted cash flow, and the discounted cost of closing and of abandoning stock."""
    money = cash_flow(plan := to_plan(simulator, schedule))
    last = simulator.periods[len(schedule.steps) - 1]
    closing = last.closure_cost + last.abandonment_cost * plan.moved("stockpile_tonnes")[-1]
    return float(money.discounted_cash_flow.sum()), float(closing * money.discount_factor[-1])


def token_period(simulator: Simulator, schedule: Schedule) -> TokenPeriod | None:
    """None if the last period is long enough, or earns more by its own work than by putting closure off."""
    steps = schedule.steps
    if len(steps) < 2 or steps[-1].duration >= TOKEN_PERIOD:
        return None
    value, closing = _values(simulator, schedule)
    shorter, earlier_closing = _values(simulator, Schedule(steps[:-1], 0.0))
    gain = earlier_closing - closing
    if gain <= max(value - shorter - gain, 0.0):
        return None
    may_end = (simulator.problem.close_early and shorter > 0) or not steps[-1].totals.depleted
    return TokenPeriod(gain, Schedule(steps[:-1], shorter) if may_end else None)


def without_token(simulator: Simulator, schedule: Schedule) -> Schedule:
    token = token_period(simulator, schedule)
    return token.without if token and token.without else schedule


def final_plan(simulator: Simulator, schedule: Schedule, policy: Policy | None = None) -> CutoffPlan:
    """The plan to publish. Its policy keeps the cut-off of a dropped period, so that following it gives this plan."""
    return to_plan(simulator, without_token(simulator, schedule), policy or policy_of(schedule))


def penalised(simulator: Simulator, period: int, penalty: float) -> Simulator:
    """The same operation, in which closing in this period (from 0) or later costs a further `penalty` of NPV."""
    parameters, factor = simulator.problem.parameters, simulator.columns["factor"]
    added = penalty * (np.arange(len(factor)) >= period) / np.maximum(factor, 1e-30)
    parameters = replace(parameters, closure_cost=parameters.closure_cost + added)
    return Simulator(replace(simulator.problem, parameters=parameters))
