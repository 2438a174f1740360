"""`solve --explain`: Lane's working, set out as the papers do."""

import math

import numpy as np

from orecut.config.schema.deposit import Deposit
from orecut.engines.cutoff import lane_details
from orecut.engines.cutoff.methods.optimise import Solution
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.totals import Plan
from orecut.model.arrays import Floats
from orecut.planning.steps import Outcome
from orecut.report.terminal.console import figures, say, show_table

_PERIODS_SHOWN = 14


def _round_cutoffs(highest: float) -> Floats:
    """About ten trial cut-offs that are easy to check by hand."""
    power = 10 ** math.floor(math.log10(highest / 10))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if highest / (power * multiple) < 15)
    return np.arange(round(highest / step)) * step


def _curves(deposit: Deposit, problem: Problem, plan: Plan, unit: str, currency: str) -> None:
    trial = lane_details.value_curves(problem, plan)["cutoff"]
    if not len(trial):
        return
    cutoffs, tonnes, basis = _round_cutoffs(float(trial[-1])), 1.0, f"per {deposit.mass_unit} that the period depletes"
    if problem.bins.increment[-1] == 0:
        diluted = problem.dilution.rate if problem.dilution.applies_to == "inventory" else 0
        tonnes = float(problem.bins.tonnes.sum()) * (1 + diluted)
        basis = f"over all {figures([tonnes])[0]} {deposit.mass_unit}"
    for title, cost in (("V = 0, as in the first iteration", 0.0), ("V as this plan has it", None)):
        curves = lane_details.value_curves(problem, plan, cutoffs, cost)
        values = figures([value * tonnes for name in lane_details.CURVES for value in curves[name]], 5)
        say(f"\nValue curves in period {curves['period'][0]}, in {currency} {basis}, with {title}:")
        columns = [(name, values[at * len(cutoffs) :][: len(cutoffs)]) for at, name in enumerate(lane_details.CURVES)]
        show_table([(f"cut-off {unit}", figures(cutoffs.tolist(), 3)), *columns], left=())


def _candidates(problem: Problem, plan: Plan, unit: str, currency: str) -> None:
    found = lane_details.candidates(problem, plan)
    if not len(found["period"]):
        return
    say(f"\nThe six candidates, in {unit}. For each pair of stages, Lane takes the median of their two limiting")
    say("cut-offs and their balancing one, and then the median of those three. A stage that has room at both limiting")
    say("cut-offs does not count. In a gap between the rock's grades, the choice moves to the end nearest break-even.")
    names = [name.replace("_limited", "\nlimited").replace("_", "-") for name in lane_details.CANDIDATES]
    columns = [
        ("period", [str(period) for period in found["period"]]),
        (f"d·V − dV/dt\n{currency}", figures(found["opportunity_cost"].tolist())),
        *(
            (heading, figures(found[name].tolist(), 3))
            for heading, name in zip(names, lane_details.CANDIDATES, strict=True)
        ),
        ("chosen", figures(plan.cutoff[found["period"].astype(int) - 1].tolist(), 3)),
    ]
    show_table(columns, left=())


def _iterations(solution: Solution, unit: str, currency: str) -> None:
    passes = solution.iterations
    width = max(len(each.cutoffs) for each in passes)
    cutoffs = np.array([each.cutoffs + (math.nan,) * (width - len(each.cutoffs)) for each in passes])
    mining = np.flatnonzero(~np.isnan(cutoffs).all(axis=0))
    shown = mining[:: math.ceil(len(mining) / _PERIODS_SHOWN) or 1]
    say(f"\nEach iteration chooses its cut-offs ({unit}, by period) from the remaining values of the one before:")
    columns = [
        ("iteration", [str(number + 1) for number in range(len(passes))]),
        (f"NPV {currency}", figures([each.npv for each in passes], 6)),
        *((str(index + 1), figures(cutoffs[:, index].tolist(), 3)) for index in shown),
    ]
    show_table(columns, left=())
    say("The values settled." if solution.converged else "The values did not settle, so the best iteration is kept.")


def show_explanation(outcome: Outcome) -> None:
    if outcome.failed:
        return
    say(f"\nWorking for {outcome.name}", bold=True)
    if outcome.working is None:
        say("A block schedule has no value curves. Its working is in the tables loss_matrix and blocks (--json).")
        return
    job, problem, solution = outcome.working
    deposit, method = job.deposit, job.deposit.optimiser.method
    unit = deposit.products[deposit.primary].grade_unit
    if method not in ("lane", "grid"):
        say(f'The method "{method}" does not use Lane\'s rule. This is that rule applied along its plan, to compare.')
    _curves(deposit, problem, solution.plan, unit, job.currency)
    _candidates(problem, solution.plan, unit, job.currency)
    if solution.iterations:
        _iterations(solution, unit, job.currency)
