"""What a plan's NPV is compared with, what its bound means, and what it assumes."""

import math

from orecut.report.run import BASELINES, PlannedDeposit, Row, baseline_of
from orecut.report.units import percent
from orecut.report.wording import join_list

# Beyond this, a reader must be told that the plan is not proven to be close to the best.
WIDE_GAP = 0.03
SORTED_STOCK = (
    "The stockpile is assumed to be sorted finely by grade, so that any grade can be reclaimed on its own. "
    "A few mixed piles earn less: set `stockpile.grade_bins` to plan for those."
)


def baseline_names(plans: list[Row]) -> str:
    """What these plans' gains are measured over, such as `the best fixed cut-off`. Empty if nothing."""
    used = {baseline_of(plan) for plan in plans}
    return join_list([name for column, name in BASELINES.items() if column in used] or [""], "or")


def gain_label(plans: list[Row]) -> str:
    return f"Gain over {baseline_names(plans)}"


def gain_share(gain: float, baseline_npv: float) -> str:
    """A share of a loss would mislead, so there is none."""
    return percent(gain / baseline_npv, 1, signed=True) if baseline_npv > 0 else ""


def gap(plan: Row) -> float:
    """The share of its upper bound by which the NPV falls short; NaN with no bound, or if either is a loss."""
    bound, npv = plan["npv_upper_bound"], plan["npv"]
    return float(max(1 - npv / bound, 0)) if bound > 0 and npv > 0 else math.nan


def gap_text(plan: Row) -> str:
    """Rounded up, so that the claim stays true."""
    if not math.isfinite(share := gap(plan)):
        return percent(share)
    decimals = 2 if share < 0.001 else 1
    steps = 10 ** (decimals + 2)
    return percent(math.ceil(max(share * steps - 1e-6, 0.5)) / steps, decimals)


def bound_note(deposit: PlannedDeposit) -> str:
    """The upper bound, and what it is a bound of. Empty with none."""
    bound = deposit.plan["npv_upper_bound"]
    if not (deposit.method.optimises and math.isfinite(bound) and deposit.schedule):
        return ""
    below = gap_text(deposit.plan) if math.isfinite(gap(deposit.plan)) else deposit.money(bound - deposit.plan["npv"])
    text = f"The NPV is at most {below} below {deposit.money(bound)}, the proven bound for {deposit.method.bound_of}."
    if has_wide_gap(deposit):
        text += f" That gap is wide: a plan worth up to {deposit.money(bound - deposit.plan['npv'])} more may exist,"
        text += " or the bound may be loose."
    return text


def has_wide_gap(deposit: PlannedDeposit) -> bool:
    plan = deposit.plan
    shortfall, size = plan["npv_upper_bound"] - plan["npv"], abs(plan["npv_upper_bound"])
    return deposit.method.optimises and bool(deposit.schedule) and bool(shortfall > WIDE_GAP * size + 1e-6)


def stockpile_note(deposit: PlannedDeposit) -> str:
    """Empty if it does not apply, or the plan's own message says it."""
    stockpile, used = deposit.settings.get("stockpile"), (deposit.schedule["reclaimed_tonnes"] > 0).any()
    assumed = stockpile and not stockpile.get("grade_bins") and used
    return SORTED_STOCK if assumed and "stock_finely_sorted" not in deposit.message_codes else ""
