"""The cut-off methods, in process and once the deposit is loaded. The bound is timed on its own."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.harness import SHARED, Result, best_of
from orecut.config.changes import with_keys
from orecut.config.loading import load_portfolio
from orecut.config.schema.deposit import Deposit
from orecut.engines.cutoff.methods.optimise import Settings, optimise
from orecut.engines.cutoff.preparation import build_problem
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation import simulator
from orecut.planning.inventories import Inventories
from orecut.planning.sources import Inputs

AS_OF = dt.date(2027, 1, 1)
TEXTBOOK_BINS = [(n / 10, (n + 1) / 10, 100.0) for n in range(10)]


def plain_lane(bins: list[tuple[float, float, float]]) -> float:
    """The textbook deposit's NPV by Lane's method, as a short script would have it: one product and no options.

    Each year takes the grade-tonnage curve of what remains, its three balancing cut-offs, and iterates on V.
    """
    price, refining, processing, mining, fixed, rate = 25.0, 5.0, 2.0, 1.0, 300.0, 0.15
    mine_capacity, plant_capacity, refinery_capacity = 100.0, 50.0, 40.0

    def above(cutoff: float) -> tuple[float, float]:
        ore = metal = 0.0
        for low, high, tonnes in bins:
            if high > cutoff:
                start = max(low, cutoff)
                part = tonnes * (high - start) / (high - low)
                ore, metal = ore + part, metal + part * (start + high) / 2
        return ore, metal

    def crossing(grades: list[float], ratios: list[float], target: float) -> float:
        for n in range(len(grades) - 1):
            if (ratios[n] - target) * (ratios[n + 1] - target) <= 0:
                return grades[n] + (grades[n + 1] - grades[n]) * (target - ratios[n]) / (ratios[n + 1] - ratios[n])
        return grades[0] if abs(ratios[0] - target) < abs(ratios[-1] - target) else grades[-1]

    profits = []
    while (total := sum(tonnes for _, _, tonnes in bins)) > 1e-9:
        grades = [low for low, _, _ in bins]
        curve = [above(grade) for grade in grades]
        mine_plant = crossing(grades, [ore / total for ore, _ in curve], plant_capacity / mine_capacity)
        mine_refinery = crossing(grades, [metal / total for _, metal in curve], refinery_capacity / mine_capacity)
        plant_refinery = crossing(grades, [metal / ore for ore, metal in curve], refinery_capacity / plant_capacity)
        value, before = 0.0, -1.0
        while abs(value - before) > 1e-5 * value:
            time_cost = fixed + rate * value
            by_mine = processing / (price - refining)
            by_plant = (processing + time_cost / plant_capacity) / (price - refining)
            by_refinery = processing / (price - refining - time_cost / refinery_capacity)
            pairs = (by_mine, by_plant, mine_plant), (by_mine, by_refinery, mine_refinery)
            medians = [sorted(each)[1] for each in (*pairs, (by_plant, by_refinery, plant_refinery))]
            ore, metal = above(sorted(medians)[1])
            life = max(total / mine_capacity, ore / plant_capacity, metal / refinery_capacity)
            yearly = ((price - refining) * metal - processing * ore - mining * total) / life - fixed
            value, before = yearly * (1 - (1 + rate) ** -life) / rate, value
        profits.append((yearly * min(life, 1), min(life, 1)))
        if life <= 1:
            break
        bins = [(low, high, tonnes * (1 - 1 / life)) for low, high, tonnes in bins]
    return sum(profit * (1 + rate) ** -(year + worked) for year, (profit, worked) in enumerate(profits))


def _problem(config: Path, name: str, keys: dict[str, object] | None = None) -> Problem:
    (job,) = load_portfolio(config).jobs(AS_OF, [name])
    variant = job.variants["base"]
    if keys:
        variant = replace(variant, deposit=Deposit.model_validate(with_keys(variant.deposit.model_dump(), keys)))
    with Inputs(job.folder, job.as_of, job.compute) as inputs:
        return build_problem(Inventories(inputs, variant).base)


def _seconds(problem: Problem, method: str, repeats: int, bound: bool = False) -> float:
    return best_of(lambda: optimise(problem, Settings(method, bound=bound)), repeats)


def _with_stockpile(problem: Problem) -> Result:
    settings = Settings("optimal", best_fixed=True)
    compiled = best_of(lambda: optimise(problem, settings), 2)
    with patch.object(simulator, "LONG_PLAN", len(problem.parameters.length)):
        plain = best_of(lambda: optimise(problem, settings), 1)
    return Result("`optimal` on those months with a stockpile", compiled, "the search for short plans", plain)


def run(scale: float) -> list[Result]:
    repeats = max(int(10 * scale), 1)
    textbook = _problem(Path("textbook"), "plain")
    np.testing.assert_allclose(plain_lane(TEXTBOOK_BINS), optimise(textbook, Settings("lane")).schedule.npv, rtol=3e-3)
    results = [
        Result(
            "`lane` on the textbook deposit",
            1000 * _seconds(textbook, "lane", 30 * repeats),
            "a plain-Python Lane loop",
            1000 * best_of(lambda: plain_lane(TEXTBOOK_BINS), 30 * repeats),
            unit="ms",
            note="orecut's time includes the break-even plan and both full ledgers",
        )
    ]
    marvin = SHARED / "cases" / "marvin.toml"
    if not marvin.is_file():
        return results
    phases = _problem(marvin, "phases")
    lane, optimal = (_seconds(phases, method, repeats) for method in ("lane", "optimal"))
    monthly = {
        "period": "month",
        "mine.capacity": 1_800_000,
        "plant.capacity": 600_000,
        "economics.discount_rate": 0.005,
        "economics.cost_escalation": 0.001,
        "products.cu.price_escalation": 0.0015,
    }
    long = _problem(marvin, "phases", monthly)
    months = len(optimise(long, Settings("lane", bound=False)).duration)
    return [
        *results,
        Result("`optimal` on Marvin's `phases`", optimal, "`lane` on the same", lane),
        Result("the same with its bound", _seconds(phases, "optimal", repeats, True), "without it", optimal),
        Result(
            "`optimal` with its bound on Marvin's `phases`, monthly over 40 years or more",
            _seconds(long, "optimal", 1, True),
            "`lane` on the same, without it",
            _seconds(long, "lane", 1),
            note=f"{months} months with escalation",
        ),
        _with_stockpile(_problem(marvin, "phases", monthly | {"stockpile": {"rehandling_cost": 0.2}})),
    ]
