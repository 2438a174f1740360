"""Proof that no schedule keeps the limits, and a smallest set of limits that conflict."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orecut.engines.blocks.solver.exact import search_all
from orecut.engines.blocks.solver.program import Program
from orecut.engines.blocks.solver.relaxation import relax
from orecut.errors import PlanError

MINE_ALL = 'the rule of objective "expected_loss" that every block of the pit is mined'
_INFEASIBLE_BELOW = -1e-6
_BRANCHES = 20_000

InfeasibilityTest = Callable[[Program, float], bool]


def relaxation_is_infeasible(program: Program, deadline: float) -> bool:
    """Whether it is proved that the limits cannot be kept even by mining shares of blocks."""
    if not program.names:
        return False
    return (
        relax(program.without_value(), deadline, stop_below=_INFEASIBLE_BELOW, violation_cost=1.0).bound
        < _INFEASIBLE_BELOW
    )


def is_infeasible(program: Program, deadline: float) -> bool:
    return search_all(program.without_value(), None, _BRANCHES, deadline).bound == -np.inf


def conflict(program: Program, fails: InfeasibilityTest, deadline: float) -> PlanError:
    """Drop each limit in turn, and then the later periods, for as long as the rest still `fails`."""

    def if_failing(looser: Program) -> Program:
        return looser if time.monotonic() < deadline and fails(looser, deadline) else program

    names_in_order = dict.fromkeys(name for sides in program.names for name in sides)
    for name in names_in_order:
        is_lower, is_upper = (np.array(program.names) == name).T
        lower, upper = np.where(is_lower, -np.inf, program.lower), np.where(is_upper, np.inf, program.upper)
        if (lower != program.lower).any() or (upper != program.upper).any():
            program = if_failing(replace(program, lower=lower, upper=upper))
    if program.mine_all:
        program = if_failing(replace(program, mine_all=False))
    periods = program.periods
    while not program.mine_all and program.periods > 1:
        shorter = program.first(program.periods - 1)
        if if_failing(shorter) is program:
            break
        program = shorter

    active = np.column_stack([np.isfinite(side).any(axis=0) for side in (program.lower, program.upper)])
    names = [*dict.fromkeys(np.array(program.names)[active].tolist()), *([MINE_ALL] if program.mine_all else [])]
    span = "period 1" if program.periods == 1 else f"periods 1 to {program.periods}"
    whole = " in whole blocks" if fails is is_infeasible else ""
    remedy = "Relax it" if len(names) == 1 else "Relax one of them"
    if program.mine_all:
        remedy += ", or plan more periods"
    elif 1 < program.periods == periods:
        remedy += ", or plan fewer periods"
    limits = "this limit" if len(names) == 1 else "these limits together"
    return PlanError(
        f"No schedule that keeps the slopes can meet {limits}{whole} in {span}: {'; '.join(names)}. {remedy}."
    )
