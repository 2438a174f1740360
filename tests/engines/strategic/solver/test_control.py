"""Repeating, starting, stopping and watching a search, and its errors."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orecut.engines.strategic.solver.linear import program
from orecut.engines.strategic.solver.problem import InfeasibleError, Settings
from orecut.engines.strategic.solver.search import evaluate, solve
from support.strategic_arrays import check, limit, make_problem, random_problem, with_limits

PROBLEM = random_problem(3, options=0.0)
TWO_PITS = make_problem({(0, 0, 0): [(100, 2)], (1, 0, 0): [(100, 3)]})


@pytest.fixture
def fast_clock(monkeypatch):
    """A second passes at each look at the clock."""
    ticks = itertools.count()
    monkeypatch.setattr(program, "_now", lambda: float(next(ticks)))


def test_the_plan_does_not_depend_on_the_clock(request):
    first = solve(PROBLEM)
    request.getfixturevalue("fast_clock")
    second = solve(PROBLEM)
    assert (first.value, first.bound, first.stopped_by) == (second.value, second.bound, "work")
    assert np.array_equal(first.extraction, second.extraction) and np.array_equal(first.routes, second.routes)


def test_progress_gives_the_value_the_bound_and_the_time(fast_clock):
    reports = []
    solution = solve(PROBLEM, progress=lambda *figures: reports.append(figures))
    value, bound, seconds = reports[-1]
    assert value == approx(solution.value, rel=0.01) and bound >= solution.bound and seconds > reports[0][2]


@pytest.mark.parametrize("share", [1e-9, 0.4, 0.8])
def test_the_time_limit_keeps_the_best_plan_and_is_reported(fast_clock, share):
    seconds = []
    solve(PROBLEM, progress=lambda *figures: seconds.append(figures[2]))
    solution = solve(PROBLEM, Settings(time_limit=share * seconds[-1]))
    check(PROBLEM, solution)
    assert solution.stopped_by == "time_limit" and solution.value > 0 and solution.bound >= solution.value


@pytest.mark.parametrize("reports", [1, 12])
def test_ctrl_c_keeps_the_best_plan(fast_clock, reports):
    values = []

    def interrupt(value, bound, seconds):
        values.extend([value] if value else [])
        if len(values) == reports:
            raise KeyboardInterrupt

    solution = solve(PROBLEM, progress=interrupt)
    check(PROBLEM, solution)
    assert solution.stopped_by == "interrupt" and solution.value >= 0.99 * values[-1]


def test_a_short_search_from_a_plan_does_not_lose_value():
    best = solve(PROBLEM)
    for effort in (0, 0.1):
        assert solve(PROBLEM, Settings(effort, bound=False), [best.extraction]).value >= best.value * (1 - 1e-6)


def test_a_start_with_idle_periods_is_brought_forward():
    problem = make_problem({(0, 0, 0): [(100, 0)], (0, 0, 1): [(100, 2)]}, mine=500)
    solution = solve(problem, Settings(0.1, bound=False), [np.array([[0.0, 0], [1, 1]])])
    assert solution.value == approx(1800 / 1.1)


@pytest.mark.parametrize("start", [np.ones((9, 7)), np.zeros((2, 7)), np.eye(7)[::-1], np.full((1, 7), np.nan)])
def test_a_start_may_break_every_rule(start):
    problem = make_problem({(0, level // 4, level % 4): [(50, 1)] for level in range(7)}, mine=120)
    check(problem, solve(problem, Settings(0.1, bound=False), [start]))


def test_only_the_limits_in_conflict_are_named():
    problem = make_problem({(0, 0, level): [(100, 2)] for level in range(3)}, mine=40, max_benches=2, max_phases=1)
    with pytest.raises(InfeasibleError, match="mine and minimum together") as error:
        solve(with_limits(problem, minimums=(limit("minimum", 60, 6),)))
    assert error.value.names == ("mine", "minimum")


def test_a_blend_that_no_rock_meets_conflicts_with_a_minimum():
    problem = make_problem({(0, 0, 0): [(100, 2, 9), (100, 1, 7)]}, mine=500)
    with pytest.raises(InfeasibleError) as error:
        solve(with_limits(problem, minimums=(limit("minimum", 50, 6),), max_grades=(limit("arsenic", 5, 6),)))
    assert set(error.value.names) == {"minimum", "arsenic"}


def test_an_extraction_that_breaks_a_limit_is_refused_by_name():
    problem = with_limits(TWO_PITS, mine=limit("mine", 150, 6))
    with pytest.raises(InfeasibleError, match="mine"):
        evaluate(problem, np.ones((1, 2)))
    with pytest.raises(InfeasibleError, match="close_early"):
        evaluate(replace(problem, mine_all=True), np.array([[1.0, 0]]))


def test_a_conflict_in_the_first_period_is_named_without_a_search_of_the_whole_life():
    problem = make_problem({(0, 0, level): [(100, 2)] for level in range(30)}, 200, mine=40)
    with pytest.raises(InfeasibleError) as error:
        solve(with_limits(problem, minimums=(limit("minimum", 60, 200),)), Settings(time_limit=1e-9))
    assert error.value.names == ("mine", "minimum")


@pytest.mark.parametrize(("seconds", "words"), [(np.inf, "close_early together"), (1e-9, "minimum.*time_limit")])
def test_a_later_conflict_is_looked_for_within_the_time_limit(seconds, words):
    problem = replace(make_problem({(0, 0, level): [(100, 2)] for level in range(2)}, mine=40), mine_all=True)
    minimum = replace(limit("minimum", 60, 6), values=np.array([0.0, 60, 60, 60, 60, 60]))
    with pytest.raises(InfeasibleError, match=words):
        solve(with_limits(problem, minimums=(minimum,)), Settings(time_limit=seconds))
