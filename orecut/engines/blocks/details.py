"""A block plan as rows of the output tables."""

from typing import Any

import numpy as np

from orecut.config.calendar import Calendar
from orecut.economics.parameters import royalties
from orecut.engines.blocks.destinations import loss_matrix
from orecut.engines.blocks.parameters import BlockParameters
from orecut.engines.blocks.risk import Risk, percentiles
from orecut.engines.blocks.solver.scheduler import Result
from orecut.engines.blocks.solving import BlockPlan
from orecut.engines.blocks.values import best_destinations, classes, losses, open_destinations, values
from orecut.model.arrays import Floats
from orecut.store.tables import Tables


def ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom > 0)


def time_and_value(calendar: Calendar, length: Floats, cash: Floats, discount: Floats, rate: float) -> dict[str, Any]:
    """The columns of `schedule` that follow from each period's length and cash flow."""
    at_start = (1 + rate) ** -(calendar.lead_time + np.cumsum(length) - length)
    return {
        "period": range(1, len(cash) + 1),
        "period_start": [calendar.first_day(t) for t in range(len(cash))],
        "period_end": [calendar.last_day(t, worked) for t, worked in enumerate(length.tolist())],
        "duration": length,
        "cash_flow": cash,
        "discount_factor": discount,
        "discounted_cash_flow": cash * discount,
        "remaining_npv": np.cumsum((cash * discount)[::-1])[::-1] / at_start,
    }


def search_columns(result: Result, objective: str) -> dict[str, Any]:
    """The columns of `block_plans` that describe the search."""
    sign = -1 if objective == "expected_loss" else 1
    return {
        "objective": objective,
        "objective_value": sign * result.value,
        "bound": sign * result.bound,
        "gap": result.gap,
        "stopped_by": result.stopped_by,
    }


def search_note(result: Result) -> str:
    if result.stopped_by == "optimal":
        return "The block schedule is proved optimal."
    stopped = " when the time limit stopped the search" if result.stopped_by == "time_limit" else ""
    return f"The block schedule was within {result.gap:.2%} of its bound{stopped}."


def break_even_cutoff(terms: BlockParameters, period: int) -> float:
    """The lowest grade of the primary product at which some process earns as much as the cheapest dump."""
    margins = terms.margins(period)
    earning = margins.earning[:, list(terms.deposit.products).index(terms.deposit.primary)]
    if terms.processes.all() or not (earning > 0).any():
        return np.nan
    return max(float(np.nanmin(ratio(margins.cost - margins.cost[~terms.processes].min(), earning))), 0.0)


def add_blocks(tables: Tables, plan: BlockPlan, risk: Risk | None) -> float:
    """Adds the tables by block and by destination, and returns the discounted expected loss."""
    model, terms = plan.model, plan.terms
    names = np.array(list(terms.destinations), dtype=object)
    is_open, grade = open_destinations(model, terms), model.equivalent_grade(terms.weights)
    discounted_loss = 0.0
    for t in range(plan.life):
        found, value = classes(model, terms, t), values(model, terms, t, is_open)
        loss = losses(model, terms, t, found)
        rows = np.flatnonzero(plan.period == t)
        sent, known = plan.destination[rows], model.estimated[rows]
        discounted_loss += terms.discount[t] * loss[rows, sent].sum()
        tables.add(
            "blocks",
            block_id=model.ids[rows],
            period=t + 1,
            destination=names[sent],
            expected_loss=loss[rows, sent],
            **dict(zip("xyz", model.position[rows].T, strict=True)),
            tonnes=model.tonnes[rows],
            grade=grade[rows],
            value=value[rows, sent],
            best_destination=names[best_destinations(loss[rows], value[rows])],
            probability=np.where(known, found.probability[rows, sent], np.nan),
        )
        tables.add(
            "loss_matrix",
            period=t + 1,
            destination=np.repeat(names, len(names)),
            true_class=np.tile(names, len(names)),
            mean_grade=np.tile(found.mean_grades @ terms.weights, len(names)),
            loss=loss_matrix(terms.margins(t), found.mean_grades).ravel(),
        )
        for d, (name, each) in enumerate(terms.destinations.items()):
            here = rows[sent == d]
            least, most = terms.tonnage_limits(each.minimum, each.capacity)
            tables.add(
                "destinations",
                period=t + 1,
                destination=name,
                processes=bool(terms.processes[d]),
                blocks=len(here),
                tonnes=model.tonnes[here].sum(),
                minimum=least[t],
                capacity=most[t],
                cutoff=np.fmin.reduce(grade[here], initial=np.nan),
                value=value[here, d].sum(),
                expected_loss=loss[here, d].sum(),
                **(percentiles("tonnes", risk.rightly_sent[t, d]) if risk else {}),
            )
            if len(here):
                _add_feed_grades(tables, plan, t, name, here)
    return discounted_loss


def _add_feed_grades(tables: Tables, plan: BlockPlan, period: int, destination: str, rows: np.ndarray) -> None:
    model, terms, each = plan.model, plan.terms, plan.terms.destinations[destination]
    for name, element in (terms.deposit.products | terms.deposit.elements).items():
        known = rows[~np.isnan(model.grades[name][rows])]
        if not len(known):
            continue
        share = model.tonnes[known] / model.tonnes[known].sum()
        least = terms.listed(each.min_grades.get(name), -np.inf)[period]
        most = terms.listed(each.max_grades.get(name), np.inf)[period]
        spread: dict[str, Any] = {}
        if name in model.realisations:
            realised = share @ model.realisations[name][known]
            spread = percentiles("grade", realised)
            if np.isfinite([least, most]).any():
                spread["breach_probability"] = np.mean((realised < least * (1 - 1e-9)) | (realised > most * (1 + 1e-9)))
        tables.add(
            "feed_grades",
            period=period + 1,
            destination=destination,
            element=name,
            mean_grade=share @ model.grades[name][known],
            min_grade=least,
            max_grade=most,
            grade_unit=element.grade_unit,
            **spread,
        )


def add_schedule(tables: Tables, plan: BlockPlan) -> None:
    model, terms, rates, life = plan.model, plan.terms, plan.terms.terms, plan.life
    deposit, processes, length = terms.deposit, terms.processes, plan.terms.terms.length[:life]
    mined = plan.period < life
    place = plan.period[mined], plan.destination[mined]
    tonnes, metal = np.zeros((life, len(processes))), np.zeros((life, *terms.recovered.shape))
    np.add.at(tonnes, place, model.tonnes[mined])
    np.add.at(metal, place, model.tonnes[mined, None] * model.product_grades[mined])
    cutoff, fed = np.full(life, np.nan), mined & processes[plan.destination]
    np.fmin.at(cutoff, plan.period[fed], model.equivalent_grade(terms.weights)[fed])

    feed, waste = tonnes[:, processes].sum(axis=1), tonnes[:, ~processes].sum(axis=1)
    quantity = (metal * terms.recovered).sum(axis=1)
    revenue, handling = quantity * rates.price[:life], tonnes * terms.destination_cost[:life]
    costs = {
        "royalty": revenue @ royalties(deposit),
        "mining_cost": (feed + waste) * rates.mining_cost[:life] + handling[:, ~processes].sum(axis=1),
        "processing_cost": handling[:, processes].sum(axis=1),
        "refining_cost": (quantity * rates.refining_cost[:life]).sum(axis=1),
        "rehabilitation_cost": (tonnes * terms.rehabilitation_cost[:life]).sum(axis=1),
        "fixed_cost": rates.fixed_cost[:life] * length,
        "capital": rates.capital[:life],
        "closure_cost": rates.closure_cost[:life] * (np.arange(life) == life - 1),
    }
    cash = revenue.sum(axis=1) - np.sum(list(costs.values()), axis=0)
    capacity = np.column_stack([terms.tonnage_limits(None, each.capacity)[1] for each in terms.destinations.values()])
    mine_capacity, refinery = rates.mine_capacity[:life] * length, rates.refining_capacity[:life] * length[:, None]
    # A stage is full when it has no room for another block.
    largest = model.tonnes.max(initial=0)
    richest = (model.tonnes[:, None] * model.product_grades).max(axis=0, initial=0) * terms.recovered.max(axis=0)
    full = {
        "mine": feed + waste + largest > mine_capacity,
        "plant": (tonnes + largest > capacity[:life])[:, processes].any(axis=1),
        "refinery": (quantity + richest > refinery).any(axis=1),
    }
    unused = "dilution_tonnes development_tonnes stockpiled_tonnes reclaimed_tonnes stockpile_tonnes development_cost"
    tables.add(
        "schedule",
        **time_and_value(terms.calendar, length, cash, terms.discount[:life], rates.discount_rate),
        **costs,
        **dict.fromkeys([*unused.split(), "rehandling_cost"], 0.0),
        cutoff=cutoff,
        bottleneck=["+".join(stage for stage in full if full[stage][t]) or None for t in range(life)],
        depleted_tonnes=feed + waste,
        excavated_tonnes=feed + waste,
        processed_tonnes=feed,
        waste_tonnes=waste,
        strip_ratio=ratio(waste, feed),
        revenue=revenue.sum(axis=1),
        break_even_cutoff=[break_even_cutoff(terms, t) for t in range(life)],
        mine_capacity=mine_capacity,
        plant_capacity=capacity[:life, processes].sum(axis=1),
    )
    products = deposit.products
    tables.add(
        "production",
        period=np.repeat(np.arange(1, life + 1), len(products)),
        product=list(products) * life,
        head_grade=ratio(metal[:, processes].sum(axis=1), feed[:, None]).ravel(),
        quantity=quantity.ravel(),
        price=rates.price[:life].ravel(),
        revenue=revenue.ravel(),
        grade_unit=[product.grade_unit for product in products.values()] * life,
        sale_unit=[product.sale_unit for product in products.values()] * life,
        refining_capacity=refinery.ravel(),
        equivalent_weight=np.tile(terms.weights, life),
    )
