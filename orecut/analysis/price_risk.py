"""What a plan is worth if prices wander. Paths are log-normal, and their mean is the planned price."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from orecut.config.calendar import MONTHS, Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.optimiser import PriceRisk
from orecut.economics.parameters import royalties
from orecut.engines.cutoff.methods.optimise import Settings, optimise
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.totals import Policy
from orecut.model.arrays import Floats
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


def add_held(tables: Tables, risk: PriceRisk, deposit: Deposit, calendar: Calendar) -> Floats:
    """`tables` holds one plan. With its tonnes fixed, only revenue and royalty move."""
    schedule, production = tables.columns("schedule"), tables.columns("production")
    revenue = np.column_stack([production["revenue"][production["product"] == name] for name in deposit.products])
    exposed = revenue * (1 - royalties(deposit)) * schedule["discount_factor"][:, None]
    values = np.full(risk.paths, schedule["discounted_cash_flow"].sum())
    for at_risk, multiples in zip(exposed, price_multiples(risk, deposit, calendar, len(exposed)), strict=True):
        values += ((multiples - 1) * at_risk).sum(axis=1)
    _add(tables, "held", risk, risk.paths, _spread(values))
    return values


def add_foresight(
    tables: Tables,
    risk: PriceRisk,
    deposit: Deposit,
    calendar: Calendar,
    problem: Problem,
    policy: Policy,
    held: Floats,
    progress: Callable[[str], None],
) -> None:
    """Re-optimise on the first paths as if each were known. Nobody knows them, so this is an upper limit."""
    count, terms = risk.foresight_paths, problem.terms
    multiples = price_multiples(risk, deposit, calendar, len(terms.price))
    paths = np.stack([each[:count].copy() for each in multiples], axis=1)
    settings = Settings("optimal", bound=False, starts=(policy,))
    values = np.empty(count)
    for number, path in enumerate(paths):
        progress(f"price path {number + 1} of {count}")
        values[number] = optimise(replace(problem, terms=replace(terms, price=terms.price * path)), settings).plan.npv
    # Keeping the published plan is always open to someone who knows the path.
    values = np.maximum(values, held[:count])
    # A few paths are a poor sample of prices, so only their difference from the held plan is taken from them.
    change = _spread(values) - _spread(held[:count])
    _add(tables, "foresight", risk, count, _spread(held) + change, float(change[3]))
