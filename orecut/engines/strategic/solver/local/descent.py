"""Improve a pattern until no small change pays.

With the pattern fixed, the best plan is a linear program. Where a phase ends a period exactly between two panels,
that plan fits two patterns: one may leave part of the upper panel for later, and the other may start the lower. The
shadow prices say which would gain, and changing to it can never lose.
"""

from dataclasses import dataclass

import numpy as np

from orecut.engines.strategic.solver.linear.ledger import RoutedPlan, on_site_piles
from orecut.engines.strategic.solver.linear.model import Model
from orecut.engines.strategic.solver.linear.sequence import TINY, Pattern, Sequence
from orecut.engines.strategic.solver.problem import Floats, Mask

# In the solver's unit of money, about a period's turnover.
_GAIN = 1e-6
FEASIBLE = 1e-7


@dataclass(frozen=True)
class Candidate:
    """A pattern's best plan on pooled classes. `value` is net of the penalty on `excess`."""

    value: float
    excess: float
    pattern: Pattern
    extraction: Floats
    duration: float
    prices: Floats
    gains: Floats
    idle_end: bool
    piles: RoutedPlan | None = None  # its routing, where piles are mixed

    @property
    def life(self) -> int:
        return self.pattern.life


def solve_pattern(model: Model, pattern: Pattern) -> Candidate | None:
    """None if the pattern leaves some panel that must be finished no period to be mined in."""
    program, life = model.program, pattern.life
    model.set_pattern(pattern)
    program.work.add(1e-3)
    if not program.solve():
        return None
    extraction, duration = model.extraction(life), float(program.values[model.duration[life - 1]])
    opening = model.sequence.opening_costs(extraction)
    value = program.objective - opening.sum()
    if model.resources.problem.periods.elapsed_rate:
        last = program.period == life - 1
        cash = program.gain[last] @ program.values[last] - opening[-1]
        value += cash * (model.resources.last_weight(life, duration) / model.linear.weight[life - 1] - 1)
        value += duration * model.linear.time_cost[life - 1]
    activity = model.activity(life)
    idle = life > 1 and (activity[-1] < 1e-6 or activity[-2:].sum() < 0.02 * activity.mean())
    prices, gains = model.prices()[:life], model.share_gains()[:life]
    piles = None if model.resources.problem.parcels.pile is None else on_site_piles(model, life)
    return Candidate(value, model.total_excess(), pattern, extraction, duration, prices, gains, bool(idle), piles)


def _choose_finish(sequence: Sequence, shares: Floats, gains: Floats, rng: np.random.Generator) -> np.ndarray:
    """Of the finishing periods that keep the plan feasible, those that open the most gainful choices."""
    life = len(shares) - 1
    period, mined = np.arange(life + 1)[:, None], shares > TINY
    soonest, first = sequence.finishing(shares[:-1]), mined.argmax(axis=0)
    latest = np.full(sequence.count, life)
    np.minimum.at(latest, sequence.before, first[sequence.after])
    benefit = np.maximum.accumulate(np.where(period > soonest, gains, 0.0), axis=0)
    advance = np.where((period < first) & (period >= sequence.earliest(soonest)), gains, 0.0)
    advance = np.maximum.accumulate(advance[::-1], axis=0)[::-1]
    np.add.at(benefit.T, sequence.before, advance.T[sequence.after])
    benefit += _GAIN * rng.random(benefit.shape)
    if sequence.mine_all:
        benefit[-1] = -1.0
    return np.asarray(np.where((period >= soonest) & (period <= np.maximum(latest, soonest)), benefit, -2.0).argmax(0))


def _choose_worked(sequence: Sequence, candidate: Candidate, finish: np.ndarray, gains: Floats, bold: bool) -> Mask:
    """Add to the phases that are worked those that would gain most, as far as `max_phases` and leads allow."""
    life, worked = candidate.life, sequence.pattern_of(candidate.extraction).worked
    if (worked == sequence.open[:life]).all():
        return worked
    reachable = sequence.windows(Pattern(finish, sequence.open[:life]))
    worth = np.maximum.reduceat(np.where(reachable, gains[:life], 0.0), sequence.first, axis=1)
    begun = np.logical_or.accumulate(candidate.extraction @ sequence.in_phase > TINY, axis=0) | sequence.started
    allowed = begun | (np.vstack([begun[1:], np.ones(sequence.phases, bool)]) & bold)
    if not sequence.has_leads:
        same_area = sequence.phase_area[:, None] == sequence.phase_area
        allowed |= (begun @ same_area) | ~np.isin(sequence.phase_area, list(sequence.capital))
    worth = np.where(allowed & ~worked & (worth > _GAIN), worth, 0.0)
    rank = np.argsort(np.argsort(-worth, axis=1, kind="stable"), axis=1)
    return np.asarray(worked | ((worth > 0) & (rank < (sequence.max_phases[:life] - worked.sum(axis=1))[:, None])))


def next_pattern(sequence: Sequence, candidate: Candidate, rng: np.random.Generator, bold: bool) -> Pattern | None:
    """A pattern that opens a gainful choice, if any does.

    Only a `bold` one opens an area or a phase sooner, or finishes a phase later: that can cost capital or break a lead.
    """
    if not sequence.count:
        return None
    # Leaving rock unmined is one more period, with no gain.
    shares = np.vstack([candidate.extraction, np.maximum(1 - candidate.extraction.sum(axis=0), 0.0)])
    gains = np.vstack([candidate.gains, np.full(sequence.count, -np.inf if sequence.mine_all else 0.0)])
    now = np.where(shares > 10 * TINY, gains, -np.inf).max(axis=0)
    gains = np.maximum(gains - np.where(np.isfinite(now), now, 0.0), 0.0)
    finish = _choose_finish(sequence, shares, gains, rng)
    if sequence.has_leads and not bold:
        finish[sequence.last] = sequence.finishing(candidate.extraction)[sequence.last]
    pattern = Pattern(finish, _choose_worked(sequence, candidate, finish, gains, bold))
    opened = np.vstack(
        [
            sequence.windows(pattern) & ~sequence.windows(candidate.pattern),
            (finish == pattern.life) & (candidate.pattern.finish < pattern.life),
        ]
    )
    return pattern if gains[opened].max(initial=0) > _GAIN or sequence.has_leads else None


def with_life(sequence: Sequence, extraction: Floats, life: int) -> Pattern:
    """The pattern of an extraction that is cut short, or followed by empty periods."""
    shares = np.zeros((life, sequence.count))
    shares[: len(extraction)] = extraction[:life]
    if sequence.mine_all:
        shares[-1] += np.maximum(1 - shares.sum(axis=0), 0.0)
    return sequence.pattern_of(shares)


def climb(model: Model, best: Candidate, rng: np.random.Generator, target: float, steps: int) -> Candidate:
    """Follow gainful patterns of the same life, for at most `steps`, or until `target` is out of reach."""
    sequence, stalls, gained = model.sequence, 0, np.inf
    risky = sequence.has_leads or bool(sequence.capital)
    for _ in range(steps):
        pattern = next_pattern(sequence, best, rng, bold=risky and stalls == 1)
        if pattern is None and risky and not stalls:
            stalls = 1
            continue
        found = solve_pattern(model, pattern) if pattern else None
        if found is None:
            break
        gain = found.value - best.value
        stalls = 0 if gain > 10 * _GAIN else stalls + 1
        best = found if gain > -_GAIN else best
        # Gains shrink from step to step, so a plan that is still far behind will not catch up.
        if stalls > 1 or best.value + 3 * max(gain, 0) + gained < target:
            break
        gained = max(gain, 0) if best.excess < FEASIBLE and gain < 1 else np.inf
    return best


def descend(
    model: Model, pattern: Pattern, rng: np.random.Generator, target: float = -np.inf, steps: int = 60
) -> Candidate | None:
    """The local optimum from a pattern, over its life too. It gives up on a plan that will not reach `target`."""
    sequence, resources = model.sequence, model.resources
    best, direction = solve_pattern(model, pattern), 0
    if best is None:
        return None
    best = climb(model, best, rng, target, steps)
    while True:
        life = best.life
        if best.idle_end and direction <= 0:
            busy = np.flatnonzero(best.extraction.any(axis=1)).max(initial=0) + 1
            direction, life = -1, life - max((life - busy) // 8, 1)
        elif best.value < target - 0.05 and best.excess < FEASIBLE:
            return best
        elif direction <= 0 and life > 1 and best.duration < resources.shortest[life - 1] + 1e-9:
            direction, life = -1, life - 1
        elif (
            direction >= 0
            and life < model.horizon
            and best.duration > resources.problem.periods.length[life - 1] - 1e-9
        ):
            direction, life = 1, life + 1
        else:
            return best
        found = solve_pattern(model, with_life(sequence, best.extraction, life))
        if found is None:
            return best
        found = climb(model, found, rng, max(target, best.value), steps)
        forced = best.idle_end and found.excess <= best.excess + FEASIBLE
        if not forced and (found.value <= best.value + _GAIN or (found.idle_end and direction > 0)):
            return best
        best = found
