"""The audit's own reading of the configuration and the tables: it shares no arithmetic with the planner."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orecut.config.calendar import MONTHS, Calendar
from orecut.config.schema.operation import Dilution
from orecut.config.schema.portfolio import Variant
from orecut.config.units import GRAMS, MASS_FRACTION
from orecut.model.arrays import Floats
from orecut.model.inventory import PriceDeck

Days = NDArray[np.datetime64]
Columns = dict[str, NDArray[Any]]

_NO_DILUTION = Dilution.model_validate({})


@dataclass(frozen=True)
class Published:
    """One plan's rows. The columns of `production` and `stockpile` are periods by products."""

    plan: dict[str, Any]
    schedule: Columns
    production: Columns
    stockpile: Columns | None


DAY = np.timedelta64(1, "D")


class MonthAxis:
    """Days, and months counted from `start`. A day is a share of the month that it falls in."""

    def __init__(self, calendar: Calendar) -> None:
        self._month, self._day = np.datetime64(calendar.start, "M"), calendar.start.day

    def day(self, months: NDArray[np.int64]) -> Days:
        first, following = ((self._month + (months + more).astype("m8[M]")).astype("M8[D]") for more in (0, 1))
        return np.minimum(first + (self._day - 1) * DAY, following - DAY)

    def months(self, days: Days) -> Floats:
        whole = (days.astype("M8[M]") - self._month).astype(int)
        whole -= self.day(whole) > days
        before = self.day(whole)
        return whole + (days - before) / (self.day(whole + 1) - before)


class AuditParameters:
    """Dates, prices, costs and capacities for each period of a plan. Money is escalated, and per unit."""

    def __init__(self, variant: Variant, calendar: Calendar, deck: PriceDeck | None, periods: int) -> None:
        self.deposit = deposit = variant.deposit
        self.dilution = deposit.dilution or _NO_DILUTION
        self.axis, self.months = MonthAxis(calendar), MONTHS[deposit.period]

        as_of = np.array([calendar.as_of], dtype="M8[D]")
        elapsed = 0.0 if calendar.as_of == calendar.start else float(self.axis.months(as_of)[0]) / self.months
        self.elapsed, self.cost_factor = elapsed, variant.cost_factor
        self.index = int(max(elapsed, 0)) + np.arange(periods)  # whole periods since `start`
        self.begins = np.maximum(self.index, elapsed)
        self.length: Floats = self.index + 1.0 - self.begins
        self.start_time = self.begins - elapsed  # from the as-of date
        self.first_day = np.maximum(self.axis.day(self.index * self.months), as_of)

        self.cost_index = variant.cost_factor * (1 + deposit.economics.cost_escalation) ** self.index
        products = deposit.products.values()
        self.primary = list(deposit.products).index(deposit.primary)
        self.price = variant.price_factor * np.array([self._price(name, deck) for name in deposit.products]).T
        self.royalty = np.array([product.royalty for product in products])
        self.refining_cost = np.array([self.cost(product.refining_cost) for product in products]).T
        self.refining_cost[:, self.primary] += self.cost(self.dilution.extra_refining_cost)
        self.refining_capacity = np.array([self.capacity(product.refining_capacity) for product in products]).T
        self.mining_cost = self.cost(deposit.mine.cost)
        self.processing_cost = self.cost(deposit.plant.cost) + self.cost(self.dilution.extra_processing_cost)
        self.rehabilitation_cost = self.cost(deposit.rehabilitation.cost if deposit.rehabilitation else (0.0,))
        self.diluent = np.array([self.dilution.grades.get(name, 0.0) for name in deposit.products])
        self.sustaining_mined = self.cost(deposit.economics.sustaining_capital_per_tonne_mined)
        self.sustaining_processed = self.cost(deposit.economics.sustaining_capital_per_tonne)
        # Sale units paid for in a tonne at a grade of 1: at full recovery, and at the product's own.
        self.payable = GRAMS[deposit.mass_unit] * np.array(
            [MASS_FRACTION[product.grade_unit] / GRAMS[product.sale_unit] * product.payable for product in products]
        )
        self.yields = self.payable * [product.recovery for product in products]
        # Tonnes of concentrate in a sale unit, and their costs.
        self.concentrate = 1 / (self.payable * [product.concentrate_grade or np.inf for product in products])
        self.treatment_cost = np.array([self.cost(product.treatment_cost) for product in products]).T * self.concentrate
        self.freight_cost = np.array([self.cost(product.freight_cost) for product in products]).T * self.concentrate
        self.net_price = self.price * (1 - self.royalty) - self.refining_cost - self.treatment_cost - self.freight_cost
        self.grade_value = self.net_price * self.yields

        first_values = self.grade_value[0]
        self.weights = (
            np.maximum(first_values, 0) / first_values[self.primary]
            if first_values[self.primary] > 0
            else np.zeros(len(first_values))
        )
        self.weights[self.primary] = 1.0

    def listed(self, values: tuple[float, ...]) -> Floats:
        """The last value repeats."""
        return np.array(values).take(self.index, mode="clip")

    def cost(self, values: tuple[float, ...]) -> Floats:
        return self.cost_index * (values[0] if len(values) == 1 else self.listed(values))

    def capacity(self, values: tuple[float, ...] | None) -> Floats:
        return self.listed(values or (np.inf,))

    @cached_property
    def zero_capacity(self) -> NDArray[np.bool_]:
        """By period, whether the mine, the plant, a refinery and development have no capacity at all."""
        stages = (self.deposit.mine, self.deposit.plant, self.deposit.development)
        mine, plant, development = (self.capacity(stage.capacity if stage else None) for stage in stages)
        return np.column_stack([mine, plant, self.refining_capacity.min(axis=1), development]) == 0

    def left_in_situ(self) -> Floats:
        """The share of the rock below the cut-off that is not excavated."""
        rule = self.deposit.left_in_situ
        if rule and rule.decay:
            return rule.decay * np.exp(-rule.decay * np.arange(len(self.index), 0, -1))
        return np.full(len(self.index), (rule and rule.share) or 0.0)

    def _price(self, name: str, deck: PriceDeck | None) -> Floats:
        product = self.deposit.products[name]
        configured = self.listed(product.price or (np.nan,)) * (1 + product.price_escalation) ** self.index
        if deck is None or name not in deck.prices:
            return configured
        row = np.searchsorted(np.array(deck.dates, dtype="M8[D]"), self.first_day, side="right") - 1
        return np.where(row >= 0, np.array(deck.prices[name])[row], configured)
