"""An upper bound on the problem as stated, from any shadow prices. docs/strategic_model.md has the argument.

Nothing here relies on pooled classes, or on a linear program having been solved accurately: poor prices only give a
loose bound.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.classes import Cells, totals, useful_routes
from orecut.engines.strategic.solver.linear.model import Model
from orecut.engines.strategic.solver.linear.pricing import by_panel, route_values
from orecut.engines.strategic.solver.linear.resources import FEED
from orecut.engines.strategic.solver.problem import Floats, Mask
from orecut.model.precedence import Precedence
from orecut.pit.ultimate_pit import ultimate_pit


@dataclass(frozen=True)
class Prices:
    """Shadow prices of the first periods: by limit, by phase for sinking, and for `max_increase`.

    Cuts add `charges` on each (period, node)'s cumulative share, and a `credit`.
    """

    limits: Floats
    sinking: Floats
    increase: Floats
    charges: Floats | None = None
    credit: float = 0.0

    def towards(self, other: "Prices", share: float) -> "Prices":
        """A weighted mean of two sets of prices of the same program."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Prices(*(own + share * (theirs - own) for own, theirs in pairs))


@dataclass(frozen=True)
class Region:
    """A set of plans: a range of lives, and by period and node, where the cumulative share must be 1 or may be above 0.

    The nodes are the panels, and then one for each area with capital, which is 1 once the area is open.
    """

    shortest: int
    longest: int
    finished: Mask
    possible: Mask


def prices_of(model: Model) -> Prices:
    program, limits = model.program, model.resources.problem.limits
    sinking, increase = np.zeros((model.horizon, model.sequence.phases)), np.zeros(model.horizon)
    if limits.max_benches:
        sinking = program.dual_of(model.sinking_rows)
    if limits.max_increase:
        increase = program.dual_of(model.increase_rows)
    return Prices(*(np.maximum(each, 0.0) for each in (model.prices(), sinking, increase)))


class Prover:
    """Evaluates the Lagrangian on the unpooled parcels, over the whole horizon."""

    def __init__(self, context: Context) -> None:
        self.context, self.resources, self.sequence = context, context.resources, context.sequence
        resources, sequence, periods = self.resources, self.sequence, context.resources.periods
        self.cells = self._parcels()
        self.panel_amounts = totals(context.problem.parcels.panel + 1, resources.amounts, sequence.count + 1)[1:]
        self.nodes = sequence.count + len(sequence.capital)
        self.most = np.column_stack([context.speeds.most_mined(), np.ones((periods, len(sequence.capital)))])
        after, before = [sequence.after], [sequence.before]
        for node, area in enumerate(sequence.capital, sequence.count):
            after.append(sequence.first[sequence.phase_area == area])
            before.append(np.full(len(after[-1]), node))
        self.after, self.before = np.concatenate(after), np.concatenate(before)
        # Flat (period, node) pairs, of which the first is mined no further than the second.
        index = np.arange(periods * self.nodes).reshape(periods, self.nodes)
        implied = zip(context.speeds.sinking_pairs(), context.speeds.lead_pairs(), strict=True)
        lesser, greater = (index[:, : sequence.count].ravel()[np.concatenate(each)] for each in implied)
        self.lesser = np.concatenate([index[:, self.after].ravel(), lesser])
        self.greater = np.concatenate([index[:, self.before].ravel(), greater])
        shut = index[1:, : sequence.count][~sequence.open[1:, sequence.phase]]
        self.arcs = Precedence(
            index.size,
            np.concatenate([self.lesser, index[:-1].ravel(), shut]).astype(np.int32),
            np.concatenate([self.greater, index[1:].ravel(), shut - self.nodes]).astype(np.int32),
        )

    def _parcels(self) -> Cells:
        """The parcels that are worth routing at some prices. One with a spread of grades is two halves, at its ends."""
        resources, parcels = self.resources, self.context.problem.parcels
        parts = [resources.amounts]
        if parcels.spread is not None and resources.graded.any():
            change = resources.amounts * resources.graded * parcels.spread[:, None]
            parts = [(resources.amounts - change) / 2, (resources.amounts + change) / 2]
        amounts, panel = np.vstack(parts), np.tile(parcels.panel, len(parts))
        allowed = np.tile(parcels.allowed, (len(parts), 1))
        kept = (useful_routes(resources, amounts, allowed).any(axis=(0, 2)) & allowed.any(axis=1)) | np.tile(
            self.context.kept, len(parts)
        )
        pile = np.zeros(len(parcels.panel), int) if parcels.pile is None else np.minimum(parcels.pile, 0)
        pile = np.where(panel < 0, 0, np.tile(pile, len(parts)) if resources.problem.stockpile else -1)
        return Cells(panel[kept], np.zeros(kept.sum(), int), pile[kept], allowed[kept], amounts[kept])

    def opening_gains(self, horizon: int) -> Floats:
        """By period and node, the gain of being open by the period's end: an area's capital, spread over time."""
        gains = np.zeros((horizon, self.nodes))
        for node, capital in enumerate(self.sequence.capital.values(), self.sequence.count):
            gains[:, node] = np.diff(capital[:horizon], append=0.0)
        return gains

    def whole(self) -> Region:
        finished = np.zeros(self.most.shape, bool)
        finished[-1, : self.sequence.count] = self.sequence.mine_all
        return Region(1, self.resources.periods, finished, self.most > 0)

    def _most_cash(self, period: int, durations: Floats) -> Floats:
        """The most a period can earn in each duration, were the plants, or the fleet, filled with the best rock."""
        resources, cells, value = self.resources, self.cells, self.resources.value[period]
        routes = np.r_[: resources.stock, resources.reclaim]
        usable = np.hstack([cells.allowed, cells.allowed & (cells.pile >= 0)[:, None]]).T
        margin = np.where(usable, value[routes] @ cells.amounts.T, 0.0).max(axis=0, initial=0)
        other = np.maximum(value[[resources.stock, resources.dump, resources.abandon]] @ resources.amounts.T, 0).sum()
        mining, capacity = resources.use[period, :, resources.dump].any(axis=1), resources.per_time[period] > 0
        prices = np.max(margin / cells.amounts[:, FEED], initial=1e-9) * 0.8 ** np.arange(40, -1, -1)
        most = np.full(len(durations), margin.sum())
        for rows in (capacity & ~mining, capacity & mining):
            use = resources.use[period, rows].sum(axis=0)[routes] @ cells.amounts.T
            use = np.where(usable, use, 1e30).min(axis=0, initial=1e30) * (margin > 0)
            # How many of the prices each parcel still pays at.
            pays = np.searchsorted(prices, margin / np.maximum(use, 1e-200))
            earned, used = (np.bincount(pays, each, len(prices) + 1)[:0:-1].cumsum()[::-1] for each in (margin, use))
            credit = resources.per_time[period, rows].sum() * durations[:, None]
            most = np.minimum(most, (earned + prices * (credit - used)).min(axis=1))
        return np.asarray(most + other)

    @cached_property
    def _elapsed_gain(self) -> Floats:
        """By life, the most that discounting the last period only to the end of its time worked can add."""
        resources, periods = self.resources, self.context.problem.periods
        if not periods.elapsed_rate:
            return np.zeros(resources.periods)
        # Cash grows with the duration and the factor falls, so each step takes its end's cash and its start's factor.
        steps = np.linspace(0, 1, 17)[:, None] * periods.length
        most = np.column_stack([self._most_cash(period, steps[1:, period]) for period in range(resources.periods)])
        costs = periods.fixed_cost * steps[:-1] + periods.capital + periods.closure_cost
        most -= costs * periods.discount / resources.money
        growth = (1 + periods.elapsed_rate) ** (periods.length - steps[:-1]) - 1
        return np.asarray((growth * np.maximum(most, 0)).max(axis=0))

    def _extend(self, prices: Prices, longest: int, tail: float) -> tuple[Floats, Floats, Floats]:
        """Prices up to the longest life. Later periods get `tail` times the last one's, discounted."""
        resources, discount = self.resources, self.context.problem.periods.discount
        known = min(len(prices.limits), longest)
        limits, sinking, increase = (
            np.concatenate([each[:known], np.zeros((longest - known, *each.shape[1:]))])
            for each in (prices.limits, prices.sinking, prices.increase)
        )
        limits[known:] = tail * limits[known - 1] * (discount[known:longest] / discount[known - 1])[:, None]
        return limits * resources.active[:longest], sinking, increase

    def _time_values(self, limits: Floats, sinking: Floats) -> Floats:
        """By life: the credit for the limits, less fixed cost, capital and closure, at the best last duration."""
        resources, periods, count = self.resources, self.context.problem.periods, len(limits)
        scale = periods.discount[:count] / resources.money
        per_time = (limits * resources.per_time[:count]).sum(axis=1) - scale * periods.fixed_cost[:count]
        per_period = (limits * resources.per_period[:count]).sum(axis=1) - scale * periods.capital[:count]
        if limit := self.context.problem.limits.max_benches:
            credit = sinking.sum(axis=1) * np.nan_to_num(limit.values[:count], posinf=0)
            per_time, per_period = per_time + credit, per_period - credit * resources.delay[:count]
        length = periods.length[:count]
        shortened = np.maximum(per_time * (resources.shortest[:count] - length), 0.0)
        ending = shortened - scale * periods.closure_cost[:count] + self._elapsed_gain[:count]
        return np.asarray((per_time * length + per_period).cumsum() + ending)

    def _price_increase(self, limits: Floats, increase: Floats) -> float:
        """Put `max_increase`'s prices on each period's tonnes mined, and return its credit."""
        resources, settings, count = self.resources, self.context.problem.limits, len(limits)
        if not settings.max_increase:
            return 0.0
        room = settings.max_increase.values[:count] / resources.tonne
        room[0] += np.inf if settings.previous_tonnes is None else settings.previous_tonnes / resources.tonne
        increase = increase * np.isfinite(room)
        limits[:, resources.fleet] = -np.diff(increase, append=0.0) / self.context.problem.periods.length[:count]
        return float(increase @ np.nan_to_num(room, posinf=0))

    def bound(self, prices: Prices, region: Region, tail: float = 1.0) -> tuple[float, Mask]:
        """No plan in the region is worth more. Also the cumulative shares (longest life, nodes) that reach it."""
        resources, sequence, longest = self.resources, self.sequence, region.longest
        limits, sinking, increase = self._extend(prices, longest, tail)
        total = prices.credit + self._price_increase(limits, increase)
        total += self._time_values(limits, sinking)[region.shortest - 1 :].max()
        rates = resources.priced(limits)
        routed, opening = route_values(resources, self.cells, rates, region.shortest)
        gains = by_panel(self.cells, routed, sequence.count) + rates[:, resources.dump] @ self.panel_amounts.T
        gains = np.column_stack(
            [gains - sinking[:, sequence.phase], *(-each[:longest] for each in sequence.capital.values())]
        )
        # From the gain of mining in a period to that of having mined by its end.
        weight = -np.diff(gains, axis=0, append=0.0)
        if prices.charges is not None:
            weight[: len(prices.charges)] -= prices.charges[:longest]
            weight[-1] -= prices.charges[longest:].sum(axis=0)
        finished, possible = region.finished[:longest].copy(), region.possible[:longest]
        finished[-1] |= region.finished[longest:].any(axis=0)
        chosen = self._closure(weight, finished, possible)
        self.context.work.add(1e-3 + 2e-9 * longest * self.cells.amounts.size + 2e-6 * weight.size)
        if chosen is None:
            return -np.inf, finished
        return float(total + opening + weight[chosen].sum()), chosen

    def _closure(self, weight: Floats, finished: Mask, possible: Mask) -> Mask | None:
        """The most valuable choice of whole shares that keeps to precedence and the region, if there is one."""
        inside = np.arange(self.arcs.size) < weight.size
        force = 2 * np.abs(weight).sum() + 1
        value = np.where(possible, weight + force * finished, -force * (finished.sum() + 1))
        chosen = ultimate_pit(value.ravel(), self.arcs.among(inside)).reshape(weight.shape)
        return chosen if (chosen >= finished).all() and (chosen <= possible).all() else None
