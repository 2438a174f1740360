"""A strategic solution's tonnes, grades and product by period."""

from collections import defaultdict

import numpy as np

from orecut.economics.parameters import products_of, sale_units
from orecut.economics.parcels import dug_share, fleet_share, net_prices, rehabilitated_share, route_costs
from orecut.engines.strategic.flows import NOISE, Flows, period_flows
from orecut.engines.strategic.preparation import Preparation
from orecut.engines.strategic.solver.problem import Solution
from orecut.model.arrays import Floats, ratio
from orecut.model.panels import Extraction, Routing
from orecut.model.plan import Activity, Plan


def _period(prepared: Preparation, flows: Flows) -> dict[str, Floats | float]:
    deposit, yields, tonnes = prepared.case.deposit, prepared.yields, prepared.parcels.tonnes
    ore, dumped = flows.ore @ tonnes, flows.dumped @ tonnes
    grades = yields.grades[:, : len(deposit.products)]
    fed, treated = flows.fed.sum(axis=1), flows.direct + prepared.recovery_factor * flows.reclaimed
    stock = {"stockpiled": flows.stockpiled, "reclaimed": flows.reclaimed.sum(axis=1), "stockpile": flows.held}
    paid = [
        charge.amount @ (charge.if_ore * flows.ore + charge.if_dumped * flows.dumped)
        if charge.destination is None
        else charge.amount @ flows.fed[:, charge.destination]
        for charge in prepared.charges
    ]
    return {
        "depleted_tonnes": dumped + ore * fleet_share(deposit),
        "excavated_tonnes": dumped * dug_share(deposit) + ore * fleet_share(deposit),
        "waste_tonnes": dumped * dug_share(deposit) + ore * deposit.diluted.ore_loss,
        "rehabilitated_tonnes": dumped * dug_share(deposit) + ore * rehabilitated_share(deposit),
        "dilution_tonnes": flows.ore @ yields.diluent,
        **{f"{name}_tonnes": share @ yields.feed for name, share in (stock | {"processed": fed}).items()},
        **{f"{name}_metal": (share * yields.feed) @ grades for name, share in (stock | {"processed": fed}).items()},
        "quantity": np.einsum("pd,pdk->k", treated, yields.product),
        "paid": np.array(paid),
        "cutoff": np.fmin.reduce(prepared.grade[flows.direct.sum(axis=1) > NOISE], initial=np.nan),
        "stockpile_cutoff": np.fmin.reduce(prepared.grade[flows.stockpiled > NOISE], initial=np.nan),
    }


def break_even_cutoffs(prepared: Preparation, periods: int) -> Floats:
    """The lowest grade at which some material, of its mean costs and mix of products, pays at some destination."""
    deposit, yields, parcels = prepared.case.deposit, prepared.yields, prepared.parcels
    count, dilution = len(deposit.products), deposit.diluted
    diluent = dilution.rate * np.array([dilution.grades.get(name, 0.0) for name in deposit.products])
    prices = net_prices(deposit, prepared.parameters)[:periods] * sale_units(deposit) * (1 - dilution.ore_loss)
    extra = [route_costs(deposit, prepared.parameters, parcels, prepared.charges, t) for t in range(periods)]
    lowest = np.full(periods, np.nan)
    for material in range(len(prepared.materials[0])):
        for plant, allowed in enumerate(yields.allowed.T):
            rows = allowed & (prepared.materials[1] == material) & (parcels.panel >= 0)
            share = parcels.tonnes[rows] / (parcels.tonnes[rows].sum() or 1.0)
            if (grade := share @ prepared.grade[rows]) > 0:
                value = prices * (share @ yields.recovery[rows, plant])
                cost = (
                    np.array([(ore[rows, plant] - dump[rows]).sum() for ore, dump in extra])
                    / parcels.tonnes[rows].sum()
                )
                cost -= value @ (diluent - (1 + dilution.rate) * (share @ yields.tail[rows, plant]))
                lowest = np.fmin(
                    lowest, ratio(np.maximum(cost, 0), value @ (share @ parcels.grades[rows, :count]) / grade)
                )
    return lowest


def _bottlenecks(prepared: Preparation, solution: Solution) -> list[str | None]:
    limits = prepared.problem.limits
    stages = {
        "mine": [limits.mine, *limits.areas, limits.max_increase, limits.max_benches],
        "plant": limits.capacities,
        "refinery": limits.refining,
    }
    binding = {each.name: each.binding for each in solution.limits}
    full = {
        stage: np.any([binding[limit.name] for limit in own if limit], axis=0)
        | np.zeros(len(solution.extraction), bool)
        for stage, own in stages.items()
    }
    full["development"] = prepared.development[1] > 0
    return ["+".join(stage for stage in full if full[stage][t]) or None for t in range(len(solution.extraction))]


def _area_capital(prepared: Preparation, solution: Solution) -> list[Activity]:
    activities = []
    for area in prepared.problem.areas:
        opened = solution.extraction[:, prepared.problem.panels.area == area.index].sum(axis=1).cumsum() > 0
        if area.capital is not None:
            activities.append(Activity("capital", np.diff(opened.astype(float), prepend=0.0), area.capital))
    return activities


def empty_plan(prepared: Preparation) -> Plan:
    none = np.empty((0, len(prepared.case.weights)))
    return Plan(
        parameters=prepared.parameters,
        products=products_of(prepared.case.deposit, prepared.case.weights),
        duration=np.empty(0),
        tonnes={},
        quantity=none,
        head_grade=none,
        columns={"cutoff": np.empty(0)},
        exhausted=True,
    )


def to_plan(prepared: Preparation, solution: Solution) -> Plan:
    deposit, inventory, life = prepared.case.deposit, prepared.case.inventory, len(solution.extraction)
    rows = defaultdict(list)
    for flows in period_flows(solution, prepared.problem.parcels.panel):
        for name, value in _period(prepared, flows).items():
            rows[name].append(value)
    totals = {name: np.array(values) for name, values in rows.items()}
    tonnes = {name: values for name, values in totals.items() if name.endswith("_tonnes")}
    tonnes["rehabilitated_tonnes"][-1] += tonnes["stockpile_tonnes"][-1] * (not deposit.rehabilitates_all)
    tonnes["development_tonnes"] = prepared.development[0][:life]

    def grade(name: str) -> Floats:
        return ratio(totals[f"{name}_metal"], tonnes[f"{name}_tonnes"][:, None])

    stock = {
        "tonnes": np.repeat(tonnes["stockpile_tonnes"], len(deposit.products)),
        "mean_grade": grade("stockpile").ravel(),
        "stockpiled_grade": grade("stockpiled").ravel(),
        "reclaimed_grade": grade("reclaimed").ravel(),
    }
    duration = np.append(prepared.parameters.length[: life - 1], solution.last_duration)
    capacities = [limit.values[:life] for limit in prepared.problem.limits.capacities]
    unlimited = len(capacities) < len(deposit.plants())
    left = np.tile(inventory.left, (life, 1))
    left[:, prepared.open_panels] *= np.maximum(1 - solution.extraction.cumsum(axis=0), 0)
    not_charged = float(prepared.idle_charge @ prepared.problem.periods.discount)
    return Plan(
        parameters=prepared.parameters,
        products=products_of(deposit, prepared.case.weights),
        duration=duration,
        tonnes=tonnes,
        quantity=totals["quantity"],
        head_grade=grade("processed"),
        activities=[
            *(
                Activity(each.cost_line, totals["paid"][:, at], each.unit_cost)
                for at, each in enumerate(prepared.charges)
            ),
            *_area_capital(prepared, solution),
        ],
        columns={
            "cutoff": totals["cutoff"],
            "stockpile_cutoff": totals["stockpile_cutoff"],
            "bottleneck": _bottlenecks(prepared, solution),
            "plant_capacity": np.full(life, np.nan) if unlimited else np.sum(capacities, axis=0) * duration,
        },
        policy=Extraction(inventory.places, inventory.bench, left),
        upper_bound=None if solution.bound is None else solution.bound + not_charged,
        converged=solution.stopped_by == "work",
        details=[("stockpile", stock)] if deposit.stockpile else [],
        routing=Routing(solution.grade_class, solution.routes, solution.pile, solution.reclaim),
    )
