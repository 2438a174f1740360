"""Linear upper bounds on a period's margin, whatever its cut-off. docs/methods.md derives them.

Charge for the use of a stage and credit its whole capacity at the same price. No period loses by that, and what a
tonne can then earn at best no longer depends on any other tonne.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orecut.engines.cutoff.simulation.distribution import GradeDistribution
from orecut.engines.cutoff.simulation.operation import Operation
from orecut.model.arrays import Floats

GRID = 128
# Charges on the plant and the refineries are those that would move the cut-off this far from break-even to the top.
SHIFTS = np.concatenate([0.96 * np.linspace(0, 1, 29)[1:] ** 1.4, [0.98, 0.995, 1.0]])
MINE_CHARGES = np.array([0.03, 0.1, 0.25, 0.5, 1, 2, 6, 30])


class PeriodBounds(NamedTuple):
    """For each bound: margin from x to y, in time τ, is at most `potential(y) − potential(x) + credit·τ`."""

    slopes: Floats  # bounds by increments: the potential's rise over a tonne
    credits: Floats
    families: list[slice]  # bounds that charge for one stage, at rising prices, from none


@lru_cache(maxsize=2)
def _envelope(rock: GradeDistribution) -> tuple[Floats, Floats]:
    """Feed and metals at a grid of cut-offs, and each metal's largest deviation from a line between them."""
    grid = np.unique(np.append(rock.grade(np.linspace(0, 1, GRID + 1)), [0.0, rock.top or 1.0]))
    increments, grades = np.arange(rock.count).repeat(len(grid)), np.tile(grid, rock.count)
    table = rock.above_many(increments, grades).reshape(-1, rock.count, len(grid))

    increments = np.concatenate([increments, rock.increment, rock.increment])
    grades = np.concatenate([grades, rock.low, rock.high])
    order = np.lexsort((grades, increments))
    increments, grades = increments[order], grades[order]
    shares = rock.above_many(increments, grades)
    interval = np.minimum(np.searchsorted(grid, grades, side="right") - 1, len(grid) - 2)
    left, right = table[:, increments, interval], table[:, increments, interval + 1]
    along = np.clip((left[0] - shares[0]) / np.maximum(left[0] - right[0], 1e-300), 0, 1)
    off = np.abs(shares - left - along * (right - left))[1:]
    # Between two of these grades metal is a parabola, which sags from its own chord by this much at most.
    sag = np.abs(np.diff(shares[1:])) * np.diff(grades) / np.maximum(4 * (grades[1:] + grades[:-1]), 1e-300)
    worst = (np.maximum(off[:, 1:], off[:, :-1]) + sag) * (increments[1:] == increments[:-1])
    deviations = np.zeros((rock.products, rock.count, len(grid) - 1))
    for product, each in enumerate(worst):
        np.maximum.at(deviations[product], (increments[:-1], interval[:-1]), each)
    return table, deviations


def period_bounds(
    operation: Operation, index: int, left_share: float, increments: slice, turnover: float
) -> PeriodBounds:
    """Any charges give valid bounds. These are spread so that some come close. `turnover` is a period's, roughly."""
    rock, period, capacities = operation.rock, operation.periods[index], operation.capacities[index]
    coefficients = np.array(operation.margin_coefficients(period, left_share))
    break_even = float(rock.quantile(np.array(operation.break_even_grade(period, left_share))))
    grades = (
        np.outer(rock.grade(break_even + (1 - break_even) * SHIFTS), rock.mix) * (1 - rock.diluent_share) + rock.diluent
    )
    margins = np.maximum(coefficients[1] + grades @ coefficients[2:], 0)

    blocks = []
    families: list[slice] = []
    for stage, capacity in enumerate(capacities.tolist()):
        if capacity == np.inf:
            continue
        if stage == 0:
            prices = MINE_CHARGES * turnover / (capacity or rock.total)
        else:
            prices = (
                margins if stage == 1 else margins / np.where(grades[:, stage - 2] > 0, grades[:, stage - 2], np.inf)
            )
        # In the last period, time is worth the fixed cost and little more.
        closing = (period.fixed_cost + operation.rate * turnover * np.array([0, 0.4])) / (capacity or np.inf)
        block = np.zeros((len(prices) + 3, len(capacities)))
        block[1:, stage] = np.sort(np.concatenate([prices, closing]))
        start = families[-1].stop if families else 0
        families.append(slice(start, start + len(block)))
        blocks.append(block)
    charges = np.vstack(blocks)
    net = coefficients - charges
    net[:, 1] -= rock.diluent_share * charges[:, 0]

    table, deviations = (each[:, increments] for each in _envelope(rock))
    count = table.shape[1]
    earned = (net[:, 1:] @ table.reshape(len(table), -1)).reshape(len(net), count, -1)
    best = np.maximum(earned[..., 1:], earned[..., :-1])
    best += (np.abs(net[:, 2:]) @ deviations.reshape(len(deviations), -1)).reshape(best.shape)
    credits = charges @ np.where(capacities < np.inf, capacities, 0)
    return PeriodBounds(net[:, :1] + best.max(axis=2), credits, families)
