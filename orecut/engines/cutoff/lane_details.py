"""Lane's calculation along any plan, from that plan's own remaining values."""

import math

import numpy as np

from orecut.engines.cutoff.methods.grid import stage_times, yields
from orecut.engines.cutoff.methods.lane import PAIRS, MedianRule, limiting_cutoffs, opportunity_costs
from orecut.engines.cutoff.simulation.operation import Period
from orecut.engines.cutoff.simulation.simulator import Simulator
from orecut.engines.cutoff.totals import CutoffPlan
from orecut.model.arrays import Floats

CANDIDATES = ("mine_limited", "plant_limited", "refinery_limited", "mine_plant", "mine_refinery", "plant_refinery")
CURVES = ("v_mine", "v_plant", "v_refinery")
CURVE_POINTS = 101


def _limits(period: Period) -> list[bool]:
    """Whether each of the mine, the plant and the refinery is open and has a limit."""
    return [
        0 < capacity < math.inf
        for capacity in (period.mine_capacity, period.plant_capacity, min(period.refinery_capacities))
    ]


def _is_open(period: Period) -> bool:
    return min(period.mine_capacity, period.plant_capacity, *period.refinery_capacities) > 0


def candidates(plan: CutoffPlan) -> dict[str, Floats]:
    """The columns of `cutoff_candidates`. A candidate is NaN where its stage has no limit, or no grade would pay.

    Where no cut-off fills both of two stages, their balancing cut-off is the one that comes nearest.
    """
    simulator, steps = Simulator(plan.problem), plan.schedule.steps
    costs = opportunity_costs(simulator, plan.schedule)[1]
    numbers, rows, rule = [], [], MedianRule(simulator)
    for index, step in enumerate(steps):
        if math.isnan(step.cutoff):
            continue
        period, limits = simulator.periods[index], _limits(simulator.periods[index])
        limiting = limiting_cutoffs(
            simulator, period, simulator.left_share(index, len(steps)), period.fixed_cost + costs[index]
        )
        shown = (period.mine_capacity > 0, limits[1], limits[2])
        row = [cutoff if show and cutoff < math.inf else math.nan for cutoff, show in zip(limiting, shown, strict=True)]
        row += [
            rule.balance(period, step.increment, step.position, number, 0.0, simulator.rock.top)
            if limits[pair[0]] and limits[pair[1]] and _is_open(period)
            else math.nan
            for number, pair in enumerate(PAIRS)
        ]
        numbers.append(index + 1)
        rows.append([*row, costs[index]])
    columns = np.array(rows).reshape(len(rows), len(CANDIDATES) + 1).T
    return {
        "period": np.array(numbers, dtype=int),
        **dict(zip((*CANDIDATES, "opportunity_cost"), columns, strict=True)),
    }


def value_curves(
    plan: CutoffPlan, cutoffs: Floats | None = None, opportunity_cost: float | None = None
) -> dict[str, Floats]:
    """Lane's value curves, in the first period with every stage at work.

    A tonne of inventory gives q_c tonnes of feed and q_r of product, and earns (s − r)·q_r − c·q_c − m. Each curve
    subtracts the cost T = f + F of the time in one stage: T / M, T·q_c / C or T·q_r / R.

    Parameters
    ----------
    cutoffs
        Equivalent grades. By default, an even grid over the useful range.
    opportunity_cost
        F, in currency per period. By default, the plan's own.

    Returns
    -------
    dict of arrays
        The columns of `value_curves`, in currency per tonne of inventory. NaN for a plant or refinery with no limit.

    References
    ----------
    Lane (1988), as set out by Amedzrovi and Agyei (2022).
    """
    simulator, steps = Simulator(plan.problem), plan.schedule.steps
    index = next(
        (n for n, step in enumerate(steps) if not math.isnan(step.cutoff) and _is_open(simulator.periods[n])), None
    )
    if index is None:
        return {"period": np.zeros(0, dtype=int), **{name: np.zeros(0) for name in ("cutoff", *CURVES)}}
    period, step = simulator.periods[index], steps[index]
    if cutoffs is None:
        # A long tail of high grades would squeeze the part that matters into the first few points.
        common = float(simulator.rock.grade(np.array(0.9)))
        highest = min(
            simulator.rock.top,
            max(2 * step.cutoff, min(1.25 * common, 4 * max(step.cutoff, simulator.rock.mean_grade))),
        )
        cutoffs = np.linspace(0, highest or 1.0, CURVE_POINTS)
    cutoffs = np.asarray(cutoffs, dtype=float)
    if opportunity_cost is None:
        opportunity_cost = opportunity_costs(simulator, plan.schedule)[1][index]
    amounts = yields(simulator, period, step.increment, step.position, step.cutoff, cutoffs)
    margins = np.array(simulator.margin_coefficients(period, simulator.left_share(index, len(steps)))) @ amounts
    curves = margins - (period.fixed_cost + opportunity_cost) * stage_times(simulator, period, amounts)
    curves[1:][~np.array(_limits(period)[1:])] = np.nan
    return {"period": np.full(len(cutoffs), index + 1), "cutoff": cutoffs, **dict(zip(CURVES, curves, strict=True))}
