"""What a plan is worth on random prices. Paths are log-normal, and their mean is the planned price."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from orecut.config.calendar import MONTHS, Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.optimiser import PriceRisk
from orecut.economics.ledger import cash_flow, npv
from orecut.engines.base import Progress, engine_for
from orecut.model.arrays import Floats
from orecut.model.case import Case
from orecut.model.plan import Plan
from orecut.store.tables import Tables


def price_multiples(risk: PriceRisk, deposit: Deposit, calendar: Calendar, periods: int) -> Iterator[Floats]:
    """For each period, paths by products: the price at the period's middle over the planned price."""
    volatility = np.array([risk.volatility.get(name, 0.0) for name in deposit.products])
    reversion = math.log(2) / risk.half_life_years if risk.half_life_years else 0.0
    moving = [name in risk.volatility for name in deposit.products]
    together = math.sqrt(max(1 + (sum(moving) - 1) * risk.correlation, 0))
    generator = np.random.default_rng(risk.seed)
    shock, variance, before = np.zeros((risk.paths, len(volatility))), 0.0, 0.0
    for index in range(periods):
        middle = calendar.first_length + index - 0.5 if index else calendar.first_length / 2
        now = (calendar.lead_time + middle) * MONTHS[calendar.period] / 12
        # The exact Ornstein-Uhlenbeck step, which is Brownian motion when nothing reverts.
        kept = math.exp(-reversion * (now - before))
        added = -math.expm1(-2 * reversion * (now - before)) / (2 * reversion) if reversion else now - before
        draws = generator.standard_normal(shock.shape)
        common = draws[:, moving].mean(axis=1, keepdims=True)
        noise = math.sqrt(1 - risk.correlation) * (draws - common) + together * common
        shock, variance, before = kept * shock + math.sqrt(added) * noise, kept**2 * variance + added, now
        yield np.exp(volatility * shock - volatility**2 * variance / 2)


def _spread(values: Floats) -> Floats:
    """P10, P50, P90, the mean and the chance of a loss."""
    return np.array([*np.percentile(values, [10, 50, 90]), values.mean(), (values < 0).mean()])


def _add(tables: Tables, policy: str, risk: PriceRisk, paths: int, spread: Floats, gain: float | None = None) -> None:
    p10, p50, p90 = np.maximum.accumulate(spread[:3])
    tables.add(
        "price_risk",
        policy=policy,
        model=risk.model,
        paths=paths,
        npv_mean=spread[3],
        npv_p10=p10,
        npv_p50=p50,
        npv_p90=p90,
        loss_probability=max(spread[4], 0),
        foresight_gain=gain,
    )


def add_price_risk(tables: Tables, case: Case[Any], plan: Plan, progress: Progress) -> None:
    """Value the plan on every path. With its tonnes fixed, only revenue and royalty move."""
    risk, money = case.deposit.price_risk, cash_flow(plan)
    assert risk
    revenue = plan.quantity * plan.parameters.price[: len(plan.duration)]
    exposed = revenue * (1 - plan.products.royalty) * money.discount_factor[:, None]
    held = np.full(risk.paths, money.npv)
    for at_risk, multiples in zip(
        exposed, price_multiples(risk, case.deposit, case.calendar, len(exposed)), strict=True
    ):
        held += ((multiples - 1) * at_risk).sum(axis=1)
    _add(tables, "held", risk, risk.paths, _spread(held))
    if risk.foresight_paths:
        _add_foresight(tables, risk, case, plan, held, progress)


def _add_foresight(
    tables: Tables, risk: PriceRisk, case: Case[Any], plan: Plan, held: Floats, progress: Progress
) -> None:
    """Re-optimise on the first paths as if each were known. Nobody knows them, so this is an upper limit."""
    count, engine = risk.foresight_paths, engine_for(case.deposit)
    multiples = price_multiples(risk, case.deposit, case.calendar, len(plan.parameters.price))
    values = np.empty(count)
    for number, path in enumerate(np.stack([each[:count].copy() for each in multiples], axis=1)):
        progress(f"price path {number + 1} of {count}")
        values[number] = npv(engine.solve(replace(case, price_multiples=path), "foresight", plan.policy))
    # Keeping the published plan is always open to someone who knows the path.
    values = np.maximum(values, held[:count])
    # A few paths are a poor sample of prices, so only their difference from the held plan is taken from them.
    change = _spread(values) - _spread(held[:count])
    _add(tables, "foresight", risk, count, _spread(held) + change, float(change[3]))
