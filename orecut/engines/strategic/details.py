"""A strategic solution's figures by panel, material, destination and limit."""

import numpy as np

from orecut.economics.parameters import by_period
from orecut.economics.parcels import net_prices, route_costs
from orecut.engines.strategic.flows import NOISE, Flows, period_flows
from orecut.engines.strategic.preparation import Preparation
from orecut.engines.strategic.solver.problem import Solution
from orecut.model.arrays import Floats, Ints, ratio
from orecut.model.plan import Details


def _sums(group: Ints, amounts: Floats, size: int) -> Floats:
    """Rows of a negative group are left out."""
    return np.bincount(group + 1, amounts, size + 1)[1:].astype(float)


def _add_benches(details: Details, prepared: Preparation, period: int, extraction: Floats, flows: Flows) -> None:
    inventory, parcels = prepared.case.inventory, prepared.parcels
    panels, share = prepared.open_panels[extraction > 0], extraction[extraction > 0]
    ore, metal = (
        _sums(parcels.panel, flows.ore * parcels.tonnes * each, len(inventory.places))[panels]
        for each in (1.0, prepared.grade)
    )
    details.add(
        "bench_schedule",
        period=period + 1,
        area=[inventory.places[panel][0] for panel in panels],
        phase=[inventory.places[panel][1] for panel in panels],
        bench=inventory.bench[panels],
        share=share * inventory.left[panels],
        tonnes=share * inventory.tonnes[panels],
        ore_tonnes=ore,
        grade=ratio(metal, ore),
        panel=(panels + 1).tolist(),
    )


def _add_materials(details: Details, prepared: Preparation, period: int, flows: Flows) -> None:
    deposit, yields, (names, material) = prepared.case.deposit, prepared.yields, prepared.materials
    areas, plants, count = list(deposit.pits()), list(deposit.plants()), len(names)
    metal = yields.feed * (yields.grades[:, : len(prepared.case.weights)] @ prepared.case.weights)
    group = np.where(prepared.area < 0, -1, prepared.area * count + material)
    for destination, share in (*zip(plants, flows.direct.T, strict=True), ("stockpile", flows.stockpiled)):
        lowest = np.full(len(areas) * count, np.nan)
        np.fmin.at(lowest, group[share > NOISE], prepared.grade[share > NOISE])
        tonnes, held = (_sums(group, share * each, len(lowest)) for each in (yields.feed, metal))
        rows = np.flatnonzero(~np.isnan(lowest))
        details.add(
            "cutoffs",
            period=period + 1,
            area=[areas[row // count] for row in rows],
            material=[names[row % count] or None for row in rows],
            destination=destination,
            cutoff=lowest[rows],
            tonnes=tonnes[rows],
            mean_grade=held[rows] / tonnes[rows],
        )

    def add(table: str, share: Floats, destination: dict[str, str], **amounts: Floats) -> None:
        tonnes = _sums(material, share * yields.feed, count)
        rows = np.flatnonzero(tonnes > 0)
        details.add(
            table,
            period=period + 1,
            material=[names[row] or None for row in rows],
            tonnes=tonnes[rows],
            mean_grade=_sums(material, share * metal, count)[rows] / tonnes[rows],
            **destination,
            **{name: _sums(material, each, count)[rows] for name, each in amounts.items()},
        )

    add("material_stock", flows.held, {})
    for at, name in enumerate(plants):
        fed, reclaimed = flows.fed[:, at], flows.reclaimed[:, at] * yields.feed
        add(
            "material_feed",
            fed,
            {"destination": name},
            reclaimed_tonnes=reclaimed,
            capacity_used=fed * yields.use[:, at],
        )


def _add_destinations(details: Details, prepared: Preparation, period: int, duration: float, flows: Flows) -> None:
    deposit, yields, rates = prepared.case.deposit, prepared.yields, prepared.parameters

    def listed(values: tuple[float, ...] | None) -> float:
        return float(by_period(values or (np.nan,), prepared.case.calendar.skipped + period, 1)[0])

    sales = yields.product @ net_prices(deposit, rates)[period]
    as_ore = route_costs(deposit, rates, prepared.parcels, prepared.charges, period)[0]
    for at, (name, plant) in enumerate(deposit.plants().items()):
        direct, reclaimed, feed = flows.direct[:, at], flows.reclaimed[:, at], flows.fed[:, at] * yields.feed
        treatment = sum(each.amount * each.unit_cost[period] for each in prepared.charges if each.destination == at)
        from_stock = prepared.recovery_factor * sales[:, at] - treatment - yields.feed * rates.rehandling_cost[period]
        details.add(
            "destinations",
            period=period + 1,
            destination=name,
            processes=True,
            tonnes=feed.sum(),
            minimum=listed(plant.minimum) * duration,
            capacity=listed(plant.capacity) * duration,
            cutoff=np.fmin.reduce(prepared.grade[direct > NOISE], initial=np.nan),
            value=direct @ (sales[:, at] - as_ore[:, at]) + reclaimed @ from_stock,
        )
        for grades, (element, own) in zip(yields.grades.T, (deposit.products | deposit.elements).items(), strict=True):
            if (known := (feed > 0) & ~np.isnan(grades)).any():
                details.add(
                    "feed_grades",
                    period=period + 1,
                    destination=name,
                    element=element,
                    mean_grade=np.average(grades[known], weights=feed[known]),
                    min_grade=listed(plant.min_grades.get(element)),
                    max_grade=listed(plant.max_grades.get(element)),
                    grade_unit=own.grade_unit,
                )


def strategic_details(prepared: Preparation, solution: Solution, duration: Floats) -> Details:
    details = Details()
    for period, flows in enumerate(period_flows(solution, prepared.problem.parcels.panel)):
        _add_benches(details, prepared, period, solution.extraction[period], flows)
        _add_materials(details, prepared, period, flows)
        _add_destinations(details, prepared, period, duration[period], flows)
        for each in solution.limits:
            figures = {name: getattr(each, name)[period] for name in ("limit", "used", "shadow_price")}
            details.add(
                "constraints", period=period + 1, constraint=each.name, binding=bool(each.binding[period]), **figures
            )
    return details
