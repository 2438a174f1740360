"""Capital, tax and smelter terms through the whole pipeline, against cases by hand."""

import numpy as np
import pytest

import orecut
from orecut.errors import ConfigError
from support import quarry
from support.portfolios import textbook
from support.random_deposits import METHODS, random_deposit, with_finances

# At this cut-off the textbook deposit earns 250 in each of ten years, from 50 t of feed and 37.5 g of gold.
GIVEN = """
start = 2027-01-01
optimiser.method = "given"
optimiser.cutoffs = 0.5
economics.discounting = "period_end"
"""
TAX = "tax = { rate = 0.3, depreciation_periods = 4 }\n"


def solve(folder, keys, as_of="2027-01-01", **files):
    return orecut.solve(textbook(folder, keys, **files), as_of=as_of)


def present_value(cash, rate=0.15):
    return sum(amount / (1 + rate) ** year for year, amount in enumerate(cash))


def test_the_case_by_hand(tmp_path):
    results = solve(tmp_path, GIVEN + TAX + "economics.initial_capital = 600")
    plan = results.plans.iloc[0]
    assert (round(plan.npv, 2), round(plan.npv_after_tax, 2)) == (654.69, 406.76)
    assert plan.payback_periods == pytest.approx(2.4)
    assert present_value([-600] + [250] * 10, plan.irr) == pytest.approx(0, abs=1e-6)
    assert present_value([-600] + [220] * 4 + [175] * 6, plan.irr_after_tax) == pytest.approx(0, abs=1e-6)
    assert plan.cash_cost == plan.all_in_sustaining_cost == pytest.approx((100 + 100 + 187.5 + 300) / 37.5)
    assert plan.total_cash_flow == pytest.approx(1900)
    assert results.calendar_years.discounted_cash_flow.sum() == pytest.approx(plan.npv)
    assert results.calendar_years.cash_flow.tolist() == pytest.approx([-350] + [250] * 9)
    assert results.schedule.remaining_npv[0] == pytest.approx(plan.npv + 600)
    assert results.schedule.cutoff_nsr[0] == pytest.approx(0.5 * 20)


def test_losses_are_carried_forward(tmp_path):
    results = solve(tmp_path, GIVEN + "tax = { rate = 0.3, depreciation_periods = 2 }\neconomics.initial_capital = 900")
    assert results.finances.losses_carried.tolist() == pytest.approx([0, 200, 400, 150] + [0] * 7, abs=1e-6)
    after_tax = [-900, 250, 250, 250, 220] + [175] * 6
    assert results.plans.npv_after_tax[0] == pytest.approx(present_value(after_tax))


def test_sustaining_and_working_capital(tmp_path):
    keys = """
    economics.sustaining_capital = 10
    economics.sustaining_capital_per_tonne = 0.4
    economics.sustaining_capital_per_tonne_mined = 0.1
    economics.working_capital = 100
    """
    plan = solve(tmp_path, GIVEN + TAX + keys).plans.iloc[0]
    cash = np.array([-100] + [210] * 9 + [310])
    assert plan.npv == pytest.approx(present_value(cash))
    tax = 0.3 * (250 - np.array([10, 20, 30] + [40] * 6 + [100]))
    assert plan.npv_after_tax == pytest.approx(present_value(cash - [0, *tax]))
    assert plan.all_in_sustaining_cost - plan.cash_cost == pytest.approx(40 / 37.5)


def test_a_replan_does_not_pay_again_but_still_depreciates(tmp_path):
    keys = 'actuals = "actuals.csv"\neconomics.initial_capital = 600\neconomics.working_capital = 50\n'
    keys += "tax = { rate = 0.3, depreciation_periods = 4, opening_losses = 120 }"
    results = solve(tmp_path, GIVEN + keys, "2029-01-01", actuals="date,depleted_tonnes\n2028-12-01,200\n")
    plan = results.plans.iloc[0]
    assert plan.npv == pytest.approx(present_value([0] + [250] * 7 + [300]))
    assert plan.npv_after_tax == pytest.approx(present_value([0, 250, 226] + [175] * 5 + [225]))
    assert np.isnan(plan.irr) and "nothing is invested" in plan.irr_note
    assert plan.payback_periods == 0 and "USD 650" in plan.message


@pytest.mark.parametrize(("closure", "warned"), [(100, False), (1000, True)])
def test_a_short_last_period_that_mostly_puts_closure_off_is_reported(tmp_path, closure, warned):
    """A tenth of year 11 earns 25, worth 5.37. Putting 1,000 off for that year gains 150, worth 32.2."""
    bins = "grade_from,grade_to,tonnes\n0,1,1010\n"
    plan = solve(tmp_path, GIVEN + f"economics.closure_cost = {closure}", bins=bins).plans.iloc[0]
    assert ("closure_put_off" in plan.message_codes) == warned
    assert not warned or "adds USD 32.2 to NPV, and its own work adds USD 5.37" in plan.message


def test_initial_capital_is_not_discounted_before_the_start(tmp_path):
    plan = solve(tmp_path, GIVEN + "economics.initial_capital = 600", "2026-01-01").plans.iloc[0]
    assert plan.npv == pytest.approx(present_value([-600, 0] + [250] * 10))
    assert plan.payback_periods == pytest.approx(3.4)


def test_a_large_closure_cost_leaves_no_unique_irr(tmp_path):
    keys = "optimiser.close_early = false\neconomics.initial_capital = 100\neconomics.closure_cost = 3000"
    plan = solve(tmp_path, GIVEN + keys).plans.iloc[0]
    assert np.isnan(plan.irr) and "not unique" in plan.irr_note
    assert np.isnan(plan.payback_periods)


@pytest.mark.parametrize("capital", [600, 5000])
def test_initial_capital_lowers_every_npv_alike(tmp_path, capital):
    keys = """
    sensitivity.price_factor = [0.9]
    price_risk = { volatility.gold = 0.2, paths = 100, foresight_paths = 2 }
    [scenarios.high]
    price_factor = 1.2
    """
    plain, dear = solve(tmp_path, keys), solve(tmp_path, f"economics.initial_capital = {capital}" + keys)
    for table in ("plans", "sensitivity", "price_risk"):
        names = [name for name in plain[table] if name.startswith("npv") or name == "total_cash_flow"]
        assert len(plain[table]) and names
        np.testing.assert_allclose(dear[table][names], plain[table][names] - capital, rtol=1e-9)
    assert dear.schedule.cutoff.tolist() == plain.schedule.cutoff.tolist()
    assert dear.plans.status[0] == ("ok" if capital == 600 else "uneconomic")


def test_sustaining_capital_is_optimised_as_the_costs_that_it_resembles(tmp_path):
    keys = "economics = { sustaining_capital = 20, sustaining_capital_per_tonne = 1 }"
    capital, costs = solve(tmp_path, keys), solve(tmp_path, "economics.fixed_cost = 320\nplant.cost = 3")
    for name in ("npv", "npv_upper_bound", "npv_at_break_even", "break_even_cutoff"):
        assert capital.plans[name][0] == pytest.approx(costs.plans[name][0], rel=1e-9)


@pytest.mark.parametrize(("period", "count"), [("month", 12), ("quarter", 4), ("year", 1)])
def test_an_annual_rate_and_the_irr_are_per_year(tmp_path, period, count):
    keys = f'period = "{period}"\neconomics.discount_rate = false\neconomics.annual_discount_rate = 0.08\n'
    results = solve(tmp_path, GIVEN + keys + "economics.initial_capital = 2000")
    plan, cash = results.plans.iloc[0], [-2000] + [250] * 10
    assert plan.npv == pytest.approx(present_value(cash, 1.08 ** (1 / count) - 1))
    assert present_value(cash, (1 + plan.irr) ** (1 / count) - 1) == pytest.approx(0, abs=1e-6)
    assert results.checks.passed.all()


@pytest.mark.parametrize("method", ["blocks", "break_even"])
def test_smelter_terms_by_hand(tmp_path, method):
    """One block of 100 t at 2% holds 2 t of copper: 8 t of concentrate, and 1.8 t paid for."""
    keys = f"""
    products.cu = {{ payable = 0.9, concentrate_grade = 25, treatment_cost = 15, freight_cost = 10, refining_cost = 50}}
    optimiser.method = "{method}"
    """
    tables = quarry.plan(tmp_path, keys, "x,y,z,tonnes,cu\n5,5,5,100,2\n")
    (period,), (made,) = tables.rows("schedule"), tables.rows("production")
    assert (made["quantity"], made["concentrate_tonnes"]) == pytest.approx((1.8, 8))
    lines = [period[name] for name in ("revenue", "refining_cost", "treatment_cost", "freight_cost", "cash_flow")]
    assert lines == pytest.approx([1800, 90, 120, 80, 1010])
    # A tonne at 1% returns (1800 - 90 - 120 - 80) / 200, and costs 4 to process.
    assert (period["break_even_cutoff"], period["break_even_cutoff_nsr"]) == pytest.approx((4 / 7.55, 4))


@pytest.mark.parametrize("method", ["blocks", "optimal"])
def test_an_nsr_column_gives_the_plan_of_the_grades_behind_it(tmp_path, method):
    keys = f'optimiser.method = "{method}"\n'
    by_grade = quarry.plan(tmp_path, keys)
    rows = [line.rsplit(",", 1) for line in quarry.SECTION.splitlines()[1:]]
    model = "id,x,y,z,tonnes,NSR ($/t)\n" + "".join(f"{block},{10 * float(cu)}\n" for block, cu in rows)
    by_nsr = quarry.plan(tmp_path, keys + 'products = { cu = false, nsr.grade_unit = "currency/t" }', model)
    assert by_nsr.rows("plans")[0]["npv"] == pytest.approx(by_grade.rows("plans")[0]["npv"])
    assert quarry.column(by_nsr, "schedule", "break_even_cutoff")[0] == pytest.approx(4)


def test_a_block_plan_has_the_same_finances(tmp_path):
    """Two blocks are mined in each year: c and a or b first, for 400, and then e and the other, for 1400."""
    keys = "economics = { initial_capital = 500, working_capital = 50, sustaining_capital_per_tonne = 1 }\n" + TAX
    plan = quarry.plan(tmp_path, keys).rows("plans")[0]
    assert plan["npv"] == pytest.approx(present_value([-550, 300, 1350], 0.25))
    assert plan["npv_upper_bound"] == pytest.approx(plan["npv"], rel=1e-2)
    tax = [0.3 * (400 - 150), 0.3 * (1400 - 550)]
    assert plan["npv_after_tax"] == pytest.approx(present_value([-550, 300 - tax[0], 1350 - tax[1]], 0.25))


def test_realisations_pay_the_same_capital(tmp_path):
    """The one block earns 1500 at 2% and 500 at 1%, before 100 of sustaining capital on its tonnes and 10 on time."""
    keys = """
    realisations.columns.cu = "cu_#"
    economics.initial_capital = 70
    economics.working_capital = 50
    economics.sustaining_capital = 10
    economics.sustaining_capital_per_tonne = 1
    """
    tables = quarry.plan(tmp_path, keys, "x,y,z,tonnes,cu,cu_1,cu_2\n5,5,5,100,1.5,2,1\n")
    assert quarry.column(tables, "realisations", "npv") == pytest.approx([1440 / 1.25 - 120, 440 / 1.25 - 120])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("economics.annual_discount_rate = 0.08", "discount_rate: cannot go with"),
        (TAX + "sensitivity.tax.rate = [0.4]", "NPV before tax"),
        ("economics.discount_rate = false", "discount_rate: is required"),
        ("tax = { rate = 30, depreciation_periods = 4 }", "did you mean 0.3"),
        ("products.gold.treatment_cost = 80", "needs `concentrate_grade`"),
        ('products.gold = { grade_unit = "%", concentrate_grade = 0.28 }', "did you mean 28"),
        ('products.gold = { grade_unit = "%", concentrate_grade = 280 }', "over 100%"),
        ('products.gold.grade_unit = "currency/t"', "Check both units"),
        ('products.nsr = { grade_unit = "currency/t", payable = 0.9 }', "already deducted"),
    ],
)
def test_conflicting_keys_are_refused(tmp_path, keys, message):
    with pytest.raises(ConfigError, match=message):
        solve(tmp_path, keys)


@pytest.mark.parametrize("seed", range(500, 518))
def test_random_finances_pass_the_audit(tmp_path, seed):
    sample = with_finances(random_deposit(seed, METHODS[seed % len(METHODS)]), seed)
    results = orecut.solve(sample.write(tmp_path), as_of=sample.as_of)
    assert results.checks.query("stage == 'audit'").passed.all()
    assert results.calendar_years.discounted_cash_flow.sum() == pytest.approx(results.plans.npv.sum())
