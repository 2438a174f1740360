"""From settings to a block plan's prices, costs and limits, by period and destination."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.blocks import Destination
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.economics.discounting import discount_factors
from orecut.economics.parameters import (
    by_period,
    cost_index,
    equivalent_weights,
    period_parameters,
    royalties,
    sale_units,
)
from orecut.engines.blocks.destinations import Margins
from orecut.model.arrays import Floats, Mask
from orecut.model.inventory import PriceDeck
from orecut.model.parameters import PeriodParameters


@dataclass(frozen=True)
class Limits:
    """As in `Program`."""

    use: Floats
    lower: Floats
    upper: Floats
    names: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class BlockParameters:
    """recovered: by destination and product, the sale units recovered from a tonne at a grade of 1."""

    variant: Variant
    calendar: Calendar
    rates: PeriodParameters
    weights: Floats
    destinations: dict[str, Destination]
    recovered: Floats
    destination_cost: Floats  # by period and destination
    rehabilitation_cost: Floats  # likewise

    @property
    def deposit(self) -> Deposit:
        return self.variant.deposit

    @property
    def processes(self) -> Mask:
        return np.asarray(self.recovered.any(axis=1))

    @property
    def class_from(self) -> Floats | None:
        bounds = [each.grade_from for each in self.destinations.values()]
        return None if set(bounds) == {None} else np.array([bound or 0.0 for bound in bounds])

    @property
    def discount(self) -> Floats:
        """Every period is worked to its end, so `elapsed` is `period_end`."""
        return discount_factors(self.rates)

    @property
    def overheads(self) -> Floats:
        """The discounted fixed cost, capital and closure of a life of 1, 2, ... periods."""
        rates = self.rates
        running = (rates.fixed_cost * rates.length + rates.capital) * self.discount
        return np.cumsum(running) + rates.closure_cost * self.discount

    def margins(self, period: int) -> Margins:
        rates = self.rates
        net = rates.price[period] * (1 - royalties(self.deposit)) - rates.refining_cost[period]
        cost = rates.mining_cost[period] + self.destination_cost[period] + self.rehabilitation_cost[period]
        return Margins(self.recovered * net, cost)

    def per_period(self, values: tuple[float, ...] | None, absent: float) -> Floats:
        periods = len(self.rates.length)
        return by_period(values, self.calendar.skipped, periods) if values else np.full(periods, absent)

    def tonnage_limits(
        self, minimum: tuple[float, ...] | None, capacity: tuple[float, ...] | None
    ) -> tuple[Floats, Floats]:
        least = self.per_period(minimum, 0.0) * self.rates.length
        return np.where(least > 0, least, -np.inf), self.per_period(capacity, np.inf) * self.rates.length

    def limits(self, tonnes: Floats, grades: dict[str, Floats], periods: int) -> Limits:
        """`grades` holds every product and element. Limits that bind in none of the periods are left out."""
        rows = [row for row in self._limit_rows(grades) if np.isfinite([row[2][:periods], row[3][:periods]]).any()]
        use = np.zeros((len(tonnes), len(self.destinations), len(rows)))
        lower, upper = np.zeros((2, periods, len(rows)))
        for index, (_, per_tonne, least, most) in enumerate(rows):
            use[:, :, index], lower[:, index], upper[:, index] = (
                tonnes[:, None] * per_tonne,
                least[:periods],
                most[:periods],
            )
        return Limits(use, lower, upper, tuple(row[0] for row in rows))

    def _limit_rows(self, grades: dict[str, Floats]) -> Iterator[tuple[tuple[str, str], Floats, Floats, Floats]]:
        deposit, here = self.deposit, np.eye(len(self.destinations))
        mine = self.tonnage_limits(deposit.blocks.minimum_mined, deposit.mine.capacity)
        yield ("blocks.minimum_mined", "mine.capacity"), np.ones(1), *mine
        for index, (name, product) in enumerate(deposit.products.items()):
            if product.refining_capacity:
                key, refined = f"products.{name}.refining_capacity", np.outer(grades[name], self.recovered[:, index])
                yield (key, key), refined, *self.tonnage_limits(None, product.refining_capacity)
        for index, (name, each) in enumerate(self.destinations.items()):
            key = f"destinations.{name}" if deposit.destinations else name
            yield (f"{key}.minimum", f"{key}.capacity"), here[index], *self.tonnage_limits(each.minimum, each.capacity)
            for side, sign in (("min_grades", -1), ("max_grades", 1)):
                for element, values in getattr(each, side).items():
                    limits, names = self.per_period(values, np.nan), (f"{key}.{side}.{element}",) * 2
                    for limit in np.unique(limits):
                        excess = np.outer(sign * np.nan_to_num(grades[element] - limit), here[index])
                        yield names, excess, np.full(len(limits), -np.inf), np.where(limits == limit, 0.0, np.inf)


def block_parameters(variant: Variant, calendar: Calendar, deck: PriceDeck | None, periods: int) -> BlockParameters:
    deposit = variant.deposit
    rates, destinations = period_parameters(variant, calendar, deck, periods), deposit.routes()
    recoveries = [
        [each.recovery_of(*product) for product in deposit.products.items()] for each in destinations.values()
    ]
    recovered = sale_units(deposit) * recoveries
    sustaining = np.outer(rates.finance.sustaining_processed, recovered.any(axis=1))
    cost = np.column_stack([by_period(each.cost, calendar.skipped, periods) for each in destinations.values()])
    return BlockParameters(
        variant,
        calendar,
        rates,
        equivalent_weights(variant, calendar, deck),
        destinations,
        recovered,
        cost * cost_index(variant, calendar, periods)[:, None] + sustaining,
        np.outer(rates.rehabilitation_cost, ~recovered.any(axis=1) | deposit.rehabilitates_all),
    )
