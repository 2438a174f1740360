"""The configuration's limits, as the solver takes them. Each keeps its dotted key, for the tables and for errors."""

import datetime as dt

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.economics.parameters import by_period
from orecut.engines.strategic.solver.problem import Area, Limit, Limits
from orecut.model.arrays import Floats
from orecut.model.case import Case
from orecut.model.panels import PanelInventory
from orecut.model.parameters import PeriodParameters


def limited_grades(deposit: Deposit) -> list[int]:
    """The places, among the products and then the elements, of those that a blend limit names."""
    named = {name for plant in deposit.plants().values() for name in (*plant.min_grades, *plant.max_grades)}
    return [at for at, name in enumerate([*deposit.products, *deposit.elements]) if name in named]


def build_limits(deposit: Deposit, calendar: Calendar, parameters: PeriodParameters) -> Limits:
    names, limited = [*deposit.products, *deposit.elements], limited_grades(deposit)

    def limit(key: str, value: tuple[float, ...] | float | None, index: int = 0, grade: int = 0) -> Limit | None:
        if value is None:
            return None
        values = value if isinstance(value, tuple) else (value,)
        return Limit(key, by_period(values, calendar.skipped, len(parameters.length)), index, grade)

    def each_of(table: str, owners: dict[str, object], key: str) -> tuple[Limit, ...]:
        found = (limit(f"{table}{name}.{key}", getattr(own, key), at) for at, (name, own) in enumerate(owners.items()))
        return tuple(filter(None, found))

    def blends(key: str) -> tuple[Limit, ...]:
        found = (
            limit(f"{deposit.plant_key(name)}.{key}.{element}", values, at, limited.index(names.index(element)))
            for at, (name, plant) in enumerate(deposit.plants().items())
            for element, values in sorted(getattr(plant, key).items())
        )
        return tuple(filter(None, found))

    plants, sequence = deposit.plant_key(""), deposit.sequence
    return Limits(
        mine=limit("mine.capacity", deposit.mine.capacity),
        areas=each_of("areas.", dict(sorted(deposit.areas.items())), "capacity"),
        capacities=each_of(plants, dict(deposit.plants()), "capacity"),
        minimums=each_of(plants, dict(deposit.plants()), "minimum"),
        min_grades=blends("min_grades"),
        max_grades=blends("max_grades"),
        refining=each_of("products.", dict(deposit.products), "refining_capacity"),
        stockpile=limit("stockpile.capacity", deposit.stockpile.capacity if deposit.stockpile else None),
        max_increase=limit("mine.max_increase", deposit.mine.max_increase),
        max_benches=limit("sequence.max_benches", sequence.max_benches),
        min_lead=limit("sequence.min_lead", sequence.min_lead),
        max_lead=limit("sequence.max_lead", sequence.max_lead),
        max_phases=limit("sequence.max_phases", sequence.max_phases),
    )


def first_period(earliest: int | dt.date | None, calendar: Calendar) -> int:
    """The plan's first period, from 0, in which an area may be mined."""
    if not isinstance(earliest, dt.date):
        return max((earliest or 1) - 1 - calendar.skipped, 0)
    period = 0
    while calendar.first_day(period) < earliest:
        period += 1
    return period


def area_openings(case: Case[PanelInventory], cost_index: Floats) -> tuple[Area, ...]:
    """An area in which some rock is already mined has paid its capital."""
    inventory, openings = case.inventory, []
    opened = {inventory.places[panel][0] for panel in np.flatnonzero(inventory.left < 1)}
    for at, (name, area) in enumerate(sorted(case.deposit.areas.items())):
        capital = area.capital * cost_index if area.capital and name not in opened else None
        openings.append(Area(at, first_period(area.earliest, case.calendar), f"areas.{name}.earliest", capital))
    return tuple(each for each in openings if each.earliest or each.capital is not None)
