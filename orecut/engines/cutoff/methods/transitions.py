"""The moves of the dynamic program: what one period does from many positions, at many cut-offs."""

from typing import NamedTuple

import numpy as np

from orecut.engines.cutoff.simulation.distribution import GradeDistribution, Ints
from orecut.engines.cutoff.simulation.sweep import Sweep, stage_amounts, sweep
from orecut.model.arrays import Floats

KINKS = 2  # for each position: the bottleneck passes from plant to refinery to mine


class Moves(NamedTuple):
    """Positions by cut-offs. Amounts have a first axis of inventory depleted, feed and each product's metal."""

    cutoffs: Floats
    reached: Floats
    amounts: Floats
    # Ends of increments on the way, at which the operation might stop, in the order of the flattened moves.
    stop_move: Ints
    stop_amounts: Floats
    stop_load: Floats  # the share of the period's capacity that is used by then


def _loads(rock: GradeDistribution, amounts: Floats, capacities: Floats) -> Floats:
    return np.asarray(stage_amounts(rock, amounts) / np.maximum(capacities, 1e-100))


def _limits(rock: GradeDistribution, swept: Sweep, positions: Floats, capacities: Floats) -> Floats:
    """The share used of each capacity and, last, of the rock that remains."""
    share = swept.amounts[0] / np.maximum(rock.total - positions, 1e-100)
    return np.vstack([_loads(rock, swept.amounts, capacities), share])


def moves(
    rock: GradeDistribution, positions: Floats, quantiles: Floats, capacities: Floats, *, stops: bool, rounds: int
) -> Moves:
    """`quantiles` are rising cut-offs, a row for each position, as `capacities` has a column.

    The best cut-off often lies where the bottleneck changes, so those are found and added, in `rounds` of false
    position. Unless `stops`, the operation ends only with the rock.
    """
    count, width = quantiles.shape
    cutoffs = np.empty((count, width + KINKS))
    cutoffs[:, :width] = rock.grade(quantiles)
    starts, room = positions.repeat(width), capacities.repeat(width, axis=1)
    swept = sweep(rock, starts, cutoffs[:, :width].ravel(), room)
    reached, amounts = np.empty(cutoffs.shape), np.empty((len(capacities), *cutoffs.shape))
    reached[:, :width] = swept.position.reshape(count, width)
    amounts[..., :width] = swept.amounts.reshape(-1, count, width)
    for array in (cutoffs, reached, amounts):
        array[..., width:] = array[..., :1]
    stop_move = swept.finisher + swept.finisher // width * KINKS
    finished, stop_amounts = swept.finished, swept.finished_amounts

    limits = _limits(rock, swept, starts, room).reshape(-1, count, width)
    binding = limits.argmax(axis=0)
    changes = binding[:, 1:] != binding[:, :-1]
    row, column = np.nonzero(changes)
    slot = changes.cumsum(axis=1)[row, column] - 1
    row, column, slot = row[slot < KINKS], column[slot < KINKS], width + slot[slot < KINKS]
    if len(row):
        eases, fills, each = binding[row, column], binding[row, column + 1], np.arange(len(row))
        low, high = quantiles[row, column], quantiles[row, column + 1]
        above = limits[eases, row, column] - limits[fills, row, column]
        below = limits[eases, row, column + 1] - limits[fills, row, column + 1]
        starts, room = positions[row], capacities[:, row]
        for left in range(rounds, 0, -1):
            quantile = low + (high - low) * above / np.maximum(above - below, 1e-300)
            grades = rock.grade(quantile)
            swept = sweep(rock, starts, grades, room)
            if left > 1:
                limits = _limits(rock, swept, starts, room)
                excess = limits[eases, each] - limits[fills, each]
                short = excess > 0
                low, above = np.where(short, quantile, low), np.where(short, excess, above)
                high, below = np.where(short, high, quantile), np.where(short, below, excess)
        cutoffs[row, slot], reached[row, slot], amounts[:, row, slot] = grades, swept.position, swept.amounts
        stop_move = np.concatenate([stop_move, (row * (width + KINKS) + slot)[swept.finisher]])
        finished = np.concatenate([finished, swept.finished])
        stop_amounts = np.hstack([stop_amounts, swept.finished_amounts])

    order = np.arange(len(finished)) if stops else np.flatnonzero(finished == rock.count - 1)
    order = order[np.argsort(stop_move[order], kind="stable")]
    stop_move, stop_amounts = stop_move[order], stop_amounts.take(order, axis=1)
    load = _loads(rock, stop_amounts, capacities.take(stop_move // (width + KINKS), axis=1)).max(axis=0)
    return Moves(cutoffs, reached, amounts, stop_move, stop_amounts, np.minimum(load, 1))
