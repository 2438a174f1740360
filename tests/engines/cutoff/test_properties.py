"""Seeded random deposits with every mix of options."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orecut.engines.cutoff.simulation.simulator import Simulator, list_rule
from orecut.engines.cutoff.simulation.sweep import sweep
from orecut.model.plan import Policy
from support.problems import follow, random_problem, solve, textbook

OTHER_METHODS = ("lane", "grid", "fixed", "break_even")
# The tolerance that docs/methods.md states for `optimal`.
TOLERANCE = 1e-3


def at_least(value, other, tolerance=1e-8):
    return value >= other - tolerance * abs(other) - 1e-9


def assert_sound(problem, plan):
    parameters, count = problem.parameters, len(plan.duration)
    left = plan.depleted_tonnes - plan.excavated_tonnes
    used = plan.processed_tonnes - plan.reclaimed_tonnes + plan.stockpiled_tonnes + plan.waste_tonnes + left
    assert used == approx(plan.depleted_tonnes, abs=1e-7)
    assert np.diff(plan.stockpile_tonnes) == approx((plan.stockpiled_tonnes - plan.reclaimed_tonnes)[1:], abs=1e-6)
    for load, capacity in (
        (plan.depleted_tonnes, parameters.mine_capacity),
        (plan.processed_tonnes, parameters.plant_capacity),
        *zip(plan.quantity.T, parameters.refining_capacity.T, strict=True),
    ):
        assert (load <= capacity[:count] * np.maximum(plan.duration, 1e-300) + 1e-6).all()
    assert (plan.stockpile_tonnes <= parameters.stockpile_capacity[:count] + 1e-6).all()
    # Searches add up cash in their own, quicker way.
    assert plan.schedule.npv == approx(plan.npv, rel=1e-9, abs=1e-7)
    assert follow(problem, plan.policy).npv == approx(plan.npv, rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("seed", range(50))
def test_optimal_lies_between_every_other_method_and_the_bound(seed):
    problem = random_problem(seed, longest=7)
    best = solve(problem, "optimal", bound=True)
    assert best.npv <= best.upper_bound
    assert_sound(problem, best)
    for method in OTHER_METHODS:
        plan = solve(problem, method)
        assert_sound(problem, plan)
        assert at_least(best.npv, plan.npv)


@pytest.mark.parametrize("seed", range(100, 116))
def test_with_a_stockpile_optimal_is_never_below_another_method_or_no_stockpile(seed):
    problem = random_problem(seed, stockpile=True, longest=3)
    best = solve(problem, "optimal", bound=True)
    assert best.upper_bound is None
    assert_sound(problem, best)
    for method in OTHER_METHODS:
        plan = solve(problem, method)
        assert_sound(problem, plan)
        assert at_least(best.npv, plan.npv)
    if problem.stockpile.opening is None:
        assert at_least(best.npv, solve(replace(problem, stockpile=None), "optimal").npv)


@pytest.mark.parametrize("seed", range(200, 224))
def test_no_policy_of_a_brute_force_search_beats_optimal_or_the_bound(seed):
    problem = random_problem(seed, longest=1.8)
    best, simulator = solve(problem, "optimal", bound=True), Simulator(problem)
    idle = int((simulator.columns["working"] == 0).sum())
    grades = np.linspace(0, 1.01 * problem.bins.grade_to.max(), 11).tolist()
    brute = max(simulator.run(list_rule((0,) * idle + policy)).npv for policy in itertools.product(grades, repeat=3))
    assert at_least(best.npv, brute) and brute <= best.upper_bound


@pytest.mark.parametrize("seed", range(300, 320))
def test_a_higher_price_or_a_lower_cost_does_not_lower_the_optimum(seed):
    problem = random_problem(seed, products=1, longest=6)
    npv = solve(problem, "optimal").npv
    for name, factor in (("price", 1.002), ("processing_cost", 0.99), ("mining_cost", 0.9)):
        parameters = replace(problem.parameters, **{name: getattr(problem.parameters, name) * factor})
        assert at_least(solve(replace(problem, parameters=parameters), "optimal").npv, npv, TOLERANCE)


def test_a_larger_capacity_can_lower_the_value_under_rising_prices():
    rising = {"price": 25 * 1.3 ** np.arange(60), "fixed_cost": 0, "refining_capacity": np.inf}
    small, large = (solve(textbook(plant_capacity=capacity, **rising), "optimal").npv for capacity in (50, 60))
    assert large < small


@pytest.mark.parametrize("seed", range(400, 420))
def test_all_the_metal_is_fed_at_a_cutoff_of_zero(seed):
    problem = replace(random_problem(seed), close_early=False)
    bins, dilution = problem.bins, problem.dilution
    tonnes = bins.tonnes * bins.estimated * (1 - dilution.ore_loss)
    metal = tonnes @ bins.grades + tonnes.sum() * dilution.rate * dilution.grades
    plan = follow(problem, Policy((0.0,)))
    assert plan.quantity.sum(axis=0) == approx(metal * problem.products.recovered)
    assert (plan.depleted_tonnes - plan.dilution_tonnes).sum() == approx(bins.tonnes.sum())


@pytest.mark.parametrize("seed", range(500, 520))
def test_the_array_form_of_a_period_agrees_with_the_ledger(seed):
    simulator, random = Simulator(random_problem(seed)), np.random.default_rng(seed)
    positions, cutoffs = random.uniform(0, simulator.rock.total, 30), simulator.rock.grade(random.random(30))
    swept = sweep(simulator.rock, positions, cutoffs, simulator.capacities[-1][:, None])
    for n, (position, cutoff) in enumerate(zip(positions, cutoffs, strict=True)):
        totals = simulator.deplete(
            simulator.periods[-1], int(np.searchsorted(simulator.rock.ends, position)), position, cutoff
        )[-1]
        assert [swept.position[n], *swept.amounts[:, n]] == approx([*totals[1:4], *totals[4]])


@pytest.mark.parametrize("stockpile", [False, True])
def test_results_repeat_exactly(stockpile):
    first, second = (solve(random_problem(9, stockpile=stockpile, longest=4), "optimal") for _ in range(2))
    assert (first.npv, first.policy) == (second.npv, second.policy)
