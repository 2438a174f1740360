"""`Operation.deplete` for many positions and cut-offs at once. Searches use it; plans are made by the simulator."""

from typing import NamedTuple

import numpy as np

from orecut.engines.cutoff.simulation.distribution import GradeDistribution, Ints
from orecut.engines.cutoff.simulation.operation import SLACK
from orecut.model.arrays import Floats


class Sweep(NamedTuple):
    """Amounts have a column for each trial, and as rows: inventory depleted, feed, then each product's metal."""

    amounts: Floats
    position: Floats
    # Each time that a trial finished an increment: the trial, the increment and its amounts by then.
    finisher: Ints
    finished: Ints
    finished_amounts: Floats


def stage_amounts(rock: GradeDistribution, amounts: Floats) -> Floats:
    """What passes through the mine, the plant and each refinery."""
    through = amounts.copy()
    through[0] += rock.diluent_share * amounts[1]
    return through


def sweep(rock: GradeDistribution, positions: Floats, cutoffs: Floats, capacities: Floats) -> Sweep:
    """Deplete from each position at its cut-off. `capacities` is stages by trials, or by one column for all."""
    count, ends = len(positions), np.array(rock.ends)
    amounts, reached = np.zeros((rock.products + 2, count)), positions.copy()
    trial = np.arange(count)
    increment = np.minimum(np.searchsorted(ends, positions, side="right"), rock.count - 1)
    ranks, cumulative = rock.ranks(cutoffs), amounts
    room = np.broadcast_to(capacities, amounts.shape)
    finishers, increments, totals = [], [], []
    while len(trial):
        shares = np.ones((rock.products + 2, len(trial)))
        shares[1:] = rock.above_many(increment, cutoffs, ranks)
        needs = stage_amounts(rock, shares) if rock.diluent_share else shares
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            fits = np.fmin.reduce(room / needs, axis=0)
        end = ends[increment]
        done = end - positions <= fits + SLACK * (fits + cumulative[0])
        taken = np.where(done, end - positions, fits)
        cumulative = cumulative + taken * shares
        amounts[:, trial] = cumulative
        reached[trial] = np.where(done, end, positions + taken)
        done = np.flatnonzero(done)
        finishers.append(trial[done])
        increments.append(increment[done])
        totals.append(cumulative.take(done, axis=1))
        on = done[increment[done] < rock.count - 1]
        room = np.maximum(room.take(on, axis=1) - taken[on] * needs.take(on, axis=1), 0)
        trial, increment, positions, cutoffs, ranks = trial[on], increment[on] + 1, end[on], cutoffs[on], ranks[on]
        cumulative = cumulative.take(on, axis=1)
    return Sweep(amounts, reached, np.concatenate(finishers), np.concatenate(increments), np.hstack(totals))
