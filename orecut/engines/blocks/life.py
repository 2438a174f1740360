"""How many periods a block plan needs, and how many pay for their fixed costs."""

import time

import numpy as np

from orecut.engines.blocks.solver.program import Program, Schedule
from orecut.engines.blocks.solver.relaxation import bound_at, relax
from orecut.model.arrays import Floats, Ints
from orecut.model.plan import TOKEN_PERIOD


def periods_to_mine(use: Floats, depth: Ints, capacity: Floats) -> tuple[int, int]:
    """The fewest periods whose capacities could hold all the blocks, and the periods it takes from the top down.

    use is by block and limit, and capacity by period and limit. One more than there are periods means too many.
    """
    fewest = int((np.cumsum(capacity, axis=0) < use.sum(axis=0)).any(axis=1).sum()) + 1
    # A bench is taken in a scattered order, so that ore and waste come mixed.
    scatter = np.arange(len(use)) * 0.6180339887498949 % 1
    running = np.cumsum(use[np.lexsort((scatter, depth))], axis=0)
    taken = 0
    for period, room in enumerate(capacity, 1):
        taken = int((running <= (running[taken - 1] if taken else 0) + room).all(axis=1).sum())
        if taken == len(use):
            return min(fewest, period), period
    return fewest, len(capacity) + 1


def best_life(program: Program, overheads: Floats, deadline: float) -> tuple[int, Floats]:
    """The number of periods with the highest bound net of `overheads`, and a bound for each number.

    overheads[n - 1] is the discounted cost of being open for n periods. One life's prices bound every other life,
    so that few relaxations are needed.
    """
    unit, scaled = program.typical_value(), program.normalised()
    bounds = np.full(program.periods, np.inf)
    life = program.periods
    solved: set[int] = set()
    while life not in solved and (not solved or time.monotonic() < deadline):
        relaxation = relax(scaled.first(life), deadline)
        solved.add(life)
        bounds[:life] = np.minimum(bounds[:life], relaxation.bound * unit)
        price = np.pad(relaxation.price, [(0, program.periods - life), (0, 0)])
        for other in range(program.periods, 0, -1):
            if bounds[other - 1] - overheads[other - 1] > bounds[life - 1] - overheads[life - 1]:
                if time.monotonic() > deadline:
                    break
                bounds[:other] = np.minimum(bounds[:other], bound_at(scaled.first(other), price[:other]) * unit)
        life = int(np.argmax(bounds - overheads)) + 1
    return max(solved, key=lambda each: (bounds[each - 1] - overheads[each - 1], -each)), bounds


def paying_life(program: Program, schedule: Schedule, overheads: Floats, closing: Floats) -> int:
    """The periods of a schedule to keep: none that cannot pay its `overheads`, and no token period at the end.

    `overheads` ends with the last period worked. closing[n - 1] is the discounted cost of closing after n periods.
    """
    worked, mined = len(overheads), np.flatnonzero(schedule.period < program.periods)
    period = schedule.period[mined]
    net = np.bincount(period, program.value[mined, period, schedule.destination[mined]], worked).cumsum() - overheads
    use, upper = program.use_of(schedule)[:worked], program.upper[:worked]
    busy = (use >= TOKEN_PERIOD * upper) & (upper > 0)
    put_off = -np.diff(closing[:worked])
    is_token = np.append(False, ~busy[1:].any(axis=1) & (net[:-1] > 0) & (net[1:] < net[:-1] + 2 * put_off))
    net[is_token] = -np.inf
    return worked - int(net[::-1].argmax()) if net.max() > 0 else worked
