"""A block model and its parameters as a program, and that program solved."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orecut.config.methods.registry import method_of
from orecut.config.schema.deposit import Deposit
from orecut.engines.amounts import Units
from orecut.engines.base import Progress
from orecut.engines.blocks.horizon import horizon, widest_pit
from orecut.engines.blocks.life import best_life, paying_life
from orecut.engines.blocks.parameters import BlockParameters
from orecut.engines.blocks.solver.conflict import relaxation_is_infeasible
from orecut.engines.blocks.solver.program import Program
from orecut.engines.blocks.solver.scheduler import Result, schedule_blocks
from orecut.engines.blocks.values import best_destinations, classes, losses, open_destinations, values
from orecut.errors import PlanError
from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.blocks import BlockModel
from orecut.model.messages import Message
from orecut.pit.ultimate_pit import ultimate_pit

_DEFAULT_SECONDS = 300.0
_MAX_CHOICES = 60_000_000


@dataclass(frozen=True)
class BlockSchedule:
    """`model` holds the blocks that could be chosen; one that is left has the period `periods`."""

    model: BlockModel
    parameters: BlockParameters
    periods: int
    result: Result
    ultimate_pit_value: float
    npv_bound: float | None
    exhausted: bool

    @property
    def period(self) -> Ints:
        return self.result.schedule.period[: len(self.model.tonnes)]

    @property
    def destination(self) -> Ints:
        return self.result.schedule.destination[: len(self.model.tonnes)]

    @property
    def life(self) -> int:
        return int(self.period[self.period < self.periods].max(initial=-1)) + 1


def deadline_of(deposit: Deposit) -> float:
    """A tenth of the time is kept back, so that the rest of the command usually fits within the limit too."""
    return time.monotonic() + 0.9 * (deposit.optimiser.time_limit_seconds or _DEFAULT_SECONDS)


def run_scheduler(program: Program, discount: Floats, deposit: Deposit, deadline: float, progress: Progress) -> Result:
    sign = -1 if program.mine_all else 1

    def report(value: float | None, bound: float) -> None:
        best = "no plan yet" if value is None else f"best {sign * value + 0:,.0f}"
        progress(f"scheduling blocks, {best}, bound {sign * bound + 0:,.0f}")

    return schedule_blocks(program, discount, deposit.blocks.gap, deadline - time.monotonic(), report)


def solve_blocks(model: BlockModel, parameters: BlockParameters, progress: Progress) -> BlockSchedule:
    """`parameters` must run to MAX_BLOCK_PERIODS."""
    deposit, deadline = parameters.deposit, deadline_of(parameters.deposit)
    by_loss = deposit.optimiser.objective == "expected_loss"
    progress("finding the ultimate pit")
    is_open = open_destinations(model, parameters)
    best = model.precedence.padded(values(model, parameters, 0, is_open).max(axis=1))
    pit = ultimate_pit(best, model.precedence)
    within = deposit.blocks.within or ("ultimate_pit" if by_loss else "model")
    chosen = pit if within == "ultimate_pit" else np.ones_like(pit)
    fewest, periods = horizon(model, chosen if by_loss else pit, parameters, by_loss)
    if within == "model" and not by_loss and _has_only_capacities(parameters):
        # No best plan goes beyond the pit of each block's best value, and the program is far smaller for it.
        chosen = widest_pit(model, parameters, periods)[0]
    model = model.among(chosen)
    program, bound = _program(model, parameters, periods, by_loss), None

    if by_loss:
        result, periods = _shortest_feasible(program, fewest, parameters, deadline, progress)
    else:
        result, periods, bound = _most_valuable(program, parameters, deadline, progress)
    return BlockSchedule(model, parameters, periods, result, float(best[pit].sum()), bound, not len(is_open))


def _has_only_capacities(parameters: BlockParameters) -> bool:
    floors = (each.minimum or each.min_grades or each.max_grades for each in parameters.destinations.values())
    return not parameters.deposit.blocks.minimum_mined and not any(floors)


def _program(model: BlockModel, parameters: BlockParameters, periods: int, by_loss: bool) -> Program:
    shape = (len(model.tonnes), periods, len(parameters.destinations))
    if np.prod(shape) > _MAX_CHOICES:
        raise PlanError(
            f"{shape[0]:,} blocks, {periods} periods and {shape[2]} destinations make more than the limit of "
            f'{_MAX_CHOICES:,} choices. Set blocks.within = "ultimate_pit", or use larger blocks or fewer periods.'
        )
    is_open: Mask = open_destinations(model, parameters)
    gain, discount = np.empty(shape), parameters.discount
    for t in range(periods):
        value = values(model, parameters, t, is_open)
        if by_loss:
            loss = losses(model, parameters, t, classes(model, parameters, t))
            value = np.where(np.arange(shape[2]) == best_destinations(loss, value)[:, None], -loss, -np.inf)
        gain[:, t] = value * discount[t]
    limits, padded = parameters.limits(model.tonnes, model.grades, periods), model.precedence.padded
    return Program(
        model.precedence, padded(gain), padded(limits.use), limits.lower, limits.upper, limits.names, by_loss
    )


def _most_valuable(
    program: Program, parameters: BlockParameters, deadline: float, progress: Progress
) -> tuple[Result, int, float]:
    """The best schedule after fixed costs, capital and closure; the periods that it had; and a bound on its NPV."""
    periods, deposit = program.periods, parameters.deposit
    shortest = int(np.flatnonzero((program.lower > 0).any(axis=1)).max(initial=0)) + 1
    overheads = np.where(np.arange(periods) + 1 < shortest, np.inf, parameters.overheads[:periods])
    bounds, may_close = np.full(periods, np.inf), False
    if deposit.optimiser.close_early and np.ptp(overheads[shortest - 1 :]) > 0 and program.precedence.size:
        progress("finding the life that pays for its fixed costs")
        life, bounds = best_life(program, overheads, (2 * time.monotonic() + deadline) / 3)
        # Where no life pays, the whole plan is shown, as it is by the cut-off methods.
        may_close = bounds[life - 1] > overheads[life - 1]
        periods = life if may_close else periods

    closing = parameters.rates.closure_cost * parameters.discount
    tried: set[int] = set()
    found: list[tuple[float, Result, int]] = []
    while periods not in tried:
        tried.add(periods)
        within = program.first(periods)
        result = run_scheduler(within, parameters.discount[:periods], deposit, deadline, progress)
        bounds[:periods] = np.minimum(bounds[:periods], result.bound)
        worked = int(result.schedule.period[result.schedule.period < periods].max(initial=0)) + 1
        life = paying_life(within, result.schedule, overheads[:worked], closing) if may_close else worked
        if life < worked:
            shorter = _cut_short(program.first(life), result, bounds[life - 1])
            # A search of the shorter life wins a tie, as it can say more about its result.
            found.append((shorter.value - overheads[life - 1] - 1e-9 * abs(shorter.value), shorter, life))
            periods = periods if result.stopped_by == "time_limit" else life
            continue
        found.append((result.value - overheads[worked - 1], result, periods))
        # The relaxation can overrate a life, so a case small enough to be solved exactly tries each that may be better.
        if may_close and result.stopped_by == "optimal":
            periods = int(np.argmax(bounds - overheads)) + 1
    _, result, periods = max(found, key=lambda each: each[0])
    return result, periods, float((bounds - overheads).max())


def _cut_short(program: Program, result: Result, bound: float) -> Result:
    """The part of a longer schedule that lies within the program's periods."""
    schedule = replace(result.schedule, period=np.minimum(result.schedule.period, program.periods))
    value = program.value_of(schedule)
    return Result(
        schedule, value, max(bound, value), "time_limit" if result.stopped_by == "time_limit" else "no_progress"
    )


def _shortest_feasible(
    program: Program, fewest: int, parameters: BlockParameters, deadline: float, progress: Progress
) -> tuple[Result, int]:
    """Discounting rewards putting a loss off, so spare periods would only stand idle at the start."""
    for periods in range(fewest, program.periods):
        if not relaxation_is_infeasible(program.first(periods).normalised(), deadline):
            until = (time.monotonic() + 3 * deadline) / 4
            try:
                found = run_scheduler(
                    program.first(periods), parameters.discount[:periods], parameters.deposit, until, progress
                )
            except PlanError:
                continue
            return found, periods
    discount = parameters.discount[: program.periods]
    return run_scheduler(program, discount, parameters.deposit, deadline, progress), program.periods


def search_columns(result: Result, objective: str) -> dict[str, Any]:
    """The columns of `block_plans` that describe the search."""
    sign = -1 if objective == "expected_loss" else 1
    return {
        "objective": objective,
        "objective_value": sign * result.value,
        "bound": sign * result.bound,
        "gap": result.gap,
        "stopped_by": result.stopped_by,
    }


def search_message(result: Result, deposit: Deposit) -> Message:
    if result.stopped_by == "optimal":
        return Message("proved_optimal", "The block schedule is proved optimal for these blocks and this horizon.")
    size = Units(deposit.mass_unit, deposit.currency).money(result.bound - result.value)
    stopped = " The time limit stopped the search." if result.stopped_by == "time_limit" else ""
    text = f"The block schedule is within {result.gap:.2%} ({size}) of the bound for {method_of(deposit).bound_of}."
    return Message("gap", text + stopped, {"gap": result.gap})
