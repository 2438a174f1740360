"""No plan ends with a token period. At a cut-off of 0.5, a textbook year mines 100 t and earns 250."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from orecut.engines.cutoff.problem import Stockpile
from orecut.model.plan import Policy
from support.problems import follow, solve, textbook

HALF = Policy((0.5,))
TEN_YEARS = 250 * (1 - 1.15**-10) / 0.15


def test_a_last_tonne_that_mostly_puts_closure_off_is_left():
    # It earns 2.5, and putting 100 off for a year gains 15.
    problem = textbook([(0, 1, 1001)], discounting="period_end", closure_cost=100)
    for plan in (follow(problem, HALF), solve(problem, "given", cutoffs=HALF.cutoffs)):
        assert plan.duration == approx([1] * 10) and plan.npv == approx(TEN_YEARS - 100 / 1.15**10)


@pytest.mark.parametrize("changes", [{"closure_cost": 10}, {"close_early": False}])
def test_a_short_last_period_stays_if_it_pays_by_itself_or_all_must_be_mined(changes):
    problem = textbook([(0, 1, 1001)], discounting="period_end", **{"closure_cost": 100} | changes)
    assert follow(problem, HALF).duration[10:] == approx([0.01])


@pytest.mark.parametrize("close_early", [True, False])
@pytest.mark.parametrize("method", ["optimal", "fixed"])
def test_a_search_does_not_stretch_the_life_to_put_closure_off(method, close_early):
    """100 t last a year at a cut-off of 0.5, and a little longer just below it, which puts 200 off for a year."""
    problem = textbook(
        [(0, 1, 100)], discounting="period_end", closure_cost=200, fixed_cost=100, discount_rate=0.5, periods=9
    )
    problem = replace(problem, close_early=close_early)
    plan = solve(problem, method, bound=True)
    assert plan.duration[-1] >= 0.02 and plan.npv >= (750 - 100 - 100 - 100 - 200) / 1.5 - 1e-3
    assert follow(replace(problem, close_early=False), Policy((0.499,))).npv <= plan.upper_bound


@pytest.mark.parametrize("stockpile", [None, Stockpile(1.0, None)])
@pytest.mark.parametrize("tonnes", [330, 370, 410])
def test_optimal_has_no_token_period_and_stays_above_the_other_methods(tonnes, stockpile):
    problem = textbook([(0, 1, tonnes)], discounting="period_middle", closure_cost=400, stockpile=stockpile)
    plan = solve(problem, "optimal")
    assert plan.duration[-1] >= 0.02 and follow(problem, plan.policy).npv == approx(plan.npv)
    others = np.array([solve(problem, method).npv for method in ("lane", "grid", "fixed", "break_even")])
    assert (plan.npv >= others - 1e-7).all()
