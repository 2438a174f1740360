"""The audit of tonnes and metal: what each period's cut-offs must give from the stretch that it depletes."""

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.cutoff.curves import Curves
from orecut.audit.parameters import AuditParameters, Published
from orecut.model.arrays import Floats
from orecut.model.inventory import Inventory

# Rock of a single grade can be split by a cut-off this close above that grade, as a share of cut-off plus mean grade.
_THIN = 1e-5
_STOCK_LEVELS = 200
_FLOWS = ("depleted", "excavated", "processed", "waste", "dilution", "stockpiled", "reclaimed", "stockpile")


class Rock:
    """A plan's flows of rock. `metal` is always grade × tonnes, by period and product."""

    def __init__(
        self, terms: AuditParameters, published: Published, inventory: Inventory, opening: Inventory | None
    ) -> None:
        self.terms, self.published, self.inventory, self.opening = terms, published, inventory, opening
        self.schedule = schedule = published.schedule
        self.curves = Curves(inventory, terms.weights)
        self.stock = Curves(opening, terms.weights) if opening else None
        self.mined = schedule["depleted_tonnes"] - schedule["dilution_tonnes"]
        self.direct = schedule["processed_tonnes"] - schedule["reclaimed_tonnes"]
        self.rate = terms.dilution.rate
        self.diluted_first = terms.dilution.applies_to == "inventory"
        self.feed_per_tonne = (1 - terms.dilution.ore_loss) * (1 + self.rate)
        self.diluent_grade = float(terms.diluent @ terms.weights)
        self.whole = self.curves.tonnes + (self.stock.tonnes if self.stock else 0.0)
        metal = self.curves.metal + (self.stock.metal if self.stock else 0.0) + self.rate * self.whole * terms.diluent
        self.whole_metal = max(float(metal.max()), float(metal @ terms.weights))

    def inventory_metal(self) -> Floats:
        """Each product's metal in the rock to which the cut-off is applied."""
        estimated = self.inventory.tonnes @ self.inventory.estimated
        return self.curves.metal + self.diluted_first * self.rate * estimated * self.terms.diluent

    def mass_balance(self) -> Comparison:
        check = Comparison("mass_balance", "Every tonne depleted is processed, stockpiled, dumped or left in place.")
        schedule, whole = self.schedule, self.whole
        for flow in _FLOWS:
            check.holds(f"{flow}_tonnes is negative or null", schedule[f"{flow}_tonnes"] >= -ROUNDING * whole)
        ore = self.direct + schedule["stockpiled_tonnes"]
        selected = ore / self.feed_per_tonne
        diluent = self.rate * (self.mined if self.diluted_first else ore / (1 + self.rate))
        below = (self.mined - selected) * (1 + self.rate if self.diluted_first else 1)
        excavated = schedule["depleted_tonnes"] - self.terms.left_in_situ() * below
        check.equal("dilution_tonnes", schedule["dilution_tonnes"], diluent, whole)
        check.equal("excavated_tonnes", schedule["excavated_tonnes"], excavated, whole)
        check.equal("waste_tonnes", schedule["waste_tonnes"], excavated - ore, whole)
        strip_ratio = check.filled("strip_ratio", schedule["strip_ratio"], ore, whole)
        dumped = np.where(np.isnan(schedule["strip_ratio"]) | (ore <= ROUNDING * whole), 0, schedule["waste_tonnes"])
        check.equal("strip_ratio × ore", np.where(ore > ROUNDING * whole, strip_ratio * ore, 0), dumped, whole)
        return check

    def depletion(self) -> Comparison:
        check = Comparison("depletion", "The plan mines the inventory once, and stops only where it may.")
        total, mined = np.array(self.curves.tonnes), self.mined.sum()
        if self.terms.deposit.optimiser.close_early and self.published.plan["status"] != "uneconomic":
            check.at_most("the rock depleted", mined, total, self.whole)
            last = np.flatnonzero(self.mined > 0).max(initial=0)  # periods of reclaim may follow
            whole_period = self.schedule["duration"][last] >= self.terms.length[last] * (1 - 1e-6)
            at_an_end = np.abs(np.append(self.curves.ends, 0) - mined).min() <= 1e-6 * self.whole
            check.holds("the plan stops inside both a period and an increment", whole_period or at_an_end)
        else:
            check.equal("the rock depleted", mined, total, self.whole)
        bins = self.inventory
        mean = bins.grades @ self.terms.weights
        inside = (mean >= bins.grade_from * (1 - 1e-6) - 1e-9) & (mean <= bins.grade_to * (1 + 1e-6) + 1e-9)
        check.holds("the rock is not ranked by this scenario's equivalent grade", inside.all())
        weights = self.published.production["equivalent_weight"]
        check.equal("equivalent_weight", weights, np.zeros_like(weights) + self.terms.weights)
        return check

    def metal_balance(self) -> Comparison:
        check = Comparison("metal_balance", "Feed and product are what lies above each period's cut-off.")
        schedule, production, terms = self.schedule, self.published.production, self.terms
        feed = self._metal(check, "head_grade", production["head_grade"], schedule["processed_tonnes"])
        reclaimed = added = np.zeros_like(feed)
        if stock := self.published.stockpile:
            reclaimed = self._metal(check, "reclaimed_grade", stock["reclaimed_grade"], schedule["reclaimed_tonnes"])
            added = self._metal(check, "stockpiled_grade", stock["stockpiled_grade"], schedule["stockpiled_tonnes"])
        lost = (1 - terms.deposit.stockpile.recovery_factor) * reclaimed if terms.deposit.stockpile else 0.0
        check.equal(
            "quantity", production["quantity"], (feed - lost) * terms.yields, self.whole_metal * terms.yields.min()
        )

        # A period that a stage with no capacity holds up may state the cut-off that it would have used.
        stated = np.where((self.mined == 0) & terms.shut[:, :3].any(axis=1), np.nan, schedule["cutoff"])
        cutoff = check.filled("cutoff", stated, self.mined, self.whole)
        check.holds("cutoff is negative", cutoff >= 0)
        self._selected(check, "ore to the plant", cutoff, self.direct, feed - reclaimed)
        if terms.deposit.optimiser.cutoffs:
            given = terms.listed(terms.deposit.optimiser.cutoffs)
            self._selected(check, "ore at the given cut-off", given, self.direct, feed - reclaimed)
        if stock:
            null = np.isnan(schedule["stockpile_cutoff"]) | (np.isnan(stated) & ~np.isnan(schedule["cutoff"]))
            lower = np.where(null, cutoff, schedule["stockpile_cutoff"])
            check.at_most("stockpile_cutoff", lower, cutoff)
            ore = self.direct + schedule["stockpiled_tonnes"]
            self._selected(check, "ore to the plant and the stockpile", lower, ore, feed - reclaimed + added)
        return check

    def stockpile_balance(self) -> Comparison:
        check = Comparison("stockpile_balance", "The stockpile gives back no more than it was given, best first.")
        schedule, stock, settings = self.schedule, self.published.stockpile, self.terms.deposit.stockpile
        added, taken, held = (schedule[f"{flow}_tonnes"] for flow in ("stockpiled", "reclaimed", "stockpile"))
        if stock is None or settings is None:
            unused = (added == 0) & (taken == 0) & (held == 0) & np.isnan(schedule["stockpile_cutoff"])
            check.holds("a deposit with no stockpile uses one", unused)
            return check
        before = np.append(self.stock.tonnes if self.stock else 0.0, held[:-1])
        check.equal("stockpile_tonnes", held, before + added - taken, self.whole)
        check.equal(
            "stockpile.tonnes", stock["tonnes"], np.broadcast_to(held[:, None], stock["tonnes"].shape), self.whole
        )
        # An opening balance or a shrinking capacity can leave the stockpile over its limit. It may not grow then.
        check.at_most("stockpile_tonnes", held, np.maximum(self.terms.capacity(settings.capacity), before), self.whole)

        metal_in = np.nan_to_num(stock["stockpiled_grade"]) * added[:, None]
        metal_out = np.nan_to_num(stock["reclaimed_grade"]) * taken[:, None]
        metal_held = self._metal(check, "mean_grade", stock["mean_grade"], held)
        metal_before = np.vstack([self.stock.metal if self.stock else 0 * metal_held[0], metal_held[:-1]])
        check.equal("metal in stock", metal_held, metal_before + metal_in - metal_out, self.whole_metal)
        check.holds("a grade in stock is negative", np.minimum(metal_held, metal_out) >= -ROUNDING * self.whole_metal)
        if taken.any():
            weights = self.terms.weights
            reclaimed = metal_out @ weights
            check.at_most("metal reclaimed so far", np.cumsum(reclaimed), self._best_first(), self.whole_metal)
            # The best of a pile is no poorer than its mean, whether or not the period's additions were at hand.
            mean = np.fmin((metal_before + metal_in) @ weights / (before + added), metal_before @ weights / before)
            least = np.where(taken > ROUNDING * self.whole, taken * mean, 0)
            check.between("metal reclaimed", reclaimed, least, np.maximum(least, reclaimed), self.whole_metal)
        return check

    def _metal(self, check: Comparison, what: str, grade: Floats, tonnes: Floats) -> Floats:
        return check.filled(what, grade, tonnes[:, None], self.whole) * tonnes[:, None]

    def _undiluted(self, grade: Floats) -> Floats:
        return grade * (1 + self.rate) - self.rate * self.diluent_grade

    def _fed(self, in_place: Floats) -> Floats:
        """Ore as it reaches the plant or the stockpile: less its loss, and with its diluent."""
        diluent = self.rate * in_place[..., :1] * np.append(1.0, self.terms.diluent)
        return (1 - self.terms.dilution.ore_loss) * (in_place + diluent)

    def _selected(self, check: Comparison, what: str, cutoff: Floats, tonnes: Floats, metal: Floats) -> None:
        grade = self._undiluted(cutoff) if self.diluted_first else cutoff
        band = _THIN * (np.abs(grade) + (self.curves.mean_grade or 1.0))
        found = self._fed(self.curves.above(self.mined, np.column_stack([grade + 1e-7 * band, grade - band])))
        least, most = found[:, 0], found[:, 1]
        check.between(f"{what}, in tonnes,", tonnes, least[:, 0], most[:, 0], self.whole)
        check.between(f"{what}, in grade × tonnes,", metal, least[:, 1:], most[:, 1:], self.whole_metal)
        # Whatever share of the rock right at the cut-off was taken, it has the cut-off's grade.
        marginal = (grade + self.rate * self.diluent_grade) / (1 + self.rate)
        expected = least[:, 1:] @ self.terms.weights + (tonnes - least[:, 0]) * marginal
        slack = band * (most[:, 0] - least[:, 0])
        equivalent = metal @ self.terms.weights
        check.between(f"{what}, in equivalent metal,", equivalent, expected - slack, expected + slack, self.whole_metal)

    def _best_first(self) -> Floats:
        """The most equivalent metal that can have been reclaimed by the end of each period.

        Metal is the area under the curve of tonnes at or above each grade. Steps that lie above the curve bound it.
        """
        schedule = self.schedule
        added, taken = schedule["stockpiled_tonnes"], schedule["reclaimed_tonnes"]
        top = np.nan_to_num(schedule["cutoff"])[added > 0].max(initial=0.0)
        top = min(top, self.inventory.grade_to.max(initial=0.0) + self.diluent_grade) * (1 + 2 * _THIN)
        levels = np.linspace(0, top + self.rate * self.diluent_grade, _STOCK_LEVELS)
        held = np.zeros(1)
        if self.opening and self.stock:
            bounds = np.linspace(self.opening.grade_from, self.opening.grade_to, 8)
            levels = np.union1d(levels, bounds)
            held = self.stock.above(np.array([self.stock.tonnes]), levels[None, :-1])[0, :, 0]
        trials = np.broadcast_to(self._undiluted(levels[:-1]), (len(added), len(levels) - 1))
        richer = self.feed_per_tonne * self.curves.above(self.mined, trials)[..., 0] - self.direct[:, None]
        steps, most = np.diff(levels), []
        for arriving, tonnes in zip(np.clip(richer, 0, added[:, None]), taken, strict=True):
            held = held + arriving
            most.append(np.minimum(held, tonnes) @ steps)
            held = np.maximum(held - tonnes, 0)
        return np.cumsum(most)
