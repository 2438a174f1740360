"""The audit passes good plans, and fails them once any figure is changed or the plan is made from other inputs."""

import copy
import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from orecut.audit.cutoff.plan import audit_rules
from orecut.checks.rules import validate_directly
from orecut.config.changes import with_keys
from orecut.config.loading import load_portfolio
from orecut.config.schema.portfolio import BASE
from orecut.engines.base import silent
from orecut.planning import steps
from orecut.planning.inventories import Inventories
from orecut.planning.scenarios import plan_scenarios
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables
from support.random_deposits import Sample

AUDITED = ("plans", "schedule", "production", "stockpile", "finances")
SMELTER = {"payable": 0.97, "concentrate_grade": 28, "treatment_cost": 30, "freight_cost": 10}


def every_option():
    random = np.random.default_rng(3)
    blocks = {"x": np.arange(600.0), "y": np.zeros(600), "z": np.arange(600) % 4 * 10, "tonnes": np.full(600, 1000)}
    blocks |= {"cu": random.lognormal(-0.7, 0.6, 600).round(2), "au": random.lognormal(-1, 0.6, 600).round(2)}
    cu = {"grade_unit": "%", "sale_unit": "t", "price": 5000, "refining_cost": 500, "recovery": 0.9, "royalty": 0.03}
    keys = {
        "start": "2027-04-01",
        "source": {"path": "blocks.csv"},
        "sequence": {"by": "bench"},
        "products": {
            "cu": cu | {"refining_capacity": 400, "price_escalation": 0.02} | SMELTER,
            "au": {"grade_unit": "g/t", "sale_unit": "oz", "price": 1000, "recovery": 0.6, "price_escalation": 0.02},
        },
        "mine": {"capacity": 120_000, "cost": 2},
        "plant": {"capacity": 45_000, "cost": 9},
        "economics": {"discount_rate": 0.12, "fixed_cost": 50_000, "cost_escalation": 0.02}
        | {"capital": [300_000, 200_000], "closure_cost": 40_000}
        | {"initial_capital": 900_000, "working_capital": 60_000, "sustaining_capital": 5000}
        | {"sustaining_capital_per_tonne": 0.2, "sustaining_capital_per_tonne_mined": 0.05},
        "tax": {"rate": 0.3, "depreciation_periods": 4, "opening_losses": 20_000},
        "dilution": {"rate": 0.1, "ore_loss": 0.05, "grades": {"cu": 0.05}, "extra_processing_cost": 0.3},
        "rehabilitation": {"cost": 0.5},
        "left_in_situ": {"share": 0.2},
        "development": {"tonnes": 15_000, "capacity": 10_000, "cost": 20},
        "stockpile": {"rehandling_cost": 0.5, "recovery_factor": 0.95},
        "optimiser": {"method": "lane"},
        "analysis": {"capacity_values": False},
    }
    return Sample(keys, {"blocks.csv": blocks})


def planned(sample, folder):
    """The audit's inputs, and the plan's columns by table."""
    (job,) = load_portfolio(sample.write(folder)).jobs(sample.as_of)
    with steps.load(job) as inputs:
        inventories = Inventories(inputs, job.variants[BASE])
        tables = plan_scenarios(job.name, job.variants, inventories, job.currency, silent)[BASE].tables
        return inventories.case(job.variants[BASE]), {name: tables.columns(name) for name in AUDITED}


def failures(case, columns):
    tables = Tables()
    for name, table in columns.items():
        tables.add(name, **table)
    inputs = (case.variant, case.calendar, case.inventory, case.opening, case.deck, case.development_left)
    return {each.check: each.detail for each in validate_directly(audit_rules(*inputs, tables)) if each.stops}


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    case, columns = planned(every_option(), tmp_path_factory.mktemp("good"))
    assert failures(case, columns) == {}, "tampering proves nothing unless the plan passes as it stands"
    return case, columns


def tampered(good, table, column, row, value):
    case, columns = good[0], copy.deepcopy(good[1])
    columns[table][column][row] = value
    return failures(case, columns)


# These need the optimiser, so the audit checks them only against bounds, or not at all.
REOPTIMISED = {"npv_at_break_even", "npv_upper_bound", "npv_at_base_cutoffs", "break_even_price"}
REOPTIMISED |= {"npv_at_best_fixed_cutoff", "best_fixed_cutoff", "npv_at_current_cutoffs"}
# These are zero in this plan, so they cannot be scaled.
UNUSED = {"haulage_cost", "earlier_depreciation"}
NUMBERS = [
    (table, column.name)
    for table in AUDITED
    for column in SCHEMAS[table].columns
    if column.kind == "number" and column.name not in REOPTIMISED | UNUSED
]


@pytest.mark.parametrize(("table", "column"), NUMBERS)
def test_every_number_is_audited(good, table, column):
    values = good[1][table][column]
    row = np.nanargmax(np.abs(values))
    assert values[row] != 0, "the plan should use every option"
    # Few blocks are as poor as the stockpile's cut-off, so it can move within a gap in grades and change nothing.
    change = 0.2 if column == "stockpile_cutoff" else 1e-4
    for altered in (values[row] * (1 + change), values[row] * (1 - change), np.nan, np.inf):
        assert tampered(good, table, column, row, altered), altered


@pytest.mark.parametrize("table", AUDITED[1:])
def test_no_cell_passes_as_null_or_as_a_number_in_place_of_null(good, table):
    columns = {column for each, column in NUMBERS if each == table}
    for column in columns:
        values = good[1][table][column]
        for row in (0, len(values) - 1):
            altered = 0.4321 if np.isnan(values[row]) else np.nan
            assert tampered(good, table, column, row, altered), (column, row)


@pytest.mark.parametrize(
    ("table", "column", "row", "value", "check"),
    [
        ("plans", "status", 0, "uneconomic", "totals"),
        ("plans", "status", 0, "exhausted", "totals"),
        ("plans", "method", 0, "optimal", "layout"),
        ("plans", "mass_unit", 0, "short_ton", "layout"),
        ("plans", "grade_unit", 0, "g/t", "layout"),
        ("plans", "period_unit", 0, "month", "layout"),
        ("plans", "primary_product", 0, "au", "layout"),
        ("plans", "npv_upper_bound", 0, 1.0, "bounds"),
        ("plans", "npv_at_break_even", 0, np.nan, "bounds"),
        ("schedule", "haulage_cost", 1, 5.0, "cash_flows"),
        ("finances", "earlier_depreciation", 1, 5.0, "finances"),
        ("schedule", "period", 1, 3, "layout"),
        ("schedule", "period_start", 0, dt.date(2027, 1, 1), "dates"),
        ("schedule", "period_start", 2, None, "dates"),
        ("schedule", "period_end", 1, dt.date(2029, 4, 1), "dates"),
        ("schedule", "period_end", -1, dt.date(2050, 1, 1), "dates"),
        ("schedule", "period_end", -1, None, "dates"),
        ("schedule", "bottleneck", 0, "plant", "capacities"),
        ("schedule", "bottleneck", -1, "mine+plant", "capacities"),
        ("schedule", "bottleneck", 3, "", "capacities"),
        ("schedule", "bottleneck", 3, "mill", "capacities"),
        ("production", "product", 0, "au", "layout"),
        ("production", "sale_unit", 1, "g", "layout"),
        ("stockpile", "grade_unit", 0, "ppm", "layout"),
    ],
)
def test_labels_and_dates_are_audited(good, table, column, row, value, check):
    assert check in tampered(good, table, column, row, value)


@pytest.mark.parametrize("table", AUDITED)
def test_a_missing_row_fails(good, table):
    columns = good[1] | {table: {name: values[:-1] for name, values in good[1][table].items()}}
    assert failures(good[0], columns).keys() & {"layout", "finances"}


def test_an_empty_plan_fails_while_rock_remains(good):
    columns = {table: {name: values[:0] for name, values in good[1][table].items()} for table in AUDITED}
    columns["plans"] = good[1]["plans"] | {"status": "exhausted", "npv": 0, "total_cash_flow": 0, "life_periods": 0}
    assert "rock remains" in failures(good[0], columns)["totals"]


def test_a_failure_names_the_figure_and_the_period(good):
    right = good[1]["schedule"]["mining_cost"][2]
    detail = tampered(good, "schedule", "mining_cost", 2, 1234.5)["cash_flows"]
    assert f"mining_cost in period 3 is 1,234.5 where the audit finds {right:,.10g}" in detail


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"source.tonnes_factor": 1.001}, "depletion"),
        ({"sequence.by": "none"}, "metal_balance"),
        ({"products.cu.recovery": 0.901}, "metal_balance"),
        ({"products.cu.royalty": 0.029}, "cash_flows"),
        ({"products.au.price_escalation": 0.021}, "cash_flows"),
        ({"mine.capacity": 200_000, "plant.capacity": 46_000}, "capacities"),
        ({"plant.capacity": 44_000}, "capacities"),
        ({"economics.discounting": "period_end"}, "discounting"),
        ({"economics.discount_rate": 0.1199}, "discounting"),
        ({"economics.closure_cost": 0}, "cash_flows"),
        ({"economics.capital": [300_000, 200_000, 200_000]}, "cash_flows"),
        ({"economics.initial_capital": 899_000}, "totals"),
        ({"economics.working_capital": 61_000}, "cash_flows"),
        ({"economics.sustaining_capital_per_tonne": 0.21}, "cash_flows"),
        ({"products.cu.payable": 0.971}, "metal_balance"),
        ({"products.cu.concentrate_grade": 27}, "finances"),
        ({"tax.rate": 0.301}, "finances"),
        ({"tax.depreciation_periods": 5}, "finances"),
        ({"tax.opening_losses": 0}, "finances"),
        ({"dilution.applies_to": "inventory"}, "mass_balance"),
        ({"dilution.ore_loss": 0.049}, "metal_balance"),
        ({"dilution.grades.cu": 0.051}, "metal_balance"),
        ({"rehabilitation.applies_to": "all_material"}, "cash_flows"),
        ({"left_in_situ.share": 0.201}, "mass_balance"),
        ({"development.tonnes": 14_900}, "development"),
        ({"stockpile.recovery_factor": 0.96}, "metal_balance"),
        ({"start": "2027-05-01"}, "dates"),
    ],
    ids=str,
)
def test_a_valid_plan_of_other_inputs_fails(good, tmp_path, changes, check):
    """Such a plan agrees with itself in every way, as one from a ledger with a bug would."""
    sample = every_option()
    case, altered = planned(replace(sample, keys=with_keys(sample.keys, changes)), tmp_path)
    assert failures(case, altered) == {}
    assert check in failures(good[0], altered)


def test_a_plan_of_richer_rock_fails(good, tmp_path):
    sample = every_option()
    sample.files["blocks.csv"]["au"] = sample.files["blocks.csv"]["au"] * 1.001
    assert "metal_balance" in failures(good[0], planned(sample, tmp_path)[1])


def test_a_stockpile_over_its_capacity_fails(good, tmp_path):
    sample = every_option()
    sample.keys["stockpile"]["capacity"] = 0.9 * good[1]["schedule"]["stockpile_tonnes"].max()
    assert "stockpile_balance" in failures(planned(sample, tmp_path)[0], good[1])


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_metal_moved_in_time_within_the_stockpile_fails(good, factor):
    """The stockpile's tonnes and metal still balance, but its first reclaim is not the best of what it held."""
    columns = copy.deepcopy(good[1])
    schedule, stock = columns["schedule"], columns["stockpile"]
    taken, held = (np.repeat(schedule[name], 2) for name in ("reclaimed_tonnes", "stockpile_tonnes"))
    first, second = (slice(2 * at, 2 * at + 2) for at in np.flatnonzero(schedule["reclaimed_tonnes"])[-3:-1])
    moved = (factor - 1) * stock["reclaimed_grade"][first] * taken[first]
    stock["reclaimed_grade"][first] += moved / taken[first]
    stock["mean_grade"][first] -= moved / held[first]
    stock["reclaimed_grade"][second] -= moved / taken[second]
    assert "metal reclaimed" in failures(good[0], columns)["stockpile_balance"]
