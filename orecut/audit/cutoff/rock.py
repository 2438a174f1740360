"""The audit of tonnes and metal: what each period's cut-offs must give from the rock that it depletes."""

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.cutoff.curves import Curves
from orecut.audit.parameters import AuditParameters, Published
from orecut.model.arrays import Floats
from orecut.model.inventory import Inventory

# Rock of a single grade can be split by a cut-off this close above that grade, as a share of cut-off plus mean grade.
_CUTOFF_BAND = 1e-5
_STOCK_LEVELS = 200
_FLOWS = ("depleted", "excavated", "processed", "waste", "dilution", "stockpiled", "reclaimed", "stockpile")


class Rock:
    """A plan's flows of rock. `metal` is always grade × tonnes, by period and product."""

    def __init__(
        self, params: AuditParameters, published: Published, inventory: Inventory, opening: Inventory | None
    ) -> None:
        self.params, self.published, self.inventory, self.opening = params, published, inventory, opening
        self.schedule = schedule = published.schedule
        self.curves = Curves(inventory, params.weights)
        self.stock = Curves(opening, params.weights) if opening else None
        self.mined = schedule["depleted_tonnes"] - schedule["dilution_tonnes"]
        self.direct = schedule["processed_tonnes"] - schedule["reclaimed_tonnes"]
        self.rate = params.dilution.rate
        self.diluted_first = params.dilution.applies_to == "inventory"
        self.feed_per_tonne = (1 - params.dilution.ore_loss) * (1 + self.rate)
        self.diluent_grade = float(params.diluent @ params.weights)
        self.scale = self.curves.tonnes + (self.stock.tonnes if self.stock else 0.0)
        metal = self.curves.metal + (self.stock.metal if self.stock else 0.0) + self.rate * self.scale * params.diluent
        self.metal_scale = max(float(metal.max()), float(metal @ params.weights))

    def inventory_metal(self) -> Floats:
        """Each product's metal in the rock to which the cut-off is applied."""
        estimated = self.inventory.tonnes @ self.inventory.estimated
        return self.curves.metal + self.diluted_first * self.rate * estimated * self.params.diluent

    def mass_balance(self) -> Comparison:
        check = Comparison("mass_balance", "Every tonne depleted is processed, stockpiled, dumped or left in place.")
        schedule, scale = self.schedule, self.scale
        for flow in _FLOWS:
            check.require(f"{flow}_tonnes is negative or null", schedule[f"{flow}_tonnes"] >= -ROUNDING * scale)
        ore = self.direct + schedule["stockpiled_tonnes"]
        selected = ore / self.feed_per_tonne
        diluent = self.rate * (self.mined if self.diluted_first else ore / (1 + self.rate))
        below = (self.mined - selected) * (1 + self.rate if self.diluted_first else 1)
        excavated = schedule["depleted_tonnes"] - self.params.left_in_situ() * below
        check.equal("dilution_tonnes", schedule["dilution_tonnes"], diluent, scale)
        check.equal("excavated_tonnes", schedule["excavated_tonnes"], excavated, scale)
        check.equal("waste_tonnes", schedule["waste_tonnes"], excavated - ore, scale)
        strip_ratio = check.null_as_zero("strip_ratio", schedule["strip_ratio"], ore, scale)
        dumped = np.where(np.isnan(schedule["strip_ratio"]) | (ore <= ROUNDING * scale), 0, schedule["waste_tonnes"])
        check.equal("strip_ratio × ore", np.where(ore > ROUNDING * scale, strip_ratio * ore, 0), dumped, scale)
        return check

    def depletion(self) -> Comparison:
        check = Comparison("depletion", "The plan mines the inventory once, and stops only where it may.")
        total, mined = np.array(self.curves.tonnes), self.mined.sum()
        # What is paid at time 0 does not affect where the plan stops.
        if self.params.deposit.optimiser.close_early and self.schedule["discounted_cash_flow"].sum() > 0:
            check.at_most("the rock depleted", mined, total, self.scale)
            last = np.flatnonzero(self.mined > 0).max(initial=0)  # periods of reclaim may follow
            whole_period = self.schedule["duration"][last] >= self.params.length[last] * (1 - 1e-6)
            at_an_end = np.abs(np.append(self.curves.ends, 0) - mined).min() <= 1e-6 * self.scale
            check.require("the plan stops inside both a period and an increment", whole_period or at_an_end)
        else:
            check.equal("the rock depleted", mined, total, self.scale)
        bins = self.inventory
        mean = bins.grades @ self.params.weights
        inside = (mean >= bins.grade_from * (1 - 1e-6) - 1e-9) & (mean <= bins.grade_to * (1 + 1e-6) + 1e-9)
        check.require("the rock is not ranked by this scenario's equivalent grade", inside.all())
        weights = self.published.production["equivalent_weight"]
        check.equal("equivalent_weight", weights, np.zeros_like(weights) + self.params.weights)
        return check

    def metal_balance(self) -> Comparison:
        check = Comparison("metal_balance", "Feed and product are what lies above each period's cut-off.")
        schedule, production, params = self.schedule, self.published.production, self.params
        feed = self._metal(check, "head_grade", production["head_grade"], schedule["processed_tonnes"])
        reclaimed = added = np.zeros_like(feed)
        if stock := self.published.stockpile:
            reclaimed = self._metal(check, "reclaimed_grade", stock["reclaimed_grade"], schedule["reclaimed_tonnes"])
            added = self._metal(check, "stockpiled_grade", stock["stockpiled_grade"], schedule["stockpiled_tonnes"])
        lost = (1 - params.deposit.stockpile.recovery_factor) * reclaimed if params.deposit.stockpile else 0.0
        check.equal(
            "quantity", production["quantity"], (feed - lost) * params.yields, self.metal_scale * params.yields.min()
        )

        # A period that a stage with no capacity holds up may state the cut-off that it would have used.
        stated = np.where((self.mined == 0) & params.zero_capacity[:, :3].any(axis=1), np.nan, schedule["cutoff"])
        cutoff = check.null_as_zero("cutoff", stated, self.mined, self.scale)
        check.require("cutoff is negative", cutoff >= 0)
        self._selected(check, "ore to the plant", cutoff, self.direct, feed - reclaimed)
        if params.deposit.optimiser.cutoffs:
            given = params.listed(params.deposit.optimiser.cutoffs)
            self._selected(check, "ore at the given cut-off", given, self.direct, feed - reclaimed)
        if stock:
            null = np.isnan(schedule["stockpile_cutoff"]) | (np.isnan(stated) & ~np.isnan(schedule["cutoff"]))
            lower = np.where(null, cutoff, schedule["stockpile_cutoff"])
            check.at_most("stockpile_cutoff", lower, cutoff)
            ore = self.direct + schedule["stockpiled_tonnes"]
            self._selected(check, "ore to the plant and the stockpile", lower, ore, feed - reclaimed + added)
        return check

    def stockpile_balance(self) -> Comparison:
        check = Comparison(
            "stockpile_balance", "Stockpile tonnes and metal balance, and the best grade is reclaimed first."
        )
        schedule, stock, settings = self.schedule, self.published.stockpile, self.params.deposit.stockpile
        added, taken, held = (schedule[f"{flow}_tonnes"] for flow in ("stockpiled", "reclaimed", "stockpile"))
        if stock is None or settings is None:
            unused = (added == 0) & (taken == 0) & (held == 0) & np.isnan(schedule["stockpile_cutoff"])
            check.require("stockpile tonnes are given for a deposit with no stockpile", unused)
            return check
        before = np.append(self.stock.tonnes if self.stock else 0.0, held[:-1])
        check.equal("stockpile_tonnes", held, before + added - taken, self.scale)
        check.equal(
            "stockpile.tonnes", stock["tonnes"], np.broadcast_to(held[:, None], stock["tonnes"].shape), self.scale
        )
        # An opening balance or a shrinking capacity can leave the stockpile over its limit. It may not grow then.
        check.at_most("stockpile_tonnes", held, np.maximum(self.params.capacity(settings.capacity), before), self.scale)

        metal_in = np.nan_to_num(stock["stockpiled_grade"]) * added[:, None]
        metal_out = np.nan_to_num(stock["reclaimed_grade"]) * taken[:, None]
        metal_held = self._metal(check, "mean_grade", stock["mean_grade"], held)
        metal_before = np.vstack([self.stock.metal if self.stock else 0 * metal_held[0], metal_held[:-1]])
        check.equal("metal in stock", metal_held, metal_before + metal_in - metal_out, self.metal_scale)
        check.require("a grade in stock is negative", np.minimum(metal_held, metal_out) >= -ROUNDING * self.metal_scale)
        if taken.any():
            weights = self.params.weights
            reclaimed = metal_out @ weights
            check.at_most("metal reclaimed so far", np.cumsum(reclaimed), self._best_first(), self.metal_scale)
            # The best of a pile is no poorer than its mean, whether or not the period's additions were available.
            mean = np.fmin((metal_before + metal_in) @ weights / (before + added), metal_before @ weights / before)
            least = np.where(taken > ROUNDING * self.scale, taken * mean, 0)
            check.between("metal reclaimed", reclaimed, least, np.maximum(least, reclaimed), self.metal_scale)
        return check

    def _metal(self, check: Comparison, what: str, grade: Floats, tonnes: Floats) -> Floats:
        return check.null_as_zero(what, grade, tonnes[:, None], self.scale) * tonnes[:, None]

    def _undiluted(self, grade: Floats) -> Floats:
        return grade * (1 + self.rate) - self.rate * self.diluent_grade

    def _fed(self, in_place: Floats) -> Floats:
        """Ore as it reaches the plant or the stockpile: less its loss, and with its diluent."""
        diluent = self.rate * in_place[..., :1] * np.append(1.0, self.params.diluent)
        return (1 - self.params.dilution.ore_loss) * (in_place + diluent)

    def _selected(self, check: Comparison, what: str, cutoff: Floats, tonnes: Floats, metal: Floats) -> None:
        grade = self._undiluted(cutoff) if self.diluted_first else cutoff
        band = _CUTOFF_BAND * (np.abs(grade) + (self.curves.mean_grade or 1.0))
        found = self._fed(self.curves.above(self.mined, np.column_stack([grade + 1e-7 * band, grade - band])))
        least, most = found[:, 0], found[:, 1]
        check.between(f"{what}, in tonnes,", tonnes, least[:, 0], most[:, 0], self.scale)
        check.between(f"{what}, in grade × tonnes,", metal, least[:, 1:], most[:, 1:], self.metal_scale)
        # Whatever share of the rock right at the cut-off was taken, it has the cut-off's grade.
        marginal = (grade + self.rate * self.diluent_grade) / (1 + self.rate)
        expected = least[:, 1:] @ self.params.weights + (tonnes - least[:, 0]) * marginal
        slack = band * (most[:, 0] - least[:, 0])
        equivalent = metal @ self.params.weights
        check.between(f"{what}, in equivalent metal,", equivalent, expected - slack, expected + slack, self.metal_scale)

    def _best_first(self) -> Floats:
        """The most equivalent metal that can have been reclaimed by the end of each period.

        Metal is the area under the curve of tonnes at or above each grade. Steps that lie above the curve bound it.
        """
        schedule = self.schedule
        added, taken = schedule["stockpiled_tonnes"], schedule["reclaimed_tonnes"]
        top = np.nan_to_num(schedule["cutoff"])[added > 0].max(initial=0.0)
        top = min(top, self.inventory.grade_to.max(initial=0.0) + self.diluent_grade) * (1 + 2 * _CUTOFF_BAND)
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
