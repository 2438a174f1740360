"""An upper bound on the problem as stated, from any shadow prices. docs/strategic_model.md has the argument.

Nothing here relies on pooled classes, or on a linear program having been solved accurately: poor prices only give a
loose bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from orecut.engines.strategic.solver.bound.elapsed import elapsed_gains
from orecut.engines.strategic.solver.context import Context
from orecut.engines.strategic.solver.linear.classes import Cells, totals, useful_routes
from orecut.engines.strategic.solver.linear.model import Model
from orecut.engines.strategic.solver.linear.pricing import by_panel, route_values
from orecut.engines.strategic.solver.problem import Floats, Mask
from orecut.model.precedence import Precedence
from orecut.pit.ultimate_pit import ultimate_pit

# A bound is not worked on further for less than this share of it.
_NEGLIGIBLE = 5e-4
# The last period's durations are bounded in this many steps.
_STEPS = 32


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
    return Prices(np.maximum(model.prices(), 0.0), np.maximum(sinking, 0.0), np.maximum(increase, 0.0))


class Prover:
    """Evaluates the Lagrangian on the unpooled parcels, over the whole horizon."""

    def __init__(self, context: Context) -> None:
        self.context, self.resources, self.sequence = context, context.resources, context.sequence
        resources, sequence, periods = self.resources, self.sequence, context.resources.periods
        self.cells = self._parcels()
        self.elapsed_gain = elapsed_gains(resources, self.cells)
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

    def _extend(self, prices: Prices, longest: int, tail: float) -> Prices:
        """Prices up to the longest life. Later periods get `tail` times the last one's, discounted."""
        resources, discount = self.resources, self.context.problem.periods.discount
        known = min(len(prices.limits), longest)
        limits, sinking, increase = (
            np.concatenate([each[:known], np.zeros((longest - known, *each.shape[1:]))])
            for each in (prices.limits, prices.sinking, prices.increase)
        )
        limits[known:] = tail * limits[known - 1] * (discount[known:longest] / discount[known - 1])[:, None]
        return replace(prices, limits=limits * resources.active[:longest], sinking=sinking, increase=increase)

    def _time_rates(self, prices: Prices, weight: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """The credit for the limits, less costs, for each unit of time in a period and for working in it; and closure.

        `weight` multiplies the costs.
        """
        resources, periods, limits = self.resources, self.context.problem.periods, prices.limits
        count = len(limits)
        scale = weight * periods.discount[:count] / resources.money
        per_time = (limits * resources.per_time[:count]).sum(axis=1) - scale * periods.fixed_cost[:count]
        per_period = (limits * resources.per_period[:count]).sum(axis=1) - scale * periods.capital[:count]
        if limit := self.context.problem.limits.max_benches:
            credit = prices.sinking.sum(axis=1) * np.nan_to_num(limit.values[:count], posinf=0)
            per_time, per_period = per_time + credit, per_period - credit * resources.delay[:count]
        return per_time, per_period, scale * periods.closure_cost[:count]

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

    def _rock_value(self, prices: Prices, region: Region, last_weight: float = 1.0) -> tuple[float, Mask]:
        """The most that rock is worth at prices for all the region's periods, and the cumulative shares that reach it.

        `last_weight` multiplies the cash of the last period.
        """
        resources, sequence, longest = self.resources, self.sequence, region.longest
        limits, sinking = prices.limits[:longest].copy(), prices.sinking[:longest]
        credit = prices.credit + self._price_increase(limits, prices.increase[:longest])
        rates = resources.priced(limits, np.append(np.ones(longest - 1), last_weight))
        routed, opening = route_values(resources, self.cells, rates, region.shortest)
        gains = by_panel(self.cells, routed, sequence.count) + rates[:, resources.dump] @ self.panel_amounts.T
        gains -= sinking[:, sequence.phase] * sequence.benches
        gains = np.column_stack([gains, *(-each[:longest] for each in sequence.capital.values())])
        # From the gain of mining in a period to that of having mined by its end.
        weight = -np.diff(gains, axis=0, append=0.0)
        if prices.charges is not None:
            weight[: len(prices.charges)] -= prices.charges[:longest]
            weight[-1] -= prices.charges[longest:].sum(axis=0)
        finished, possible = region.finished[:longest].copy(), region.possible[:longest]
        finished[-1] |= region.finished[longest:].any(axis=0)
        chosen = self._closure(weight, finished, possible)
        self.context.work.add(1e-3 + 2e-9 * longest * self.cells.amounts.size + 2e-6 * weight.size)
        return (-np.inf, finished) if chosen is None else (float(credit + opening + weight[chosen].sum()), chosen)

    def _short_end(self, prices: Prices, region: Region, last: int, rock: float, raised: float) -> Floats:
        """By step of the duration, the most that rock and the period `last` are worth if the plan ends in it.

        `rock` is its value where that period's cash has a weight of 1. As the weight rises, so do the period's prices:
        in proportion, or by `raised` times the highest of any period if that is more.
        """
        periods, resources = self.context.problem.periods, self.resources
        time = np.linspace(resources.shortest[last], periods.length[last], _STEPS + 1)
        rise = (1 + periods.elapsed_rate) ** (periods.length[last] - time) - 1
        limits, sinking = prices.limits.copy(), prices.sinking.copy()
        for each, rationed in ((limits, resources.per_time[last] > 0), (sinking, True)):
            highest = (each / periods.discount[: len(each), None]).max(axis=0) * periods.discount[last] * rationed
            each[last] += rise[0] * np.maximum(each[last], raised * highest)
        dearer, ending = (
            replace(prices, limits=limits, sinking=sinking),
            replace(region, shortest=last + 1, longest=last + 1),
        )
        weighted = self._rock_value(dearer, ending, 1 + rise[0])[0]
        if weighted == -np.inf:
            return np.full(_STEPS, -np.inf)
        values = []
        for own, weight, value in ((prices, 1.0, rock), (dearer, 1 + rise[0], weighted)):
            per_time, per_period, closure = (each[last] for each in self._time_rates(own, weight))
            values.append(value + per_time * time + per_period - closure)
        # At each duration the value is convex in the weight, so it lies below this chord. Within a step the chord is
        # linear in each of duration and weight, so it is greatest at a corner.
        chord = values[0][:, None] + (values[1] - values[0])[:, None] * rise / max(rise[0], 1e-300)
        return np.asarray(np.max([chord[:-1, :-1], chord[1:, :-1], chord[:-1, 1:], chord[1:, 1:]], axis=0).diagonal())

    def bound(self, prices: Prices, region: Region, tail: float = 1.0, enough: float = np.inf) -> tuple[float, Mask]:
        """No plan in the region is worth more. Also the cumulative shares (longest life, nodes) that reach it.

        Under `elapsed` discounting, each life whose quick bound is above `enough` is then bounded more closely.
        """
        count, prices = region.longest, self._extend(prices, region.longest, tail)
        length, shortest = self.context.problem.periods.length[:count], self.resources.shortest[:count]
        rock, chosen = self._rock_value(prices, region)
        per_time, per_period, closure = self._time_rates(prices)
        in_full = per_time * length + per_period
        before = in_full.cumsum() - in_full
        quick = rock + before + np.maximum(per_time * shortest, per_time * length) + per_period - closure
        quick += self.elapsed_gain[:count]
        quick[: region.shortest - 1] = -np.inf
        most = -np.inf
        for last in np.argsort(-quick, kind="stable").tolist():
            sufficient = max(most + _NEGLIGIBLE * abs(rock), enough) if rock > -np.inf else np.inf
            if quick[last] <= sufficient or not self.elapsed_gain[last]:
                return max(most, float(quick[last])), chosen
            closer = np.full(_STEPS, quick[last])
            for raised in (0.0, 1.0, 4.0):
                if closer.max() > sufficient:
                    closer = np.minimum(closer, before[last] + self._short_end(prices, region, last, rock, raised))
            most = max(most, float(closer.max()))
        return most, chosen

    def _closure(self, weight: Floats, finished: Mask, possible: Mask) -> Mask | None:
        """The most valuable choice of whole shares that keeps to precedence and the region, if there is one."""
        inside = np.arange(self.arcs.size) < weight.size
        force = 2 * np.abs(weight).sum() + 1
        value = np.where(possible, weight + force * finished, -force * (finished.sum() + 1))
        chosen = ultimate_pit(value.ravel(), self.arcs.among(inside)).reshape(weight.shape)
        return chosen if (chosen >= finished).all() and (chosen <= possible).all() else None
