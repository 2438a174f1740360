"""What each parcel of a strategic schedule gives, uses and costs on each route."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.economics.parameters import by_period, cost_index, royalties, sale_units
from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.panels import OPENING_STOCK, Parcels, name_key
from orecut.model.parameters import PeriodParameters

ByPeriod = tuple[float, ...]


class Charge(NamedTuple):
    """A cost line's amounts by parcel, and their unit cost by period.

    It is paid on the feed of `destination`. With none, it is paid at mining: `if_dumped` times on rock that is dumped,
    and `if_ore` times on the rest.
    """

    cost_line: str
    amount: Floats
    unit_cost: Floats
    destination: int | None = None
    if_dumped: float = 0.0
    if_ore: float = 1.0


@dataclass(frozen=True)
class Yields:
    """Totals by parcel, if it is not dumped. Destinations are in the order of `Deposit.plants()`.

    Attributes
    ----------
    feed, diluent
        Tonnes after ore loss and dilution, and the diluent in them.
    grades
        Parcels by products and elements, diluted.
    allowed, use
        Parcels by destinations: whether it is taken, and the capacity that it uses, in tonnes.
    recovery, tail, product
        Parcels by destinations by products. `product` is in sale units.
    """

    feed: Floats
    diluent: Floats
    grades: Floats
    allowed: Mask
    use: Floats
    recovery: Floats
    tail: Floats
    product: Floats


def recovered_product(feed: Floats, grade: Floats, recovery: Floats, tail: Floats, units: Floats) -> Floats:
    """Product = tonnes × recovery × max(grade − tail, 0).

    Parameters
    ----------
    feed
        Diluted tonnes.
    grade, tail
        The diluted grade, and the grade that is never recovered, in the product's grade unit.
    recovery
        A fraction.
    units
        Sale units in one tonne at a grade of 1.
    """
    return np.asarray(feed * recovery * np.maximum(grade - tail, 0) * units)


class _Lookup:
    """A figure for each parcel: the block's own, or else its material's, or else the general one."""

    def __init__(self, deposit: Deposit, parcels: Parcels) -> None:
        self._columns = dict(zip(deposit.block_columns(), parcels.columns.T, strict=True))
        names, self._index = np.unique(parcels.material.astype(str), return_inverse=True)
        self._names = [name_key(name) for name in names]

    def rows(self, material: str) -> Mask:
        return np.array([name == name_key(material) for name in self._names], dtype=bool)[self._index]

    def column(self, key: str) -> Floats:
        return self._columns.get(key, np.full(len(self._index), np.nan))

    def figure(self, general: float, by_material: dict[str, float | None], key: str = "") -> Floats:
        values = np.full(len(self._index), general)
        for material, value in by_material.items():
            if value is not None:
                values[self.rows(material)] = value
        return np.where(np.isnan(self.column(key)), values, self.column(key))


def parcel_yields(deposit: Deposit, parcels: Parcels) -> Yields:
    """Dilution and ore loss apply once, at mining, so not to opening stock."""
    dilution, lookup, plants = deposit.diluted, _Lookup(deposit, parcels), deposit.plants()
    names, in_pit = [*deposit.products, *deposit.elements], parcels.panel != OPENING_STOCK
    rate = dilution.rate * in_pit
    ore = parcels.tonnes * (1 - dilution.ore_loss * in_pit)
    feed = ore * (1 + rate)
    grades = (parcels.grades + np.outer(rate, [dilution.grades.get(name, 0.0) for name in names])) / (1 + rate)[:, None]
    recovery, tail = np.zeros((2, len(feed), len(plants), len(deposit.products)))
    allowed, use = np.tile(parcels.estimated[:, None], len(plants)), np.zeros((len(feed), len(plants)))
    for d, (plant_name, plant) in enumerate(plants.items()):
        key, taken = deposit.plant_key(plant_name), {name: own for name, own in plant.materials.items() if own}
        for material in plant.materials.keys() - taken.keys():
            allowed[:, d] &= ~lookup.rows(material)
        for limited in (*plant.min_grades, *plant.max_grades):
            allowed[:, d] &= ~np.isnan(grades[:, names.index(limited)])
        rates: dict[str, float | None] = {name: own.throughput for name, own in taken.items()}
        use[:, d] = feed / lookup.figure(1.0, rates, f"{key}.throughput_column")
        for k, (name, sold) in enumerate(deposit.products.items()):
            own = {material: each.recoveries.get(name, each.recovery) for material, each in taken.items()}
            recovery[:, d, k] = lookup.figure(plant.recovery_of(name, sold), own, f"{key}.recovery_columns.{name}")
            tail[:, d, k] = lookup.figure(0.0, {material: each.tail.get(name) for material, each in taken.items()})
    diluted = grades[:, None, : len(deposit.products)]
    product = recovered_product(feed[:, None, None], diluted, recovery, tail, sale_units(deposit)) * allowed[:, :, None]
    return Yields(feed, ore * rate, grades, allowed, use, recovery, tail, product)


def parcel_charges(
    variant: Variant, calendar: Calendar, parameters: PeriodParameters, parcels: Parcels, area: Ints, feed: Floats
) -> list[Charge]:
    """Mining, haulage and processing. `area` is each parcel's index in `Deposit.pits()`."""
    deposit, periods = variant.deposit, len(parameters.length)
    index, lookup, mine, finance = (
        cost_index(variant, calendar, periods),
        _Lookup(deposit, parcels),
        deposit.mine,
        parameters.finance,
    )

    def priced(
        tonnes: Floats, general: ByPeriod, own: list[tuple[Mask, ByPeriod]], key: str = ""
    ) -> Iterator[tuple[Floats, Floats]]:
        # Costs that only escalate share one amount, which keeps the optimiser's arrays small.
        level, rest = np.nan_to_num(lookup.column(key)), np.isnan(lookup.column(key))
        for rows, cost in (*own, (rest, general)):
            rows, rest = rows & rest, rest & ~rows
            if len(cost) == 1:
                level = np.where(rows, cost[0], level)
            else:
                yield tonnes * rows, by_period(cost, calendar.skipped, periods) * index
        yield tonnes * level, index

    tonnes = parcels.tonnes * (parcels.panel != OPENING_STOCK)
    depth = np.nan_to_num(np.maximum((mine.reference_elevation or 0.0) - parcels.elevation, 0))
    by_material = [(lookup.rows(name), each.cost) for name, each in mine.materials.items()]
    mining = [
        *priced(tonnes, mine.cost, by_material, "mine.cost_column"),
        *priced(tonnes * depth, mine.cost_per_metre, []),
        (tonnes, finance.sustaining_mined),
    ]
    charges = [Charge("mining_cost", *each, None, dug_share(deposit), fleet_share(deposit)) for each in mining]
    by_area = [(area == at, deposit.areas[name].haulage_cost) for at, name in enumerate(deposit.pits()) if name]
    charges += [Charge("haulage_cost", *each) for each in priced(feed * (tonnes > 0), (0.0,), by_area)]
    for d, (name, plant) in enumerate(deposit.plants().items()):
        by_material = [(lookup.rows(name), own.cost) for name, own in plant.materials.items() if own and own.cost]
        processing = [
            *priced(feed, plant.cost, by_material, f"{deposit.plant_key(name)}.cost_column"),
            *priced(feed, deposit.diluted.extra_processing_cost, []),
            (feed, finance.sustaining_processed),
        ]
        charges += [Charge("processing_cost", *each, d) for each in processing]
    return [charge for charge in charges if charge.amount.any() and charge.unit_cost.any()]


def dug_share(deposit: Deposit) -> float:
    """The share of the rock below the cut-off that is excavated."""
    return 1 - ((deposit.left_in_situ and deposit.left_in_situ.share) or 0.0)


def fleet_share(deposit: Deposit) -> float:
    """Tonnes excavated, with the diluent, for each tonne of ore in situ."""
    return 1 + (1 - deposit.diluted.ore_loss) * deposit.diluted.rate


def rehabilitated_share(deposit: Deposit) -> float:
    """Tonnes that pay rehabilitation for each tonne of ore in situ."""
    return fleet_share(deposit) if deposit.rehabilitates_all else deposit.diluted.ore_loss


def net_prices(deposit: Deposit, parameters: PeriodParameters) -> Floats:
    """Price less royalty and refining, in currency per sale unit, by period and product."""
    return np.asarray(parameters.price * (1 - royalties(deposit)) - parameters.refining_cost)


def route_costs(
    deposit: Deposit, parameters: PeriodParameters, parcels: Parcels, charges: list[Charge], period: int
) -> tuple[Floats, Floats]:
    """Each parcel's whole cost in one period: at each destination, and at the dump."""
    rehabilitation = parcels.tonnes * parameters.rehabilitation_cost[period]
    as_ore = np.outer(rehabilitation * rehabilitated_share(deposit), np.ones(len(deposit.plants())))
    dumped = rehabilitation * dug_share(deposit)
    for charge in charges:
        cost = charge.amount * charge.unit_cost[period]
        if charge.destination is None:
            as_ore, dumped = as_ore + charge.if_ore * cost[:, None], dumped + charge.if_dumped * cost
        else:
            as_ore[:, charge.destination] += cost
    return as_ore, dumped
