"""Random changes to a plan, too large for the descent to find. Each changes when slices are wanted."""

from collections.abc import Callable

import numpy as np

from orecut.engines.strategic.solver.linear.sequence import Sequence
from orecut.engines.strategic.solver.local.dispatch import Slices, pull_forward
from orecut.engines.strategic.solver.problem import Floats

Move = Callable[[Sequence, Slices, np.random.Generator, float], Floats]


def _pick(slices: Slices, rng: np.random.Generator) -> int:
    """A slice that is mined, and more likely an early one, where more is at stake."""
    mined = np.flatnonzero(np.isfinite(slices.time))
    if not len(mined):
        return int(rng.integers(len(slices.time)))
    time = slices.time[mined] - slices.time[mined].min()
    chance = np.exp(-time / (time.max() + 1))
    return int(rng.choice(mined, p=chance / chance.sum()))


def _step(rng: np.random.Generator, scale: float) -> float:
    return float(rng.choice([-1, 1]) * scale * np.exp(rng.uniform(np.log(0.3), np.log(3))))


def shift_stretch(sequence: Sequence, slices: Slices, rng: np.random.Generator, scale: float) -> Floats:
    """Mine a stretch of one phase sooner or later."""
    at = _pick(slices, rng)
    near = np.abs(slices.time - min(slices.time[at], 1e9)) < abs(_step(rng, scale))
    return slices.time + _step(rng, scale) * (near & (sequence.phase[slices.panel] == sequence.phase[slices.panel[at]]))


def shift_end(sequence: Sequence, slices: Slices, rng: np.random.Generator, scale: float) -> Floats:
    """Mine the top of a phase, or its bottom, sooner or later."""
    at = _pick(slices, rng)
    side = (np.arange(len(slices.time)) - at) * rng.choice([-1, 1]) >= 0
    return slices.time + _step(rng, scale) * (side & (sequence.phase[slices.panel] == sequence.phase[slices.panel[at]]))


def shift_phase(sequence: Sequence, slices: Slices, rng: np.random.Generator, scale: float) -> Floats:
    """Mine a whole phase, or a whole area, sooner or later."""
    group = (sequence.area if rng.random() < 0.5 and sequence.area.any() else sequence.phase)[slices.panel]
    return slices.time + _step(rng, scale * rng.choice([1, 3])) * (group == group[_pick(slices, rng)])


def change_rate(sequence: Sequence, slices: Slices, rng: np.random.Generator, scale: float) -> Floats:
    """Sink a phase faster or slower, around one of its slices."""
    at = _pick(slices, rng)
    centre = min(slices.time[at], 1e9)
    in_phase = sequence.phase[slices.panel] == sequence.phase[slices.panel[at]]
    return np.where(in_phase, centre + (slices.time - centre) * np.exp(rng.normal(0, 0.6)), slices.time)


def change_depth(sequence: Sequence, slices: Slices, rng: np.random.Generator, scale: float) -> Floats:
    """Stop a phase higher, or take it deeper."""
    time, phase = slices.time.copy(), sequence.phase[slices.panel]
    mined = np.isfinite(time)
    if not mined.all() and (rng.random() < 0.7 or not mined.any()):
        at = rng.choice(np.flatnonzero(~mined))
        in_phase, end = phase == phase[at], time[mined].max(initial=0)
        start = time[mined & in_phase].max() if (mined & in_phase).any() else rng.uniform(0, end)
        added = in_phase & ~mined & (slices.panel <= (slices.panel[at] if rng.random() < 0.5 else sequence.count))
        time[added] = rng.choice([start, end]) + np.linspace(0, abs(_step(rng, scale)), added.sum())
    elif not sequence.mine_all:
        in_phase = np.flatnonzero(mined & (phase == rng.choice(phase[mined])))
        panel = slices.panel[in_phase[int(len(in_phase) * (1 - rng.random() ** 2) * (rng.random() < 0.8)) - 1]]
        if rng.random() < 0.2:
            panel = slices.panel[in_phase[0]]
        time[(slices.panel == panel) | sequence.ancestors[slices.panel, panel]] = np.inf
    return time


MOVES: tuple[Move, ...] = (shift_stretch, shift_end, shift_phase, change_rate, change_depth)
_CHANCES = (0.35, 0.3, 0.15, 0.12, 0.08)


def perturb(sequence: Sequence, slices: Slices, rng: np.random.Generator, scale: float) -> Slices:
    """One or two random moves, of about `scale` periods."""
    for _ in range(1 + (rng.random() < 0.3)):
        time = MOVES[rng.choice(len(MOVES), p=_CHANCES)](sequence, slices, rng, scale)
        moved = Slices(slices.panel, slices.share, time)
        # What is wanted sooner takes along all that it needs. What is put off holds up all that needs it.
        slices = pull_forward(sequence, moved) if (time < slices.time).any() else moved
    return slices
