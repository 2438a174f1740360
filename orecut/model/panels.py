"""The rock of a strategic schedule: panels, each one bench of one phase of one area, and the parcels in them."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.inventory import Inventory

# The panel of a parcel that lies on the stockpile at the as-of date.
OPENING_STOCK = -1
# Actuals are rounded, and must not leave a sliver of a panel to be planned.
_SLIVER = 1e-6

Place = tuple[str | None, str | None]  # area and phase


def name_key(name: str) -> str:
    """Names of materials, phases and areas match whatever their letter case and spaces."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


@dataclass(frozen=True)
class Parcels:
    """Rock of one panel and material, and of nearly one grade. In a small model, each block is a parcel.

    Attributes
    ----------
    panel
        The index of its panel, or `OPENING_STOCK`.
    material
        Its rock type as the file spells it, or "" where there is none.
    tonnes
        In situ. Opening stock is as it lies, already diluted.
    grades
        Parcels by products and then elements, each in its own unit. An element with no estimate is NaN.
    spread
        The most by which an equivalent grade in the parcel differs from its mean, as a share of the mean.
    estimated
        False for rock that is always dumped.
    elevation
        Mean centroid elevation. NaN where the source has none.
    columns
        Parcels by `Deposit.block_columns()`, in that order. NaN where a block has no value.
    """

    panel: Ints
    material: np.ndarray
    tonnes: Floats
    grades: Floats
    spread: Floats
    estimated: Mask
    elevation: Floats
    columns: Floats

    def take(self, rows: Ints | Mask) -> "Parcels":
        return Parcels(*(getattr(self, each.name)[rows] for each in fields(self)))

    @staticmethod
    def joined(*parts: "Parcels") -> "Parcels":
        return Parcels(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Parcels)))


@dataclass(frozen=True)
class PanelInventory:
    """Panels, sorted by area, then by the order of phases, then downward.

    Attributes
    ----------
    places
        Each panel's area and phase. Either is None where the deposit has none.
    level
        Its bench, counted downward from 0 on a scale that the phases of an area share. It is 0 for all where the panels
        are whole phases.
    bench
        Its mean centroid elevation. NaN where the source has none.
    left
        The share of the whole bench that is still in the ground at the as-of date. The parcels hold only that rock,
        and a panel that is mined out has none.
    """

    places: tuple[Place, ...]
    level: Ints
    bench: Floats
    left: Floats
    parcels: Parcels

    @property
    def tonnes(self) -> Floats:
        """By panel."""
        inside = self.parcels.panel != OPENING_STOCK
        return np.bincount(self.parcels.panel[inside], self.parcels.tonnes[inside], len(self.places)).astype(float)

    def with_left(self, left: Floats) -> "PanelInventory":
        """What remains once each panel is mined down to this share of its whole bench."""
        left = np.where(left < _SLIVER, 0.0, np.minimum(left, self.left))
        kept = np.append(left / np.where(self.left > 0, self.left, 1), 1.0)[self.parcels.panel]
        parcels = replace(self.parcels, tonnes=self.parcels.tonnes * kept).take(kept > 0)
        return replace(self, left=left, parcels=parcels)

    def after(self, depleted: Mapping[Place, float]) -> "PanelInventory":
        """Take tonnes off the top of each phase. Those with no phase come off the area's phases in their order."""
        before = self.tonnes
        tonnes = before.copy()
        for (area, phase), amount in sorted(depleted.items(), key=lambda item: item[0][1] is None):
            own = np.array([place[0] == area and phase in (None, place[1]) for place in self.places], dtype=bool)
            tonnes[own] = np.clip(np.cumsum(tonnes[own]) - amount, 0, tonnes[own])
        return self.with_left(self.left * tonnes / np.where(before > 0, before, 1)) if depleted else self

    def increments(self, weights: Floats) -> Inventory:
        """The panels one after another, each in grade bins about 1% wide."""
        parcels = self.parcels.take(self.parcels.panel != OPENING_STOCK)
        grades = parcels.grades[:, : len(weights)]
        grade = grades @ weights
        band = np.floor(100 * np.log(np.maximum(grade, max(grade.max(initial=0), 1e-200) / 1000)))
        keys, row = np.unique(np.column_stack([parcels.panel, parcels.estimated, band]), axis=0, return_inverse=True)
        row, low, high = row.ravel(), np.full(len(keys), np.inf), np.zeros(len(keys))
        np.minimum.at(low, row, grade)
        np.maximum.at(high, row, grade)
        tonnes = np.bincount(row, parcels.tonnes).astype(float)
        means = np.column_stack([np.bincount(row, parcels.tonnes * each) / tonnes for each in grades.T])
        panels, increment = np.unique(keys[:, 0].astype(int), return_inverse=True)
        return Inventory(increment, low, high, tonnes, means, keys[:, 1] > 0, tuple(map(self._label, panels)))

    def _label(self, panel: int) -> str:
        area, phase = self.places[panel]
        bench = f"bench {self.bench[panel]:.10g}" if self.level.any() else None
        return ", ".join(filter(None, [area, phase and f"phase {phase}", bench])) or "all"

    def with_opening(self, stock: Parcels) -> "PanelInventory":
        return replace(self, parcels=Parcels.joined(self.parcels.take(self.parcels.panel != OPENING_STOCK), stock))


@dataclass(frozen=True)
class Extraction:
    """A mining sequence, in a form that can be applied to another inventory of the same pits.

    `left` is periods by panels: the share of each whole bench that is still in the ground at the period's end.
    """

    places: tuple[Place, ...]
    bench: Floats
    left: Floats

    def left_in(self, inventory: PanelInventory) -> Floats:
        """`left` for the panels of an inventory, each matched to the nearest bench of its phase."""
        own: dict[Place, list[int]] = {}
        for panel, place in enumerate(self.places):
            own.setdefault(place, []).append(panel)
        left = np.ones((len(self.left), len(inventory.places)))
        for panel, place in enumerate(inventory.places):
            if candidates := own.get(place):
                distance = np.nan_to_num(np.abs(self.bench[candidates] - inventory.bench[panel]))
                left[:, panel] = self.left[:, candidates[int(distance.argmin())]]
        return np.asarray(np.minimum(left, inventory.left))


@dataclass(frozen=True)
class Routing:
    """Where a strategic plan sends each parcel. Destinations are in the order of `Deposit.plants()`.

    Attributes
    ----------
    grade_class
        Each parcel's class. The parcels of a class are routed alike. -1 for opening stock.
    routes
        Periods by classes by routes: the share of the class's rock mined in the period that goes to each destination,
        then to the stockpile, then to the dump.
    pile
        Each parcel's pile, or -1. A pile is well mixed.
    reclaim
        Periods by piles by destinations: the share of what the pile holds at the period's start that is fed there.
    """

    grade_class: Ints
    routes: Floats
    pile: Ints
    reclaim: Floats
