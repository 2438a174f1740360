"""Small cut-off optimisers that import nothing from orecut. The tests' reference optima come from these."""

import numpy as np
from scipy.optimize import minimize

SALE_UNITS = {("g/t", "g"): 1.0, ("%", "t"): 0.01, ("%", "lb"): 1e4 / 453.59237, ("g/t", "oz"): 1 / 31.1034768}


def best_on_bins(low, high, tonnes, keys, life):
    """The best NPV of one increment of uniform bins, all mined in `life` periods, by nonlinear programming.

    `keys` are a deposit's, with one product. The variables are each period's cut-off and share of the rock, and the
    length of the last period. None if no such plan exists.
    """
    ((product,), economics) = keys["products"].values(), keys["economics"]
    dilution, rehabilitation = keys.get("dilution", {}), keys.get("rehabilitation", {})
    rate, whole = dilution.get("rate", 0), dilution.get("applies_to") == "inventory"
    period = np.arange(life)
    price = product["price"] * (1 + product.get("price_escalation", 0)) ** period
    escalation = (1 + economics.get("cost_escalation", 0)) ** period
    sold_per_grade = SALE_UNITS[product["grade_unit"], product["sale_unit"]] * product["recovery"]
    scale = tonnes.sum() * keys["plant"]["cost"]

    def flows(x):
        cutoff = np.clip(x[:life, None], low, high)
        above = x[life:-1, None] * tonnes * (high - cutoff) / (high - low)
        rock, ore = x[life:-1] * tonnes.sum(), above.sum(axis=1)
        sold = (above * (high + cutoff) / 2).sum(axis=1) * sold_per_grade
        return rock + rate * (rock if whole else ore), ore * (1 + rate), sold, np.append(np.ones(life - 1), x[-1])

    def npv(x):
        mined, feed, sold, worked = flows(x)
        costs = (
            mined * keys["mine"]["cost"]
            + feed * (keys["plant"]["cost"] + dilution.get("extra_processing_cost", 0))
            + sold * (product["refining_cost"] + dilution.get("extra_refining_cost", 0))
            + rehabilitation.get("cost", 0) * (mined - feed * (rehabilitation.get("applies_to") != "all_material"))
            + worked * economics["fixed_cost"]
        )
        time = period + 1 if economics.get("discounting") == "period_end" else worked.cumsum()
        return (sold * price - costs * escalation) @ (1 + economics["discount_rate"]) ** -time.astype(float)

    def spare(x):
        *loads, worked = flows(x)
        limits = keys["mine"]["capacity"], keys["plant"]["capacity"], product["refining_capacity"]
        return np.concatenate([worked - load / limit for load, limit in zip(loads, limits, strict=True)])

    found = minimize(
        lambda x: -npv(x) / scale,
        np.concatenate([np.full(life, 0.43), np.full(life, 1 / life), [0.9]]),
        method="SLSQP",
        bounds=[(0, high.max())] * life + [(0, 1)] * (life + 1),
        constraints=[{"type": "ineq", "fun": spare}, {"type": "eq", "fun": lambda x: x[life:-1].sum() - 1}],
        options={"ftol": 1e-13, "maxiter": 400},
    )
    return npv(found.x) if spare(found.x).min() > -1e-8 and abs(found.x[life:-1].sum() - 1) < 1e-8 else None


def best_on_blocks(increment, tonnes, margin, mine, plant, mining_cost, rate, cutoffs, steps=4000):
    """The best NPV of a sequence of increments at constant prices, by dynamic programming on position.

    `margin` is what a tonne of each block earns after processing, and `cutoffs` are the choices, in the same terms.
    The mine may stop at the end of any period or increment.
    """
    groups = [increment == each for each in np.unique(increment)]
    ends = np.append(0, np.cumsum([tonnes[group].sum() for group in groups]))
    grid = np.union1d(np.linspace(0, ends[-1], steps), ends)
    moves, stops = [], np.zeros(len(grid))
    for cutoff in cutoffs:
        ore = tonnes * (margin >= cutoff)
        feed = np.append(0, np.cumsum([ore[group].sum() + 1e-3 for group in groups]))  # rising, so it can be inverted
        cash = np.append(0, np.cumsum([ore[group] @ margin[group] for group in groups])) - mining_cost * ends
        fed, earned = np.interp(grid, ends, feed), np.interp(grid, ends, cash)
        reached = np.minimum(grid + mine, np.interp(fed + plant, feed, ends))
        moves.append((reached, np.interp(reached, ends, cash) - earned))
        time = np.maximum((ends[:, None] - grid) / mine, (feed[:, None] - fed) / plant)
        closing = np.where((time >= 0) & (time <= 1), (cash[:, None] - earned) * (1 + rate) ** -time, 0)
        stops = np.maximum(stops, closing.max(axis=0))
    reached, earned = np.array(moves).transpose(1, 0, 2)
    value = stops
    for _ in range(int(ends[-1] / plant + ends[-1] / mine) + 1):
        value = np.maximum(stops, (earned + np.interp(reached, grid, value)).max(axis=0) / (1 + rate))
    return value[0]


def with_stockpile(tonnes, margin, cutoff, lower, mine, plant, mining_cost, rehandling_cost, rate):
    """The NPV of one increment at constant cut-offs, with stock reclaimed best first whenever the plant has room."""
    order = np.argsort(-margin)
    tonnes, margin = tonnes[order], margin[order]
    ore, kept = tonnes * (margin >= cutoff), tonnes * ((margin >= lower) & (margin < cutoff))
    left, stock, time, npv = 1.0, 0 * tonnes, 0.0, 0.0
    while left > 1e-12 or stock.sum() > 1e-3:
        share = min(left, mine / tonnes.sum(), plant / ore.sum())
        left, stock = left - share, stock + share * kept
        taken = np.clip(plant - share * ore.sum() - (stock.cumsum() - stock), 0, stock)
        stock = stock - taken
        time += max(share * tonnes.sum() / mine, (share * ore.sum() + taken.sum()) / plant)
        cash = share * (ore @ margin - mining_cost * tonnes.sum()) + taken @ (margin - rehandling_cost)
        npv += cash / (1 + rate) ** time
    return npv
