"""From the rows of a distribution or a curve to bins that do not overlap, keeping tonnes and each product's metal."""

from dataclasses import dataclass, replace

import numpy as np

from orecut.inputs.distributions.curves import Curve
from orecut.inputs.distributions.rows import Distribution
from orecut.model.arrays import Floats, Ints, Mask

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Bins:
    grade_from: Floats
    grade_to: Floats
    tonnes: Floats
    grades: Floats  # bins by products

    def __getitem__(self, rows: Mask | Ints) -> "Bins":
        return Bins(self.grade_from[rows], self.grade_to[rows], self.tonnes[rows], self.grades[rows])


def joined(parts: list[Bins]) -> Bins:
    return Bins(*(np.concatenate([getattr(part, name) for part in parts]) for name in Bins.__annotations__))


def upper_bounds(rows: Distribution) -> Floats:
    """Upper bounds, with printed bins such as 3-3.49, 3.5-3.99 extended to the next. A missing bin stays a gap."""
    above, widths = rows.following(rows.grade_from), rows.grade_to - rows.grade_from
    gap = above - rows.grade_to
    with np.errstate(invalid="ignore", divide="ignore"):
        last_digit = np.abs(np.log10(gap) - np.round(np.log10(gap))) < 1e-6
    narrowest = widths[widths > 0].min(initial=np.inf)
    close = (last_digit & (gap < narrowest / 2) & (widths > 0)) | (np.abs(gap) <= _TOLERANCE * above)
    return np.where(close, above, rows.grade_to)


def _from_bins(rows: Distribution, within: Mask) -> Bins:
    low, high = rows.grade_from, upper_bounds(rows)
    high = np.where(np.isnan(high), 2 * rows.mean - low, high)
    grades = np.nan_to_num(np.hstack([rows.grades, rows.elements]))
    grades[:, rows.primary] = np.where(np.isnan(rows.mean), (low + high) / 2, np.clip(rows.mean, low, high))
    return Bins(low, high, rows.tonnes, grades)[within & (rows.tonnes > 0)]


def _from_curve(rows: Distribution, within: Mask) -> Bins:
    cutoffs, above = np.append(rows.grade_from[within], np.inf), np.append(np.nan_to_num(rows.tonnes[within]), 0)
    grades = np.pad(np.nan_to_num(np.hstack([rows.grades, rows.elements])[within]), ((0, 1), (0, 0)))
    metal, primary = above[:, None] * grades, rows.primary
    if np.isnan(rows.mean[within]).all():
        midpoints = (cutoffs[:-2] + cutoffs[1:-1]) / 2
        metal[:-2, primary] = np.cumsum((midpoints * -np.diff(above[:-1]))[::-1])[::-1]
    return Bins(*Curve(cutoffs, above, metal, primary).bins())


def material_bins(rows: Distribution) -> dict[tuple[str, str], Bins]:
    """The bins of each phase and material, with the elements' grades after the products'. `rows.waste` is not in them.

    The rows must have passed their checks.
    """
    build = _from_curve if rows.cumulative else _from_bins
    return {key: build(rows, within) for key, within in rows.groups().items()}


def phase_bins(rows: Distribution) -> dict[str, Bins]:
    """Each phase's bins, in the primary product's grade. Those of different materials may overlap."""
    phases: dict[str, list[Bins]] = {}
    for (phase, _), bins in material_bins(rows).items():
        phases.setdefault(phase, []).append(replace(bins, grades=bins.grades[:, : rows.grades.shape[1]]))
    return {phase: joined(parts) for phase, parts in phases.items()}


def in_equivalent_grade(bins: Bins, primary: int, weights: Floats) -> Bins:
    """Other products shift each bin by what they add. Bins that then overlap are cut at each other's edges."""
    others = np.where(np.arange(len(weights)) == primary, 0, weights)
    shift = bins.grades @ others
    shifted = Bins(bins.grade_from + shift, bins.grade_to + shift, bins.tonnes, bins.grades)
    order = np.lexsort((bins.tonnes, shifted.grade_to, shifted.grade_from))
    bins, shifted, shift = bins[order], shifted[order], shift[order]
    low, high = shifted.grade_from, shifted.grade_to
    if (low[1:] >= high[:-1]).all() and (high[1:] > low[:-1]).all():
        return shifted

    # A bin is two uniform pieces that meet at its mean.
    mean = np.clip(bins.grades[:, primary] + shift, low, high)
    lower_share = np.divide(high - mean, high - low, out=np.ones(len(low)), where=high > low)
    edges = np.unique(np.concatenate([low, mean, high]))
    # Slot 2k is the rock at exactly edge k, and slot 2k + 1 the rock between it and the next.
    slot_from, slot_to = np.repeat(edges, 2)[:-1], np.repeat(edges, 2)[1:]
    tonnes, metal = np.zeros(len(slot_from)), np.zeros((len(slot_from), len(weights)))
    for starts, ends, shares in ((low, mean, lower_share), (mean, high, 1 - lower_share)):
        firsts, lasts = 2 * np.searchsorted(edges, starts), 2 * np.searchsorted(edges, ends)
        for at, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
            slots = slice(first + 1, last, 2) if last > first else slice(first, first + 1)
            spread = (slot_to[slots] - slot_from[slots]) / (ends[at] - starts[at]) if last > first else np.ones(1)
            part = bins.tonnes[at] * shares[at] * spread
            held = np.outer(part, bins.grades[at])
            held[:, primary] = part * np.maximum((slot_from[slots] + slot_to[slots]) / 2 - shift[at], 0)
            tonnes[slots] += part
            metal[slots] += held
    filled = tonnes > 0
    return Bins(slot_from[filled], slot_to[filled], tonnes[filled], metal[filled] / tonnes[filled, None])
