import json
from datetime import date

import pytest

from orecut.checks.rules import validate_directly
from orecut.config.loading import load_portfolio
from orecut.planning.steps import plan_deposit
from orecut.store.reading import StoredPlan
from support.portfolios import TEXTBOOK_BINS, textbook

STARTED = "start = 2027-01-01\nactuals = 'actuals.csv'\nanalysis.capacity_values = false\n"
GIVEN = "optimiser = { method = 'given', cutoffs = [0.5], close_early = false }\n"
BLOCKS = "source = { kind = 'block_model', path = 'model.csv' }\n"
BLOCKS += "products.silver = { grade_unit = 'g/t', sale_unit = 'g', price = PRICE, recovery = 0.8 }\n"
MODEL = "id,phase,tonnes,gold,silver\n" + "".join(
    f"{n},{n // 50},5,{(n * 37 % 101) / 100},{n * 53 % 29}\n" for n in range(200)
)

PHASES = [(1, 30, 2), (2, 12, 24), (3, 50, 3), (4, 10, 30)]  # barren and rich in turn


def annuity(years):
    return (1 - 1.15**-years) / 0.15


def planned(folder, keys, as_of, depleted, previous=None, **files):
    """The plan as a run stores it. The files are overwritten, so a bridge cannot read the old ones."""
    path = textbook(folder, STARTED + keys, actuals=f"date,depleted_tonnes\n2027-03-31,{depleted}\n", **files)
    portfolio = load_portfolio(path)
    (job,) = portfolio.jobs(as_of)
    outcome = plan_deposit(job, validate_directly, previous=previous)
    assert not outcome.failed, outcome.message + outcome.traceback
    resolved, basis = json.loads(json.dumps([portfolio.resolved([job]), outcome.basis], sort_keys=True))
    return StoredPlan("earlier", as_of, resolved["deposits"]["pit"], resolved["scenarios"], basis, outcome.tables)


def bridge(folder, before, after, as_of=date(2028, 1, 1), depleted=100, scenario="base", first=None, **files):
    old = planned(folder, before, date(2027, 1, 1), 0, **(first or {}))
    new = planned(folder, after, as_of, depleted, old, **files)
    steps = {row["step"]: row["npv_change"] for row in new.tables.rows("value_bridge") if row["scenario"] == scenario}
    was, now = (
        next(row["npv"] for row in each.tables.rows("plans") if row["scenario"] == scenario) for each in (old, new)
    )
    assert sum(steps.values()) == pytest.approx(now - was, abs=1e-9)
    return {step: change for step, change in steps.items() if abs(change) > 0.005}


def test_on_plan_there_is_nothing_but_time_and_cash(tmp_path):
    assert bridge(tmp_path, "", "") == pytest.approx({"time": 1258.15 * 0.15, "cash_taken": -250}, abs=0.01)


ON_PLAN = {"time": 250 * annuity(10) * 0.15, "cash_taken": -250}


@pytest.mark.parametrize(
    ("change", "step", "worth"),
    [
        ("products.gold.price = 27", "prices", 75 * annuity(9)),
        ("plant.cost = 3", "costs", -50 * annuity(9)),
        ("rehabilitation.cost = 0.2", "costs", -10 * annuity(9)),
        ("mine.capacity = 90", "capacities", 195 * annuity(10) - 250 * annuity(9)),
        ("products.gold.recovery = 0.9", "other_settings", -75 * annuity(9)),
    ],
)
def test_each_change_lands_in_its_own_step(tmp_path, change, step, worth):
    assert bridge(tmp_path, GIVEN, GIVEN + change) == pytest.approx(ON_PLAN | {step: worth})


def test_capital_at_time_zero_is_cash_taken_once(tmp_path):
    keys = GIVEN + "economics.initial_capital = 600\neconomics.working_capital = 50\n"
    time = ON_PLAN["time"] + 50 * 1.15**-10 * 0.15
    assert bridge(tmp_path, keys, keys + "economics.sustaining_capital = 10") == pytest.approx(
        {"time": time, "cash_taken": 650 - 250, "costs": -10 * annuity(9)}
    )


def test_depletion_against_plan(tmp_path):
    assert bridge(tmp_path, GIVEN, GIVEN, depleted=200) == pytest.approx(ON_PLAN | {"depletion": -250 * 1.15**-9})


def test_a_larger_resource_model(tmp_path):
    steps = bridge(tmp_path, GIVEN, GIVEN, bins=TEXTBOOK_BINS.replace(",100", ",110"))
    assert steps == pytest.approx(ON_PLAN | {"resource_model": 250 * 1.15**-10})


def test_the_gain_from_reoptimising(tmp_path):
    gain = 1258.15 * 1.15 - 250 - 250 * annuity(9)
    assert bridge(tmp_path, GIVEN, "") == pytest.approx(ON_PLAN | {"reoptimising": gain}, abs=0.02)


def test_part_of_a_period(tmp_path):
    steps = bridge(tmp_path, GIVEN, GIVEN, as_of=date(2027, 4, 1), depleted=25)
    now = (187.5 + 250 * annuity(9)) * 1.15**-0.75
    assert steps == pytest.approx({"time": now + 62.5 - 250 * annuity(10), "cash_taken": -62.5})


def test_a_scenario_has_a_bridge_of_its_own(tmp_path):
    keys = GIVEN + "[scenarios.high]\nprice_factor = 1.2"
    assert bridge(tmp_path, keys, keys, scenario="high")["cash_taken"] == pytest.approx(-437.5)


def test_a_by_product_price_is_not_blamed_on_the_model(tmp_path):
    before, after = (GIVEN + BLOCKS.replace("PRICE", price) for price in ("0.2", "0.4"))
    steps = bridge(tmp_path, before, after, as_of=date(2027, 1, 1), depleted=0, first={"model": MODEL}, model=MODEL)
    assert list(steps) == ["prices", "reoptimising"]
    old = planned(tmp_path, before, date(2027, 1, 1), 0, model=MODEL).tables
    silver = old.columns("production")["quantity"][1::2]
    assert steps["prices"] == pytest.approx(0.2 * silver @ old.columns("schedule")["discount_factor"])


def test_a_model_that_is_only_reordered_is_worth_the_same_under_new_prices(tmp_path):
    before, after = (GIVEN + BLOCKS.replace("PRICE", price) for price in ("0.2", "0.4"))
    header, *rows = MODEL.splitlines()
    model = "\n".join([header, *reversed(rows)])
    steps = bridge(tmp_path, before, after, as_of=date(2027, 1, 1), depleted=0, first={"model": MODEL}, model=model)
    assert abs(steps.get("resource_model", 0)) < 0.02 * steps["prices"]


def test_a_slip_in_a_phased_mine_is_not_shown_as_a_loss_won_back(tmp_path):
    rows = [f"{phase},{tonnes},{grade / 20}" for phase, tonnes, top in PHASES for grade in range(top)]
    model = "phase,tonnes,gold\n" + "\n".join(rows)
    keys = "source = { kind = 'block_model', path = 'model.csv' }"
    steps = bridge(tmp_path, keys, keys, date(2027, 4, 1), depleted=10, first={"model": model}, model=model)
    assert steps["time"] > 0
    assert set(steps) <= {"time", "cash_taken", "part_period", "depletion"}


def test_a_new_product_gives_the_outline_alone(tmp_path):
    steps = bridge(tmp_path, GIVEN, GIVEN + BLOCKS.replace("PRICE", "0.2"), model=MODEL)
    assert list(steps) == ["time", "cash_taken", "all_other_changes"]
    assert steps["time"] == pytest.approx(ON_PLAN["time"])


def test_development_comes_first_in_a_period_under_way(tmp_path):
    """Half a year of driving at a cost of 100, then 25 t that earn 137.5, and nine months' fixed cost."""
    keys = GIVEN + "development = { tonnes = 50, capacity = 100, cost = 2 }"
    steps = bridge(tmp_path, keys, keys, as_of=date(2027, 10, 1), depleted=25)
    assert list(steps) == ["time", "cash_taken"]
    assert steps["cash_taken"] == pytest.approx(100 + 225 - 137.5)


def test_a_step_in_the_deck_within_a_period_is_a_change_of_price(tmp_path):
    keys, deck = GIVEN + "price_deck = 'deck.csv'", "date,gold\n2027-01-01,25\n2027-07-01,30\n2028-01-01,25\n"
    steps = bridge(tmp_path, keys, keys, as_of=date(2027, 10, 1), depleted=75, first={"deck": deck}, deck=deck)
    assert list(steps) == ["time", "cash_taken", "prices"]
    assert steps["prices"] == pytest.approx(37.5 / 4 * 5 * 1.15**-0.25)
