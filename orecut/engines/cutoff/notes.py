"""What a planner should know about a plan that its figures do not show."""

from collections.abc import Iterator

import numpy as np

from orecut.engines.cutoff.simulation.simulator import Simulator, listed
from orecut.engines.cutoff.totals import Plan
from orecut.model.arrays import Floats

ROUND_UP = "Round these cut-offs up"
_NUDGE = 0.002
_CLIFF = 0.005
_ABANDONED = 0.05


def cautions(mine: Simulator, plan: Plan) -> Iterator[str]:
    if plan.status == "ok" and mine.rock.count > 1:
        lower = [cutoff * (1 - _NUDGE) for cutoff in plan.policy.cutoffs]
        loss = 1 - mine.run(listed(lower), plan.policy.stockpile_cutoffs).npv / plan.npv
        if loss > _CLIFF:
            yield (
                f"{ROUND_UP}, never down: at {_NUDGE:.1%} less, a period fills before the waste that it "
                f"should strip, and NPV falls by {loss:.1%}."
            )
    kept = plan.stockpiled_tonnes.sum()
    if kept and (left := plan.stockpile_tonnes[-1]) > _ABANDONED * kept and mine.periods[0].abandonment_cost:
        yield f"{left / kept:.0%} of the stock is never reclaimed. Keeping it only puts off its rehabilitation."


def of_choices(mine: Simulator, plan: Plan, choices: Floats, key: str) -> Iterator[str]:
    """`choices` are the user's own cut-offs, or the points of the user's grid."""
    if not mine.rock.count:
        return
    if choices.min() >= mine.rock.top:
        yield f"All of {key} lies above the highest grade, {mine.rock.top:.4g}. Check its unit."
    elif key.endswith("grid") and choices.max() < mine.rock.top and np.any(plan.cutoff == choices.max()):
        yield f"The best cut-off is the last of {key}, and a higher one may be better. Raise its `stop`."
