"""When and where the blocks of pit shells go. The plan knows only shells and cut-offs, so both are derived."""

import numpy as np

from orecut.report.run import Array, PlannedDeposit

PLANT, STOCKPILE, WASTE = 1, 2, 3


def shell_periods(deposit: PlannedDeposit) -> Array:
    """For each shell, the period that mines the largest part of it; 0 if the plan mines less than half of it."""
    blocks, schedule = deposit.base("block_shells"), deposit.schedule
    edges = np.cumsum(np.bincount(blocks["shell"].astype(int), blocks["tonnes"]))
    left = next(iter(deposit.tables["increments"].split("product").values()))["tonnes"].sum()
    taken = schedule["depleted_tonnes"] - np.nan_to_num(schedule["dilution_tonnes"])
    # Cumulative tonnes mined at each period's start, and at the end.
    reached = edges[-1] - left + np.r_[0, np.cumsum(taken)]
    mined = np.diff(np.clip(reached, edges[:-1, None], edges[1:, None]), axis=1)
    return np.where(mined.sum(axis=1) >= np.diff(edges) / 2, mined.argmax(axis=1) + 1, 0)


def block_destinations(deposit: PlannedDeposit, grades: Array, periods: Array) -> Array:
    """By the cut-offs of each block's period; 0 where it has none."""
    dilution = deposit.settings["dilution"]
    if dilution and dilution["applies_to"] == "inventory":
        weights = {name: rows["equivalent_weight"][0] for name, rows in deposit.products.items()}
        diluent = sum(weight * dilution["grades"].get(name, 0) for name, weight in weights.items())
        grades = (grades + dilution["rate"] * diluent) / (1 + dilution["rate"])
    upper, lower = (deposit.schedule[name][periods - 1] for name in ("cutoff", "stockpile_cutoff"))
    return np.select([periods == 0, grades >= upper, grades >= lower], [0, PLANT, STOCKPILE], WASTE)
