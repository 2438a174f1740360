"""Pool parcels into grade classes, across panels, so that flows number classes × periods."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orecut.engines.strategic.solver.problem import Floats, Ints, Mask
from orecut.engines.strategic.solver.resources import FEED, Resources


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
    `pool` numbers the pairs of area and material. `opening` is by pile and amount.
    """

    of_parcel: Ints
    pile_of_parcel: Ints
    pile: Ints
    pool: Ints
    grade: Floats
    useful: Mask
    pile_allowed: Mask
    opening: Floats
    cells: Cells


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


def _bands(grade: Floats, tonnes: Floats, count: int) -> Ints:
    """Up to `count` bands, narrowest where there are most tonnes and at low grades, where cut-offs lie."""
    order = np.argsort(grade, kind="stable")
    below = (np.cumsum(tonnes[order]) - tonnes[order] / 2) / tonnes.sum()
    low, high = np.interp([0.005, 0.97], below, grade[order])
    along = np.clip((grade[order] - low) / (high - low), 0, 1) if high > low else below
    position = 0.75 * below + 0.25 * np.sqrt(along)
    edges = grade[order][np.minimum(np.searchsorted(position, np.arange(1, count) / count), len(grade) - 1)]
    return np.searchsorted(np.unique(edges), grade, side="right")


def _split_by_elements(group: Ints, grades: Floats, tonnes: Floats, times: int) -> Ints:
    """Halve each group `times` times at its mean, on the limited grade that varies most in it, if any varies much."""
    for _ in range(times):
        count = group.max() + 1
        weight = np.maximum(np.bincount(group, tonnes, count), 1e-300)[:, None]
        offset = grades - (totals(group, grades * tonnes[:, None], count) / weight)[group]
        variance = totals(group, offset**2 * tonnes[:, None], count) / weight
        chosen = offset[np.arange(len(group)), variance.argmax(axis=1)[group]]
        group = number(group, (chosen > 0) & (variance.max(axis=1) > 0.15**2)[group])
    return group


def make_classes(resources: Resources, worth_routing: Mask, bands: int, splits: int) -> Classes:
    """About `bands` grade bands for the main material, each halved `splits` times by the grades that blends limit.

    `worth_routing` marks the parcels with some useful route. The rest of an area's material is one class.
    """
    parcels, amounts, in_pit = resources.problem.parcels, resources.amounts, resources.in_pit
    feed = amounts[:, FEED]
    kept = (worth_routing | ~in_pit) & (feed > 0)
    kind = number(parcels.material, *parcels.allowed.T)
    band = np.full(len(feed), -1)
    sizes = np.bincount(kind, feed * kept)
    for each in np.flatnonzero(sizes):
        members = kept & (kind == each)
        count = max(round(bands * (sizes[each] / sizes.max()) ** 0.3), min(bands, 4))
        band[members] = _bands(parcels.grade[members], feed[members], count)
    given = parcels.pile if parcels.pile is not None else np.zeros(len(feed), int)
    group = number(kind, band, np.where(kept, given, -1))
    if parcels.grades.shape[1] and kept.any():
        mean = np.average(parcels.grades[kept], axis=0, weights=feed[kept])
        deviation = np.sqrt(np.average((parcels.grades[kept] - mean) ** 2, axis=0, weights=feed[kept]))
        scaled = (parcels.grades - mean) / np.maximum(deviation, 1e-9 * np.abs(mean) + 1e-300)
        group = _split_by_elements(group, scaled * kept[:, None], feed, splits)

    pile = np.full(len(feed), -1)
    stocked = kept & (~in_pit | resources.problem.stockpile)
    if parcels.pile is None:
        pile[stocked] = number(group[stocked])
    else:
        pile = np.where(stocked, parcels.pile, -1)
        unplaced = stocked & ~in_pit & (pile < 0)
        pile[unplaced] = parcels.pile.max() + 1 + number(group[unplaced])
    piles = max(int(pile.max(initial=-1)), -1 if parcels.pile is None else int(parcels.pile.max(initial=-1))) + 1
    held = pile >= 0
    pile_allowed = totals(pile[held], (~parcels.allowed[held]).astype(float), piles) == 0

    of_parcel = np.full(len(feed), -1)
    of_parcel[in_pit] = number(resources.area[in_pit], group[in_pit])
    count = int(of_parcel.max(initial=-1)) + 1
    member = np.zeros(count, int)
    member[of_parcel[in_pit]] = np.flatnonzero(in_pit)
    cell = number(parcels.panel, of_parcel, pile, kind)
    sample = np.zeros(cell.max(initial=-1) + 1, int)
    sample[cell] = np.arange(len(cell))
    allowed = parcels.allowed[sample] & kept[sample, None]
    cells = Cells(parcels.panel[sample], of_parcel[sample], pile[sample], allowed, totals(cell, amounts, len(sample)))

    mined = cells.panel >= 0
    useful = useful_routes(resources, cells.amounts[mined], allowed[mined])
    useful = np.stack([totals(cells.grade_class[mined], each.astype(float), count) > 0 for each in useful])
    useful[:, :, resources.stock] &= pile[member] >= 0
    tonnes, metal = totals(of_parcel[in_pit], np.column_stack([feed, feed * parcels.grade])[in_pit], count).T
    return Classes(
        of_parcel=of_parcel,
        pile_of_parcel=pile,
        pile=pile[member],
        pool=number(resources.area[member], kind[member]),
        grade=metal / np.maximum(tonnes, 1e-300),
        useful=useful,
        pile_allowed=pile_allowed,
        opening=totals(pile[held & ~in_pit], amounts[held & ~in_pit], piles),
        cells=cells,
    )


def mined_amounts(classes: Classes, extraction: Floats) -> Floats:
    """What an extraction (periods, panels) yields, by period, class and amount."""
    cells, mined = classes.cells, classes.cells.panel >= 0
    shape = (len(classes.pile), len(cells.panel))
    index = (cells.grade_class[mined], np.flatnonzero(mined))
    return np.stack(
        [sparse.csr_array((shares[cells.panel[mined]], index), shape=shape) @ cells.amounts for shares in extraction]
    )
