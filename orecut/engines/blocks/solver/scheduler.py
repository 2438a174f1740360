"""From a block program to its best schedule, with a bound on how much better any could be."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from orecut.engines.blocks.solver.annealing import anneal
from orecut.engines.blocks.solver.conflict import conflict, is_infeasible, relaxation_is_infeasible
from orecut.engines.blocks.solver.exact import neighbourhood, search_all, search_between
from orecut.engines.blocks.solver.program import Program, Schedule
from orecut.engines.blocks.solver.relaxation import relax
from orecut.engines.blocks.solver.rounding import round_in_order
from orecut.errors import PlanError
from orecut.model.arrays import Floats

Stop = Literal["optimal", "gap", "no_progress", "time_limit"]

# Effort is counted in choices, branches and sweeps, so that only the time limit makes a result depend on the machine.
_SMALL_CHOICES = 1500
_SMALL_BRANCHES = 20_000
_FIRST_SWEEPS, _ROUNDS = 1000, 7
_TEMPERATURES = (0.4, 0.8, 0.25)
_NODES_PER_ROUND, _MAX_TRIES = 10_000, 9
_POLISH_NODES, _POLISH_BRANCHES, _POLISH_PASSES = 600, 10, 8


@dataclass(frozen=True)
class Result:
    schedule: Schedule
    value: float
    bound: float
    stopped_by: Stop

    @property
    def gap(self) -> float:
        return _gap(self.value, self.bound)


def _gap(value: float, bound: float) -> float:
    return (bound - value) / max(abs(bound), abs(value)) if bound > value else 0.0


def schedule_blocks(
    program: Program,
    discount: Floats,
    gap: float,
    seconds: float,
    progress: Callable[[float | None, float], None] = lambda value, bound: None,
) -> Result:
    """The best schedule found. `discount` holds the factors, never rising, by which the values were discounted.

    It stops within `gap` of the bound, when more effort gains little, or after `seconds`. `progress` receives the best
    value so far and the bound. Raises PlanError, naming the limits, if it finds no schedule that keeps them.
    """
    deadline = time.monotonic() + seconds
    kept = program.candidate_nodes(discount)
    nodes = program.precedence.size
    schedule = Schedule(np.full(nodes, program.periods, np.int32), np.zeros(nodes, np.int32))
    if not kept.any():
        for t, r in np.argwhere(program.violation_of(schedule))[:1]:
            name = program.names[r][int(program.upper[t, r] < 0)]
            raise PlanError(f"There is no block to mine, so {name} cannot be met in period {t + 1}. Remove it.")
        return Result(schedule, 0.0, 0.0, "optimal")
    inner = program.among(kept)
    unit = inner.typical_value()
    search = _Search(
        inner.normalised(), gap, deadline, lambda value, bound: progress(value and value * unit, bound * unit)
    )
    found, stopped_by = search.run()
    schedule.period[kept], schedule.destination[kept] = found.period, found.destination
    value = program.value_of(schedule)
    return Result(schedule, value, value if stopped_by == "optimal" else max(search.bound * unit, value), stopped_by)


class _Search:
    """The best schedule and the tightest bound so far, for a normalised program."""

    def __init__(
        self, program: Program, gap: float, deadline: float, progress: Callable[[float | None, float], None]
    ) -> None:
        self.program, self.gap, self.deadline, self.progress = program, gap, deadline, progress
        self.best: Schedule | None = None
        self.value, self.bound = -np.inf, np.inf
        self.cut_short = False

    def run(self) -> tuple[Schedule, Stop]:
        program = self.program
        nodes = program.precedence.size
        if not program.mine_all:
            self._consider(Schedule(np.full(nodes, program.periods, np.int32), np.zeros(nodes, np.int32)))
        if self.best is None and relaxation_is_infeasible(program, self._after(0.3)):
            raise conflict(program, relaxation_is_infeasible, self.deadline)
        if np.isfinite(program.value).sum() <= _SMALL_CHOICES:
            exact = search_all(program, self.best, _SMALL_BRANCHES, self._after(0.6))
            if exact.bound == -np.inf and self.best is None:
                raise conflict(program, is_infeasible, self.deadline)
            self._consider(exact.schedule)
            self._tighten(exact.bound if exact.schedule else np.inf)
        nearest = self.best if self._is_optimal() else self._improve()
        if self.best is None:
            assert nearest is not None
            raise self._not_found_error(nearest)
        if self._is_optimal():
            return self.best, "optimal"
        return self.best, "time_limit" if self.cut_short else "gap" if self._is_close() else "no_progress"

    def _improve(self) -> Schedule:
        """Bound, round, then anneal for twice as long each round. Returns the last try, whether or not it is kept."""
        program, until = self.program, self._after(0.6)
        relaxation = relax(program, until, self._tighten)
        self.cut_short |= not relaxation.converged
        latest = round_in_order(program, relaxation)
        self._consider(latest)
        idle_rounds, round_seconds = 0, 0.0
        for attempt in range(_ROUNDS):
            if self._is_close() or idle_rounds == 2 or self._is_late():
                break
            started, before = time.monotonic(), self.value
            # One long cooling is better than two short ones, so the last that fits takes all the time left.
            is_last = attempt > 1 and self.best is not None and started + 4 * round_seconds > self.deadline
            self.cut_short |= is_last
            start = self.best if attempt and self.best and self.value != 0 else latest
            cooled = self._anneal(start, relaxation.price, attempt, _FIRST_SWEEPS * 2 ** (attempt + is_last))
            latest = self._polish(cooled, np.random.default_rng(attempt))
            if is_last:
                break
            round_seconds = time.monotonic() - started
            idle_rounds = 0 if self.best is None or self._gains(before, self.value, 2) else idle_rounds + 1
        return latest

    def _anneal(self, start: Schedule, price: Floats, attempt: int, sweeps: int) -> Schedule:
        """The best of a round's tries. A small program's results vary more and cost less, so it gets several."""
        program, until, tried = self.program, self._after(0.9), []
        tries = int(np.clip(_NODES_PER_ROUND // program.precedence.size, 1, _MAX_TRIES))
        for seed in range(attempt * tries, (attempt + 1) * tries):
            schedule, cut_short = anneal(
                program, start, price, _TEMPERATURES[seed % len(_TEMPERATURES)], sweeps, seed, until
            )
            self._consider(schedule)
            tried.append(schedule)
            self.cut_short |= cut_short
            if cut_short or self._is_close():
                break
        return max(tried, key=lambda each: (-np.abs(program.violation_of(each)).sum(), program.value_of(each)))

    def _polish(self, schedule: Schedule, rng: np.random.Generator) -> Schedule:
        """Fill each capacity, or repair a broken limit, by an exact solve along the faces between periods."""
        program = self.program
        for _ in range(_POLISH_PASSES):
            if self._is_close() or self._is_late():
                break
            earliest, latest = neighbourhood(program, schedule, _POLISH_NODES, rng)
            found = search_between(program, earliest, latest, schedule, _POLISH_BRANCHES, self.deadline).schedule
            self._consider(found)
            before, schedule = program.value_of(schedule), found or schedule
            if not self._gains(before, program.value_of(schedule), 20):
                break
        return schedule

    def _gains(self, before: float, after: float, parts_of_gap: int) -> bool:
        return after - before > self.gap * abs(after) / parts_of_gap

    def _consider(self, schedule: Schedule | None) -> None:
        if schedule is None or self.program.violation_of(schedule).any():
            return
        if (value := self.program.value_of(schedule)) > self.value:
            self.best, self.value = schedule, value
            self._tighten(np.inf)

    def _tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        if np.isfinite(self.bound):
            self.progress(self.value if self.best else None, self.bound)

    def _after(self, share: float) -> float:
        """The time by which this share of what is left will have passed."""
        now = time.monotonic()
        return now + share * (self.deadline - now)

    def _is_late(self) -> bool:
        late = time.monotonic() >= self.deadline
        self.cut_short |= late
        return late

    def _is_optimal(self) -> bool:
        return self.bound - self.value <= 1e-6

    def _is_close(self) -> bool:
        return self.best is not None and (self._is_optimal() or _gap(self.value, self.bound) <= self.gap)

    def _not_found_error(self, nearest: Schedule) -> PlanError:
        violation = self.program.violation_of(nearest)
        broken = [
            f"{self.program.names[r][int(violation[t, r] > 0)]} in period {t + 1}" for t, r in np.argwhere(violation)
        ]
        more = f", and {len(broken) - 5} more" if len(broken) > 5 else ""
        remedy = "Raise optimiser.time_limit_seconds, or widen them" if self.cut_short else "Widen them"
        return PlanError(
            "No schedule of whole blocks was found that keeps every limit, though none is proved impossible. "
            f"The last try broke {'; '.join(broken[:5])}{more}. {remedy}."
        )
