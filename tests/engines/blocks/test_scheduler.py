"""The scheduler against trying every schedule, and its bound against the whole linear program."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from orecut.engines.blocks.life import best_life, periods_to_mine
from orecut.engines.blocks.solver import scheduler
from orecut.engines.blocks.solver.program import Program
from orecut.engines.blocks.solver.relaxation import relax
from orecut.engines.blocks.solver.rounding import round_in_order
from orecut.engines.blocks.solver.scheduler import schedule_blocks
from orecut.errors import PlanError
from orecut.model.precedence import Precedence
from orecut.pit.slopes import slope_precedence

NAMES = (("least mined", "mine capacity"), ("least fed", "plant capacity"), ("low grade", "high grade"))
KINDS = ["capacities", "minimums", "blending", "mine_all", "barred"]


def discounts(periods):
    return 0.85 ** np.arange(periods)


def random_program(seed, kind, grid, periods):
    rng = np.random.default_rng(seed)
    precedence = slope_precedence(np.array(list(itertools.product(*map(range, grid)))), (1, 1, 1), 45, 2)
    size = precedence.size
    tonnes, grade = rng.uniform(0.7, 1.3, size), rng.lognormal(0, 0.6, size)
    price = rng.uniform(2.5, 3.5, periods)[:, None]
    value = tonnes[:, None, None] * (price * grade[:, None, None] * [0, 1] - [1, 2.8]) * discounts(periods)[:, None]
    use = np.stack([np.outer(tonnes, [1, 1]), np.outer(tonnes, [0, 1]), np.outer(tonnes * (grade - 1.3), [0, 1])], 2)
    share = tonnes.sum() / periods
    lower, upper = np.full((periods, 3), -np.inf), np.tile([1.1 * share, 0.55 * share, np.inf], (periods, 1))
    if kind == "minimums":
        lower[:, :2] = 0.7 * share, 0.3 * share
    if kind == "blending":
        lower[:, 2], upper[:, 2] = 0, 0.1 * share
    if kind == "barred":
        value[rng.random((size, periods)) < 0.3, 1] = -np.inf
        value[..., 0][np.isfinite(value[..., 1]) & (rng.random((size, periods)) < 0.3)] = -np.inf
    count = 3 if kind == "blending" else 2
    limits = use[..., :count], lower[:, :count], upper[:, :count], NAMES[:count]
    return Program(precedence, value, *limits, mine_all=kind == "mine_all")


def judged(program, period, destination):
    """Value and feasibility of many schedules, one to a row."""
    nodes, periods, _ = program.value.shape
    value = np.pad(program.value, [(0, 0), (0, 1), (0, 0)])[np.arange(nodes), period, destination].sum(axis=1)
    sound = (period[:, program.precedence.above] <= period[:, program.precedence.below]).all(axis=1)
    for t in range(periods):
        used = ((period == t)[:, :, None] * program.use[np.arange(nodes), destination]).sum(axis=1)
        sound &= ((program.lower[t] - 1e-9 <= used) & (used <= program.upper[t] + 1e-9)).all(axis=1)
    return np.where(sound & ((period < periods).all(axis=1) | (not program.mine_all)), value, -np.inf)


def worth(program, result):
    return judged(program, result.schedule.period[None], result.schedule.destination[None])[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_a_tiny_case_gives_the_same_as_trying_every_schedule(seed, kind):
    program = random_program(seed, kind, (3, 1, 2), 2)
    best = judged(program, *np.divmod(np.array(list(itertools.product(range(5), repeat=6))), 2)).max()
    if best == -np.inf:
        with pytest.raises(PlanError, match="No schedule that keeps the slopes"):
            schedule_blocks(program, discounts(2), 0.0, 60)
    else:
        result = schedule_blocks(program, discounts(2), 0.0, 60)
        assert [worth(program, result), result.value, result.bound] == pytest.approx([best] * 3)
        assert result.stopped_by == "optimal"


def whole_linear_program(program):
    nodes, periods, destinations = program.value.shape
    pick = np.eye(program.value.size).reshape(nodes, periods, destinations, -1)
    mined_by = pick.sum(axis=2).cumsum(axis=1)
    used = np.einsum("ntdv,ndr->trv", pick, program.use)
    rows = [(mined_by[program.precedence.below] - mined_by[program.precedence.above], 0.0), (mined_by[:, -1], 1.0)]
    rows += [(-mined_by[:, -1], -float(program.mine_all)), (used, program.upper), (-used, -program.lower)]
    matrix = np.concatenate([row.reshape(-1, program.value.size) for row, _ in rows])
    most = np.concatenate([np.broadcast_to(limit, row.shape[:-1]).ravel() for row, limit in rows])
    is_open, kept = np.isfinite(program.value).ravel(), np.isfinite(most)
    return -linprog(-program.value.ravel()[is_open], matrix[kept][:, is_open], most[kept]).fun


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_the_decomposition_reaches_the_linear_programs_value(seed, kind):
    program = random_program(seed, kind, (5, 3, 3), 4)
    assert relax(program, math.inf).bound == pytest.approx(whole_linear_program(program), rel=2e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_starting_from_shells_reaches_the_linear_programs_value(kind, monkeypatch):
    monkeypatch.setattr("orecut.engines.blocks.solver.relaxation.LARGE_NODES", 0)
    program = random_program(3, kind, (5, 3, 3), 4)
    assert -1e-9 <= relax(program, math.inf).bound / whole_linear_program(program) - 1 <= 3e-4


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_for_large_cases_comes_near_the_proved_optimum(kind, monkeypatch):
    program = random_program(7, kind, (5, 2, 3), 3)
    exact = schedule_blocks(program, discounts(3), 0.0, 60)
    monkeypatch.setattr(scheduler, "_SMALL_CHOICES", 0)
    found = schedule_blocks(program, discounts(3), 0.001, 60)
    assert exact.stopped_by == "optimal"
    assert 0.98 * exact.value <= worth(program, found) <= exact.value + 1e-9 <= found.bound + 2e-9


def test_a_large_blending_case_is_repeatable_and_stops_at_its_gap():
    program, heard = random_program(1, "blending", (12, 10, 5), 4), []
    first = schedule_blocks(program, discounts(4), 0.02, 120, lambda value, bound: heard.append((value, bound)))
    second = schedule_blocks(program, discounts(4), 0.02, 120)
    assert first.stopped_by == "gap"
    assert worth(program, first) == pytest.approx(first.value)
    assert 0.98 * first.bound <= first.value <= first.bound
    assert heard[-1] == pytest.approx((first.value, first.bound))
    assert (first.schedule.period == second.schedule.period).all()


def test_with_no_time_it_still_gives_a_sound_plan_and_a_true_bound():
    program = random_program(1, "capacities", (12, 10, 5), 4)
    result = schedule_blocks(program, discounts(4), 0.0, 0.0)
    assert result.stopped_by == "time_limit"
    assert 0 < worth(program, result) <= relax(program, math.inf).bound <= result.bound


@pytest.mark.parametrize("grid", [(4, 2, 3), (12, 10, 5)])
def test_a_conflict_names_only_the_limits_to_blame(grid):
    program = random_program(0, "minimums", grid, 4)
    lower = program.lower.copy()
    lower[:, 0] = -np.inf
    lower[1, 1] = 1.01 * program.upper[1, 0]
    upper = program.upper * [1, 3]
    with pytest.raises(PlanError, match=r"together in periods 1 to 2: mine capacity; least fed\. Relax"):
        schedule_blocks(replace(program, lower=lower, upper=upper), discounts(4), 0.0, 60)


def test_a_conflict_that_only_whole_blocks_have():
    free = Precedence(3, np.empty(0, int), np.empty(0, int))
    program = Program(
        free, np.ones((3, 1, 1)), np.full((3, 1, 1), 10.0), np.array([[12.0]]), np.array([[18.0]]), NAMES[:1]
    )
    with pytest.raises(PlanError, match="in whole blocks in period 1: least mined; mine capacity"):
        schedule_blocks(program, discounts(1), 0.0, 60)


def test_periods_to_mine():
    # Four blocks of waste lie over four of ore. The mine takes four a period, and the plant two.
    use, depth = np.repeat([[1.0, 0], [1, 1]], 4, axis=0), np.repeat([0, 1], 4)
    assert periods_to_mine(use, depth, np.tile([4.0, 2], (9, 1))) == (2, 3)
    assert periods_to_mine(use, depth, np.tile([0.5, 2], (9, 1)))[1] == 10


def test_the_best_life_is_that_of_solving_every_life():
    program = random_program(2, "capacities", (5, 3, 3), 6)
    overheads = np.cumsum(4.5 * discounts(6))
    each = np.array([whole_linear_program(program.first(life)) for life in range(1, 7)])
    life, bounds = best_life(program, overheads, math.inf)
    assert 1 < life == (each - overheads).argmax() + 1 < 6
    assert (bounds >= each - 1e-6).all()
    assert (bounds - overheads).max() == pytest.approx((each - overheads).max(), rel=1e-3)


def test_rounding_opens_a_buried_layer_by_a_narrow_pit():
    # The relaxation takes an equal share of this whole pit each period. From the top down, period 1 would be all waste.
    cells = np.array(list(itertools.product(range(40), [0], range(4))))
    precedence = slope_precedence(cells, (1, 1, 1), 45, 3)
    value = np.where(cells[:, 2] == 0, 9.0, -1.0)[:, None, None] * discounts(4)[:, None]
    program = Program(precedence, value, np.ones((160, 1, 1)), np.zeros((4, 1)), np.full((4, 1), 40.0), NAMES[:1])
    relaxation = relax(program, math.inf)
    schedule = round_in_order(program, relaxation)
    assert relaxation.bound == pytest.approx(60 * discounts(4).sum(), rel=1e-4)
    # The best first period is a slope against the model's edge: 8 blocks of ore and 30 of waste.
    assert (schedule.period[cells[:, 2] == 0] == 0).sum() >= 6
    assert judged(program, schedule.period[None], schedule.destination[None])[0] > 0.85 * relaxation.bound
