"""Simulated annealing on whole blocks, with the limits priced by an augmented Lagrangian.

A good plan fills its capacities, so that no single block can move without breaking one. Limits are therefore soft at
first, and their prices follow the use, starting from the relaxation's. They harden as the plan cools.
"""

import time
from typing import Any

import numpy as np
from numba import njit

from orecut.engines.blocks.solver.program import Program, Schedule
from orecut.model.arrays import Floats, Ints

_STEPS = 200
_REPAIR_STEPS = 200
# The start, the point at which the limits begin to harden, and the end. Typical values and uses are 1.
_STAGES = (0.0, 0.8, 1.0)
_COOLING = (1.0, 0.025, 0.001)
_SOFT, _HARD = 0.03, 2.0
_PRICE_STEP = 0.05
_CHUNK = 256


def anneal(
    program: Program,
    start: Schedule,
    price: Floats,
    initial_temperature: float,
    sweeps: int,
    seed: int,
    deadline: float,
) -> tuple[Schedule, bool]:
    """Cool a normalised program's schedule from a temperature, trying each node `sweeps` times.

    The result keeps precedence, but may break a limit that is hard to meet. It cools faster if it would miss the
    deadline, and says whether it had to.
    """
    period, destination = start.period.astype(np.int32), start.destination.astype(np.int32)
    arcs = (*program.precedence.overlying, *program.precedence.underlying)
    prices = np.stack([np.maximum(-price, 0), np.maximum(price, 0)], axis=2)
    limits = np.stack([program.lower, program.upper], axis=2)
    value, use = np.ascontiguousarray(program.value), np.ascontiguousarray(program.use)
    last = program.periods - program.mine_all
    schedule, rng = Schedule(period, destination), np.random.default_rng(seed)

    order = _shuffled(len(period), rng)

    def sweep(temperature: float, penalty: Floats, times: int, price_step: float) -> None:
        used = np.pad(program.use_of(schedule), [(0, 1), (0, 0)])
        held = np.zeros((2, len(period)), np.int32)
        state = prices, period, destination, used, held[0], held[1]
        settings, randomness = (temperature, penalty, price_step, times), (order, rng.integers(1, 2**63, 1, np.uint64))
        arguments: list[Any] = [value, use, limits, *arcs, last, *state, *settings, *randomness]
        _sweep(*arguments)

    each, seconds_spent, sweeps_done, cut_short = max(sweeps // _STEPS, 1), 1e-9, 1, False
    for step in range(_STEPS):
        started = time.monotonic()
        times = int(np.clip((deadline - started) / (_STEPS - step) * sweeps_done / seconds_spent, 1, each))
        cut_short |= times < each
        if started > deadline:
            break
        done = step / (_STEPS - 1)
        temperature = initial_temperature * np.exp(np.interp(done, _STAGES, np.log(_COOLING)))
        penalty = np.exp(
            np.interp(done, _STAGES, np.log([_SOFT * initial_temperature, _SOFT * initial_temperature, _HARD]))
        )
        sweep(temperature, np.full(price.shape, penalty), times, _PRICE_STEP)
        # The first step may have had to compile.
        if step:
            seconds_spent, sweeps_done = seconds_spent + time.monotonic() - started, sweeps_done + times

    # The penalty on each limit that is still broken rises until it holds.
    penalties = np.full(price.shape, _HARD)
    for _ in range(_REPAIR_STEPS):
        broken = program.violation_of(schedule) != 0
        if not broken.any():
            break
        penalties[broken] *= 1.5
        sweep(initial_temperature * _COOLING[-1], penalties, 4, 0.0)
    return schedule, cut_short


def _shuffled(nodes: int, rng: np.random.Generator) -> Ints:
    """A random order that keeps neighbours in the file together, which suits the processor's cache."""
    return np.argsort(rng.permutation(nodes // _CHUNK + 1)[np.arange(nodes) // _CHUNK] + rng.random(nodes))


@njit(cache=True, error_model="numpy")
def _penalty_cost(used: float, limits: Floats, prices: Floats, t: int, r: int, penalties: Floats) -> float:
    penalty = penalties[t, r]
    short = max(prices[t, r, 0] + penalty * (limits[t, r, 0] - used), 0.0)
    over = max(prices[t, r, 1] + penalty * (used - limits[t, r, 1]), 0.0)
    return (short * short + over * over) / (2 * penalty)


@njit(cache=True)
def _uniform(state: Ints) -> float:
    """Marsaglia's xorshift: numba's own generators take longer to run and to compile."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state[0] = bits
    return (bits >> np.uint64(11)) / 2.0**53


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(
    value: Floats,
    use: Floats,
    limits: Floats,
    above_start: Ints,
    above: Ints,
    below_start: Ints,
    below: Ints,
    last: int,
    prices: Floats,
    period: Ints,
    destination: Ints,
    used: Floats,
    blocked_above: Ints,
    blocked_below: Ints,
    temperature: float,
    penalty: Floats,
    price_step: float,
    sweeps: int,
    order: Ints,
    random: Ints,
) -> None:
    """Offer each node another period or destination, `sweeps` times over. Changes the schedule and prices in place."""
    nodes, periods, destinations = value.shape
    resources = use.shape[2]
    # A node can go earlier only if none above it shares its period, and later only if none below does.
    for node in range(nodes):
        for arc in range(above_start[node], above_start[node + 1]):
            if period[above[arc]] == period[node]:
                blocked_above[node] += 1
                blocked_below[above[arc]] += 1

    for _ in range(sweeps):
        for node in order:
            old, sent = period[node], destination[node]
            earlier, later = old > 0 and not blocked_above[node], old < last and not blocked_below[node]
            if not (earlier or later or (destinations > 1 and old < periods)):
                continue
            draw = _uniform(random)
            new = old
            if draw < 0.45 and earlier:
                new = old - 1
                if draw < 0.05:
                    bound = 0
                    for arc in range(above_start[node], above_start[node + 1]):
                        bound = max(bound, period[above[arc]])
                    new = bound + int(_uniform(random) * (old - bound))
            elif draw > 0.55 and later:
                new = old + 1
                if draw > 0.95:
                    bound = last
                    for arc in range(below_start[node], below_start[node + 1]):
                        bound = min(bound, period[below[arc]])
                    new = bound - int(_uniform(random) * (bound - old))
            elif destinations == 1 or old == periods or not 0.45 <= draw <= 0.55:
                continue

            gain = 0.0
            if old < periods:
                gain = -value[node, old, sent]
                for r in range(resources):
                    gain += _penalty_cost(used[old, r], limits, prices, old, r, penalty)
                    used[old, r] -= use[node, sent, r]
                    gain -= _penalty_cost(used[old, r], limits, prices, old, r, penalty)
            chosen = sent
            if new < periods:
                best = -np.inf
                for d in range(destinations):
                    if new == old and d == sent:
                        continue
                    net = value[node, new, d]
                    for r in range(resources):
                        net += _penalty_cost(used[new, r], limits, prices, new, r, penalty)
                        net -= _penalty_cost(used[new, r] + use[node, d, r], limits, prices, new, r, penalty)
                    if net > best:
                        best, chosen = net, d
                gain += best
            if gain < 0 and (gain < -15 * temperature or _uniform(random) > np.exp(gain / temperature)):
                new, chosen = old, sent
            for r in range(resources):
                used[new, r] += use[node, chosen, r]
            period[node], destination[node] = new, chosen
            if new != old:
                blocked_above[node] = blocked_below[node] = 0
                for arc in range(above_start[node], above_start[node + 1]):
                    other = above[arc]
                    blocked_below[other] += int(period[other] == new) - int(period[other] == old)
                    blocked_above[node] += period[other] == new
                for arc in range(below_start[node], below_start[node + 1]):
                    other = below[arc]
                    blocked_above[other] += int(period[other] == new) - int(period[other] == old)
                    blocked_below[node] += period[other] == new

        for t in range(periods if price_step else 0):
            for r in range(resources):
                prices[t, r, 0] = max(
                    prices[t, r, 0] + price_step * penalty[t, r] * (limits[t, r, 0] - used[t, r]), 0.0
                )
                prices[t, r, 1] = max(
                    prices[t, r, 1] + price_step * penalty[t, r] * (used[t, r] - limits[t, r, 1]), 0.0
                )
