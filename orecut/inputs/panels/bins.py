"""A grade distribution's parcels: its bins, cut into narrow ones so that a cut-off can fall inside a bin."""

import numpy as np

from orecut.config.schema.deposit import Deposit
from orecut.inputs.block_model.sequence import ordered_phases
from orecut.inputs.distributions.bins import Bins, material_bins
from orecut.inputs.distributions.rows import Distribution
from orecut.inputs.panels.pit import PitParcels
from orecut.model.arrays import Floats, ratio
from orecut.model.panels import Parcels

# A parcel spans at most this share of the mean grade, or of its own grade if that is higher.
_WIDTH = 0.005


def _edges(bins: Bins, primary: int) -> Floats:
    """Round grades at which to cut, shared by all the bins."""
    mean = float(np.average(bins.grades[:, primary], weights=bins.tonnes))
    if not mean > 0:
        return np.empty(0)
    step = 10 ** np.floor(np.log10(_WIDTH * mean))
    step *= max(multiple for multiple in (1, 2, 5) if step * multiple <= _WIDTH * mean * (1 + 1e-9))
    even = np.arange(round(2 * mean / step) + 1) * step
    rising = even[-1] * (1 + _WIDTH) ** np.arange(1, np.log(bins.grade_to.max() / mean + 1) / _WIDTH + 2)
    return np.concatenate([even, rising])


def _narrowed(bins: Bins, primary: int, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Tonnes, grades and half-widths. A bin is two uniform pieces that meet at its mean, which keeps its metal."""
    parts = []
    for low, high, tonnes, grades in zip(bins.grade_from, bins.grade_to, bins.tonnes, bins.grades, strict=True):
        mean = grades[primary]
        if not low < mean < high:
            parts.append((np.array([tonnes]), grades[None], np.zeros(1)))
            continue
        gap = 1e-9 * high
        inside = edges[(edges > low + gap) & (edges < high - gap) & (np.abs(edges - mean) > gap)]
        cuts = np.sort([low, mean, high, *inside])
        below = np.interp(cuts, [low, mean, high], [0, (high - mean) / (high - low), 1])
        narrow = np.tile(grades, (len(cuts) - 1, 1))
        narrow[:, primary] = (cuts[1:] + cuts[:-1]) / 2
        parts.append((tonnes * np.diff(below), narrow, np.diff(cuts) / 2))
    tonnes, grades, half = (np.concatenate(each) for each in zip(*parts, strict=True))
    return tonnes, grades, half


def _parcels(deposit: Deposit, material: str, tonnes: Floats, grades: Floats, spread: Floats, ore: bool) -> Parcels:
    count = len(tonnes)
    columns = np.full((count, len(deposit.block_columns())), np.nan)
    materials, estimated = np.full(count, material, dtype=object), np.full(count, ore)
    return Parcels(
        np.zeros(count, np.int64), materials, tonnes, grades, spread, estimated, columns.sum(1) * np.nan, columns
    )


def no_parcels(deposit: Deposit) -> Parcels:
    grades = np.empty((0, len(deposit.products) + len(deposit.elements)))
    return _parcels(deposit, "", np.empty(0), grades, np.empty(0), True)


def bin_parcels(rows: Distribution, deposit: Deposit, weights: Floats, by_phase: bool) -> PitParcels:
    parts, phases = [no_parcels(deposit)], [""]
    unknown = len(weights) + np.flatnonzero(np.isnan(rows.elements).all(axis=0))
    for (phase, material), bins in material_bins(rows).items():
        if len(bins.tonnes):
            tonnes, grades, half = _narrowed(bins, rows.primary, _edges(bins, rows.primary))
            grades[:, unknown] = np.nan
            spread = np.nan_to_num(ratio(half, grades[:, : len(weights)] @ weights))
            parts.append(_parcels(deposit, material, tonnes, grades, spread, True))
            phases.append(phase)
    for (phase, material), waste in rows.waste.items():
        barren = np.zeros((1, parts[0].grades.shape[1]))
        parts.append(_parcels(deposit, material, np.array([waste]), barren, np.zeros(1), False))
        phases.append(phase)
    each = np.repeat(np.array(phases, dtype=object), [len(part.tonnes) for part in parts])
    order = [""]
    if by_phase:
        if "" in each:
            raise rows.table.header.error('has rows with no phase. Give each a phase, or set sequence.by = "none".')
        order = ordered_phases(set(each), deposit.sequence, rows.table.header)
    each = each if by_phase else np.full(len(each), "", dtype=object)
    return PitParcels(order, each, np.zeros(len(each)), np.zeros(len(each), bool), Parcels.joined(*parts))
