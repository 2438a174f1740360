"""Each check of a strategic schedule fails when the plan is spoiled, or was made for other inputs."""

import copy
import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import orecut
from orecut.audit.plans import audit_plan
from orecut.checks.rules import validate_directly
from orecut.config.changes import with_keys
from orecut.config.loading import load_portfolio
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import BASE
from orecut.planning import steps
from orecut.planning.inventories import Inventories
from orecut.planning.scenarios import plan_scenarios
from orecut.store.schemas import SCHEMAS
from orecut.store.tables import Tables
from support.small_mines import mill_and_heap, random_mine

NUMBERS = {
    "plans": "npv total_cash_flow life_periods",
    "schedule": "duration cutoff depleted_tonnes excavated_tonnes processed_tonnes waste_tonnes dilution_tonnes "
    "stockpiled_tonnes reclaimed_tonnes stockpile_tonnes strip_ratio mine_capacity plant_capacity revenue mining_cost "
    "haulage_cost processing_cost refining_cost rehabilitation_cost rehandling_cost fixed_cost capital closure_cost "
    "cash_flow discounted_cash_flow remaining_npv cutoff_nsr",
    "production": "head_grade quantity price revenue equivalent_weight",
    "stockpile": "tonnes mean_grade stockpiled_grade reclaimed_grade",
    "bench_schedule": "bench share tonnes ore_tonnes grade",
    "cutoffs": "cutoff tonnes mean_grade",
    "material_feed": "tonnes reclaimed_tonnes capacity_used mean_grade",
    "material_stock": "tonnes mean_grade",
    "feed_grades": "mean_grade",
    "destinations": "tonnes",
    "constraints": "used",
}


class Planned:
    """A plan that can be changed, and audited again."""

    def __init__(self, case, tables, routing):
        self.case, self.routing = case, routing
        self.columns = {name: tables.columns(name) for name in SCHEMAS if tables.count(name)}

    def failures(self):
        tables = Tables()
        for name, columns in self.columns.items():
            tables.add(name, **columns)
        findings = validate_directly(audit_plan(self.case, tables, self.routing))
        return {each.check: each.detail for each in findings if each.stops}

    def set_keys(self, changes):
        deposit = Deposit.model_validate(with_keys(self.case.deposit.model_dump(exclude_unset=True), changes))
        self.case = replace(self.case, variant=replace(self.case.variant, deposit=deposit))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    sample = mill_and_heap()
    sample.keys["areas"]["north"]["capital"] = 500
    (job,) = load_portfolio(sample.write(tmp_path_factory.mktemp("mine"))).jobs(sample.as_of)
    with steps.load(job) as inputs:
        inventories = Inventories(inputs, job.variants[BASE])
        found = plan_scenarios(job.name, job.variants, inventories, job.currency, lambda message: None, None)[BASE]
        plan = Planned(inventories.case(job.variants[BASE]), found.tables, found.routing)
    assert plan.failures() == {}, "spoiling proves nothing unless the plan passes as it stands"
    return plan


@pytest.fixture
def plan(original):
    return copy.deepcopy(original)


@pytest.mark.parametrize(("table", "column"), [(table, name) for table in NUMBERS for name in NUMBERS[table].split()])
def test_every_number_is_audited(plan, table, column):
    values = plan.columns[table][column]
    row = np.nanargmax(np.abs(values))
    right = values[row]
    assert right != 0, "the plan should use every option"
    for wrong in (right * 1.001, right * 0.999, np.nan):
        values[row] = wrong
        assert plan.failures(), wrong


@pytest.mark.parametrize(
    ("changes", "check", "words"),
    [
        ({"sequence.max_benches": 1}, "sequence_limits", "benches sunk"),
        ({"sequence.max_phases": 1}, "sequence_limits", "phases worked"),
        ({"sequence.min_lead": 3}, "sequence_limits", "the lead of phase 1 of area main"),
        ({"areas.north.earliest": 30}, "sequence_limits", "earliest"),
        ({"areas.main.earliest": dt.date(2027, 1, 2)}, "sequence_limits", "earliest"),
        ({"mine.capacity": 1000}, "capacities", "use of mine.capacity"),
        ({"areas.north.capacity": 100}, "capacities", "use of areas.north.capacity"),
        ({"destinations.mill.capacity": [600, 899]}, "capacities", "use of destinations.mill.capacity"),
        ({"destinations.mill.materials.fresh.throughput": 0.79}, "capacities", "destinations.mill.capacity"),
        ({"destinations.heap.minimum": 401}, "capacities", "destinations.heap.minimum"),
        ({"products.au.refining_capacity": 500}, "capacities", "refining_capacity"),
        ({"stockpile.capacity": 10}, "capacities", "stockpile.capacity"),
        ({"destinations.mill.max_grades.arsenic": 449}, "blends", "arsenic grade at mill"),
        ({"destinations.heap.min_grades.au": 2.5}, "blends", "au grade at heap"),
        ({"destinations.heap.materials.oxide": None}, "routing", "heap does not take"),
        ({"stockpile.grade_bins": []}, "routing", "more piles"),
        ({"development": {"tonnes": 18, "capacity": 9, "cost": 1}}, "development", "before development ends"),
        ({"dilution.ore_loss": 0.031}, "mass_balance", "depleted_tonnes"),
        ({"left_in_situ.share": 0.1}, "mass_balance", "excavated_tonnes"),
        ({"dilution.grades.au": 0.11}, "metal_balance", "quantity"),
        ({"destinations.heap.recovery": 0.61}, "metal_balance", "quantity"),
        ({"destinations.mill.materials.fresh.tail.au": 0.06}, "metal_balance", "quantity"),
        ({"stockpile.recovery_factor": 0.99}, "metal_balance", "quantity"),
        ({"mine.materials.oxide.cost": 1.51}, "cash_flows", "mining_cost"),
        ({"mine.reference_elevation": 91}, "cash_flows", "mining_cost"),
        ({"destinations.mill.materials.fresh.cost": 9.1}, "cash_flows", "processing_cost"),
        ({"areas.north.haulage_cost": 1.6}, "cash_flows", "haulage_cost"),
        ({"areas.north.capital": 0}, "cash_flows", "capital"),
        ({"economics.discounting": "period_middle"}, "discounting", "discount_factor"),
    ],
    ids=str,
)
def test_a_plan_for_other_settings_fails(plan, changes, check, words):
    plan.set_keys(changes)
    if "development" in changes:
        plan.case = replace(plan.case, development_left=18)
    assert words in plan.failures()[check]


def reschedule(plan, *periods):
    """Replace the extraction. Each period maps panels to shares: 1-3 and 4-6 are the main pit's phases, top first."""
    rows = [(period, panel, share) for period, shares in enumerate(periods, 1) for panel, share in shares.items()]
    period, panel, share = (list(each) for each in zip(*rows, strict=True))
    plan.columns["bench_schedule"] = {"period": period, "panel": panel, "share": share}
    return plan.failures()


@pytest.mark.parametrize(
    ("periods", "allowed"),
    [
        ([{1: 1, 2: 0.5}, {4: 1}], True),
        ([{1: 1, 4: 1, 7: 1}], True),  # in the same period, and areas do not wait for each other
        ([{1: 0.99, 2: 0.1}], False),
        ([{2: 1}, {1: 1}], False),
        ([{1: 0.5, 4: 0.1}], False),  # beside an unfinished bench of an earlier phase
        ([{1: 1, 4: 1}, {2: 0.9, 5: 0.1}], False),
    ],
)
def test_precedence(plan, periods, allowed):
    assert ("precedence" not in reschedule(plan, *periods)) == allowed


@pytest.mark.parametrize(("second_phase", "allowed"), [(0, True), (0.5, True), (0.25, False), (1, False)])
def test_leads(plan, second_phase, allowed):
    """Phase 1 is 1.5 benches down."""
    plan.set_keys({"sequence.min_lead": 0.75, "sequence.max_lead": 1})
    assert ("sequence_limits" not in reschedule(plan, {1: 1, 2: 0.5, 4: second_phase})) == allowed


def test_a_rise_in_mining_that_is_too_steep(plan):
    plan.set_keys({"mine.max_increase": 100, "sequence.max_benches": False})
    del plan.columns["constraints"]
    assert "capacities" not in reschedule(plan, {1: 0.05}, {1: 0.1})
    assert "max_increase" in reschedule(plan, {1: 0.05}, {1: 0.2})["capacities"]


@pytest.mark.parametrize("periods", [[{1: 0.6}, {1: 0.6}], [{1: -0.1}], [{99: 1}]])
def test_rock_that_does_not_exist(plan, periods):
    detail = reschedule(plan, *periods)["panels_mined_once"]
    assert any(words in detail for words in ("than is left", "negative", "not in the inventory"))


def test_rock_left_when_all_must_be_mined(plan):
    plan.set_keys({"optimiser.close_early": False})
    assert "close_early" in reschedule(plan, {1: 1})["depletion"]


def test_a_token_last_period(plan):
    plan.columns["schedule"]["duration"][-1] = 0.019
    assert "last period" in plan.failures()["depletion"]


def test_a_value_above_the_bound(plan):
    plan.columns["plans"]["npv_upper_bound"] = plan.columns["plans"]["npv"] * 0.999
    assert plan.failures().keys() == {"bounds"}


def test_more_metal_sent_than_was_mined(plan):
    plan.routing.routes[0, :, 0] += 0.01
    assert "more than one" in plan.failures()["routing"]


def test_waste_sent_to_the_mill(plan):
    parcels = plan.case.inventory.parcels
    plan.routing.routes[:, plan.routing.grade_class[~parcels.estimated]] = [0, 1, 0, 0]
    assert "always waste" in plan.failures()["routing"]


def test_more_reclaimed_than_a_pile_holds(plan):
    plan.routing.reclaim[-1, :, 1] = 1.01
    assert "more than it holds" in plan.failures()["routing"]


def test_stock_that_is_fed_but_stays_on_the_pile(plan):
    plan.routing.reclaim[:] *= 0.9
    assert "reclaimed_tonnes" in plan.failures()["stockpile_balance"]


def test_a_plan_with_no_routes(plan):
    plan.routing = None
    assert "routes" in plan.failures()["layout"]


@pytest.mark.parametrize("seed", [0, 1, 9, 11, 14, 16, 23, 27, 30, 36])
def test_random_mines_pass(tmp_path, seed):
    sample = random_mine(seed)
    audit = orecut.solve(sample.write(tmp_path), as_of=sample.as_of).checks.query("stage == 'audit'")
    assert {"precedence", "routing", "cash_flows"} <= set(audit.check) and audit.passed.all()
