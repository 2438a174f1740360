"""Problems for the ledger and the cut-off methods, built straight from arrays."""

import datetime as dt
from dataclasses import fields, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from orecut.config.loading import load_portfolio
from orecut.economics.ledger import cash_flow
from orecut.engines.cutoff.methods.optimise import Settings, optimise
from orecut.engines.cutoff.methods.optimise import follow as follow_policy
from orecut.engines.cutoff.preparation import build_problem
from orecut.engines.cutoff.problem import Bins, Dilution, Problem, Stockpile
from orecut.model.parameters import PeriodParameters, Products
from orecut.planning import steps
from orecut.planning.inventories import Inventories

TENTHS = [(n / 10, (n + 1) / 10, 100.0) for n in range(10)]
TEXTBOOK = {
    "price": 25,
    "refining_cost": 5,
    "refining_capacity": 40,
    "mining_cost": 1,
    "mine_capacity": 100,
    "processing_cost": 2,
    "plant_capacity": 50,
    "fixed_cost": 300,
}
BY_PRODUCT = ("price", "refining_cost", "refining_capacity")


def valued(plan):
    """A plan and its money, with every array under the name of its column."""
    money = cash_flow(plan)
    stock = {
        name: np.reshape(each, plan.quantity.shape) for name, each in dict(plan.details).get("stockpile", {}).items()
    }
    return SimpleNamespace(
        **vars(plan) | plan.tonnes | plan.columns | vars(money) | money.lines | stock,
        npv=money.npv,
        status="exhausted" if plan.exhausted else "ok" if money.npv > 0 else "uneconomic",
    )


def follow(problem, policy):
    return valued(follow_policy(problem, policy))


def solve(problem, method, bound=False, **settings):
    plan = optimise(problem, Settings(method, bound=bound, **settings))
    return valued(replace(plan, break_even=valued(plan.break_even)))


def case(config, name):
    """A deposit of a configuration file, or of a bundled case."""
    (job,) = load_portfolio(Path(config)).jobs(dt.date(2027, 1, 1), [name])
    with steps.load(job) as inputs:
        return build_problem(Inventories(inputs, job.variants["base"]).base)


def bins_of(*increments):
    """Each increment is rows of (from, to, tonnes), and optionally the products' grades. None is unestimated."""
    rows = [(k, *row) for k, increment in enumerate(increments) for row in increment]
    low, high = (np.array([row[n] or 0.0 for row in rows]) for n in (1, 2))
    grades = [row[4:] or [(a + b) / 2] for row, a, b in zip(rows, low, high, strict=True)]
    return Bins(
        np.array([row[0] for row in rows], dtype=np.int64),
        low,
        high,
        np.array([row[3] for row in rows], dtype=float),
        np.array(grades, dtype=float) if rows else np.zeros((0, 1)),
        np.array([row[1] is not None for row in rows], dtype=bool),
    )


def parameters_of(periods, discount_rate=0.15, discounting="elapsed", lead_time=0.0, **given):
    """A list's last value repeats. A tuple has an entry for each product."""

    def spread(values):
        values = np.atleast_1d(values).astype(float)
        return np.concatenate([values, np.full(periods, values[-1])])[:periods]

    columns = {}
    for name in [each.name for each in fields(PeriodParameters)][:-4]:
        value = given.pop(name, np.inf if name.endswith("capacity") else float(name == "length"))
        if name in BY_PRODUCT:
            columns[name] = np.column_stack([spread(each) for each in (value if isinstance(value, tuple) else [value])])
        else:
            columns[name] = spread(value)
    assert not given, given
    return PeriodParameters(**columns, discount_rate=discount_rate, discounting=discounting, lead_time=lead_time)


def textbook(*increments, periods=60, dilution=None, **changes):
    """Hustrulid's example, with other rock, parameters or options."""
    options = {each.name: changes.pop(each.name) for each in fields(Problem) if each.name in changes}
    problem = Problem(
        bins_of(*(increments or [TENTHS])),
        parameters_of(periods, **(TEXTBOOK | changes)),
        Products(np.ones(1), np.zeros(1), np.ones(1)),
        dilution or Dilution(0.0, "ore", np.zeros(1), 0.0),
    )
    return replace(problem, **options)


def _random_increment(random, tonnes, weights):
    kind = random.choice(["bins", "bins", "bins", "blocks", "barren"])
    if kind == "barren":
        return [(random.choice([None, 0.0]), 0.0, tonnes, *np.zeros(len(weights)))]
    count, richness = random.integers(1, 7), random.choice([0.4, 1, 1, 2])
    edges = np.sort(random.choice(np.arange(31), count + 1, replace=False)) * richness / 20
    rows = []
    for low, high, share in zip(edges, edges[1:], random.dirichlet(np.ones(count)), strict=False):
        mean = low + (high - low) * random.choice([0.5, random.uniform(0.1, 0.9)])
        low, high = (mean, mean) if kind == "blocks" else (low, high)
        rows.append((low, high, tonnes * share, *(mean * random.dirichlet(np.full(len(weights), 2.0)) / weights)))
    return rows


def random_problem(seed, *, stockpile=False, products=None, longest=10.0):
    """Uneven increments, barren gaps, prices that jump, ramp-ups, two refineries, and every option in any mix."""
    random = np.random.default_rng(seed)

    def chance(share=0.3):
        return random.random() < share

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def listed(value, shut=False):
        if not chance(0.25):
            return value
        values = value * random.uniform(0.5, 1.5, random.integers(2, 7))
        if shut and chance():
            values[random.integers(len(values) - 1)] = 0
        return values

    count = products or pick(1, 1, 2)
    rate = 1000 / random.uniform(0.6, longest)
    periods = int(1000 / rate * 25) + 40

    def escalated(value):
        value = np.atleast_1d(value)
        growth = pick(0, 0, 0, -0.02, 0.04) * np.minimum(np.arange(periods), 40)
        return np.concatenate([value, np.full(periods, value[-1])])[:periods] * np.exp(growth)

    prices = [escalated(listed(price * pick(0.3, 1, 1, 1, 3))) for price in (25, 10)[:count]]
    recovered, royalty = random.uniform(0.6, 1, count), np.array([pick(0, 0.05) for _ in prices])
    net = (np.array([each[0] for each in prices]) * (1 - royalty) - 1) * recovered
    weights = np.maximum(net / net[0], 0.05)
    sizes = 1000 * random.dirichlet(np.full(pick(1, 1, 2, 3, 5, 12), 1.5))
    parameters = {
        "price": tuple(prices),
        "refining_cost": (1,) * count,
        "refining_capacity": tuple(listed(rate * random.uniform(0.2, 0.6), True) if chance() else np.inf for _ in net),
        "mining_cost": listed(random.uniform(0, 2)),
        "processing_cost": escalated(listed(random.uniform(1, 7))),
        "discount_rate": pick(0, 0.02, 0.1, 0.1, 0.25),
        "discounting": pick("elapsed", "elapsed", "period_end", "period_middle", "period_start"),
        "length": [pick(1, 1, 1, 0.25), 1],
        "lead_time": pick(0, 0, 0, 0.5),
        "rehandling_cost": pick(0, 0.3, 1),
        "development_capacity": listed(20 / pick(0.4, 1, 2.6), True),
        "development_cost": 10,
    }
    for stage in pick(["mine", "plant"], ["mine", "plant"], ["mine", "plant"], ["mine"], ["plant"]):
        parameters[f"{stage}_capacity"] = listed(rate * (1 if stage == "mine" else random.uniform(0.3, 0.9)), True)
    for name, value in (
        ("fixed_cost", listed(rate * random.uniform(0, 3))),
        ("capital", [*(rate * random.uniform(0, 3, random.integers(1, 5))), 0]),
        ("closure_cost", rate * random.uniform(0, 3)),
        ("rehabilitation_cost", listed(random.uniform(0, 1.5))),
        ("stockpile_capacity", random.uniform(60, 200)),
    ):
        if chance(0.45):
            parameters[name] = value
    dilution = Dilution(
        pick(0, 0, 0.1, 0.3), pick("ore", "inventory"), random.uniform(0, 0.2, count) * chance(), pick(0, 0, 0.08)
    )
    left_share, left_decay = pick(*[(0.0, None)] * 6, (1.0, None), (0.4, None), (0.0, 1.0), (0.0, 0.3))
    problem = Problem(
        bins_of(*(_random_increment(random, size, weights) for size in sizes)),
        parameters_of(periods, **parameters),
        Products(recovered, royalty, weights),
        dilution,
        rehabilitate_all=chance(),
        left_share=left_share,
        left_decay=left_decay,
        development_tonnes=20.0 * chance(0.2),
        close_early=not chance(0.25),
    )
    if not stockpile:
        return problem
    opening = bins_of(_random_increment(random, 50.0, weights)) if chance() else None
    return replace(problem, stockpile=Stockpile(pick(1.0, 0.9), opening))
