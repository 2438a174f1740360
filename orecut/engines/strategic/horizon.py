"""How many periods a strategic schedule may use."""

import math
from collections import Counter

import numpy as np

from orecut.config.limits import MAX_PERIODS
from orecut.economics.parameters import by_period
from orecut.economics.parcels import Yields, fleet_share, net_prices, route_costs
from orecut.engines.strategic.limits import first_period
from orecut.engines.strategic.preparation import Preparation
from orecut.errors import PlanError
from orecut.model.case import Case
from orecut.model.panels import PanelInventory

_PRICES_SEEN = 120
_SPARE_PERIODS = 3


def _workloads(case: Case[PanelInventory], yields: Yields) -> dict[str, tuple[float, tuple[float, ...] | None]]:
    """For each capacity, the work that it could be asked to do: all the rock, or all that pays at the best prices."""
    deposit, inventory, trial = case.deposit, case.inventory, Preparation(case, yields, _PRICES_SEEN)
    as_ore, dumped = route_costs(deposit, trial.parameters, trial.parcels, trial.charges, 0)
    real_prices = (
        net_prices(deposit, trial.parameters)
        / np.maximum(trial.cost_index / max(trial.cost_index[0], 1e-300), 1e-300)[:, None]
    )
    gain = np.where(yields.allowed, yields.product @ real_prices[:40].max(axis=0) - as_ore + dumped[:, None], -np.inf)
    best, pays, rows = gain.argmax(axis=1), gain.max(axis=1) > 0, np.arange(len(gain))
    fleet = inventory.tonnes * fleet_share(deposit)
    loads = {"mine.capacity": (float(fleet.sum()), deposit.mine.capacity)}
    for at, (name, area) in enumerate(sorted(deposit.areas.items())):
        loads[f"areas.{name}.capacity"] = float(fleet[trial.panel_area == at].sum()), area.capacity
    for at, (name, plant) in enumerate(deposit.plants().items()):
        loads[f"{deposit.plant_key(name)}.capacity"] = float(yields.use[pays & (best == at), at].sum()), plant.capacity
    made = yields.product[rows, best][pays].sum(axis=0)
    for amount, (name, product) in zip(made.tolist(), deposit.products.items(), strict=True):
        loads[f"products.{name}.refining_capacity"] = amount, product.refining_capacity
    if deposit.development:
        loads["development.capacity"] = case.development_left, deposit.development.capacity
    if deposit.sequence.max_benches:
        benches = Counter(inventory.places[panel] for panel in trial.open_panels)
        deepest = max(max(benches.values(), default=0), benches.total() / (deposit.sequence.max_phases or math.inf))
        loads["sequence.max_benches"] = deepest, (deposit.sequence.max_benches,)
    return loads


def horizon(case: Case[PanelInventory], yields: Yields) -> tuple[int, int]:
    """The fewest periods in which all the rock might be mined; and enough to mine, then process, all that pays."""
    deposit, calendar, lives = case.deposit, case.calendar, {}
    for key, (amount, capacity) in _workloads(case, yields).items():
        if capacity and amount > 0:
            passed = np.cumsum(by_period(capacity, calendar.skipped, MAX_PERIODS))
            if passed[-1] < amount:
                raise PlanError(
                    f"{key} is {capacity[-1]:,.10g} a {deposit.period}, so passing all {amount:,.0f} would take over "
                    f"{MAX_PERIODS:,} {deposit.period}s, the limit. Check the units of that capacity and of the "
                    "file's tonnes, filter the model to the pit with source.where, or use a longer period."
                )
            lives[key] = float(np.interp(amount, np.append(0, passed), np.arange(MAX_PERIODS + 1)))
    wait = lives.pop("development.capacity", 0.0)
    wait += max((first_period(area.earliest, calendar) for area in deposit.areas.values()), default=0)
    fewest = max(math.ceil(wait + max(lives.values(), default=0) - 1e-9), 1)
    if deposit.sequence.max_phases:
        wait += len(set(case.inventory.places)) / deposit.sequence.max_phases
    return min(fewest, MAX_PERIODS), min(
        math.ceil(wait + sum(sorted(lives.values())[-2:])) + _SPARE_PERIODS, MAX_PERIODS
    )
