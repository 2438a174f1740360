"""What must hold for any right implementation, on seeded random pits."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orecut.engines.strategic.solver.problem import Settings
from orecut.engines.strategic.solver.search import solve
from support.strategic_arrays import check, limit, make_problem, random_problem, with_limits

PERIODS, TOLERANCE = 7, 0.002


def value(problem):
    solution = solve(problem, Settings(effort=0.5, bound=False))
    check(problem, solution)
    return solution.value


def plain(seed):
    return random_problem(seed, periods=PERIODS, options=0.0)


def random_rock(seed, areas):
    rng = np.random.default_rng(seed)
    places = [(area, 0, level) for area in areas for level in range(3)]
    return {place: list(zip(rng.uniform(10, 40, 4), rng.lognormal(-0.3, 0.7, 4), strict=True)) for place in places}


@pytest.mark.parametrize("seed", range(2))
def test_a_limit_that_is_added_never_raises_the_value(seed):
    problem = plain(seed)
    mill, free = problem.limits.capacities[0].values[0], value(problem)
    added = {"max_benches": 0.8, "min_lead": 2, "max_lead": 1, "max_phases": 1, "max_increase": 0}
    limited = [with_limits(problem, **{name: limit(name, most, PERIODS)}) for name, most in added.items()]
    limited.append(with_limits(problem, refining=(limit("refining", 0.7 * mill, PERIODS),)))
    values = np.array([value(each) for each in limited])
    assert values.max() <= free * (1 + TOLERANCE)
    assert values.min() < free * (1 - TOLERANCE)


@pytest.mark.parametrize("seed", range(3))
def test_a_stockpile_or_a_destination_that_is_added_never_lowers_the_value(seed):
    rock, mill = random_rock(seed, [0]), (40, 3, 0.9)
    least = value(make_problem(rock, 9, mine=90, plants=(mill,))) * (1 - TOLERANCE)
    assert value(make_problem(rock, 9, mine=90, plants=(mill,), rehandling=0.4)) >= least
    assert value(make_problem(rock, 9, mine=90, plants=(mill, (20, 1, 0.5)))) >= least


@pytest.mark.parametrize("seed", range(3))
def test_two_areas_that_share_a_mill_are_worth_less_than_with_a_mill_each(seed):
    pits = [random_rock(seed + 10 * area, [area]) for area in range(2)]
    shared, *apart = (value(make_problem(rock, 12, plants=((60, 3, 0.9),))) for rock in (pits[0] | pits[1], *pits))
    assert max(apart) < shared < sum(apart)


@pytest.mark.parametrize("seed", range(2))
def test_the_units_of_tonnes_and_money_do_not_matter(seed):
    def in_units(tonne, money):
        rock = {place: [(t * tonne, grade) for t, grade in own] for place, own in random_rock(seed, [0, 1]).items()}
        costs = {"price": 10 * money, "mining_cost": money, "rehandling": 0.3 * money}
        return value(make_problem(rock, 9, mine=150 * tonne, plants=((70 * tonne, 3 * money, 0.9),), **costs))

    assert in_units(1e7, 1e4) == approx(1e11 * in_units(1, 1), rel=TOLERANCE)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_mixed_piles_earn_no_more_than_finely_graded_stock(seed):
    fine = make_problem(random_rock(seed, [0]), 9, mine=150, plants=((35, 2, 0.9),), rehandling=0.2)
    mixed = replace(fine, parcels=replace(fine.parcels, pile=(fine.parcels.grade > 0.8).astype(int)))
    assert value(mixed) <= value(fine) * (1 + TOLERANCE)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_blend_routes_read_as_cutoffs(seed):
    problem = make_problem(random_rock(seed, [0]), 9, mine=120, plants=((30, 3, 0.9), (20, 1, 0.5)), rehandling=0.3)
    solution = solve(problem, Settings(effort=0.2, bound=False))
    for shares, routes in zip(solution.extraction, solution.routes, strict=True):
        taken = routes[solution.grade_class] * shares[problem.parcels.panel, None] > 1e-9
        grades = [problem.parcels.grade[each] for each in taken.T if each.any()]
        low, high = np.array(sorted((each.min(), each.max()) for each in grades)).reshape(-1, 2).T
        assert (high[:-1] <= low[1:]).all()


@pytest.mark.parametrize("seed", range(3))
def test_one_mixed_pile_earns_no_less_than_no_stockpile(seed):
    keys = {"mine": 150, "plants": ((35, 2, 0.9),)}
    fine = make_problem(random_rock(seed, [0, 1]), 12, rehandling=1.5, **keys)
    mixed = replace(fine, parcels=replace(fine.parcels, pile=np.zeros(len(fine.parcels.grade), int)))
    assert value(mixed) >= value(make_problem(random_rock(seed, [0, 1]), 12, **keys)) * (1 - TOLERANCE)
