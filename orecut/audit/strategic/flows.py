"""Follow every parcel from the pit or the stockpile to where the plan sends it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.strategic.rock import Rock, Treated
from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.panels import PanelInventory, Routing


class Moves(NamedTuple):
    """One row for each parcel that moves in a period."""

    period: Ints
    parcel: Ints
    tonnes: Floats

    def where(self, rows: Mask) -> "Moves":
        return Moves(self.period[rows], self.parcel[rows], self.tonnes[rows])

    def times(self, factor: Floats | float) -> "Moves":
        scaled = self._replace(tonnes=self.tonnes * factor)
        return scaled.where(scaled.tonnes != 0)


def joined(*parts: Moves) -> Moves:
    return Moves(*map(np.concatenate, zip(*parts, strict=True)))


def valid_routing(routing: Routing | None, inventory: PanelInventory, periods: int, plants: int) -> bool:
    """Whether it has a class and a pile for each parcel, and shares for each period and destination."""
    panel = inventory.parcels.panel
    return (
        routing is not None
        and routing.grade_class.shape == routing.pile.shape == panel.shape
        and (routing.routes.shape[::2], routing.reclaim.shape[::2]) == ((periods, plants + 2), (periods, plants))
        and bool(np.isin(routing.grade_class[panel >= 0], range(routing.routes.shape[1])).all())
        and bool((routing.pile < routing.reclaim.shape[1]).all())
    )


class Flows:
    """`mined`, `ore` and `dumped` are in situ. The other moves are diluted, and those in lists are by destination."""

    def __init__(self, rock: Rock, inventory: PanelInventory, shares: Floats, routing: Routing) -> None:
        self.rock, self.routing, self.periods = rock, routing, len(shares)
        deposit, dilution, parcels = rock.params.deposit, rock.params.dilution, inventory.parcels
        self.plants, self.scale = deposit.plants(), float(parcels.tonnes.sum())

        of_inventory = np.column_stack([shares / np.where(inventory.left > 0, inventory.left, 1), 0 * shares.sum(1)])
        period, parcel = np.nonzero((of_inventory > 0)[:, parcels.panel])
        self.mined = Moves(period, parcel, parcels.tonnes[parcel] * of_inventory[period, parcels.panel[parcel]])
        self.routes = routing.routes[period, routing.grade_class[parcel]]
        self.ore, self.dumped = self.mined.times(self.routes[:, :-1].sum(axis=1)), self.mined.times(self.routes[:, -1])
        self.diluent = self.ore.times((1 - dilution.ore_loss) * dilution.rate)
        self.left_in_place = self.dumped.times(rock.params.left_in_situ()[0])
        diluted = (1 - dilution.ore_loss) * (1 + dilution.rate)
        *self.direct, self.stockpiled = (self.mined.times(diluted * share) for share in self.routes.T[:-1])
        self.reclaimed, self.held = self._stock(np.where(rock.in_pit, 0.0, parcels.tonnes))

        self.feed = [joined(*both) for both in zip(self.direct, self.reclaimed, strict=True)]
        self.treated = [
            Treated(rock, deposit.plant_key(name), plant, feed.period, feed.parcel)
            for (name, plant), feed in zip(self.plants.items(), self.feed, strict=True)
        ]
        for treated, direct in zip(self.treated, self.direct, strict=True):
            treated.sold[len(direct.tonnes) :] *= deposit.stockpile.recovery_factor if deposit.stockpile else 1

    def _stock(self, opening: Floats) -> tuple[list[Moves], Moves]:
        """What is reclaimed, and what is held at each period's end. A pile gives the same share of every parcel."""
        held, before, after = opening.copy(), [], []
        for period in range(self.periods):
            parcel = np.flatnonzero(held)
            before.append(Moves(np.full(len(parcel), period), parcel, held[parcel]))
            held[parcel] *= 1 - self._reclaim_shares(before[-1]).sum(axis=1)
            added = self.stockpiled.where(self.stockpiled.period == period)
            held[added.parcel] += added.tonnes
            parcel = np.flatnonzero(held)
            after.append(Moves(np.full(len(parcel), period), parcel, held[parcel]))
        at_start = joined(*before)
        return [at_start.times(share) for share in self._reclaim_shares(at_start).T], joined(*after)

    def _reclaim_shares(self, stock: Moves) -> Floats:
        no_pile = np.pad(self.routing.reclaim, [(0, 0), (0, 1), (0, 0)])
        return np.asarray(no_pile[stock.period, self.routing.pile[stock.parcel]])

    def total(self, moves: Moves, per_tonne: Floats | float = 1.0) -> Floats:
        """By period, and by the columns of `per_tonne` if it has any."""
        if np.ndim(per_tonne) == 2:
            return np.column_stack([self.total(moves, column) for column in np.asarray(per_tonne, float).T])
        return np.bincount(moves.period, moves.tonnes * per_tonne, self.periods).astype(float)

    def metal(self, moves: Moves) -> Floats:
        """Grade × tonnes, by period and product."""
        return self.total(moves, self.rock.grades[moves.parcel, : self.rock.products])

    def sold(self) -> Floats:
        """Sale units, by period and product."""
        sales = zip(self.feed, self.treated, strict=True)
        return np.asarray(sum(self.total(feed, each.sold) for feed, each in sales))

    def routing_rules(self) -> Comparison:
        check = Comparison("routing", "All rock mined has one route, and goes only where its material is taken.")
        rock, reclaim, stockpile = self.rock, self.routing.reclaim, self.rock.params.deposit.stockpile

        def none(what: str, moves: Moves, wrong: ArrayLike) -> None:
            check.equal(what, self.total(moves, np.asarray(wrong, float)), np.zeros(self.periods), self.scale)

        routed = self.total(self.mined, np.abs(self.routes.sum(axis=1) - 1) + np.maximum(-self.routes, 0).sum(axis=1))
        check.equal("rock with no route, or more than one,", routed, np.zeros(self.periods), 10 * self.scale)
        possible = (reclaim >= -ROUNDING).all(axis=(1, 2)) & (reclaim.sum(axis=2) <= 1 + 1e-6).all(axis=1)
        check.require("a pile gives more than it holds, or a negative share", possible)
        none("rock that is always waste but is not dumped", self.ore, ~rock.parcels.estimated[self.ore.parcel])
        for name, feed, treated in zip(self.plants, self.feed, self.treated, strict=True):
            none(f"feed of a material that {name} does not take", feed, ~treated.taken)
            none(f"feed to {name} with no grade for a limited element", feed, ~treated.assayed)
        none("rock stockpiled with no stockpile", self.stockpiled, stockpile is None)

        stocked = np.unique(self.stockpiled.parcel)
        piles = np.unique(np.column_stack([rock.material[stocked], self.routing.pile[stocked]]), axis=0)
        piles = piles[piles[:, 1] >= 0]
        check.require("a pile holds two materials", len(set(piles[:, 1])) == len(piles))
        if stockpile and stockpile.grade_bins is not None:
            few = np.bincount(piles[:, 0]).max(initial=0) <= len(stockpile.grade_bins) + 1
            check.require("a material is sorted into more piles than `grade_bins` allows", few)
        return check
