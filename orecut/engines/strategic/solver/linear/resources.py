"""Money, and every limit that depends on routing, as rates on one table of the parcels' amounts.

Both are linear in the amounts, so pooling parcels is summing rows of that table. Tonnes and money are scaled so that a
typical period has about 1 of each, which gives the solver's tolerances one meaning on every deposit.
"""

from dataclasses import dataclass, replace

import numpy as np

from orecut.engines.strategic.solver.problem import SHORTEST_PERIOD, Floats, Limit, Mask, StrategicProblem

FEED, FLEET_ORE, FLEET_WASTE = 0, 1, 2
# The price of breaking given cut-offs: more than any tonne can gain by it.
_CUTOFF_PRICE = 20.0


@dataclass(frozen=True)
class Resource:
    """A limit, as: use ≤ `per_time` × time worked + `per_period`, in the periods in which it is `active`.

    `use` is by period, route and amount. `sign` is -1 for a lower limit. A blend has the `destination` whose feed it
    averages over. `name` is empty for a row that is no setting of the user's.
    """

    name: str
    limit: Floats
    use: Floats
    per_time: Floats
    per_period: Floats
    active: Mask
    sign: float = 1.0
    destination: int | None = None
    reported: bool = True


class Resources:
    """The amounts (parcels, F), and the discounted `value` (T, routes, F) and `use` (T, limits, routes, F) of each.

    The routes are: each destination, `stock`, `dump`, reclaim to each destination, `hold` (on the stockpile through a
    period) and `abandon`.
    """

    def __init__(self, problem: StrategicProblem) -> None:
        self.problem = problem
        parcels, periods = problem.parcels, problem.periods
        self.periods, self.destinations = len(periods.length), parcels.allowed.shape[1]
        count = self.destinations
        self.stock, self.dump, self.hold, self.abandon = count, count + 1, 2 * count + 2, 2 * count + 3
        self.reclaim = slice(count + 2, 2 * count + 2)
        self.delay = np.zeros(self.periods) if periods.delay is None else periods.delay
        self.shortest = np.minimum(np.maximum(self.delay, SHORTEST_PERIOD), periods.length)
        # By period and route from the pit: whether it can take any rock.
        self.runs = np.ones((self.periods, count + 1), bool)
        for each in problem.limits.capacities:
            self.runs[:, each.index] &= each.values > 0
        self.in_pit = parcels.panel >= 0
        self.area = np.where(self.in_pit, np.append(problem.panels.area, -1)[parcels.panel], -1)
        self._tabulate()
        self.tonne = float(parcels.feed.sum() or parcels.fleet_waste.sum() or 1.0) / max(self.periods / 2, 1)
        self.amounts /= self.tonne
        self._value_routes()
        self.limits = [*self._mining(), *self._processing(), *self._blends(), *self._stockpile()]
        self.fleet, self.cutoffs = self._add_fleet(), self._add_cutoffs()
        self.benches = self._add_benches()
        self._stack()
        refining = {each.name for each in problem.limits.refining}
        self.on_grades = [
            at for at, each in enumerate(self.limits) if each.destination is not None or each.name in refining
        ]

    def _tabulate(self) -> None:
        parcels, limits = self.problem.parcels, self.problem.limits
        fleet = np.column_stack([parcels.fleet_ore, parcels.fleet_waste]) * self.in_pit[:, None]
        blocks = {"feed": parcels.feed[:, None], "fleet": fleet, "use": parcels.use * parcels.allowed}
        blocks |= {f"area {each.index}": fleet * (self.area == each.index)[:, None] for each in limits.areas}
        for each in limits.refining:
            blocks[f"product {each.index}"] = parcels.product[:, :, each.index] * parcels.allowed
        if given := self.problem.cutoffs:
            routed = parcels.feed * self.in_pit * parcels.allowed.any(axis=1)
            blocks["bands"] = routed[:, None] * (given.band[:, None] == np.arange(given.band.max() + 1))
        if limits.max_benches and limits.max_phases:
            benches = self.problem.panels.benches
            share = parcels.tonnes / np.maximum(
                np.bincount(parcels.panel + 1, parcels.tonnes)[parcels.panel + 1], 1e-300
            )
            whole = self.in_pit if benches is None else np.append(benches, 0.0)[parcels.panel]
            blocks["benches"] = (share * whole)[:, None]
        blocks |= {"metal": parcels.grades * parcels.feed[:, None], "cash": parcels.quantities}
        ends = np.cumsum([0, *(block.shape[1] for block in blocks.values())])
        self._first = dict(zip(blocks, ends.tolist(), strict=False))
        self.amounts = np.hstack(list(blocks.values())).astype(float)
        self.graded = np.zeros(ends[-1], bool)
        if self.problem.cash.graded is not None:
            self.graded[self._first["cash"] :] = self.problem.cash.graded
            for each in limits.refining:
                first = self._first[f"product {each.index}"]
                self.graded[first : first + self.destinations] = True

    def _value_routes(self) -> None:
        cash, periods = self.problem.cash, self.problem.periods
        self.value = self._no_rates()
        rates = self.value[:, :, self._first["cash"] :]
        rates[:, : self.stock], rates[:, self.stock], rates[:, self.dump] = cash.direct, cash.stock, cash.dump
        rates[:, self.reclaim], rates[:, self.abandon] = cash.reclaim, cash.abandon
        self.value *= periods.discount[:, None, None]
        sample = self.value[min(self.periods // 4, self.periods - 1)]
        best = np.where(self.problem.parcels.allowed, self.amounts @ sample[: self.stock].T, 0.0).max(axis=1, initial=0)
        turnover = (best.sum() + np.abs(self.amounts @ sample[self.dump]).sum()) / max(self.periods / 2, 1)
        per_tonne = float(turnover) or 1.0
        self.value /= per_tonne
        self.money = per_tonne * self.tonne

    def _no_rates(self) -> Floats:
        return np.zeros((self.periods, self.abandon + 1, self.amounts.shape[1]))

    def _fleet_use(self, first: int) -> Floats:
        use = self._no_rates()
        use[:, : self.dump, first], use[:, self.dump, first + 1] = 1.0, 1.0
        return use

    def _feed_use(self, destination: int, amount: int, reclaimed: float = 1.0) -> Floats:
        use = self._no_rates()
        use[:, destination, amount], use[:, self.reclaim.start + destination, amount] = 1.0, reclaimed
        return use

    def _rate_limit(self, limit: Limit, use: Floats, delayed: bool, sign: float = 1.0) -> Resource:
        active = np.isfinite(limit.values) & ((limit.values > 0) | (sign > 0))
        rate = sign * np.where(active, limit.values, 0.0) / self.tonne
        return Resource(limit.name, limit.values, sign * use, rate, -rate * self.delay * delayed, active, sign)

    def _mining(self) -> list[Resource]:
        limits = self.problem.limits
        fleets = [(limits.mine, FLEET_ORE), *((each, self._first[f"area {each.index}"]) for each in limits.areas)]
        return [self._rate_limit(limit, self._fleet_use(first), True) for limit, first in fleets if limit]

    def _processing(self) -> list[Resource]:
        limits, every = self.problem.limits, range(self.destinations)
        uses = [(each, self._feed_use(each.index, self._first["use"] + each.index)) for each in limits.capacities]
        for each in limits.refining:
            first, factor = self._first[f"product {each.index}"], self.problem.recovery_factor
            uses.append((each, np.sum([self._feed_use(index, first + index, factor) for index in every], axis=0)))
        found = [self._rate_limit(limit, use, False) for limit, use in uses]
        if self.delay.any():
            # Rock from the pit has only the time that development leaves.
            for limit, use in uses:
                direct = use.copy()
                direct[:, self.reclaim] = 0.0
                rule = self._rate_limit(limit, direct, True)
                found.append(replace(rule, active=rule.active & (self.delay > 0), reported=False))
        # A destination with no capacity must still stop when the plan ends.
        for index in every:
            unlimited = np.ones(self.periods, bool)
            for each in limits.capacities:
                unlimited &= (each.index != index) | np.isinf(each.values)
            if unlimited.any():
                everything, nothing = np.full(self.periods, self.amounts[:, FEED].sum()), np.zeros(self.periods)
                use = self._feed_use(index, FEED)
                found.append(Resource("", everything, use, nothing, 2 * everything, unlimited, reported=False))
        return found + [self._rate_limit(each, self._feed_use(each.index, FEED), False, -1) for each in limits.minimums]

    def _blends(self) -> list[Resource]:
        limits, nothing, found = self.problem.limits, np.zeros(self.periods), []
        for sign, blends in ((1.0, limits.max_grades), (-1.0, limits.min_grades)):
            for each in blends:
                active = np.isfinite(each.values)
                use = self._feed_use(each.index, self._first["metal"] + each.grade)
                use -= self._feed_use(each.index, FEED) * np.where(active, each.values, 0.0)[:, None, None]
                found.append(Resource(each.name, each.values, sign * use, nothing, nothing, active, sign, each.index))
        return found

    def _stockpile(self) -> list[Resource]:
        limit = self.problem.limits.stockpile
        if not limit:
            return []
        use, active = self._no_rates(), np.isfinite(limit.values)
        use[:, [self.stock, self.hold], FEED] = 1.0
        room = np.where(active, limit.values, 0.0) / self.tonne
        return [Resource(limit.name, limit.values, use, np.zeros(self.periods), room, active)]

    def _add_fleet(self) -> int | None:
        """The index of a row that only totals each period's tonnes mined, for `max_increase`."""
        if not self.problem.limits.max_increase:
            return None
        nothing, always = np.zeros(self.periods), np.ones(self.periods, bool)
        self.limits.append(Resource("", nothing, self._fleet_use(FLEET_ORE), nothing, nothing, always, reported=False))
        return len(self.limits) - 1

    def _add_cutoffs(self) -> int | None:
        """The index of a row that allows no tonnes to be routed against the given cut-offs."""
        if not (given := self.problem.cutoffs):
            return None
        use, bands = self._no_rates(), np.arange(given.band.max() + 1)
        ore, columns = (bands >= given.lowest[:, None])[:, None], self._first["bands"] + bands
        use[:, : self.stock, columns], use[:, self.stock : self.dump + 1, columns] = ~ore, ore
        nothing, always = np.zeros(self.periods), np.ones(self.periods, bool)
        self.limits.append(Resource("", nothing, use, nothing, nothing, always, reported=False))
        return len(self.limits) - 1

    def _add_benches(self) -> int | None:
        """The index of a row on all phases' benches together. Every plan meets it, and it tightens the relaxation."""
        limits = self.problem.limits
        if not (limits.max_benches and limits.max_phases):
            return None
        use = self._no_rates()
        use[:, : self.dump + 1, self._first["benches"]] = 1.0
        with np.errstate(invalid="ignore"):
            most = Limit("", limits.max_benches.values * limits.max_phases.values)
        self.limits.append(replace(self._rate_limit(most, use, True), reported=False))
        return len(self.limits) - 1

    def _stack(self) -> None:
        """Rows are divided by `row_scale`, a typical tonne's use."""
        self.use = np.stack([each.use * each.active[:, None, None] for each in self.limits], axis=1)
        total = np.abs(self.amounts).sum(axis=0)
        typical = (np.abs(self.use).max(axis=0) @ total).max(axis=1) / (total[FEED] or 1.0)
        self.row_scale = np.where(typical > 0, typical, 1.0)
        if self.fleet is not None:
            self.row_scale[self.fleet] = 1.0
        self.use /= self.row_scale[:, None, None]
        self.per_time = np.column_stack([each.per_time for each in self.limits]) / self.row_scale
        self.per_period = np.column_stack([each.per_period for each in self.limits]) / self.row_scale
        self.active = np.column_stack([each.active for each in self.limits])

    def priced(self, prices: Floats, weight: Floats | None = None) -> Floats:
        """Value less the `prices` (periods, limits) of what is used, by period, route and amount."""
        count = len(prices)
        if self.cutoffs is not None:
            prices = np.where(np.arange(prices.shape[1]) == self.cutoffs, _CUTOFF_PRICE, prices)
        value = self.value[:count] if weight is None else self.value[:count] * weight[:, None, None]
        return np.asarray(value - np.einsum("tr,trjf->tjf", prices, self.use[:count]))

    def last_weight(self, life: int, duration: float) -> float:
        """The last period's discount factor, as a multiple of that of a period worked in full."""
        periods = self.problem.periods
        return float((1 + periods.elapsed_rate) ** (periods.length[life - 1] - duration))
