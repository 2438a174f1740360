"""The ledger against hand calculations. At a cut-off of 0.5 a textbook year is 100 t mined, 50 t fed and 37.5 g."""

import numpy as np
import pytest
from pytest import approx

from orecut.engines.cutoff.problem import Dilution, Stockpile
from orecut.engines.cutoff.simulation.simulator import Simulator, list_rule
from orecut.errors import PlanError
from orecut.model.plan import Policy
from support.problems import TENTHS, bins_of, follow, random_problem, solve, textbook

HALF = Policy((0.5,))
PILE = Stockpile(1.0, None)


def waste(tonnes):
    return [(0.0, 0.0, tonnes)]


@pytest.mark.parametrize(
    ("discounting", "times"),
    [("elapsed", [1, 1.5]), ("period_end", [1, 2]), ("period_middle", [0.5, 1.5]), ("period_start", [0, 1])],
)
def test_discounting_and_a_short_last_period(discounting, times):
    plan = follow(textbook([(0, 1, 150)], discounting=discounting, lead_time=2.0), HALF)
    assert plan.cash_flow == approx([250, 125])
    assert plan.npv == approx(250 / 1.15 ** (2 + times[0]) + 125 / 1.15 ** (2 + times[1]))
    assert plan.remaining_npv[1] == approx(125 / 1.15 ** (times[1] - 1))


def test_a_short_first_period_is_pro_rata():
    plan = follow(textbook(length=[0.25, 1]), HALF)
    assert (plan.depleted_tonnes[0], plan.fixed_cost[0], plan.discount_factor[1]) == approx((25, 75, 1.15**-1.25))


def test_capacity_limits_the_total_across_increments():
    plan = follow(textbook(waste(40), [(0.6, 0.8, 500)]), HALF)
    assert (plan.depleted_tonnes[0], plan.processed_tonnes[0], plan.bottleneck[0]) == (approx(90), approx(50), "plant")


def test_an_exact_number_of_periods_leaves_no_sliver():
    assert len(follow(textbook([(0, 1, 1000 / 3)], mine_capacity=100 / 3), HALF).duration) == 10


def test_a_stated_mean_is_two_pieces_that_keep_the_metal():
    problem = textbook([(0.0, 1.0, 100, 0.25)], fixed_cost=0, plant_capacity=np.inf)
    assert follow(problem, Policy((0.0,))).quantity.sum() == approx(25)
    upper = follow(problem, Policy((0.25,)))
    assert (upper.processed_tonnes.sum(), upper.head_grade[0, 0]) == approx((25, 0.625))


def test_rock_at_the_cutoff_is_ore_and_unestimated_rock_never_is():
    problem = textbook([(None, None, 10), (0.0, 0.0, 10), (0.5, 0.5, 20), (0.5, 0.6, 10)], close_early=False)
    fed = [follow(problem, Policy((cutoff,))).processed_tonnes.sum() for cutoff in (0, 0.5, 0.55)]
    assert fed == approx([40, 30, 5], rel=1e-5)


def test_ore_dilution_and_loss():
    plan = follow(textbook([(0, 1, 80)], dilution=Dilution(0.2, "ore", np.array([0.1]), 0.1)), HALF)
    tonnes = plan.dilution_tonnes, plan.processed_tonnes, plan.waste_tonnes, plan.depleted_tonnes, plan.quantity[0]
    assert np.concatenate(tonnes) == approx([7.2, 43.2, 44, 87.2, 36 * 0.75 + 0.72])


@pytest.mark.parametrize(("everything", "cost"), [(False, 15), (True, 40)])
def test_rock_left_in_place_pays_neither_mining_nor_rehabilitation(everything, cost):
    plan = follow(textbook(left_share=0.4, rehabilitation_cost=0.5, rehabilitate_all=everything), HALF)
    assert (plan.mining_cost[0], plan.waste_tonnes[0], plan.rehabilitation_cost[0]) == approx((80, 30, cost))


@pytest.mark.parametrize(("close_early", "depleted"), [(True, 250), (False, 550)])
def test_a_losing_tail_is_dropped_at_the_end_of_an_increment(close_early, depleted):
    plan = follow(textbook([(0, 1, 250)], waste(300), close_early=close_early, closure_cost=7), HALF)
    assert plan.depleted_tonnes.sum() == approx(depleted)
    assert plan.closure_cost.tolist() == [0] * (len(plan.duration) - 1) + [7]


def test_with_no_paying_stop_the_whole_inventory_is_reported():
    plan = follow(textbook(price=20), HALF)
    assert plan.status == "ok"
    plan = follow(textbook(price=10), HALF)
    assert plan.status == "uneconomic" and plan.cash_flow == approx([-312.5] * 10)


def test_ore_starts_in_the_rest_of_the_period_in_which_development_ends():
    plan = follow(textbook(development_tonnes=30.0, development_capacity=20, development_cost=2), HALF)
    assert plan.development_tonnes[:3] == approx([20, 10, 0]) and plan.depleted_tonnes[:3] == approx([0, 50, 100])
    assert plan.cash_flow[:2] == approx([-340, 275 - 320]) and np.isnan(plan.cutoff[0])


def test_stock_is_reclaimed_best_first_while_it_pays_the_fixed_cost():
    # A tonne must earn 2 + 0.5 + 100/50, so stock down to 4.5/(20 × 0.9) = 0.25 is fed and the rest abandoned.
    problem = textbook(stockpile=Stockpile(0.9, None), fixed_cost=100, rehandling_cost=0.5, discount_rate=0.0)
    plan = follow(problem, Policy((0.5,), (0.2,)))
    assert plan.stockpiled_tonnes[:10] == approx(30) and plan.mean_grade[9, 0] == approx(0.35)
    assert plan.reclaimed_grade[10:14, 0] == approx([0.475, 0.425, 0.375, 0.325], abs=0.001)
    assert plan.quantity[10, 0] == approx(50 * 0.475 * 0.9, rel=0.002)
    assert plan.stockpile_tonnes[-1] == approx(50, abs=8)


def test_a_full_pile_keeps_the_best_of_the_band():
    plan = follow(textbook(stockpile=PILE, stockpile_capacity=40), Policy((0.5,), (0.2,)))
    assert plan.stockpiled_tonnes[:3] == approx([30, 10, 0]) and plan.stockpile_cutoff[:2] == approx([0.2, 0.4])


def test_abandoned_stock_pays_rehabilitation():
    plan = follow(textbook(stockpile=PILE, rehabilitation_cost=0.5), Policy((0.5,), (0.0,)))
    assert not plan.waste_tonnes.round(9).any()
    assert plan.rehabilitation_cost[-1] == approx(0.5 * (500 - plan.reclaimed_tonnes.sum()))


def test_reclaim_needs_room_in_the_refinery():
    problem = textbook(stockpile=Stockpile(1.0, bins_of([(1.0, 1.0, 100)])), refining_capacity=35)
    plan = follow(problem, Policy((0.6,)))
    assert (plan.reclaimed_tonnes[0], plan.bottleneck[0]) == (approx(3), "mine+refinery")


def test_only_stock_in_hand_feeds_the_plant_during_development():
    half_a_year = {"development_tonnes": 10.0, "development_capacity": 20}
    assert follow(textbook(stockpile=PILE, **half_a_year), Policy((0.8,), (0.2,))).processed_tonnes[0] == approx(25)
    opening = Stockpile(1.0, bins_of([(0.5, 0.5, 10)]))
    assert follow(textbook(stockpile=opening, **half_a_year), Policy((0.8,), (0.2,))).processed_tonnes[0] == approx(35)


@pytest.mark.parametrize("method", ["optimal", "lane", "grid", "fixed", "break_even"])
def test_an_empty_inventory_has_no_periods_or_only_reclaims(method):
    plan = solve(textbook([]), method, bound=True)
    assert (plan.status, plan.npv, plan.quantity.shape) == ("exhausted", 0, (0, 1))
    plan = solve(textbook([], stockpile=Stockpile(1.0, bins_of([(0.5, 0.5, 75)]))), method)
    assert plan.reclaimed_tonnes == approx([50, 25]) and np.isnan(plan.cutoff).all()
    assert plan.cash_flow.sum() == approx(75 * (0.5 * 20 - 2) - 1.5 * 300)


def test_what_cannot_be_followed_is_refused():
    with pytest.raises(PlanError, match="at least one cut-off"):
        follow(textbook(), Policy(()))
    with pytest.raises(PlanError, match="not depleted"):
        follow(textbook(TENTHS, plant_capacity=[50, 0]), HALF)
    with pytest.raises(PlanError, match=r"more than stockpile\.capacity"):
        follow(textbook(stockpile=Stockpile(1.0, bins_of([(0.5, 0.5, 75)])), stockpile_capacity=70), HALF)
    with pytest.raises(PlanError, match="cannot maximise"):
        solve(textbook(), "lane", objective="cash_flow")


def test_mining_may_end_at_once_where_only_the_pile_pays():
    opening = Stockpile(1.0, bins_of([(0.5, 0.5, 50)]))
    plan = solve(textbook([(0, 0.05, 300)], stockpile=opening, mining_cost=5), "optimal")
    assert not plan.depleted_tonnes.any() and plan.npv == approx((50 * (0.5 * 20 - 2) - 300) / 1.15, rel=1e-5)


def test_waste_is_not_stockpiled_to_put_off_its_rehabilitation():
    problem = textbook(stockpile=Stockpile(1.0, None), rehabilitation_cost=1, rehandling_cost=1000)
    assert not solve(problem, "optimal").stockpiled_tonnes.any()


def test_the_quick_value_of_one_cutoff_agrees_with_the_simulator():
    simulators = [each for seed in range(150) if (each := Simulator(random_problem(seed))).rock.count == 1]
    assert len(simulators) > 30
    for simulator in simulators:
        for cutoff in simulator.rock.grade(np.linspace(0, 1, 7)).tolist():
            assert simulator.value([cutoff]) == approx(simulator.run(list_rule([cutoff])).npv, rel=1e-9, abs=1e-9)
