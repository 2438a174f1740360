"""The search and its bound, against enumeration and a second writing of the model, on tiny pits."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orecut.engines.strategic.solver.problem import InfeasibleError, Settings
from orecut.engines.strategic.solver.search import evaluate, solve
from support.strategic_arrays import check, make_problem, random_problem
from support.strategic_exact import enumerated_value, exact_value, value_with_duration


def tiny(seed, **options):
    return random_problem(seed, **{"benches": 2, "grades": 3, "periods": 5, "options": 0.3} | options)


def reads_as_cutoffs(problem):
    """Whether the exact optimum keeps to two rules that its model lacks: routes are cut-offs, and no period is idle."""
    simple = np.ptp(problem.cash.direct, axis=0).max() == 0 and len(problem.limits.capacities) == 1
    blend_or_closure = problem.limits.max_grades or problem.periods.closure_cost.any()
    return (simple or not problem.stockpile) and not blend_or_closure


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_is_the_best_of_every_way_to_finish_the_panels(seed):
    problem = tiny(seed, periods=3, options=0.0)
    solution = solve(problem)
    check(problem, solution)
    assert solution.value == approx(enumerated_value(problem), rel=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_the_exact_optimum_lies_between_the_plan_and_its_bound(seed):
    problem = tiny(seed)
    exact = exact_value(problem)
    if exact == -np.inf:
        with pytest.raises(InfeasibleError):
            solve(problem)
        return
    solution, rounding = solve(problem), 1e-6 * abs(exact)
    check(problem, solution)
    assert solution.value - rounding <= exact <= solution.bound + rounding
    if reads_as_cutoffs(problem):
        assert solution.value == approx(exact, rel=1e-3)


@pytest.mark.parametrize("seed", range(30, 36))
def test_the_bound_of_a_large_problem_is_also_above_the_optimum(seed, monkeypatch):
    monkeypatch.setattr("orecut.engines.strategic.solver.stages._WHOLE_RELAXATION", 0)
    problem = tiny(seed)
    solution, exact = solve(problem, Settings(effort=0.1)), exact_value(problem)
    check(problem, solution)
    assert solution.bound >= exact - 1e-6 * abs(exact)


@pytest.mark.parametrize("seed", [40, 41, 43, 44])
def test_the_bound_allows_for_a_last_period_that_is_discounted_by_its_time_worked(seed):
    problem = tiny(seed)
    rate = 1 / problem.periods.discount[0] - 1
    problem = replace(problem, periods=replace(problem.periods, elapsed_rate=rate))
    solution = solve(problem)
    check(problem, solution)
    life, lives = len(solution.extraction), range(1, 6)
    durations = [(each, time) for each in lives for time in (0.02, 0.3, 0.6)] + [(life, solution.last_duration)]
    exact = max(value_with_duration(problem, *each) for each in durations)
    assert solution.value <= exact + 1e-6 * abs(exact) <= solution.bound + 2e-6 * abs(exact)


def test_the_next_phase_is_stripped_while_the_first_feeds_the_mill():
    rock = {(0, 0, 0): [(200, 2)], (0, 1, 0): [(200, 0)], (0, 1, 1): [(100, 2)]}
    solution = solve(make_problem(rock, mine=200))
    # The mill is full for three periods. The waste is dug as late as the fleet allows.
    assert solution.extraction == approx(np.array([[0.5, 0, 0], [0.5, 0.5, 0], [0, 0.5, 1]]))
    assert solution.value == approx(1900 / 1.1 + 1800 / 1.1**2 + 1800 / 1.1**3)


def test_a_phase_that_does_not_pay_for_its_waste_is_left():
    rock = {(0, 0, 0): [(100, 2)], (0, 1, 0): [(900, 0)], (0, 1, 1): [(40, 2)]}
    assert solve(make_problem(rock, mine=2000)).extraction == approx(np.array([[1, 0, 0]]))


def test_a_part_mined_bench_counts_as_its_part_in_the_bound_too():
    problem = make_problem({(0, 0, level): [(10, 2)] for level in range(3)}, max_benches=1.5)
    problem = replace(problem, panels=replace(problem.panels, benches=np.array([0.5, 0.5, 1])))
    solution = solve(problem)
    assert solution.value == approx(25 * 19 / 1.1 + 5 * 19 / 1.1**2)
    assert solution.bound == approx(solution.value, rel=1e-4)


def test_a_fixed_extraction_is_routed_by_grade():
    problem = make_problem({(0, 0, 0): [(100, 3), (100, 1)]}, plants=((100, 2, 1),), rehandling=0.5)
    solution = evaluate(problem, np.array([[1.0], [0.0]]))
    assert solution.value == approx((2800 - 200) / 1.1 + 750 / 1.1**2)


def test_the_bound_counts_the_benches_that_so_many_phases_can_sink():
    rock = {(area, 0, level): [(10, 2)] for area in range(2) for level in range(2)}
    solution = solve(make_problem(rock, max_benches=1, max_phases=1))
    assert solution.value == approx(sum(10 * 19 / 1.1**year for year in range(1, 5)))
    assert solution.bound == approx(solution.value, rel=1e-4)
