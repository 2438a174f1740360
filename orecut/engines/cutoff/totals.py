"""The one ledger: from cut-offs to tonnes and money. Every method's plan is published through it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.simulator import Schedule, Simulator, Step, listed
from orecut.errors import PlanError
from orecut.model.arrays import Floats

# A stage this close to its capacity is a bottleneck.
FULL = 1 - 1e-5


@dataclass(frozen=True)
class Policy:
    """Cut-offs by period. The last of each list repeats. A stockpile cut-off above the period's keeps nothing."""

    cutoffs: tuple[float, ...]
    stockpile_cutoffs: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Plan:
    """Arrays by period, named as the columns of the `schedule` table. NaN stands for null."""

    policy: Policy
    life: Schedule
    npv: float
    status: Literal["ok", "uneconomic", "exhausted"]
    bottleneck: tuple[str, ...]
    duration: Floats
    cutoff: Floats
    break_even_cutoff: Floats
    stockpile_cutoff: Floats
    depleted_tonnes: Floats
    excavated_tonnes: Floats
    processed_tonnes: Floats
    waste_tonnes: Floats
    dilution_tonnes: Floats
    development_tonnes: Floats
    stockpiled_tonnes: Floats
    reclaimed_tonnes: Floats
    stockpile_tonnes: Floats
    revenue: Floats
    royalty: Floats
    mining_cost: Floats
    processing_cost: Floats
    refining_cost: Floats
    rehabilitation_cost: Floats
    development_cost: Floats
    rehandling_cost: Floats
    fixed_cost: Floats
    capital: Floats
    closure_cost: Floats
    cash_flow: Floats
    discount_factor: Floats
    discounted_cash_flow: Floats
    remaining_npv: Floats
    # Periods by products.
    quantity: Floats
    head_grade: Floats
    stockpile_grade: Floats
    stockpiled_grade: Floats
    reclaimed_grade: Floats


def follow(problem: Problem, policy: Policy) -> Plan:
    """The plan that these cut-offs give."""
    if not policy.cutoffs or not all(cutoff >= 0 for cutoff in (*policy.cutoffs, *(policy.stockpile_cutoffs or ()))):
        raise PlanError("A policy needs at least one cut-off, and none may be negative.")
    mine = Simulator(problem)
    return account(mine, mine.run(listed(policy.cutoffs), policy.stockpile_cutoffs), policy)


def policy_of(life: Schedule) -> Policy:
    """The cut-offs that a life followed."""
    cutoffs = life.cutoffs()
    lowers = [step.stock.lower if step.stock and step.cut[5] > 0 else math.inf for step in life.steps[: len(cutoffs)]]
    return Policy(tuple(cutoffs), tuple(lowers) if min(lowers, default=math.inf) < math.inf else None)


def _grades(metal: Floats, tonnes: Floats) -> Floats:
    return metal / np.where(tonnes > 0, tonnes, np.nan)[:, None]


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
            early = min(drawn, step.stock.held[0] + drawn - step.cut[5])
            if early > 1e-9 * drawn:
                late_milling, late_refining = milling - early * period.plant_time, mine.loads(period, step.cut)[2]
        waits = mining < full and not step.cut[3]
        stages = ["mine"] if mining >= full or period.mine == 0 else []
        if milling >= whole or late_milling >= full or (waits and period.plant == 0):
            stages.append("plant")
        if max(refining) >= whole or late_refining >= full or (waits and 0 in period.refineries):
            stages.append("refinery")
        names.append("+".join((stages if full > 0 else []) + (["development"] if driving else [])) or "mine")
    return tuple(names)


def account(mine: Simulator, life: Schedule, policy: Policy | None = None) -> Plan:
    """Every tonne and every cost of a life, line by line."""
    problem, rock, steps = mine.problem, mine.rock, life.steps
    terms, products, dilution = problem.terms, problem.products, problem.dilution
    count, width = len(steps), rock.products
    periods = mine.periods[:count]

    shares = [mine.left_share(index, count) for index in range(count)]
    table = np.array([(step.cutoff, step.duration, *step.cut[2:4], step.cut[5], *step.cut[4]) for step in steps])
    table = table.reshape(count, 5 + width)
    (cutoff, duration, inventory, feed, stockpiled), metal = table[:, :5].T, table[:, 5:]
    left_share = np.array(shares)
    break_even = np.array(list(map(mine.paying_grade, periods, shares)))
    factor = np.array(list(map(mine.factor, periods, duration.tolist())))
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
    quantity = treated * products.recovered

    last = np.arange(count) == count - 1
    sales = quantity * terms.price[:count]
    revenue = sales.sum(axis=1)
    rehabilitated = excavated if problem.rehabilitate_all else waste + held * last
    costs = {
        "royalty": sales @ products.royalty,
        "mining_cost": excavated * terms.mining_cost[:count],
        "processing_cost": processed * terms.processing_cost[:count],
        "refining_cost": (quantity * terms.refining_cost[:count]).sum(axis=1),
        "rehabilitation_cost": rehabilitated * terms.rehabilitation_cost[:count],
        "development_cost": mine.driven[:count] * terms.development_cost[:count],
        "rehandling_cost": reclaimed * terms.rehandling_cost[:count],
        "fixed_cost": duration * terms.fixed_cost[:count],
        "capital": terms.capital[:count].copy(),
        "closure_cost": last * terms.closure_cost[:count],
    }
    cash_flow = revenue - sum(costs.values())
    discounted = cash_flow * factor
    npv = float(discounted.sum())
    return Plan(
        policy=policy or policy_of(life),
        life=life,
        npv=npv,
        status="exhausted" if not count else "ok" if npv > 0 else "uneconomic",
        bottleneck=_bottlenecks(mine, steps, np.column_stack([depleted, processed, treated])),
        duration=duration,
        cutoff=cutoff,
        break_even_cutoff=np.where(np.isinf(break_even), np.nan, break_even),
        stockpile_cutoff=np.where(stockpiled > 0, lowers, np.nan),
        depleted_tonnes=depleted,
        excavated_tonnes=excavated,
        processed_tonnes=processed,
        waste_tonnes=waste,
        dilution_tonnes=diluent,
        development_tonnes=mine.driven[:count],
        stockpiled_tonnes=stockpiled,
        reclaimed_tonnes=reclaimed,
        stockpile_tonnes=held,
        revenue=revenue,
        cash_flow=cash_flow,
        discount_factor=factor,
        discounted_cash_flow=discounted,
        remaining_npv=np.array(mine.remaining(cash_flow.tolist(), duration.tolist())),
        quantity=quantity,
        head_grade=_grades(metal + drawn_metal, processed),
        stockpile_grade=_grades(held_metal, held),
        stockpiled_grade=_grades(added_metal, stockpiled),
        reclaimed_grade=_grades(drawn_metal, reclaimed),
        **costs,
    )
