"""Which parcels to pool: narrow grade bands, and a few wide groups that lose least at given shadow prices."""

import heapq

import numpy as np

from orecut.engines.strategic.solver.linear.classes import Classes, mined_amounts, number, totals
from orecut.engines.strategic.solver.linear.resources import FEED, Resources
from orecut.engines.strategic.solver.problem import Floats, Ints, Mask

# A group is not split on a trait whose standard deviation in it is less than this.
_LEAST_SPREAD = 0.15


def _bands(grade: Floats, tonnes: Floats, count: int) -> Ints:
    """Up to `count` bands, narrowest where there are most tonnes and at low grades, where cut-offs lie."""
    distinct, index = np.unique(grade, return_inverse=True)
    if len(distinct) <= count:
        return index
    share = np.bincount(index, tonnes) / tonnes.sum()
    below = share.cumsum() - share / 2
    low, high = np.interp([0.002, 0.99], below, distinct)
    along = np.clip((distinct - low) / (high - low), 0, 1) if high > low else below
    return np.minimum((0.7 * below + 0.3 * np.sqrt(along)) * count, count - 1).astype(int)[index]


def _means(group: Ints, values: Floats, tonnes: Floats) -> Floats:
    count = group.max(initial=-1) + 1
    return (
        totals(group, values * tonnes[:, None], count) / np.maximum(np.bincount(group, tonnes, count), 1e-300)[:, None]
    )


def _halve(group: Ints, traits: Floats, tonnes: Floats) -> Ints:
    """Split each group at its mean of the trait that varies most in it, if any varies much."""
    offset = traits - _means(group, traits, tonnes)[group]
    variance = _means(group, offset**2, tonnes)
    chosen = offset[np.arange(len(group)), variance.argmax(axis=1)[group]]
    return number(group, (chosen > 0) & (variance.max(axis=1) > _LEAST_SPREAD**2)[group])


def traits_of(resources: Resources, kept: Mask) -> Floats:
    """By parcel, what sets it apart from others of its grade, scaled so that a difference of 1 matters much.

    Those are the grades that blends limit, and with `route_by_value` its margin and use of each destination.
    """
    parcels, feed = resources.problem.parcels, resources.amounts[:, FEED] * kept
    if not feed.any():
        return np.zeros((len(feed), 0))
    mean = np.average(parcels.grades, axis=0, weights=feed) if parcels.grades.size else np.zeros(0)
    deviation = np.sqrt(feed @ (parcels.grades - mean) ** 2 / feed.sum())
    traits = [(parcels.grades - mean) / np.maximum(deviation, 1e-9 * np.abs(mean) + 1e-300)]
    if resources.problem.route_by_value:
        per_tonne = parcels.allowed / np.maximum(resources.amounts[:, [FEED]], 1e-300)
        margin = resources.amounts @ (resources.value[0, : resources.stock] - resources.value[0, resources.dump]).T
        margin *= per_tonne
        typical = feed @ np.abs(margin).max(axis=1) / feed.sum()
        pool, grade = number(resources.area, parcels.material, *parcels.allowed.T), parcels.grade[:, None]
        margin, grade = (each - _means(pool, each, feed)[pool] for each in (margin, grade))
        slope = _means(pool, margin * grade, feed) / np.maximum(_means(pool, grade**2, feed), 1e-300)
        traits += [5 * (margin - slope[pool] * grade) / (typical or 1.0), 5 * parcels.use / resources.tonne * per_tonne]
    traits = np.hstack(traits) * kept[:, None]
    kind = number(parcels.material, *parcels.allowed.T)
    spread = _means(kind, (traits - _means(kind, traits, feed)[kind]) ** 2, feed).max(axis=0)
    return traits[:, spread > (_LEAST_SPREAD / 2) ** 2]


def _never_pooled(resources: Resources, kept: Mask) -> list[Ints]:
    """Keys in which the parcels of a group agree, beside their material: the given piles and cut-offs."""
    problem = resources.problem
    keys = problem.parcels.pile, problem.cutoffs.band if problem.cutoffs else None
    return [each[kept] for each in keys if each is not None]


def banded_groups(resources: Resources, kept: Mask, traits: Floats, bands: int, splits: int) -> Ints:
    """About `bands` grade bands for the main material, each halved `splits` times by the traits; -1 if not `kept`."""
    parcels, feed = resources.problem.parcels, resources.amounts[:, FEED]
    kind, band = number(parcels.material, *parcels.allowed.T), np.zeros(len(feed), int)
    sizes = np.bincount(kind, feed * kept)
    for each in np.flatnonzero(sizes):
        members = kept & (kind == each)
        count = max(round(bands * (sizes[each] / sizes.max()) ** 0.3), min(bands, 4))
        band[members] = _bands(parcels.grade[members], feed[members], count)
    found = number(kind[kept], band[kept], *_never_pooled(resources, kept))
    for _ in range(splits if traits.size else 0):
        found = _halve(found, traits[kept], feed[kept])
    group = np.full(len(feed), -1)
    group[kept] = found
    return group


def _option_values(resources: Resources, fine: Classes, prices: Floats, extraction: Floats) -> Floats:
    """By fine group, scenario and option, the value over dumping. Options are each route now, or reclaim later."""
    life, count = len(extraction), resources.destinations
    periods = np.unique(np.linspace(0, life - 1, min(life, 14)).round().astype(int))
    # A panel may well move by a few periods as the search goes on.
    near = np.exp(-np.abs(periods[:, None] - np.arange(life)) / max(life / 8, 1))
    likely = 0.85 * (near / near.sum(axis=0)) @ extraction + 0.15 / len(periods)
    amounts = mined_amounts(fine, likely)
    member = fine.group >= 0
    amounts = np.stack([totals(fine.group[member], each[member], len(fine.group_allowed)) for each in amounts])
    amounts[0] += fine.group_opening
    found = []
    for factor in (0.85, 1.15):
        rates = resources.priced(factor * prices)
        held = rates[:, resources.hold].cumsum(axis=0)
        for period, mined in zip(periods, amounts, strict=True):
            later = np.minimum(periods + 1, life - 1)
            stocked = (
                rates[later, resources.reclaim]
                + (rates[period, resources.stock] + held[later - 1] - held[period])[:, None]
            )
            stocked[(later <= period) | (not len(fine.opening))] = rates[period, resources.dump]
            options = np.concatenate([rates[None, period, :count], stocked]) - rates[period, resources.dump]
            values = (mined @ options.reshape(-1, options.shape[2]).T).reshape(len(mined), -1, count)
            found.append((values * fine.group_allowed[:, None]).reshape(len(mined), -1))
    return np.stack(found, axis=1).astype(np.float32)


def _best_split(values: Floats, traits: Floats, members: Ints) -> tuple[float, Ints, Ints]:
    """The gain from letting the two sides of the best threshold on a trait take different routes, and the sides."""
    best = (0.0, members, members[:0])
    for trait in traits[members].T if len(members) > 1 else ():
        order = members[np.argsort(trait, kind="stable")]
        starts = np.unique(np.linspace(0, len(order), 25).astype(int))[:-1]
        low = np.add.reduceat(values[order], starts).cumsum(axis=0, dtype=float)
        worth = low.max(axis=2).clip(0).sum(axis=1) + (low[-1] - low).max(axis=2).clip(0).sum(axis=1)
        at = int(worth[:-1].argmax())
        if worth[at] - worth[-1] > best[0]:
            best = (float(worth[at] - worth[-1]), order[: starts[at + 1]], order[starts[at + 1] :])
    return best


def priced_groups(
    resources: Resources, fine: Classes, traits: Floats, prices: Floats, extraction: Floats, most: int
) -> Ints:
    """Up to `most` unions of the fine groups, split wherever the best route changes near these prices and this plan."""
    parcels, kept = resources.problem.parcels, fine.group_of_parcel >= 0
    if not kept.any():
        return fine.group_of_parcel
    group, feed = fine.group_of_parcel[kept], resources.amounts[kept, FEED]
    means = _means(group, np.column_stack([parcels.grade, traits])[kept], feed)
    values, leaf = _option_values(resources, fine, prices, extraction), np.zeros(len(means), int)
    leaf[group] = number(parcels.material[kept], *parcels.allowed[kept].T, *_never_pooled(resources, kept))
    least = 2e-5 * float(values.max(axis=2).clip(0).sum())
    count = int(leaf.max()) + 1
    waiting: list[tuple[float, int, Ints]] = []

    def offer(index: int) -> None:
        gain, _, high = _best_split(values, means, np.flatnonzero(leaf == index))
        if gain > least:
            heapq.heappush(waiting, (-gain, index, high))

    for index in range(count):
        offer(index)
    while waiting and count < most:
        _, index, high = heapq.heappop(waiting)
        leaf[high] = count
        count += 1
        offer(index)
        offer(count - 1)
    return np.append(leaf, -1)[fine.group_of_parcel]
