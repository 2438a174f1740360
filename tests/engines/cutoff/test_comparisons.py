"""The plans that a gain is measured against, and the warning of a starved plant."""

import numpy as np
import pytest
from pytest import approx

from orecut.economics.ledger import npv
from orecut.engines.amounts import Units
from support.problems import solve, textbook

ORE, WASTE = [(0.5, 1, 100)], [(0.0, 0.0, 240)]


def best_fixed_by_formula():
    """The textbook deposit's grades are uniform, so a single cut-off gives an annuity and a part year."""
    cutoff = np.linspace(0, 0.9, 90_001)
    ore, metal = 1000 * (1 - cutoff), 500 * (1 - cutoff**2)
    life = np.maximum(10, np.maximum(ore / 50, metal / 40))
    yearly, whole = (20 * metal - 2 * ore - 1000) / life - 300, np.floor(life)
    return (yearly * ((1 - 1.15**-whole) / 0.15 + (life - whole) * 1.15**-life)).max()


@pytest.mark.parametrize("method", ["optimal", "lane", "fixed", "break_even"])
def test_the_plans_to_compare_with_are_whole_despite_a_time_limit(method):
    plan = solve(textbook(), method, best_fixed=True, current_cutoffs=(0.5,), time_limit_seconds=1e-9)
    assert npv(plan.best_fixed) == approx(best_fixed_by_formula(), rel=1e-7)
    assert npv(plan.current) == approx(250 * (1 - 1.15**-10) / 0.15)
    assert method != "optimal" or plan.npv >= npv(plan.best_fixed) - 1e-9


def test_current_cutoffs_in_the_wrong_unit_are_reported():
    (message,) = solve(textbook(), "optimal", current_cutoffs=(50.0,)).messages
    assert "optimiser.current_cutoffs" in message.text and message.figures == {"tonnes": 1000}


def starved(*increments, method="optimal"):
    problem = textbook(*increments, fixed_cost=0, refining_capacity=np.inf, discount_rate=0.0)
    return [message for message in solve(problem, method).messages if message.code == "plant_starved"]


def test_a_starved_plant_is_reported_with_its_periods_and_tonnes():
    # Two years feed 50 t each, and strip 50 t. The third strips 100 t, and the fourth 90 t before it feeds 10 t.
    (message,) = starved(ORE, WASTE, ORE)
    assert message.figures == approx({"period": 3, "tonnes": 50, "total_tonnes": 90})
    assert "50 t short of its 50 t in period 3" in message.text and '"strategic"' in message.text


def test_the_first_stripping_and_other_methods_draw_no_warning():
    assert not starved(WASTE, ORE) and not starved(ORE, WASTE, ORE, method="lane")


def test_amounts_have_three_figures():
    units = Units("short_ton", "CAD")
    assert (units.mass(6_234_567), units.money(-12_345.6)) == ("6.23 million short tons", "CAD -12,300")
