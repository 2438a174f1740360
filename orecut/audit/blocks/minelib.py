"""The audit of a MineLib schedule: its table of blocks, checked against the instance."""

import numpy as np

from orecut.audit.blocks.plan import read_blocks
from orecut.audit.blocks.slopes import check_arcs
from orecut.audit.comparison import Comparison
from orecut.checks.rules import Rule
from orecut.model.blocks import Instance
from orecut.store.tables import Tables


def instance_rules(instance: Instance, tables: Tables) -> list[Rule]:
    blocks, destinations = instance.value.shape
    ids, periods = np.arange(blocks).astype(str), len(instance.upper)
    layout, rows = read_blocks(tables, ids.tolist(), list(map(str, range(destinations))))
    layout.require("the schedule is longer than the instance allows", tables.count("schedule") <= periods)
    if rows is None or tables.count("schedule") > periods:
        return [layout.rule()]
    row, period, sent = rows
    when = np.full(blocks, np.inf)
    when[row] = period + 1
    slopes = check_arcs(when, instance.precedence.below, instance.precedence.above, ids)

    limits = Comparison("limits", "Every resource is within its limits in every period.")
    for resource, use in enumerate(instance.use[row, sent].T):
        least, most = instance.lower[:, resource], instance.upper[:, resource]
        used = np.bincount(period, use, periods).astype(float)
        limits.between(f"resource {resource}", used, least, most, np.abs(use).sum())

    totals = Comparison("totals", "Cash flows and NPV follow from the blocks' values, and NPV is within its bound.")
    plan, schedule, value = tables.rows("plans")[0], tables.columns("schedule"), instance.value[row, sent]
    scale = float(np.abs(value).sum())
    npv = np.array(value @ (1 + instance.discount_rate) ** -period)
    cash_flow = np.bincount(period, value, tables.count("schedule")).astype(float)
    totals.equal("cash_flow", schedule["cash_flow"], cash_flow, scale)
    totals.equal("npv", np.array(plan["npv"]), npv, scale)
    totals.equal("the sum of discounted_cash_flow", schedule["discounted_cash_flow"].sum(), npv, scale)
    totals.at_most("npv, against its upper bound,", npv, np.array(plan["npv_upper_bound"]), scale)
    return [check.rule() for check in (layout, slopes, limits, totals)]
