"""From a case to the solver's arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orecut.economics.discounting import discount_factors
from orecut.economics.parameters import case_parameters, cost_index
from orecut.economics.parcels import (
    Charge,
    Yields,
    dug_share,
    fleet_share,
    net_prices,
    parcel_charges,
    rehabilitated_share,
)
from orecut.engines.strategic.limits import area_openings, build_limits, limited_grades
from orecut.engines.strategic.solver import problem as solver
from orecut.model.arrays import Floats, Ints
from orecut.model.case import Case
from orecut.model.panels import OPENING_STOCK, PanelInventory, Parcels, name_key
from orecut.model.parameters import PeriodParameters


@dataclass(frozen=True)
class Preparation:
    """A case over a horizon of `periods`. The solver sees only the panels that are not mined out."""

    case: Case[PanelInventory]
    yields: Yields
    periods: int

    @property
    def parcels(self) -> Parcels:
        return self.case.inventory.parcels

    @cached_property
    def parameters(self) -> PeriodParameters:
        return case_parameters(self.case, self.periods)

    @cached_property
    def open_panels(self) -> Ints:
        return np.flatnonzero(self.case.inventory.tonnes > 0)

    @cached_property
    def panel_area(self) -> Ints:
        """Each panel's index in `Deposit.pits()`."""
        areas = list(self.case.deposit.pits())
        return np.array([areas.index(area) for area, _ in self.case.inventory.places], dtype=np.int64)

    @cached_property
    def area(self) -> Ints:
        """By parcel; -1 for opening stock."""
        return np.append(self.panel_area, -1)[self.parcels.panel]

    @cached_property
    def materials(self) -> tuple[list[str], Ints]:
        """Their names, each in its first spelling, and each parcel's index among them."""
        spellings, index = np.unique(self.parcels.material.astype(str), return_inverse=True)
        _, first, same = np.unique([name_key(each) for each in spellings], return_index=True, return_inverse=True)
        return spellings[first].tolist(), same[index]

    @cached_property
    def grade(self) -> Floats:
        """Each parcel's equivalent grade, in situ."""
        return self.parcels.grades[:, : len(self.case.weights)] @ self.case.weights

    @cached_property
    def charges(self) -> list[Charge]:
        case = self.case
        return parcel_charges(case.variant, case.calendar, self.parameters, self.parcels, self.area, self.yields.feed)

    @cached_property
    def cost_index(self) -> Floats:
        return cost_index(self.case.variant, self.case.calendar, self.periods)

    @cached_property
    def development(self) -> tuple[Floats, Floats]:
        """Tonnes driven and time taken in each period. It comes before all mining."""
        length, capacity = self.parameters.length, self.parameters.development_capacity
        total = self.case.development_left if len(self.open_panels) else 0.0
        done = np.minimum(np.cumsum(capacity * length), total)
        driven, finished = np.diff(done, prepend=0.0), done >= total * (1 - 1e-10)
        return driven, np.where(finished, np.minimum(driven / np.maximum(capacity, 1e-100), length), length)

    @cached_property
    def idle_charge(self) -> Floats:
        """By period, what putting closure off to it would save beyond its fixed cost.

        The solver is charged this, so that no plan stands idle to delay closure. The ledger is not.
        """
        rates, factor = self.parameters, discount_factors(self.parameters)
        saved = -np.diff(rates.closure_cost * factor, prepend=rates.closure_cost[0] * factor[0]) / factor
        return np.where(saved > rates.fixed_cost, 1.001 * saved - rates.fixed_cost, 0.0)

    def _panels(self) -> solver.Panels:
        inventory, kept = self.case.inventory, self.open_panels
        places = [inventory.places[panel] for panel in kept]
        numbers = {place: number for number, place in enumerate(dict.fromkeys(places))}
        phase, area = (
            np.array([numbers[place] for place in places], dtype=np.int64),
            self.panel_area[kept].astype(np.int64),
        )
        level, needs = inventory.level[kept], []
        for panel in range(len(kept)):
            earlier = np.flatnonzero((area == area[panel]) & (phase < phase[panel]) & (level <= level[panel]))
            # The deepest in each phase needs those above it.
            needs += [(panel, each) for each in earlier[np.diff(phase[earlier], append=-1) != 0]]
        begun = {place for place, left in zip(inventory.places, inventory.left, strict=True) if left < 1}
        return solver.Panels(
            phase=phase,
            area=area,
            level=level + 1 - inventory.left[kept],
            needs=np.array(needs, dtype=np.int64).reshape(-1, 2),
            started=np.array([place in begun for place in numbers], dtype=bool),
            benches=inventory.left[kept],
        )

    def _cash(self) -> tuple[Floats, solver.Cash]:
        """The quantities of each parcel that money depends on, and the cash for one unit of each."""
        deposit, rates, product = self.case.deposit, self.parameters, self.yields.product
        count, plants, products = product.shape
        first = 2 + len(self.charges)
        amounts = [self.parcels.tonnes, self.yields.feed, *(charge.amount for charge in self.charges)]
        quantities = np.column_stack([*amounts, product.reshape(count, plants * products)])
        dump, stock, abandon = np.zeros((3, self.periods, quantities.shape[1]))
        treat, sell = np.zeros((2, self.periods, plants, quantities.shape[1]))
        dump[:, 0] = -rates.rehabilitation_cost * dug_share(deposit)
        stock[:, 0] = -rates.rehabilitation_cost * rehabilitated_share(deposit)
        abandon[:, 1] = -rates.rehabilitation_cost * (not deposit.rehabilitates_all)
        for at, charge in enumerate(self.charges, 2):
            if charge.destination is None:
                dump[:, at], stock[:, at] = -charge.if_dumped * charge.unit_cost, -charge.if_ore * charge.unit_cost
            else:
                treat[:, charge.destination, at] = -charge.unit_cost
        for plant in range(plants):
            sell[:, plant, first + plant * products : first + (plant + 1) * products] = net_prices(deposit, rates)
        reclaim = treat + sell * self.recovery_factor
        reclaim[:, :, 1] -= rates.rehandling_cost[:, None]
        graded = np.arange(quantities.shape[1]) >= first
        return quantities, solver.Cash(dump, stock[:, None] + treat + sell, stock, reclaim, abandon, graded)

    @property
    def recovery_factor(self) -> float:
        stockpile = self.case.deposit.stockpile
        return stockpile.recovery_factor if stockpile else 1.0

    def _piles(self) -> Ints | None:
        stockpile = self.case.deposit.stockpile
        if not stockpile or stockpile.grade_bins is None:
            return None
        band = np.searchsorted(stockpile.grade_bins, self.grade, side="right")
        # A pile goes to a destination whole, so rock that one of them refuses is kept apart.
        keys = np.column_stack([self.materials[1], band, self.yields.allowed])
        pile = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        return np.where(self.yields.allowed.any(axis=1) | (self.parcels.panel == OPENING_STOCK), pile, -1)

    @cached_property
    def problem(self) -> solver.StrategicProblem:
        deposit, rates, parcels, yields = self.case.deposit, self.parameters, self.parcels, self.yields
        number = np.full(len(self.case.inventory.places) + 1, -1, dtype=np.int64)
        number[self.open_panels] = np.arange(len(self.open_panels))
        (quantities, cash), (driven, delay) = self._cash(), self.development
        return solver.StrategicProblem(
            panels=self._panels(),
            parcels=solver.Parcels(
                panel=number[parcels.panel],
                material=self.materials[1].astype(np.int64),
                grade=self.grade,
                tonnes=parcels.tonnes,
                feed=yields.feed,
                fleet_ore=parcels.tonnes * fleet_share(deposit),
                fleet_waste=parcels.tonnes,
                allowed=yields.allowed,
                use=yields.use,
                product=yields.product,
                grades=np.nan_to_num(yields.grades[:, limited_grades(deposit)]),
                quantities=quantities,
                pile=None if (piles := self._piles()) is None else piles.astype(np.int64),
                spread=parcels.spread if parcels.spread.any() else None,
            ),
            cash=cash,
            periods=solver.Periods(
                length=rates.length,
                discount=discount_factors(rates),
                fixed_cost=rates.fixed_cost,
                capital=rates.capital + driven * rates.development_cost + self.idle_charge,
                closure_cost=rates.closure_cost,
                elapsed_rate=rates.discount_rate * (rates.discounting == "elapsed"),
                delay=delay if delay.any() else None,
            ),
            limits=build_limits(deposit, self.case.calendar, rates),
            areas=area_openings(self.case, self.cost_index),
            stockpile=deposit.stockpile is not None,
            recovery_factor=self.recovery_factor,
            mine_all=not deposit.optimiser.close_early,
        )
