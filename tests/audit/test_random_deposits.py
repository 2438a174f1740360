"""Seeded random deposits with every mix of options: the audit passes, and what should not matter does not."""

import copy

import numpy as np
import pandas as pd
import pytest

import orecut
from support.portfolios import textbook
from support.random_deposits import METHODS, random_deposit

SHORT_TON, POUND, OUNCE = 0.90718474, 0.45359237e-3, 31.1034768  # in tonnes, tonnes and grams


def solve(sample, folder):
    return orecut.solve(sample.write(folder), as_of=sample.as_of)


def assert_audited(sample, folder):
    audit = solve(sample, folder).checks.query("stage == 'audit'")
    assert len(audit) and audit.passed.all()


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_the_audit_passes(tmp_path, seed, awkward):
    assert_audited(random_deposit(seed, METHODS[seed % len(METHODS)], awkward=awkward), tmp_path)


@pytest.mark.parametrize(("seed", "method"), [(253, "grid"), (1037, "fixed"), (6029, "given"), (6101, "given")])
def test_stock_is_fed_correctly_in_the_period_when_development_ends(tmp_path, seed, method):
    sample = random_deposit(seed, method, stockpile=None if seed == 253 else True)
    assert {"development", "stockpile"} <= sample.keys.keys()
    assert_audited(sample, tmp_path)


@pytest.mark.parametrize("seed", range(300, 312))
def test_a_period_later_and_on_plan_the_value_is_what_remained(tmp_path, seed):
    sample = random_deposit(seed, "break_even", stockpile=False)
    keys = sample.keys
    keys["products"], keys["optimiser"]["close_early"], sample.scenarios = {"cu": keys["products"]["cu"]}, False, {}
    keys["mine"]["capacity"] = sample.files["rock.csv"]["tonnes"].sum() / 3.3
    keys["start"] = sample.as_of.isoformat()
    for key in ("actuals", "primary_product"):
        keys.pop(key, None)
    keys.get("dilution", {}).get("grades", {}).pop("au", None)
    first = solve(sample, tmp_path).schedule
    keys["actuals"], sample.as_of = "actuals.csv", first.period_start[1]
    sample.files["actuals.csv"] = {"date": [keys["start"]], **first[["depleted_tonnes", "dilution_tonnes"]][:1]}
    assert solve(sample, tmp_path).plans.npv[0] == pytest.approx(first.remaining_npv[1], rel=1e-7)


def scale(table, key, factor):
    if key in table:
        table[key] = (np.asarray(table[key], dtype=float) * factor).tolist()


def in_other_units(sample):
    """Short tons; copper in kg/t and pounds; gold in oz/short ton and ounces."""
    sample = copy.deepcopy(sample)
    keys, files = sample.keys, sample.files
    keys["mass_unit"] = "short_ton"
    for name in ("mine", "plant", "development", "stockpile", "rehabilitation", "dilution"):
        for key in ("capacity", "tonnes"):
            scale(keys.get(name, {}), key, 1 / SHORT_TON)
        for key in ("cost", "rehandling_cost", "extra_processing_cost"):
            scale(keys.get(name, {}), key, SHORT_TON)
    for file in files.values():
        for column in ("tonnes", "depleted_tonnes"):
            scale(file, column, 1 / SHORT_TON)

    units = {"cu": ("kg/t", 10, "lb", POUND), "au": ("oz/short_ton", SHORT_TON / OUNCE, "oz", OUNCE)}
    for name, product in keys["products"].items():
        product["grade_unit"], grade, product["sale_unit"], size = units[name]
        for key, factor in (("price", size), ("refining_cost", size), ("refining_capacity", 1 / size)):
            scale(product, key, factor)
        scale(files.get("deck.csv", {}), name, size)
        scale(files["rock.csv"], name, grade)
        scale(keys.get("dilution", {}).get("grades", {}), name, grade)
    _, grade, _, size = units[keys.get("primary_product", "cu")]
    scale(keys.get("dilution", {}), "extra_refining_cost", size)
    scale(keys["optimiser"], "cutoffs", grade)
    for key in ("start", "stop", "step"):
        scale(keys["optimiser"].get("grid", {}), key, grade)
    for file in files.values():
        for column in ("grade_from", "grade_to", "mean_grade"):
            scale(file, column, grade)
    return sample


@pytest.mark.parametrize("seed", range(100, 118))
def test_a_change_of_units_changes_nothing(tmp_path, seed):
    sample = random_deposit(seed, METHODS[seed % len(METHODS)])
    metric, other = solve(sample, tmp_path / "metric"), solve(in_other_units(sample), tmp_path / "other")
    turnover = metric.schedule.revenue.sum() + metric.schedule.mining_cost.sum()
    assert other.plans.npv.tolist() == pytest.approx(metric.plans.npv.tolist(), abs=1e-6 * turnover)


@pytest.mark.parametrize("seed", range(200, 212))
def test_row_order_changes_nothing(tmp_path, seed):
    sample = random_deposit(seed, METHODS[seed % len(METHODS)])
    shuffled = copy.deepcopy(sample)
    for columns in shuffled.files.values():
        order = np.random.default_rng(seed).permutation(len(next(iter(columns.values()))))
        columns.update({name: np.asarray(values)[order] for name, values in columns.items()})
    one, other = solve(sample, tmp_path / "one"), solve(shuffled, tmp_path / "other")
    for table in ("plans", "schedule", "production", "increments"):
        pd.testing.assert_frame_equal(*(each[table].drop(columns="run_id") for each in (one, other)), check_exact=True)


def test_mining_may_stop_inside_an_increment_while_reclaim_goes_on(tmp_path):
    keys = """
    products.gold = { price = 12, refining_cost = 1, recovery = 0.9, refining_capacity = 60 }
    mine.cost = 0.5
    plant = { capacity = [20, 40, 60], cost = 4 }
    economics = { discount_rate = 0.2, fixed_cost = 150 }
    dilution.rate = 0.15
    left_in_situ.share = 1
    stockpile = { rehandling_cost = 0.2, capacity = 40 }
    optimiser.method = "fixed"
    """
    rows = [f"1,{n / 2},{n / 2 + 0.5},{tonnes}" for n, tonnes in enumerate([130, 9, 26, 9, 53, 56])]
    bins = "\n".join(["phase,grade_from,grade_to,tonnes", *rows, "2,0,0.5,495"])
    schedule = orecut.solve(textbook(tmp_path, keys, bins=bins)).schedule
    assert 283 < (schedule.depleted_tonnes - schedule.dilution_tonnes).sum() - 1 < 777
    assert schedule.depleted_tonnes.iloc[-1] == 0 and schedule.duration.iloc[-1] < 1
