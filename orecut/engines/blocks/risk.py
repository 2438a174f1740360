"""A block plan, held fixed, valued on every realisation of the grades."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orecut.economics.ledger import CashFlow
from orecut.engines.base import Progress
from orecut.engines.blocks.destinations import true_classes
from orecut.engines.blocks.solver.routing import rerouting_gain
from orecut.engines.blocks.solving import BlockSchedule
from orecut.engines.blocks.values import open_destinations
from orecut.model.arrays import Floats
from orecut.model.plan import Details

# Perfect knowledge costs a linear program for each period and realisation, so a large plan gets it on fewer.
_REROUTED_BLOCKS = 1_000_000


@dataclass(frozen=True)
class Risk:
    """The last axis of each is the realisation."""

    cash: Floats  # by period, before fixed cost, capital and closure
    correctly_sent: Floats  # tonnes, by period and destination
    ore_fed: Floats  # tonnes, by period
    feed_grade: Floats  # by period
    knowledge: Floats  # the gain in NPV; NaN for those not rerouted


def percentiles(name: str, values: Floats) -> dict[str, Any]:
    """Over the last axis, interpolated as a spreadsheet's PERCENTILE does."""
    return {f"{name}_p{level}": np.percentile(values, level, axis=-1) for level in (10, 50, 90)}


def assess(schedule: BlockSchedule, progress: Progress) -> Risk:
    model, parameters, life = schedule.model, schedule.parameters, schedule.life
    count = model.realised_product_grades.shape[1]
    cash, ore_fed, feed_grade = np.full((3, life, count), np.nan)
    correctly_sent = np.zeros((life, len(parameters.destinations), count))
    rerouted = min(max(_REROUTED_BLOCKS // max(int((schedule.period < life).sum()), 1), 1), count)
    knowledge = np.where(np.arange(count) < rerouted, 0.0, np.nan)
    is_open = open_destinations(model, parameters)
    for t in range(life):
        progress(f"valuing period {t + 1} on {count} realisations")
        rows = np.flatnonzero(schedule.period == t)
        tonnes, sent, grades = model.tonnes[rows], schedule.destination[rows], model.realised_product_grades[rows]
        value = tonnes[:, None, None] * parameters.margins(t).per_tonne(grades)
        true_class = true_classes(parameters.margins(t), grades, parameters.weights, parameters.class_from)
        cash[t] = value[np.arange(len(rows)), :, sent].sum(axis=0)
        np.add.at(correctly_sent[t], sent, tonnes[:, None] * (true_class == sent[:, None]))
        fed = tonnes * parameters.processes[sent]
        ore_fed[t] = fed @ parameters.processes[true_class]
        if fed.any():
            feed_grade[t] = fed @ (grades @ parameters.weights) / fed.sum()
        for each in range(rerouted if len(rows) else 0):
            true = {name: grade[rows] for name, grade in model.grades.items()}
            true |= {name: grade[rows, each] for name, grade in model.realisations.items()}
            limits = parameters.limits(tonnes, true, t + 1)
            open_value = np.where(is_open[rows], value[:, each], -np.inf)
            gain = rerouting_gain(open_value, limits.use, limits.lower[t], limits.upper[t], sent)
            knowledge[each] += parameters.discount[t] * gain
    return Risk(cash, correctly_sent, ore_fed, feed_grade, knowledge)


def risk_details(risk: Risk, money: CashFlow) -> tuple[Details, dict[str, Any]]:
    """The figures by period and by realisation, and the columns of `block_plans`."""
    details, cash = Details(), risk.cash - money.overheads[:, None]
    npv = money.discount_factor @ cash - money.outlay
    details.add(
        "block_risk",
        period=range(1, len(cash) + 1),
        **percentiles("feed_tonnes", risk.ore_fed),
        **percentiles("feed_grade", risk.feed_grade),
        **percentiles("cash_flow", cash),
    )
    details.add(
        "realisations", realisation=range(1, len(npv) + 1), npv=npv, npv_with_perfect_knowledge=npv + risk.knowledge
    )
    knowledge = np.nanmean(risk.knowledge)
    return details, {"realisations": len(npv), **percentiles("npv", npv), "perfect_knowledge_value": knowledge}
