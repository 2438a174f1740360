"""Mixed piles against hand calculations, and the compiled valuation against the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import orecut
from orecut.engines.cutoff.problem import Dilution, Stockpile
from orecut.engines.cutoff.simulation import simulator
from orecut.engines.cutoff.simulation.simulator import Simulator, list_rule
from orecut.model.plan import Policy
from support.problems import bins_of, follow, random_problem, solve, textbook

# Ten years each stockpile 30 t, spread evenly from 0.2 to 0.5. The plant then takes 50 t a year.
BAND = Policy((0.5,), (0.2,))


@pytest.mark.parametrize(
    ("edges", "grades"),
    [
        ((), [0.35] * 6),
        ((0.4,), [0.45] * 2 + [0.3] * 4),
        ((0.0, 0.3, 0.4, 7.0), [0.45, 0.45, 0.35, 0.35, 0.25, 0.25]),
    ],
)
def test_each_pile_is_reclaimed_at_its_mean_grade(edges, grades):
    plan = follow(textbook(stockpile=Stockpile(1.0, None, edges), fixed_cost=100), BAND)
    assert plan.reclaimed_grade[10:, 0] == approx(grades) and plan.reclaimed_tonnes[10:] == approx(50)


def test_opening_stock_mixes_with_what_is_added():
    plan = follow(textbook(stockpile=Stockpile(1.0, bins_of([(0.6, 0.9, 100)]), ()), fixed_cost=100), BAND)
    assert plan.reclaimed_grade[10:, 0] == approx([(100 * 0.75 + 300 * 0.35) / 400] * 8)


@pytest.mark.parametrize(("applies_to", "scale"), [("ore", 1.0), ("inventory", 0.8)])
def test_edges_are_grades_in_situ(applies_to, scale):
    dilution = Dilution(0.25, applies_to, np.zeros(1), 0.0)
    problem = textbook(stockpile=Stockpile(1.0, None, (0.4,)), fixed_cost=100, dilution=dilution, mine_capacity=90)
    plan = follow(replace(problem, close_early=False), Policy((0.5 * scale,), (0.2 * scale,)))
    assert np.nanmax(plan.reclaimed_grade) == approx(0.45 / 1.25)


def test_finer_sorting_is_worth_more_and_is_stated_with_its_size():
    piles, fine = (textbook(stockpile=Stockpile(1.0, None, edges), fixed_cost=100) for edges in ((), None))
    plans = [solve(each, "optimal") for each in (replace(fine, stockpile=None), piles, fine)]
    assert plans[0].npv < plans[1].npv < plans[2].npv and not plans[1].messages
    (message,), mixed = plans[2].messages, follow(piles, plans[2].policy)
    assert message.code == "stock_sorted" and "stockpile.grade_bins" in message.text
    expected = {"tonnes": plans[2].reclaimed_tonnes.sum(), "npv_lost_if_mixed": plans[2].npv - mixed.npv}
    assert message.figures == approx(expected)


def test_mixed_piles_pass_the_audit(tmp_path):
    (tmp_path / "rock.csv").write_text("grade_from,grade_to,tonnes\n0,1,1000\n")
    (tmp_path / "stock.csv").write_text("grade_from,grade_to,tonnes\n0.2,0.8,60\n")
    (tmp_path / "piles.toml").write_text(
        """
        [defaults]
        source = { kind = "grade_distribution", path = "rock.csv" }
        products.au = { grade_unit = "g/t", sale_unit = "g", price = 25, refining_cost = 5, recovery = 1 }
        mine = { capacity = 130, cost = 1 }
        plant = { capacity = 50, cost = 2 }
        economics = { discount_rate = 0.15, fixed_cost = 100 }
        dilution.rate = 0.1
        [deposits]
        one.stockpile = { grade_bins = [] }
        three.stockpile = { grade_bins = [0.35, 0.5], opening = "stock.csv", capacity = 200 }
        """
    )
    results = orecut.solve(tmp_path / "piles.toml")
    assert list(results.plans.status) == ["ok", "ok"]
    assert (results.schedule.groupby("deposit").reclaimed_tonnes.sum() > 100).all()


@pytest.mark.parametrize("seed", range(600, 660))
def test_the_compiled_value_agrees_with_the_simulator(seed):
    problem, random = random_problem(seed, stockpile=True), np.random.default_rng(seed)
    edges = None if seed % 3 else (0.3, 0.6)
    simulator = Simulator(replace(problem, stockpile=replace(problem.stockpile, grade_bins=edges)))
    simulator.is_long = True
    for _ in range(3):
        cutoffs, lower = (simulator.rock.grade(top * random.random(4)).tolist() for top in (1.0, 0.6))
        assert simulator.value(cutoffs, lower) == approx(simulator.run(list_rule(cutoffs), lower).npv, rel=1e-8)
    assert simulator.value(cutoffs) == approx(simulator.run(list_rule(cutoffs)).npv, rel=1e-8)


@pytest.mark.parametrize("seed", range(100, 104))
def test_the_search_for_long_plans_is_never_below_another_method(seed, monkeypatch):
    monkeypatch.setattr(simulator, "LONG_PLAN", 0)
    problem = random_problem(seed, stockpile=True, longest=8)
    best = solve(problem, "optimal").npv
    assert all(best >= solve(problem, method).npv - 1e-8 * abs(best) for method in ("lane", "grid", "fixed"))
