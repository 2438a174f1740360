"""Lane's calculation along a plan, set out as the papers do."""

import math

import numpy as np

from orecut.config.methods.registry import method_of
from orecut.config.schema.deposit import Deposit
from orecut.engines.cutoff.lane_details import CANDIDATES, CURVES, candidates, value_curves
from orecut.engines.cutoff.totals import CutoffPlan
from orecut.model.arrays import Floats
from orecut.model.explanation import Column, Explanation

_PERIODS_SHOWN = 14


def _round_cutoffs(highest: float) -> Floats:
    """About ten trial cut-offs that are easy to check by hand."""
    power = 10 ** math.floor(math.log10(highest / 10))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if highest / (power * multiple) < 15)
    return np.arange(round(highest / step)) * step


def _curves(plan: CutoffPlan, unit: str, mass_unit: str) -> Explanation:
    trial, problem = value_curves(plan)["cutoff"], plan.problem
    if not len(trial):
        return []
    cutoffs, tonnes, basis = _round_cutoffs(float(trial[-1])), 1.0, f"per {mass_unit} that the period depletes"
    if problem.bins.increment[-1] == 0:
        diluted = problem.dilution.rate if problem.dilution.applies_to == "inventory" else 0
        tonnes = float(problem.bins.tonnes.sum()) * (1 + diluted)
        basis = f"over all {tonnes:,.10g} {mass_unit}"
    parts: Explanation = []
    for title, cost in (("V = 0, as in the first iteration", 0.0), ("V as this plan has it", None)):
        curves = value_curves(plan, cutoffs, cost)
        values = [Column(name, (curves[name] * tonnes).tolist(), 5) for name in CURVES]
        parts.append(f"Value curves in period {curves['period'][0]}, {basis}, with {title}:")
        parts.append([Column(f"cut-off {unit}", cutoffs.tolist(), 3), *values])
    return parts


def _candidates(plan: CutoffPlan, unit: str) -> Explanation:
    found = candidates(plan)
    if not len(found["period"]):
        return []
    headings = {name: name.replace("_limited", "\nlimited").replace("_", "-") for name in CANDIDATES}
    return [
        f"The six candidates, in {unit}. For each pair of stages, Lane takes the median of their two limiting "
        "cut-offs and their balancing one, and then the median of those three. A stage that has room at both limiting "
        "cut-offs does not count. In a gap between the rock's grades, the choice moves to the end nearest break-even.",
        [
            Column("period", found["period"].tolist()),
            Column("d·V − dV/dt", found["opportunity_cost"].tolist(), 4),
            *(Column(heading, found[name].tolist(), 3) for name, heading in headings.items()),
            Column("chosen", plan.columns["cutoff"][found["period"].astype(int) - 1].tolist(), 3),
        ],
    ]


def _iterations(plan: CutoffPlan, unit: str) -> Explanation:
    if not (passes := plan.iterations):
        return []
    width = max(len(each.cutoffs) for each in passes)
    cutoffs = np.array([each.cutoffs + (math.nan,) * (width - len(each.cutoffs)) for each in passes])
    mining = np.flatnonzero(~np.isnan(cutoffs).all(axis=0))
    shown = mining[:: math.ceil(len(mining) / _PERIODS_SHOWN) or 1]
    return [
        f"Each iteration chooses its cut-offs ({unit}, by period) from the remaining values of the one before:",
        [
            Column("iteration", range(1, len(passes) + 1)),
            Column("NPV", [each.npv for each in passes], 6),
            *(Column(str(index + 1), cutoffs[:, index].tolist(), 3) for index in shown),
        ],
        "The values converged." if plan.converged else "The values did not converge, so the best iteration is kept.",
    ]


def explain(deposit: Deposit, plan: CutoffPlan) -> Explanation:
    unit = deposit.products[deposit.primary].grade_unit
    parts = [*_curves(plan, unit, deposit.mass_unit), *_candidates(plan, unit), *_iterations(plan, unit)]
    if not method_of(deposit).uses_lane:
        name = deposit.optimiser.method
        parts.insert(0, f'The method "{name}" does not use Lane\'s rule. This is that rule along its plan, to compare.')
    return parts
