"""A MineLib instance, scheduled as its files state it: whole blocks, discounted from each period's start."""

from dataclasses import replace

import numpy as np

from orecut.config.schema.portfolio import Job, Variant
from orecut.engines.blocks.details import search_columns, search_note, time_and_value
from orecut.engines.blocks.solver.program import Program
from orecut.engines.blocks.solving import Progress, deadline_of, run_scheduler
from orecut.errors import PlanError
from orecut.model.blocks import Instance
from orecut.pit.ultimate_pit import ultimate_pit
from orecut.planning.writer import plan_labels
from orecut.store.tables import Tables


def plan_instance(job: Job, variant: Variant, instance: Instance, progress: Progress) -> Tables:
    deposit, tables, deadline = variant.deposit, Tables(), deadline_of(variant.deposit)
    if (variant.price_factor, variant.cost_factor) != (1, 1):
        raise PlanError(
            "A MineLib instance has block values, and no prices or costs for `price_factor` or `cost_factor` to scale. "
            "Plan it in a portfolio without such scenarios."
        )
    periods, resources = instance.upper.shape
    discount = (1 + instance.discount_rate) ** -np.arange(periods, dtype=float)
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
    life = len(cash)
    tables.add(
        "blocks",
        block_id=block.astype(str).tolist(),
        period=(period + 1).tolist(),
        destination=sent.astype(str).tolist(),
        value=value,
        **({} if instance.cells is None else dict(zip("xyz", instance.cells[block].T, strict=True))),
    )
    calendar = deposit.calendar(job.as_of)
    tables.add("schedule", **time_and_value(calendar, np.ones(life), cash, discount[:life], instance.discount_rate))
    tables.add(
        "resources",
        period=np.repeat(np.arange(1, periods + 1), resources),
        resource=list(range(resources)) * periods,
        used=program.use_of(result.schedule).ravel(),
        minimum=instance.lower.ravel(),
        capacity=instance.upper.ravel(),
    )
    tables.add(
        "block_plans",
        **search_columns(result, "npv"),
        periods=periods,
        blocks_mined=len(block),
        ultimate_pit_value=best[pit].sum(),
    )
    tables.add(
        "plans",
        **plan_labels(deposit, job.currency),
        status="ok" if result.value > 0 else "uneconomic",
        npv=result.value,
        total_cash_flow=cash.sum(),
        life_periods=life,
        npv_upper_bound=result.bound,
        message=search_note(result),
    )
    return tables
