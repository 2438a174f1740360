"""From a simulated schedule to a plan: tonnes, grades and product by period."""

import math
from dataclasses import dataclass

import numpy as np

from orecut.engines.cutoff.methods.lane import Iteration
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, Step, listed
from orecut.errors import PlanError
from orecut.model.arrays import Floats, ratio
from orecut.model.plan import Activity, Plan, Policy

# A stage this close to its capacity is a bottleneck.
FULL = 1 - 1e-5


@dataclass(frozen=True, kw_only=True)
class CutoffPlan(Plan):
    """A plan, with what Lane's calculation along it needs."""

    policy: Policy
    problem: Problem
    schedule: Schedule
    iterations: tuple[Iteration, ...] = ()  # for `lane` and `grid`


def follow(problem: Problem, policy: Policy) -> CutoffPlan:
    """The plan that these cut-offs give."""
    if not policy.cutoffs or not all(cutoff >= 0 for cutoff in (*policy.cutoffs, *(policy.stockpile_cutoffs or ()))):
        raise PlanError("A policy needs at least one cut-off, and none may be negative.")
    mine = Simulator(problem)
    return to_plan(mine, mine.run(listed(policy.cutoffs), policy.stockpile_cutoffs), policy)


def policy_of(life: Schedule) -> Policy:
    """The cut-offs that a life followed."""
    cutoffs = life.cutoffs()
    lowers = [
        step.stock.lower if step.stock and step.cut.stockpiled > 0 else math.inf for step in life.steps[: len(cutoffs)]
    ]
    return Policy(tuple(cutoffs), tuple(lowers) if min(lowers, default=math.inf) < math.inf else None)


def _bottlenecks(mine: Simulator, steps: list[Step], passed: Floats) -> tuple[str, ...]:
    """`passed` is periods by stages: what went through the mine, the plant and each refinery."""
    names, loads = [], (passed * mine.times[: len(steps)]).tolist()
    for period, step, (mining, milling, *refining) in zip(mine.periods, steps, loads, strict=False):
        driving = period.length - period.working
        full, whole = FULL * (step.duration - driving), FULL * step.duration
        late_milling, late_refining = milling, max(refining)
        if driving and step.stock and step.stock.draw.tonnes:
            # Stock that was in hand may have been fed while development ran.
            drawn = step.stock.draw.tonnes
            early = min(drawn, step.stock.held[0] + drawn - step.cut.stockpiled)
            if early > 1e-9 * drawn:
                late_milling, late_refining = milling - early * period.plant_time, mine.loads(period, step.cut)[2]
        waits = mining < full and not step.cut.feed
        stages = ["mine"] if mining >= full or period.mine == 0 else []
        if milling >= whole or late_milling >= full or (waits and period.plant == 0):
            stages.append("plant")
        if max(refining) >= whole or late_refining >= full or (waits and 0 in period.refineries):
            stages.append("refinery")
        names.append("+".join((stages if full > 0 else []) + (["development"] if driving else [])) or "mine")
    return tuple(names)


def to_plan(mine: Simulator, life: Schedule, policy: Policy | None = None) -> CutoffPlan:
    problem, rock, steps = mine.problem, mine.rock, life.steps
    terms, products, dilution = problem.terms, problem.products, problem.dilution
    count, width = len(steps), rock.products
    periods = mine.periods[:count]

    shares = [mine.left_share(index, count) for index in range(count)]
    table = np.array(
        [
            (step.cutoff, step.duration, step.cut.depleted, step.cut.feed, step.cut.stockpiled, *step.cut.metal)
            for step in steps
        ]
    )
    table = table.reshape(count, 5 + width)
    (cutoff, duration, inventory, feed, stockpiled), metal = table[:, :5].T, table[:, 5:]
    left_share = np.array(shares)
    break_even = np.array(list(map(mine.paying_grade, periods, shares)))
    stock = np.zeros((count, 3 + 3 * width))
    for index, step in enumerate(steps):
        if step.stock:
            lower, added, draw, balance = step.stock
            stock[index] = (lower, draw.tonnes, *balance, *added, *draw.metal)
    lowers, reclaimed, held = stock[:, :3].T
    held_metal, added_metal, drawn_metal = (stock[:, 3 + n * width : 3 + (n + 1) * width] for n in range(3))

    ore = (feed + stockpiled) / rock.feed_per_ore
    diluent = (feed + stockpiled) * rock.diluent_share
    depleted = inventory + diluent
    if dilution.applies_to == "inventory":
        diluent = inventory * (dilution.rate / (1 + dilution.rate))
    below = np.where(inventory - ore > 1e-12 * inventory, inventory - ore, 0.0)
    excavated = depleted - left_share * below
    waste = (1 - left_share) * below + dilution.ore_loss * ore
    processed = feed + reclaimed
    treated = metal + drawn_metal * (mine.stockpile.recovery if mine.stockpile else 1.0)
    stock_grades = {
        "tonnes": np.repeat(held, width),
        "mean_grade": ratio(held_metal, held[:, None]).ravel(),
        "stockpiled_grade": ratio(added_metal, stockpiled[:, None]).ravel(),
        "reclaimed_grade": ratio(drawn_metal, reclaimed[:, None]).ravel(),
    }
    abandoned = held * (np.arange(count) == count - 1)
    return CutoffPlan(
        parameters=terms,
        products=products,
        duration=duration,
        tonnes={
            "depleted_tonnes": depleted,
            "excavated_tonnes": excavated,
            "processed_tonnes": processed,
            "waste_tonnes": waste,
            "dilution_tonnes": diluent,
            "development_tonnes": mine.driven[:count],
            "stockpiled_tonnes": stockpiled,
            "reclaimed_tonnes": reclaimed,
            "stockpile_tonnes": held,
            "rehabilitated_tonnes": excavated if problem.rehabilitate_all else waste + abandoned,
        },
        quantity=treated * products.recovered,
        head_grade=ratio(metal + drawn_metal, processed[:, None]),
        activities=[
            Activity("mining_cost", excavated, terms.mining_cost),
            Activity("processing_cost", processed, terms.processing_cost),
        ],
        columns={
            "cutoff": cutoff,
            "bottleneck": _bottlenecks(mine, steps, np.column_stack([depleted, processed, treated])),
            "break_even_cutoff": np.where(np.isinf(break_even), np.nan, break_even),
            "stockpile_cutoff": np.where(stockpiled > 0, lowers, np.nan),
        },
        exhausted=not count,
        details=[("stockpile", stock_grades)] if problem.stockpile else [],
        policy=policy or policy_of(life),
        problem=problem,
        schedule=life,
    )
