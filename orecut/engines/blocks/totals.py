"""A block schedule's tonnes, grades and product by period."""

import numpy as np

from orecut.economics.parameters import products_of
from orecut.engines.blocks.parameters import BlockParameters
from orecut.engines.blocks.solving import BlockSchedule
from orecut.model.arrays import ratio
from orecut.model.plan import Activity, Plan


def break_even_cutoff(parameters: BlockParameters, period: int) -> float:
    """The lowest grade of the primary product at which some process earns as much as the cheapest dump."""
    margins = parameters.margins(period)
    net_revenue = margins.net_revenue[:, list(parameters.deposit.products).index(parameters.deposit.primary)]
    if parameters.processes.all() or not (net_revenue > 0).any():
        return np.nan
    return max(float(np.nanmin(ratio(margins.cost - margins.cost[~parameters.processes].min(), net_revenue))), 0.0)


def period_totals(schedule: BlockSchedule) -> Plan:
    model, parameters, rates, life = schedule.model, schedule.parameters, schedule.parameters.rates, schedule.life
    deposit, processes, length = parameters.deposit, parameters.processes, rates.length[:life]
    mined = schedule.period < life
    sent = schedule.period[mined], schedule.destination[mined]
    tonnes, metal = np.zeros((life, len(processes))), np.zeros((life, *parameters.recovered.shape))
    np.add.at(tonnes, sent, model.tonnes[mined])
    np.add.at(metal, sent, model.tonnes[mined, None] * model.product_grades[mined])
    cutoff, fed = np.full(life, np.nan), mined & processes[schedule.destination]
    np.fmin.at(cutoff, schedule.period[fed], model.equivalent_grade(parameters.weights)[fed])

    feed, waste = tonnes[:, processes].sum(axis=1), tonnes[:, ~processes].sum(axis=1)
    quantity = (metal * parameters.recovered).sum(axis=1)
    capacity = np.column_stack(
        [parameters.tonnage_limits(None, each.capacity)[1] for each in parameters.destinations.values()]
    )
    # A stage is full when it has no room for another block.
    largest = model.tonnes.max(initial=0)
    richest = (model.tonnes[:, None] * model.product_grades).max(axis=0, initial=0) * parameters.recovered.max(axis=0)
    full = {
        "mine": feed + waste + largest > rates.mine_capacity[:life] * length,
        "plant": (tonnes + largest > capacity[:life])[:, processes].any(axis=1),
        "refinery": (quantity + richest > rates.refining_capacity[:life] * length[:, None]).any(axis=1),
    }
    handling = [
        Activity("processing_cost" if is_plant else "mining_cost", tonnes[:, at], parameters.destination_cost[:, at])
        for at, is_plant in enumerate(processes)
    ]
    return Plan(
        parameters=rates,
        products=products_of(deposit, parameters.weights),
        duration=length,
        tonnes={
            **dict.fromkeys(("depleted_tonnes", "excavated_tonnes"), feed + waste),
            "processed_tonnes": feed,
            "waste_tonnes": waste,
            "rehabilitated_tonnes": waste + feed * deposit.rehabilitates_all,
        },
        quantity=quantity,
        head_grade=ratio(metal[:, processes].sum(axis=1), feed[:, None]),
        activities=[Activity("mining_cost", feed + waste, rates.mining_cost), *handling],
        columns={
            "cutoff": cutoff,
            "bottleneck": ["+".join(stage for stage in full if full[stage][t]) or None for t in range(life)],
            "break_even_cutoff": np.array([break_even_cutoff(parameters, t) for t in range(life)]),
            "plant_capacity": capacity[:life, processes].sum(axis=1),
        },
        exhausted=schedule.exhausted,
        mined_blocks=(model.lines[mined], schedule.period[mined]),
    )
