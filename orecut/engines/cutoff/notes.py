"""What a planner should know about a plan that its figures do not show."""

from collections.abc import Iterator

import numpy as np

from orecut.economics.ledger import cash_flow
from orecut.engines.cutoff.methods.lane import Outcome
from orecut.engines.cutoff.simulation.simulator import Simulator, list_rule
from orecut.engines.cutoff.totals import CutoffPlan
from orecut.model.arrays import Floats
from orecut.model.messages import Message

_ROUNDING = 0.002
_LARGE_LOSS = 0.005
_ABANDONED = 0.05


def convergence_messages(outcome: Outcome, timed_out: bool) -> Iterator[Message]:
    if timed_out:
        yield Message("time_limit", "The time limit ended the search, and this is the best plan found by then.")
    elif not outcome.converged:
        yield Message(
            "not_converged",
            f"The remaining values did not converge in {len(outcome.iterations)} iterations, and the best of them is "
            'kept. Method "optimal" does not depend on this iteration.',
        )


def plan_messages(simulator: Simulator, plan: CutoffPlan) -> Iterator[Message]:
    if simulator.rock.count > 1 and (value := float(cash_flow(plan).discounted_cash_flow.sum())) > 0:
        lower = [cutoff * (1 - _ROUNDING) for cutoff in plan.policy.cutoffs]
        loss = 1 - simulator.run(list_rule(lower), plan.policy.stockpile_cutoffs).npv / value
        if loss > _LARGE_LOSS:
            text = (
                f"Round these cut-offs up, never down: at {_ROUNDING:.1%} less, a period fills before the waste that "
                f"it should strip, and NPV falls by {loss:.1%}."
            )
            yield Message("round_cutoffs_up", text, {"npv_lost": loss * value})
    kept = plan.moved("stockpiled_tonnes").sum()
    if (
        kept
        and (left := plan.moved("stockpile_tonnes")[-1]) > _ABANDONED * kept
        and simulator.periods[0].abandonment_cost
    ):
        text = f"{left / kept:.0%} of the stock is never reclaimed. Keeping it only puts off its rehabilitation."
        yield Message("stock_abandoned", text, {"tonnes": left})


def choice_messages(simulator: Simulator, plan: CutoffPlan, choices: Floats, key: str) -> Iterator[Message]:
    """`choices` are the user's own cut-offs, or the points of the user's grid."""
    if not simulator.rock.count:
        return
    if choices.min() >= (top := simulator.rock.top):
        yield Message("above_all_grades", f"All of {key} lies above the highest grade, {top:.4g}. Check its unit.")
    elif key == "optimiser.grid" and choices.max() < top and np.any(plan.columns["cutoff"] == choices.max()):
        text = f"The best cut-off is the last of {key}, and a higher one may be better. Raise its `stop`."
        yield Message("grid_too_short", text)
