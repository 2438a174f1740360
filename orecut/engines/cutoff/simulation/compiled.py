"""The NPV of cut-offs with a stockpile, compiled. Searches on long plans use it; plans are made by the simulator.

It follows `Simulator._run_with_stock` and `StockpileBins` step for step, and is tested against them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from orecut.engines.cutoff.simulation.operation import SLACK, Operation
from orecut.engines.cutoff.simulation.stockpile import StockpileBins
from orecut.model.arrays import Floats, Ints

# A row of running totals. From `_FEED` on it is like a bin of the pile: tonnes, then each product's metal.
_INCREMENT, _POSITION, _DEPLETED, _STOCKPILED, _FEED = range(5)
# The state in which a period's mining starts, after `_INCREMENT` and `_POSITION`.
_CUTOFF, _LOWER, _EARLIER, _SAVING, _EARLY_MARGIN = range(2, 7)


class Model(NamedTuple):
    """An operation as arrays, with the working space of one valuation."""

    periods: Any  # records, with the scalar fields of `Period` and `stockpile_capacity`
    capacities: Floats  # periods by stages: mine, plant, and each refinery
    times: Floats
    values: Floats
    ends: Floats
    first: Ints
    bounds: Floats  # low and high, by piece
    curves: Floats  # as `GradeDistribution.coefficients`
    binned: Floats  # increments by the edges of the pile's bins: feed and metals above each
    feed_per_ore: float
    diluent_share: float
    recovery: float
    rate: float
    elapsed: bool
    close_early: bool
    left_share: float
    decay_factor: float
    last_share: float
    piles: Floats  # as each period's mining starts. The last two are the opening pile and the working one.
    states: Floats
    subtotals: Floats
    scratch: Floats


def build_model(
    operation: Operation, stockpile: StockpileBins, left_share: float, decay_factor: float, last_share: float
) -> Model:
    rock, count = operation.rock, len(operation.periods)
    columns = {name: column for name, column in operation.columns.items() if column.ndim == 1}
    periods = np.zeros(count, [(name, float) for name in (*columns, "stockpile_capacity")])
    for name, column in (*columns.items(), ("stockpile_capacity", np.array(stockpile.capacity))):
        periods[name] = column
    piles = np.zeros((count + 2, *stockpile.opening.shape))
    piles[-2] = stockpile.opening
    return Model(
        periods,
        np.ascontiguousarray(operation.capacities),
        np.ascontiguousarray(operation.times),
        np.ascontiguousarray(operation.values),
        np.array(rock.ends),
        np.array(rock.first),
        np.array([rock.low, rock.high]),
        rock.coefficients(),
        np.array([stockpile.above_edges(increment) for increment in range(rock.count)]),
        float(rock.feed_per_ore),
        float(rock.diluent_share),
        float(stockpile.recovery),
        float(operation.rate),
        operation.elapsed,
        operation.problem.close_early,
        float(left_share),
        float(decay_factor),
        float(last_share),
        piles,
        np.zeros((count, _EARLY_MARGIN + 1)),
        np.zeros((rock.count + 1, _FEED + 1 + rock.products)),
        np.zeros((3, 1 + rock.products)),
    )


def npv(model: Model, cutoffs: Floats, lower_cutoffs: Floats) -> float:
    """NaN if the rock is not depleted within the periods. The last of each list of cut-offs repeats."""
    size = len(model.periods) + len(model.ends) + 1
    return _npv(model, cutoffs, lower_cutoffs, np.zeros((size, 2), np.int64), np.zeros(size))


@register_jitable
def _above(model: Model, increment: int, cutoff: float, row: int) -> None:
    """Write the feed and metals from one tonne of an increment to a row of `scratch`."""
    piece, end = model.first[increment], model.first[increment + 1]
    stop = end
    while piece < stop:
        middle = (piece + stop) // 2
        if cutoff < model.bounds[1, middle]:
            stop = middle
        else:
            piece = middle + 1
    for k in range(model.scratch.shape[1]):
        model.scratch[row, k] = 0.0
        if piece < end:
            inside, high, curves = max(cutoff, model.bounds[0, piece]), model.bounds[1, piece], model.curves
            slope = curves[1, piece, k] + (high + inside) * curves[2, piece, k]
            model.scratch[row, k] = curves[0, piece, k] + (high - inside) * slope


@register_jitable
def _deplete(model: Model, index: int, lower: float) -> int:
    """Mine from a period's state. Row 0 of `subtotals` is its start, and the last row written is returned."""
    rows, above, time = model.subtotals, model.scratch, model.periods[index].working
    increment, position = int(model.states[index, _INCREMENT]), model.states[index, _POSITION]
    cutoff, diluent, row = model.states[index, _CUTOFF], model.diluent_share, 0
    for k in range(rows.shape[1]):
        rows[0, k] = rows[1, k] = 0.0
    rows[0, _INCREMENT] = rows[1, _INCREMENT] = increment
    rows[0, _POSITION] = rows[1, _POSITION] = position
    if time <= 0:
        return 1
    while True:
        _above(model, increment, cutoff, 0)
        band = 0.0
        if lower < cutoff:
            _above(model, increment, lower, 1)
            band = above[1, 0] - above[0, 0]
        depleted, ore = rows[row, _DEPLETED], rows[row, _FEED] + rows[row, _STOCKPILED]
        room = (model.capacities[index, 0] * time - depleted - ore * diluent) / (1 + (above[0, 0] + band) * diluent)
        for k in range(above.shape[1]):
            spare = model.capacities[index, k + 1] * time - rows[row, _FEED + k]
            if above[0, k] > 0 and spare < room * above[0, k]:
                room = spare / above[0, k]
        end = model.ends[increment]
        finished = end - position <= room + SLACK * (room + depleted)
        room = end - position if finished else max(room, 0.0)
        increment, position = (increment + 1, end) if finished else (increment, position + room)
        row += 1
        rows[row, _INCREMENT], rows[row, _POSITION], rows[row, _DEPLETED] = increment, position, depleted + room
        rows[row, _STOCKPILED] = rows[row - 1, _STOCKPILED] + room * band
        for k in range(above.shape[1]):
            rows[row, _FEED + k] = rows[row - 1, _FEED + k] + room * above[0, k]
        if not finished or increment == len(model.ends):
            return row


@register_jitable
def _held(piles: Floats) -> float:
    tonnes = 0.0
    for number in range(piles.shape[1]):
        tonnes += piles[-1, number, 0]
    return tonnes


@register_jitable
def _copy(piles: Floats, source: int, target: int) -> None:
    for number in range(piles.shape[1]):
        for k in range(piles.shape[2]):
            piles[target, number, k] = piles[source, number, k]


@register_jitable
def _deplete_within_capacity(model: Model, index: int, lower: float) -> int:
    """As `_deplete`, with the lower cut-off raised where the pile would overflow. The state records it."""
    held = _held(model.piles)
    room = model.periods[index].stockpile_capacity - held
    lower = math.inf if room <= 1e-9 * held else lower
    last = _deplete(model, index, lower)
    if model.subtotals[last, _STOCKPILED] > max(room, 0.0):
        low, lower = lower, model.states[index, _CUTOFF]
        for _ in range(50):
            middle = (low + lower) / 2
            fits = model.subtotals[_deplete(model, index, middle), _STOCKPILED] <= room
            low, lower = (low, middle) if fits else (middle, lower)
        last = _deplete(model, index, lower)
    model.states[index, _LOWER] = lower
    return last


@register_jitable
def _add(model: Model, index: int, last: int) -> None:
    """Add to the working pile what the period has stockpiled by this row of `subtotals`."""
    rows, above, piles, binned = model.subtotals, model.scratch, model.piles, model.binned
    for row in range(last if rows[last, _STOCKPILED] > 0 else 0):
        increment, tonnes = int(rows[row, _INCREMENT]), rows[row + 1, _DEPLETED] - rows[row, _DEPLETED]
        _above(model, increment, model.states[index, _CUTOFF], 0)
        _above(model, increment, model.states[index, _LOWER], 1)
        for k in range(above.shape[1] if above[1, 0] > above[0, 0] else 0):
            least, most = above[0, k], above[1, k]
            before = min(max(binned[increment, 0, k], least), most)
            for number in range(1, piles.shape[1]):
                after = min(max(binned[increment, number, k], least), most)
                piles[-1, number, k] += tonnes * (before - after)
                before = after


@register_jitable
def _reclaim(
    model: Model, index: int, row: int, start: float, length: float, paid_time: float, remove: bool
) -> tuple[float, float, float, bool]:
    """Tonnes, margin, duration and whether a stage is full. The plant works from `start` to `length`."""
    period, used, piles, times = model.periods[index], model.scratch, model.piles, model.times
    width, tonnes, margin, share = piles.shape[2], 0.0, 0.0, 1.0
    for k in range(width):
        used[2, k] = start + model.subtotals[row, _FEED + k] * times[index, k + 1]
    for number in range(piles.shape[1] - 1, -1, -1):
        size = piles[-1, number, 0]
        if size <= 0:
            continue
        earned, longest = -size * (period.processing_cost + period.rehandling_cost), 0.0
        for k in range(width):
            earned += piles[-1, number, k] * model.recovery * model.values[index, k - 1] if k else 0.0
            used[1, k] = piles[-1, number, k] * times[index, k + 1] * (model.recovery if k else 1.0)
            longest = max(longest, used[1, k])
        gain = earned + period.abandonment_cost * size
        limit = length if gain > period.fixed_cost * longest else paid_time
        for k in range(width):
            if used[1, k] > 0 and used[2, k] + used[1, k] > limit:
                share = min(share, (limit - used[2, k]) / used[1, k])
        if gain <= 0 or share < 1e-9:
            break
        tonnes, margin = tonnes + share * size, margin + share * earned
        for k in range(width):
            used[2, k] += share * used[1, k]
            piles[-1, number, k] *= 1 - share if remove else 1.0
        if share < 1:
            break
    busiest, shut = 0.0, False
    for k in range(width):
        busiest, shut = max(busiest, used[2, k]), shut or model.capacities[index, k + 1] == 0
    return tonnes, margin, min(max(paid_time, busiest), length), shut or busiest >= length * (1 - 1e-6)


@register_jitable
def _mining(model: Model, index: int, row: int) -> tuple[float, float, float]:
    """For a row of `subtotals`: its margin less the outlay, its duration, and the cost that a decay can save."""
    period, rows = model.periods[index], model.subtotals
    ore = rows[row, _FEED] + rows[row, _STOCKPILED]
    dumping = period.dump_cost * (rows[row, _DEPLETED] - ore / model.feed_per_ore)
    cash = period.processing_cost * rows[row, _STOCKPILED] - period.feed_cost * ore - (1 - model.left_share) * dumping
    load = (rows[row, _DEPLETED] + ore * model.diluent_share) * period.mine_time
    for k in range(model.scratch.shape[1]):
        cash += rows[row, _FEED + k] * model.values[index, k - 1] if k else 0.0
        load = max(load, rows[row, _FEED + k] * model.times[index, k + 1])
    duration = period.length - period.working + min(load, period.working)
    if row and rows[row, _INCREMENT] == rows[row - 1, _INCREMENT]:
        duration = period.length
    return cash - period.outlay, duration, model.last_share * dumping


@register_jitable
def _factor(model: Model, index: int, duration: float) -> float:
    period = model.periods[index]
    partial = model.elapsed and duration < period.length
    return float(period.start_factor * (1 + model.rate) ** -duration if partial else period.factor)


@register_jitable
def _reclaim_to_end(model: Model, first: int, row: int) -> float:
    """The best NPV if mining stops at this row of the period's `subtotals`. Row 0 is before any mining."""
    state, best = model.states[first], -math.inf
    _copy(model.piles, first, len(model.piles) - 1)
    _deplete(model, first, state[_LOWER])
    _add(model, first, row)
    earlier, saving, early = state[_EARLIER], state[_SAVING], state[_EARLY_MARGIN]
    for index in range(first, len(model.periods)):
        period = model.periods[index]
        cash, worked, saved = _mining(model, index, row)
        worked, driving, held = worked if row else 0.0, period.length - period.working, _held(model.piles)
        tonnes, margin, duration, _ = _reclaim(model, index, row, driving, period.length, worked, False)
        closing = period.closure_cost + period.abandonment_cost * max(held - tonnes, 0.0)
        value = _factor(model, index, duration) * (
            cash + early + margin + saved - period.fixed_cost * duration - closing
        )
        if tonnes or index == first:
            best = max(best, earlier + saving * model.decay_factor + value)
        paid_time = period.length if duration < period.length else worked
        _, margin, _, full = _reclaim(model, index, row, driving, period.length, paid_time, True)
        if not _held(model.piles) > 0 or not (full or worked >= period.length):
            break
        earlier += period.factor * (cash + early + margin - period.fixed_cost * period.length)
        saving, early, row = saving * model.decay_factor + period.factor * saved, 0.0, 0
    return best


@register_jitable
def _best_stop(model: Model, stops: Ints, values: Floats, count: int) -> float:
    for number in range(count):
        values[number] = math.nan
    low, high, best = 0, count - 1, -math.inf
    while True:
        at, highest = 0, -math.inf
        for part in range(4, -1, -1):
            number = low + (high - low) * part // 4
            if math.isnan(values[number]):
                values[number] = _reclaim_to_end(model, stops[number, 0], stops[number, 1])
            if values[number] > highest:
                at, highest = part, values[number]
        best = max(best, highest)
        if high - low <= 4:
            return best if best > 0 else float(values[count - 1])
        low, high = low + (high - low) * max(at - 1, 0) // 4, low + (high - low) * min(at + 1, 4) // 4


@njit(cache=True)
def _npv(model: Model, cutoffs: Floats, lower_cutoffs: Floats, stops: Ints, values: Floats) -> float:
    """`stops` and `values` receive the period, row and mining value of each point at which mining could end."""
    rows, working, count = model.subtotals, len(model.piles) - 1, 0
    increment = position = earlier = mined = saving = 0.0
    _copy(model.piles, working - 1, working)
    for index in range(len(model.periods)):
        period, state = model.periods[index], model.states[index]
        driving, early = period.length - period.working, 0.0
        if index == 0 and model.close_early and not driving and _held(model.piles):
            values[0], count = -period.start_factor * (period.closure_cost + period.outlay), 1
        if driving and period.plant_capacity:
            for k in range(rows.shape[1]):
                rows[0, k] = 0.0
            early = _reclaim(model, index, 0, 0.0, driving, driving, True)[1]
        state[_INCREMENT], state[_POSITION], state[_CUTOFF] = increment, position, cutoffs[min(index, len(cutoffs) - 1)]
        state[_EARLIER], state[_SAVING], state[_EARLY_MARGIN] = earlier, saving, early
        _copy(model.piles, working, index)
        last = _deplete_within_capacity(model, index, lower_cutoffs[min(index, len(lower_cutoffs) - 1)])
        cash = saved = 0.0
        for row in range(1, last + 1):
            cash, duration, saved = _mining(model, index, row)
            cash -= period.fixed_cost * duration
            value = _factor(model, index, duration) * (cash + saved - period.closure_cost)
            value += mined + saving * model.decay_factor
            while count and (values[count - 1] <= value or not model.close_early):
                count -= 1
            stops[count, 0], stops[count, 1], values[count] = index, row, value
            count += 1
        increment, position = rows[last, _INCREMENT], rows[last, _POSITION]
        if increment == len(model.ends):
            return _best_stop(model, stops, values, count)
        _add(model, index, last)
        if period.working > 0 and rows[last, _FEED] < period.plant_capacity * period.working * (1 - 1e-9):
            early += _reclaim(model, index, last, driving, period.length, period.length, True)[1]
        earlier, mined = earlier + period.factor * (cash + early), mined + period.factor * cash
        saving = saving * model.decay_factor + period.factor * saved
    return math.nan
