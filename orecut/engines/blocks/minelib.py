"""A MineLib instance, scheduled as its files state it: whole blocks, discounted from each period's start."""

from dataclasses import replace

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.portfolio import Variant
from orecut.economics.discounting import discount_factors
from orecut.economics.parameters import period_parameters, products_of
from orecut.engines.base import Progress
from orecut.engines.blocks.solver.program import Program
from orecut.engines.blocks.solving import deadline_of, run_scheduler, search_columns, search_message
from orecut.errors import PlanError
from orecut.model.blocks import Instance
from orecut.model.plan import Details, Plan
from orecut.pit.ultimate_pit import ultimate_pit


def plan_instance(variant: Variant, calendar: Calendar, instance: Instance, progress: Progress) -> Plan:
    deposit, details, deadline = variant.deposit, Details(), deadline_of(variant.deposit)
    if (variant.price_factor, variant.cost_factor) != (1, 1):
        raise PlanError(
            "A MineLib instance has block values, and no prices or costs for `price_factor` or `cost_factor` to scale. "
            "Plan it in a portfolio without such scenarios."
        )
    periods, resources = instance.upper.shape
    parameters = period_parameters(variant, calendar, None, periods)
    parameters = replace(parameters, discount_rate=instance.discount_rate, discounting="period_start")
    discount = discount_factors(parameters)
    names = tuple((f"the lower limit of resource {r}", f"the upper limit of resource {r}") for r in range(resources))
    best = instance.value.max(axis=1)
    pit = ultimate_pit(best, instance.precedence)
    # The values of every period are made only for the blocks that matter: some instances have millions that do not.
    undiscounted = Program(
        instance.precedence, instance.value[:, None], instance.use, instance.lower, instance.upper, names
    )
    kept = pit if undiscounted.only_capacities else np.ones_like(pit)
    inner = undiscounted.among(kept)
    program = replace(inner, value=inner.value * discount[:, None])
    result = run_scheduler(program, discount, deposit, deadline, progress)

    mined = result.schedule.period < periods
    block, period, sent = np.flatnonzero(kept)[mined], result.schedule.period[mined], result.schedule.destination[mined]
    value = instance.value[block, sent]
    cash = np.bincount(period, value).astype(float)
    details.add(
        "blocks",
        block_id=block.astype(str).tolist(),
        period=(period + 1).tolist(),
        destination=sent.astype(str).tolist(),
        value=value,
        **({} if instance.cells is None else dict(zip("xyz", instance.cells[block].T, strict=True))),
    )
    details.add(
        "resources",
        period=np.repeat(np.arange(1, periods + 1), resources),
        resource=list(range(resources)) * periods,
        used=program.use_of(result.schedule).ravel(),
        minimum=instance.lower.ravel(),
        capacity=instance.upper.ravel(),
    )
    details.add(
        "block_plans",
        **search_columns(result, "npv"),
        periods=periods,
        blocks_mined=len(block),
        ultimate_pit_value=best[pit].sum(),
    )
    return Plan(
        parameters=parameters,
        products=products_of(deposit, np.empty(0)),
        duration=np.ones(len(cash)),
        tonnes={},
        quantity=np.empty((len(cash), 0)),
        head_grade=np.empty((len(cash), 0)),
        stated_cash_flow=cash,
        upper_bound=result.bound,
        converged=result.stopped_by != "time_limit",
        messages=(search_message(result, deposit),),
        details=details,
    )
