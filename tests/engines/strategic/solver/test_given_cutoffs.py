"""The plans at the best fixed cut-off and at the site's own, by hand and against the cut-off engine."""

import numpy as np
import pytest
from pytest import approx

import orecut
from orecut.engines.strategic.solver.given_cutoffs import at_best_fixed_cutoff, at_cutoffs
from orecut.engines.strategic.solver.problem import Settings
from orecut.engines.strategic.solver.search import solve
from support import studies
from support.strategic_arrays import check, make_problem, random_problem
from support.studies import present_value

ROCK = {(0, 0, 0): [(100, 3), (100, 0.3)]}


def test_all_rock_above_a_given_cutoff_is_fed_and_none_below_it():
    problem = make_problem(ROCK)
    plan = solve(problem)
    assert at_cutoffs(problem, plan, np.full(6, 0.3)).value == approx(present_value(1550, 1550))
    assert at_cutoffs(problem, plan, np.full(6, 0.31)).value == approx(present_value(2800))


def test_given_cutoffs_change_by_period():
    problem = make_problem({(0, 0, 0): [(150, 3), (150, 0.3)]})
    found = at_cutoffs(problem, solve(problem), np.array([1, 0.1, 0.1, 0.1, 0.1, 0.1]))
    assert found.value == approx(present_value(3000 - 200, 1650 - 100))


def test_rock_below_the_cutoff_may_be_stockpiled():
    problem = make_problem(ROCK, rehandling=1.0)
    assert at_cutoffs(problem, solve(problem), np.ones(6)).value == approx(present_value(2800, 200))


def test_the_best_fixed_cutoff_is_the_best_of_all_grades():
    rock = {(0, 0, 0): [(60, grade) for grade in np.linspace(0.1, 3, 20)]}
    problem = make_problem(rock, 14, plants=((100, 2, 1),), rate=0.15, fixed_cost=300)

    def by_hand(cutoff):
        grades = problem.parcels.grade[problem.parcels.grade >= cutoff]
        life = 0.6 * len(grades)
        time = np.diff(np.minimum(np.arange(15), life))
        return ((60 * (10 * grades - 2).sum() - 1200) / life - 300) * time @ problem.periods.discount

    cutoff, found = at_best_fixed_cutoff(problem, solve(problem))
    assert found.value == approx(by_hand(cutoff))
    assert found.value == approx(max(map(by_hand, problem.parcels.grade)), rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_fixed_cutoff_keeps_every_limit_and_stays_below_the_bound(seed):
    problem = random_problem(seed, benches=2, grades=3, periods=5, options=0.3)
    plan = solve(problem, Settings(effort=0.1))
    _, found = at_best_fixed_cutoff(problem, plan)
    check(problem, found)
    assert found.value <= plan.bound * (1 + 1e-9)


def test_one_panel_agrees_with_the_cutoff_engine(tmp_path):
    model = "tonnes,au 150,0.55 150,0.7 150,1 150,1.6 150,2.5"
    columns = ["npv", "npv_at_current_cutoffs"]
    optimal, strategic = (
        studies.solve(tmp_path, model, optimiser={"method": method, "current_cutoffs": [0.6]}).plans
        for method in ("optimal", "strategic")
    )
    assert strategic[columns].to_numpy() == approx(optimal[columns].to_numpy(), rel=1e-5)
    # Rock of one grade is all ore or all waste: 450 t at 1.7 g/t, of 750 t, fill the mill for four and a half years.
    year = 100 * (17 - 5) - 100 * 750 / 450
    assert strategic.best_fixed_cutoff[0] == 1
    assert strategic.npv_at_best_fixed_cutoff[0] == approx(studies.present_value(*[year] * 4, year / 2))


def test_current_cutoffs_that_cannot_meet_a_limit_are_reported(tmp_path):
    keys = {
        "optimiser": {"current_cutoffs": [50]},
        "destinations": {"mill": {"capacity": 100, "cost": 5, "minimum": 50}},
    }
    config = studies.study(tmp_path, "tonnes,au 200,2", **keys)
    del config["deposits"]["pit"]["plant"]
    plans = orecut.solve(config, as_of="2027-01-01").plans
    assert plans.npv_at_current_cutoffs.isna().all() and "current_cutoffs_infeasible" in plans.message_codes[0]
