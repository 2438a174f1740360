"""Lane's method, and the others beside it, on awkward models."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orecut.engines.cutoff.lane_details import CANDIDATES, CURVES, candidates, value_curves
from orecut.engines.cutoff.methods import lane
from orecut.model.plan import Policy
from support.problems import TENTHS, follow, solve, textbook

BARREN = [(0.0, 0.0, 150)]
AWKWARD = {
    "barren top": textbook(BARREN, [(None, None, 60)], TENTHS, fixed_cost=100),
    "an increment with no ore": textbook([(0, 1, 400)], [(0, 0.05, 200)], [(0, 1, 600)], fixed_cost=100),
    "a long tail": textbook([*TENTHS, (1, 500, 0.2)], refining_capacity=np.inf),
    "a hundred benches": textbook(*([(0, 0.6 + k % 7 / 10, 10)] for k in range(100)), fixed_cost=200),
    "no discounting": textbook(discount_rate=0.0),
    "uneconomic": textbook(price=18, discount_rate=0.02),
    "no mine limit": textbook(mine_capacity=np.inf),
    "only a mine limit": textbook(plant_capacity=np.inf, refining_capacity=np.inf),
    "only a refinery limit": textbook(plant_capacity=np.inf, mine_capacity=np.inf),
    "an idle plant": textbook(plant_capacity=500, refining_capacity=25),
    "a ramp-up": textbook(plant_capacity=[30, 40, 50], fixed_cost=100),
    "blocks of one grade": textbook([(n / 4, n / 4, 200) for n in range(5)]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_lane_settles_near_the_optimum(name):
    solution, best = solve(AWKWARD[name], "lane"), solve(AWKWARD[name], "optimal", bound=True)
    assert solution.converged and not solution.messages
    assert solution.npv == approx(best.npv, rel=0.01)
    assert solution.npv <= best.npv + 1e-9 and best.npv <= best.upper_bound


@pytest.mark.parametrize("name", ["a long tail", "a hundred benches", "no discounting", "a ramp-up", "an idle plant"])
def test_the_median_is_the_candidate_of_highest_value(name):
    problem = AWKWARD[name]
    plan = solve(problem, "lane")
    six = np.array([candidates(plan)[column][0] for column in CANDIDATES])
    curves = value_curves(plan, six[~np.isnan(six)])
    assert curves["cutoff"][np.nanmin([curves[curve] for curve in CURVES], axis=0).argmax()] == approx(
        plan.cutoff[0], rel=1e-4
    )


@pytest.mark.parametrize("plant", [100, 500, np.inf])
def test_a_plant_with_room_to_spare_does_not_move_the_cutoff(plant):
    """Only the refinery limits, so with no discounting the cut-off is c / (s − r − f / R)."""
    plan = solve(textbook(plant_capacity=plant, refining_capacity=25, discount_rate=0.0), "lane")
    assert plan.cutoff == approx(2 / (20 - 300 / 25))


def test_without_discounting_the_cutoff_is_that_of_no_opportunity_cost():
    assert solve(AWKWARD["no discounting"], "lane").cutoff == approx((2 + 300 / 50) / 20)


def test_the_opportunity_cost_counts_the_gain_from_starting_later():
    prices = 25 * 1.05 ** np.arange(61)
    now, later = (textbook(price=prices[start:]) for start in (0, 1))
    plan = solve(now, "lane")
    gain = follow(later, plan.policy).npv - plan.npv
    assert candidates(plan)["opportunity_cost"][0] == approx(0.15 * plan.npv - gain)


def test_an_iteration_that_does_not_settle_says_so_and_keeps_its_best(monkeypatch):
    monkeypatch.setattr(lane, "MAX_ITERATIONS", 2)
    solution = solve(textbook(), "lane")
    assert not solution.converged and "did not converge" in solution.messages[0].text
    assert solution.npv == approx(max(each.npv for each in solution.iterations))


def test_a_time_limit_gives_the_best_so_far_and_says_so():
    solution = solve(textbook(), "optimal", time_limit_seconds=1e-9)
    assert "time limit" in solution.messages[0].text and solution.npv >= solution.break_even.npv


@pytest.mark.parametrize("method", ["lane", "grid", "fixed", "optimal"])
def test_of_equal_cutoffs_that_nearest_break_even_is_reported(method):
    problem = textbook([(0.7, 0.9, 200)], refining_capacity=np.inf, fixed_cost=50)
    assert solve(problem, method, grid=(0, 1, 0.01) if method == "grid" else None).cutoff == approx(0.1)


@pytest.mark.parametrize("method", ["lane", "grid", "optimal"])
def test_ore_is_not_dumped_while_the_plant_is_being_built(method):
    plan = solve(textbook([(0.5, 1, 500)], plant_capacity=[0, 50], fixed_cost=50), method)
    assert plan.depleted_tonnes[0] == approx(0, abs=1e-6) and plan.bottleneck[0] == "plant"


@pytest.mark.parametrize("method", ["lane", "grid", "fixed", "optimal", "break_even"])
@pytest.mark.parametrize("problem", [textbook(price=5), textbook(price=0), textbook([(None, None, 1000)])])
def test_where_nothing_pays_nothing_is_processed(method, problem):
    solution = solve(replace(problem, parameters=replace(problem.parameters, discount_rate=0.0)), method, bound=True)
    assert solution.status == "uneconomic" and solution.npv == approx(-4000)
    assert solution.npv <= solution.upper_bound and np.isfinite(solution.cutoff).all()


def test_optimal_is_never_below_a_start():
    problem = textbook()
    start = solve(problem, "optimal").policy
    limited = solve(problem, "optimal", starts=(Policy((0.9,)), start), time_limit_seconds=1e-9)
    assert limited.npv == approx(1258.15, abs=0.005)


def test_a_plan_on_an_edge_says_to_round_up():
    """At 0.5 the first 100 t give exactly the plant's 50 t, and 150 t of waste are stripped in the same period."""
    problem = textbook([(0, 1, 100)], [(0, 0, 300)], [(0, 1, 100)], mine_capacity=250, mining_cost=0.1)
    notes = [solve(problem, "given", cutoffs=(cutoff,)).messages for cutoff in (0.5, 0.55)]
    assert "Round these cut-offs up" in notes[0][0].text and not notes[1]


def test_choices_that_miss_the_rock_are_reported():
    assert "above the highest grade" in solve(textbook(), "given", cutoffs=(50.0,)).messages[0].text
    assert "Raise its `stop`" in solve(textbook(), "grid", grid=(0, 0.2, 0.01)).messages[0].text
    assert not solve(textbook(), "grid", grid=(0, 0.8, 0.01)).messages
