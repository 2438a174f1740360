import math
from datetime import date

import numpy as np
import pytest

import orecut
from orecut.analysis.price_risk import price_multiples
from orecut.config.loading import load_portfolio
from support.portfolios import textbook

GIVEN = "optimiser = { method = 'given', cutoffs = [0.5], close_early = false }\n"
ANNUITY = (1 - 1.15**-10) / 0.15  # ten years of 100 t mined, 50 t processed and 37.5 g sold


def test_scenarios_are_reoptimised_and_also_valued_at_the_base_cutoffs(tmp_path):
    keys = "[scenarios.small]\nset = { 'products.gold.refining_capacity' = 30 }\n"
    results = orecut.solve(textbook(tmp_path, keys))
    plans = results.plans.set_index("scenario")
    assert plans.npv.to_dict() == pytest.approx({"base": 1258.15, "small": 833.63}, abs=0.02)
    cutoffs = list(results.schedule.query("scenario == 'base'").cutoff)
    held = f"products.gold.refining_capacity = 30\noptimiser = {{ method = 'given', cutoffs = {cutoffs} }}"
    assert plans.npv_at_base_cutoffs["small"] == pytest.approx(orecut.solve(textbook(tmp_path, held)).plans.npv[0])
    assert plans.npv_at_base_cutoffs["small"] < plans.npv["small"] - 1
    for table in ("schedule", "production", "cutoff_candidates", "calendar_years"):
        assert set(results[table].scenario) == {"base", "small"}


def test_factors_scale_every_price_and_cost(tmp_path):
    keys = GIVEN + "economics.capital = [20]\n[scenarios.both]\nprice_factor = 1.2\ncost_factor = 0.5\n"
    plans = orecut.solve(textbook(tmp_path, keys)).plans
    assert plans.npv[1] == pytest.approx((937.5 * 1.2 - 687.5 * 0.5) * ANNUITY - 10 / 1.15)


def test_sensitivity_over_a_price_a_factor_and_a_key_of_the_source(tmp_path):
    keys = "sensitivity = { products.gold.price = [27], cost_factor = [0], 'source.tonnes_factor' = [2] }"
    rows = orecut.solve(textbook(tmp_path, GIVEN + keys)).sensitivity.set_index("parameter")
    assert rows.total_cash_flow.to_dict() == pytest.approx(
        {"products.gold.price": 3250, "cost_factor": 9375, "source.tonnes_factor": 5000}
    )
    assert list(rows.life_periods) == pytest.approx([10, 10, 20])


def test_the_price_at_which_npv_is_zero(tmp_path):
    for price in (10, 25):
        keys = GIVEN + f"analysis.break_even_price = true\nproducts.gold.price = {price}"
        assert orecut.solve(textbook(tmp_path, keys)).plans.break_even_price[0] == pytest.approx(687.5 / 37.5, rel=1e-5)


def test_no_break_even_price_where_a_by_product_pays_for_the_mine(tmp_path):
    keys = "source = { kind = 'block_model', path = 'model.csv' }\nanalysis.break_even_price = true\n"
    keys += "products.silver = { grade_unit = 'g/t', sale_unit = 'g', price = 100, recovery = 1 }"
    plan = orecut.solve(textbook(tmp_path, GIVEN + keys, model="tonnes,gold,silver\n100,0.6,5\n50,0.7,4\n")).plans.iloc[
        0
    ]
    assert math.isnan(plan.break_even_price)
    assert "No price" in plan.message


def test_only_a_capacity_that_limits_is_worth_anything(tmp_path):
    keys = "mine.capacity = 200\neconomics.discount_rate = 0\n" + GIVEN
    rows = orecut.solve(textbook(tmp_path, keys)).capacity_values.set_index("capacity")
    # 500 t of ore at 50.5 t a year, not 50, saves that much fixed cost.
    saved = 300 * (10 - 500 / 50.5)
    assert rows.value_per_unit.to_dict() == pytest.approx(
        {"mine.capacity": 0, "plant.capacity": saved / 0.5, "products.gold.refining_capacity": 0}, abs=1e-6
    )


def test_calendar_years_share_periods_by_months(tmp_path):
    years = orecut.solve(textbook(tmp_path, GIVEN), as_of="2027-10-01").calendar_years
    assert list(years.year) == list(range(2027, 2038))
    assert list(years.cash_flow) == pytest.approx([62.5, *[250] * 9, 187.5])


def test_a_capacity_a_million_times_too_small_is_refused(tmp_path):
    with pytest.raises(orecut.OrecutError, match=r"plant\.capacity is 5e-05 a year.* limit is 2,400"):
        orecut.solve(textbook(tmp_path, "plant.capacity = 0.00005"))


def test_a_deposit_with_no_ore_is_flagged(tmp_path):
    results = orecut.solve(textbook(tmp_path, "optimiser.method = 'lane'\nproducts.gold.price = 6"))
    assert "no ore at all" in results.checks.set_index("check").detail["has_ore"]
    assert results.plans.status[0] == "uneconomic"


ONE_YEAR = GIVEN + "source.tonnes_factor = 0.1\nprice_risk.volatility.gold = 0.3\nprice_risk.paths = 200000\n"


@pytest.mark.parametrize(
    ("model", "variance"),
    [("", 0.5), ("price_risk.model = 'mean_reverting'\nprice_risk.half_life_years = 0.5", 0.75 / (4 * math.log(2)))],
)
def test_price_risk_of_one_year_is_log_normal(tmp_path, model, variance):
    risk = orecut.solve(textbook(tmp_path, ONE_YEAR + model)).price_risk.iloc[0]
    sigma = 0.3 * math.sqrt(variance)
    for z, value in [(-1.28155, risk.npv_p10), (0, risk.npv_p50), (1.28155, risk.npv_p90)]:
        assert value == pytest.approx((937.5 * math.exp(z * sigma - sigma**2 / 2) - 687.5) / 1.15, abs=2.5)
    losing = (math.log(687.5 / 937.5) + sigma**2 / 2) / sigma
    assert risk.loss_probability == pytest.approx(0.5 * math.erfc(-losing / math.sqrt(2)), abs=0.002)
    assert risk.npv_mean == pytest.approx(250 / 1.15, abs=1.5)


def test_price_paths_are_seeded_and_foresight_gains(tmp_path):
    keys = "price_risk = { volatility.gold = 0.3, foresight_paths = 4, seed = SEED }\noptimiser.method = 'lane'"
    first, again, other = (orecut.solve(textbook(tmp_path, keys.replace("SEED", seed))).price_risk for seed in "112")
    assert first.equals(again)
    assert first.npv_p10[0] != other.npv_p10[0]
    assert list(first.policy) == ["held", "foresight"]
    assert first.foresight_gain[1] > 0


def test_base_cutoffs_keep_the_same_blocks_as_ore_when_a_scenario_ranks_them_anew(tmp_path):
    keys = """
    source = { kind = 'block_model', path = 'model.csv' }
    products.silver = { grade_unit = 'g/t', sale_unit = 'g', price = 0.2, recovery = 0.8 }
    optimiser = { method = 'given', cutoffs = [0.6], close_early = false }
    [scenarios.silver]
    set = { "products.silver.price" = 0.5 }
    """
    model = "tonnes,gold,silver\n" + "".join(f"5,{(n * 37 % 101) / 100},{n * 53 % 29}\n" for n in range(200))
    results = orecut.solve(textbook(tmp_path, keys, model=model))
    silver = results.production.query("scenario == 'base' and product == 'silver'").quantity.to_numpy()
    gain = 0.3 * silver @ results.schedule.query("scenario == 'base'").discount_factor.to_numpy()
    assert results.plans.npv_at_base_cutoffs[1] == pytest.approx(results.plans.npv[0] + gain)


@pytest.mark.parametrize("correlation", [-0.6, 0, 0.6])
def test_price_shocks_have_the_stated_correlation(tmp_path, correlation):
    keys = f"""
    products.silver = {{ grade_unit = 'g/t', sale_unit = 'g', price = 1, recovery = 1 }}
    products.lead = {{ grade_unit = '%', sale_unit = 't', price = 1, recovery = 1 }}
    price_risk = {{ volatility = {{ gold = 0.2, lead = 0.4 }}, correlation = {correlation}, paths = 100_000 }}
    """
    (job,) = load_portfolio(textbook(tmp_path, keys)).jobs(date(2027, 1, 1))
    (multiples,) = price_multiples(job.deposit.price_risk, job.deposit, job.deposit.calendar(job.as_of), 1)
    gold, silver, lead = np.log(multiples).T
    assert np.corrcoef(gold, lead)[0, 1] == pytest.approx(correlation, abs=0.01)
    assert [gold.std(), silver.std(), lead.std()] == pytest.approx(np.array([0.2, 0, 0.4]) * 0.5**0.5, rel=0.01)


def test_foresight_on_a_few_paths_is_never_shown_below_the_held_plan(tmp_path):
    keys = "price_risk = { volatility.gold = 0.4, foresight_paths = 3 }\nanalysis.capacity_values = false"
    held, foresight = (row for _, row in orecut.solve(textbook(tmp_path, keys)).price_risk.iterrows())
    assert all(foresight[f"npv_p{at}"] >= held[f"npv_p{at}"] for at in (10, 50, 90))
    assert foresight.npv_mean == pytest.approx(held.npv_mean + foresight.foresight_gain)
    assert foresight.loss_probability <= held.loss_probability
