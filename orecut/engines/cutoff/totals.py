"""From a simulated schedule to a plan: tonnes, grades and product by period."""

import math
from dataclasses import dataclass

import numpy as np

from orecut.engines.cutoff.methods.lane import Iteration
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, Step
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


def policy_of(schedule: Schedule) -> Policy:
    """The cut-offs that a schedule followed."""
    cutoffs = schedule.cutoffs()
    lower_cutoffs = [
        step.stock.lower if step.stock and step.totals.stockpiled > 0 else math.inf
        for step in schedule.steps[: len(cutoffs)]
    ]
    return Policy(tuple(cutoffs), tuple(lower_cutoffs) if min(lower_cutoffs, default=math.inf) < math.inf else None)


def _bottlenecks(simulator: Simulator, steps: list[Step], passed: Floats) -> tuple[str, ...]:
    """`passed` is periods by stages: what went through the mine, the plant and each refinery."""
    names, loads = [], (passed * simulator.times[: len(steps)]).tolist()
    for period, step, (mining, milling, *refining) in zip(simulator.periods, steps, loads, strict=False):
        driving = period.length - period.working
        full, whole = FULL * (step.duration - driving), FULL * step.duration
        late_milling, late_refining = milling, max(refining)
        if driving and step.stock and step.stock.reclaim.tonnes:
            # Stock that was in hand may have been fed while development ran.
            reclaimed = step.stock.reclaim.tonnes
            early = min(reclaimed, step.stock.held[0] + reclaimed - step.totals.stockpiled)
            if early > 1e-9 * reclaimed:
                late_milling, late_refining = (
                    milling - early * period.plant_time,
                    simulator.loads(period, step.totals)[2],
                )
        waits = mining < full and not step.totals.feed
        stages = ["mine"] if mining >= full or period.mine_capacity == 0 else []
        if milling >= whole or late_milling >= full or (waits and period.plant_capacity == 0):
            stages.append("plant")
        if max(refining) >= whole or late_refining >= full or (waits and 0 in period.refinery_capacities):
            stages.append("refinery")
        names.append("+".join((stages if full > 0 else []) + (["development"] if driving else [])) or "mine")
    return tuple(names)


def to_plan(simulator: Simulator, schedule: Schedule, policy: Policy | None = None) -> CutoffPlan:
    problem, rock, steps = simulator.problem, simulator.rock, schedule.steps
    parameters, products, dilution = problem.parameters, problem.products, problem.dilution
    count, width = len(steps), rock.products
    periods = simulator.periods[:count]

    shares = [simulator.left_share(index, count) for index in range(count)]
    table = np.array(
        [
            (
                step.cutoff,
                step.duration,
                step.totals.depleted,
                step.totals.feed,
                step.totals.stockpiled,
                *step.totals.metal,
            )
            for step in steps
        ]
    )
    table = table.reshape(count, 5 + width)
    (cutoff, duration, inventory, feed, stockpiled), metal = table[:, :5].T, table[:, 5:]
    left_share = np.array(shares)
    break_even = np.array(list(map(simulator.break_even_grade, periods, shares)))
    stock = np.zeros((count, 3 + 3 * width))
    for index, step in enumerate(steps):
        if step.stock:
            lower, added, reclaim, balance = step.stock
            stock[index] = (lower, reclaim.tonnes, *balance, *added, *reclaim.metal)
    lower_cutoffs, reclaimed, held = stock[:, :3].T
    held_metal, added_metal, reclaimed_metal = (stock[:, 3 + n * width : 3 + (n + 1) * width] for n in range(3))

    ore = (feed + stockpiled) / rock.feed_per_ore
    diluent = (feed + stockpiled) * rock.diluent_share
    depleted = inventory + diluent
    if dilution.applies_to == "inventory":
        diluent = inventory * (dilution.rate / (1 + dilution.rate))
    below = np.where(inventory - ore > 1e-12 * inventory, inventory - ore, 0.0)
    excavated = depleted - left_share * below
    waste = (1 - left_share) * below + dilution.ore_loss * ore
    processed = feed + reclaimed
    treated = metal + reclaimed_metal * (simulator.stockpile.recovery if simulator.stockpile else 1.0)
    stock_grades = {
        "tonnes": np.repeat(held, width),
        "mean_grade": ratio(held_metal, held[:, None]).ravel(),
        "stockpiled_grade": ratio(added_metal, stockpiled[:, None]).ravel(),
        "reclaimed_grade": ratio(reclaimed_metal, reclaimed[:, None]).ravel(),
    }
    abandoned = held * (np.arange(count) == count - 1)
    return CutoffPlan(
        parameters=parameters,
        products=products,
        duration=duration,
        tonnes={
            "depleted_tonnes": depleted,
            "excavated_tonnes": excavated,
            "processed_tonnes": processed,
            "waste_tonnes": waste,
            "dilution_tonnes": diluent,
            "development_tonnes": simulator.driven[:count],
            "stockpiled_tonnes": stockpiled,
            "reclaimed_tonnes": reclaimed,
            "stockpile_tonnes": held,
            "rehabilitated_tonnes": excavated if problem.rehabilitate_all else waste + abandoned,
        },
        quantity=treated * products.recovered,
        head_grade=ratio(metal + reclaimed_metal, processed[:, None]),
        activities=[
            Activity("mining_cost", excavated, parameters.mining_cost),
            Activity("processing_cost", processed, parameters.processing_cost),
        ],
        columns={
            "cutoff": cutoff,
            "bottleneck": _bottlenecks(simulator, steps, np.column_stack([depleted, processed, treated])),
            "break_even_cutoff": np.where(np.isinf(break_even), np.nan, break_even),
            "stockpile_cutoff": np.where(stockpiled > 0, lower_cutoffs, np.nan),
        },
        exhausted=not count,
        details=[("stockpile", stock_grades)] if problem.stockpile else [],
        policy=policy or policy_of(schedule),
        problem=problem,
        schedule=schedule,
    )
