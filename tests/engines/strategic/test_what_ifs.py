"""Scenarios and capacity values agree with the base plan, though each is a search of its own."""

from pytest import approx

import orecut
from support.small_mines import mill_and_heap


def solved(folder, sample):
    results = orecut.solve(sample.write(folder), as_of=sample.as_of)
    return results, results.plans.set_index("scenario")


def test_a_scenario_is_worth_at_least_the_base_plan_s_benches(tmp_path):
    sample = mill_and_heap(1)
    sample.keys["stockpile"]["grade_bins"] = [0.6]
    sample.scenarios = {"same": {"price_factor": 1.0}, "dearer": {"price_factor": 1.01}}
    plans = solved(tmp_path, sample)[1]
    assert plans.npv["same"] == plans.npv_at_base_cutoffs["same"] == plans.npv["base"]
    assert plans.npv["base"] < plans.npv_at_base_cutoffs["dearer"] <= plans.npv["dearer"]


def test_a_capacity_value_is_the_gain_of_a_scenario_with_that_capacity(tmp_path):
    sample = mill_and_heap(0)
    sample.keys["analysis"]["capacity_values"] = True
    sample.scenarios = {"larger": {"set": {"destinations.mill.capacity": [609, 909]}}}
    results, plans = solved(tmp_path, sample)
    gain = results.capacity_values.set_index("capacity").npv_change["destinations.mill.capacity"]
    assert gain == approx(plans.npv["larger"] - plans.npv["base"], rel=0.05)
