"""Pool parcels into grade classes, across panels, so that flows number classes × periods."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.problem import Floats, Ints, Mask


@dataclass(frozen=True)
class Cells:
    """Rock that is routed as a whole: parcels, or the part of a class in one panel. Opening stock has panel -1."""

    panel: Ints
    grade_class: Ints
    pile: Ints
    allowed: Mask
    amounts: Floats


@dataclass(frozen=True)
class Classes:
    """Classes of one area and material, and the piles that take them.

    `useful` (T, classes, D + 1) marks the destinations, and the stockpile, that could ever be better than the dump.
    `pool` numbers the pairs of area and material. `opening` stock is by pile and amount. `mixed` piles are
    the site's own, and take several classes each. `site_piles` marks, for each pile, the site's that it is part of.
    """

    of_parcel: Ints
    pile_of_parcel: Ints
    group_of_parcel: Ints
    pile: Ints
    group: Ints
    pool: Ints
    grade: Floats
    useful: Mask
    pile_allowed: Mask
    group_allowed: Mask
    opening: Floats
    group_opening: Floats
    cells: Cells
    mixed: bool
    site_piles: Mask


def totals(index: Ints, values: Floats, count: int) -> Floats:
    """The rows of `values` summed by `index`."""
    ones = sparse.csr_array((np.ones(len(index)), (index, np.arange(len(index)))), shape=(count, len(index)))
    return np.asarray(ones @ values)


def number(*keys: Ints | Mask) -> Ints:
    """Number the distinct combinations of the keys, in their sorted order."""
    index = np.zeros(len(keys[0]), int)
    for key in keys:
        if len(key):
            index = np.unique(index * (int(key.max()) + 2) + key + 1, return_inverse=True)[1]
    return index


def useful_routes(resources: Resources, amounts: Floats, allowed: Mask) -> Mask:
    """By period, row and route: whether it earns more than the dump, or eases some limit, at some prices."""
    count = resources.destinations
    useful = np.zeros((resources.periods, len(amounts), count + 1), bool)
    later, later_eases = np.full(len(amounts), -np.inf), np.zeros(len(amounts), bool)
    eases, eased_by = np.zeros((len(amounts), resources.abandon + 1), bool), None
    for period in reversed(range(resources.periods)):
        use = resources.use[period].copy()
        use[:, : resources.dump] -= use[:, [resources.dump]]
        if eased_by is None or not np.array_equal(use, eased_by):
            eases[:], eased_by = False, use
            for index, rates in enumerate(use):
                # More tonnes mined in one period leave more room under `max_increase` in the next, which is no reason.
                if (rates < 0).any() and index != resources.fleet:
                    eases |= amounts @ rates.T < -1e-12 * amounts[:, [FEED]]
        value = amounts @ resources.value[period].T
        dump = value[:, resources.dump]
        useful[period, :, :count] = allowed & ((value[:, :count] > dump[:, None]) | eases[:, :count])
        useful[period, :, count] = (value[:, resources.stock] + later > dump) | later_eases
        later = np.maximum(later, np.where(allowed, value[:, resources.reclaim], -np.inf).max(axis=1))
        later_eases |= (allowed & eases[:, resources.reclaim]).any(axis=1)
    useful[:, :, count] &= resources.problem.stockpile
    return useful


def _piles(resources: Resources, group: Ints, given: Ints | None) -> tuple[Ints, int]:
    """Each parcel's pile, and how many there are. Without given piles, each group has its own."""
    in_pit = resources.in_pit
    stocked = (group >= 0) & (~in_pit | resources.problem.stockpile)
    pile = np.full(len(group), -1) if given is None else np.where(stocked, given, -1)
    count = 0 if given is None else int(given.max(initial=-1)) + 1
    unplaced = stocked if given is None else stocked & ~in_pit & (pile < 0)
    pile[unplaced] = count + number(group[unplaced])
    return pile, max(count, int(pile.max(initial=-1)) + 1)


def _one_of_each(index: Ints) -> Ints:
    """For each number from 0, a position in `index` that has it."""
    found = np.zeros(index.max(initial=-1) + 1, int)
    found[index[index >= 0]] = np.flatnonzero(index >= 0)
    return found


def make_classes(resources: Resources, group: Ints, sorted_stock: bool = False) -> Classes:
    """A class is a group's rock in one area. A group has one material, and parcels of group -1 are always dumped.

    With `sorted_stock` each group has its own pile, whatever piles the site keeps.
    """
    parcels, amounts, in_pit = resources.problem.parcels, resources.amounts, resources.in_pit
    feed, kind = amounts[:, FEED], number(parcels.material, *parcels.allowed.T)
    given = None if sorted_stock else parcels.pile
    pile, piles = _piles(resources, group, given)
    site_pile, site_count = _piles(resources, group, parcels.pile) if sorted_stock else (pile, piles)
    of_parcel = np.full(len(feed), -1)
    of_parcel[in_pit] = number(resources.area[in_pit], kind[in_pit], group[in_pit])
    member = _one_of_each(of_parcel)
    cell = number(parcels.panel, of_parcel, group)
    sample = _one_of_each(cell)
    allowed = parcels.allowed[sample] & (group[sample, None] >= 0)
    cells = Cells(parcels.panel[sample], of_parcel[sample], pile[sample], allowed, totals(cell, amounts, len(sample)))

    mined, held, opening = cells.panel >= 0, pile >= 0, ~in_pit & (group >= 0)
    by_cell = useful_routes(resources, cells.amounts[mined], allowed[mined])
    useful = np.zeros((resources.periods, len(member), by_cell.shape[2]), bool)
    order = np.argsort(cells.grade_class[mined], kind="stable")
    if len(member):
        starts = np.searchsorted(cells.grade_class[mined][order], np.arange(len(member)))
        useful = np.logical_or.reduceat(by_cell[:, order], starts, axis=1)
    useful[:, :, resources.stock] &= pile[member] >= 0
    tonnes, metal = totals(of_parcel[in_pit], np.column_stack([feed, feed * parcels.grade])[in_pit], len(member)).T
    group_allowed = parcels.allowed[_one_of_each(group)]
    return Classes(
        of_parcel=of_parcel,
        pile_of_parcel=pile,
        group_of_parcel=group,
        pile=pile[member],
        group=group[member],
        pool=number(resources.area[member], kind[member]),
        grade=metal / np.maximum(tonnes, 1e-300),
        useful=useful,
        pile_allowed=totals(pile[held], (~parcels.allowed[held]).astype(float), piles) == 0,
        group_allowed=group_allowed,
        opening=totals(pile[opening], amounts[opening], piles),
        group_opening=totals(group[opening], amounts[opening], len(group_allowed)),
        cells=cells,
        mixed=given is not None and piles > 0,
        site_piles=site_pile[_one_of_each(pile), None] == np.arange(site_count),
    )


def mined_amounts(classes: Classes, extraction: Floats) -> Floats:
    """What an extraction (periods, panels) yields, by period, class and amount."""
    cells, mined = classes.cells, classes.cells.panel >= 0
    count, width = len(classes.pile), cells.amounts.shape[1]
    rows = (cells.grade_class[mined, None] * width + np.arange(width)).ravel()
    entries = cells.amounts[mined].ravel(), (rows, np.repeat(cells.panel[mined], width))
    yields = sparse.csr_array(entries, shape=(count * width, extraction.shape[1]))
    return np.asarray((yields @ extraction.T).T.reshape(len(extraction), count, width))
