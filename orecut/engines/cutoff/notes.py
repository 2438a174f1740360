"""What a planner should know about a plan that its figures do not show."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orecut.engines.amounts import Units
from orecut.engines.cutoff.simulation.simulator import Simulator, list_rule
from orecut.engines.cutoff.totals import CutoffPlan
from orecut.model.arrays import Floats
from orecut.model.messages import Message

_ROUNDING = 0.002
_LARGE_LOSS = 0.005
_ABANDONED = 0.05
_STARVED = 0.1  # the share of the plant's capacity that is unused


def time_limit_message(plan: CutoffPlan, break_even_npv: float, units: Units) -> Message:
    text = "The time limit ended the search, and this is the best plan found by then."
    if plan.upper_bound is not None:
        gap = plan.upper_bound - plan.schedule.npv
        return Message("time_limit", f"{text} A longer one could add up to {units.money(gap)} to NPV.", {"gap": gap})
    gain = plan.schedule.npv - break_even_npv
    text += f" Its NPV differs by {units.money(gain)} from that at break-even, and a longer search may add more."
    return Message("time_limit", text, {"npv_gained": gain})


def not_converged_message(plan: CutoffPlan, units: Units) -> Message:
    spread = float(np.ptp([each.npv for each in plan.iterations[-5:]]))
    text = (
        f"The remaining values did not converge in {len(plan.iterations)} iterations, and the best of them is kept. "
        f'NPV varies by {units.money(spread)} over the last few. Method "optimal" does not depend on this iteration.'
    )
    return Message("not_converged", text, {"npv_spread": spread})


def rounding_messages(simulator: Simulator, plan: CutoffPlan, units: Units) -> Iterator[Message]:
    if simulator.rock.count < 2:
        return
    cutoffs, lower_cutoffs = plan.policy.cutoffs, plan.policy.stockpile_cutoffs
    value = simulator.value(cutoffs, lower_cutoffs)
    loss = value - simulator.value([cutoff * (1 - _ROUNDING) for cutoff in cutoffs], lower_cutoffs)
    if loss > _LARGE_LOSS * value > 0:
        text = (
            f"Round these cut-offs up, never down: at {1 - _ROUNDING:.1%} of their values, the plant fills before "
            f"the mine has stripped the waste ahead, and NPV falls by {units.money(loss)}."
        )
        yield Message("round_cutoffs_up", text, {"npv_lost": loss})


def stockpile_messages(simulator: Simulator, plan: CutoffPlan, units: Units) -> Iterator[Message]:
    stockpile = plan.problem.stockpile
    if stockpile is None:
        return
    kept, reclaimed = plan.moved("stockpiled_tonnes").sum(), float(plan.moved("reclaimed_tonnes").sum())
    left = float(plan.moved("stockpile_tonnes")[-1]) if kept else 0.0
    if left > _ABANDONED * kept and simulator.periods[0].abandonment_cost:
        text = f"{units.mass(left)} of stock is never reclaimed. Keeping it only puts off its rehabilitation."
        yield Message("stock_abandoned", text, {"tonnes": left})
    if reclaimed and stockpile.grade_bins is None:
        mixed = Simulator(replace(plan.problem, stockpile=replace(stockpile, grade_bins=())))
        loss = plan.schedule.npv - mixed.run(list_rule(plan.policy.cutoffs), plan.policy.stockpile_cutoffs).npv
        effect = f" From one mixed pile, these cut-offs give {units.money(loss)} less NPV."
        text = (
            f"The {units.mass(reclaimed)} of stock that is reclaimed is assumed to be finely sorted by grade, and "
            f"taken best first.{effect if loss > 1e-4 * abs(plan.schedule.npv) else ''} "
            "Set stockpile.grade_bins to plan for the piles that the site keeps."
        )
        yield Message("stock_sorted", text, {"tonnes": reclaimed, "npv_lost_if_mixed": loss})


def starved_plant_messages(simulator: Simulator, plan: CutoffPlan, units: Units) -> Iterator[Message]:
    """Periods in which stripping at the face keeps the mine full and the plant short of feed."""
    capacity = plan.parameters.plant_capacity[: len(plan.duration)] * plan.duration
    if simulator.rock.count < 2 or not np.isfinite(capacity).all():
        return
    short = (capacity - plan.moved("processed_tonnes"))[:-1]
    bottleneck = np.array(plan.columns["bottleneck"][:-1], dtype=str)
    starved = (bottleneck == "mine") & (short > _STARVED * capacity[:-1]) & (plan.moved("depleted_tonnes")[:-1] > 0)
    # No schedule can bring forward the stripping with which a mine starts.
    starved &= np.maximum.accumulate(~starved & (plan.moved("processed_tonnes")[:-1] > 0))
    if not starved.any():
        return
    worst, total = int(np.where(starved, short, 0).argmax()), float(short[starved].sum())
    others = f", and {units.mass(total)} short over {starved.sum()} periods" if starved.sum() > 1 else ""
    text = (
        f"The plant is {units.mass(short[worst])} short of its {units.mass(capacity[worst])} in period {worst + 1}"
        f'{others}, while the mine is full. This method mines one face at a time. Method "strategic" can strip '
        "the next phase earlier."
    )
    yield Message("plant_starved", text, {"period": worst + 1, "tonnes": float(short[worst]), "total_tonnes": total})


def choice_messages(
    simulator: Simulator, plan: CutoffPlan, choices: Floats, key: str, units: Units
) -> Iterator[Message]:
    """`choices` are the user's own cut-offs, or the points of the user's grid."""
    if not simulator.rock.count:
        return
    if choices.min() >= (top := simulator.rock.top):
        tonnes = float(plan.problem.bins.tonnes.sum())
        text = (
            f"All of {key} lies above the highest grade, {top:.4g}, so none of the {units.mass(tonnes)} is ore. "
            "Check its unit."
        )
        yield Message("above_all_grades", text, {"tonnes": tonnes})
    elif key == "optimiser.grid" and choices.max() < top and (at_end := plan.columns["cutoff"] == choices.max()).any():
        tonnes = float(plan.moved("depleted_tonnes")[at_end].sum())
        text = (
            f"For {units.mass(tonnes)} of rock the best cut-off is the last of {key}, and a higher one may be better. "
            "Raise its `stop`."
        )
        yield Message("grid_too_short", text, {"tonnes": tonnes})
