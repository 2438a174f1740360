"""Method `blocks` from files to tables, on cases small enough to work by hand."""

import datetime as dt
import re

import numpy as np
import pytest

from orecut.errors import ConfigError
from support.quarry import SECTION, attempt, column, configure, places, plan, refusal

TWO_WAYS = """
plant = false
destinations.dump.recovery = 0
destinations.mill.cost = 4
"""


def test_the_section_by_hand(tmp_path):
    tables = plan(tmp_path)
    found = places(tables)
    assert (found["c"], found["e"], sorted(found)) == ((1, "plant"), (2, "plant"), ["a", "b", "c", "e"])
    assert column(tables, "schedule", "cash_flow") == pytest.approx([500 - 100, 1500 - 100])
    assert column(tables, "schedule", "cutoff") == [1.0, 2.0]
    assert column(tables, "schedule", "bottleneck") == ["mine", "mine"]
    assert column(tables, "production", "quantity") == pytest.approx([1, 2])
    (row,) = tables.rows("plans")
    assert [row["npv"], row["npv_upper_bound"]] == pytest.approx([400 * 0.8 + 1400 * 0.64] * 2)
    assert (row["status"], row["life_periods"], row["break_even_cutoff"]) == ("ok", 2, pytest.approx(0.4))
    assert column(tables, "block_plans", "ultimate_pit_value") == pytest.approx([1800])
    assert sum(column(tables, "increments", "tonnes")) == pytest.approx(400)
    audited = {row["check"] for row in tables.rows("checks") if row["stage"] == "audit"}
    assert {"precedence", "limits", "cash_flows", "block_values"} <= audited


def test_every_cost_and_escalation_by_hand(tmp_path):
    keys = """
    products.cu = { royalty = 0.1, refining_cost = 50, price_escalation = 0.1 }
    rehabilitation.cost = 0.5
    [deposits.quarry.economics]
    fixed_cost = 20
    capital = [70]
    closure_cost = 30
    cost_escalation = 0.2
    discounting = "period_middle"
    """
    first = 1 * (900 - 50) - 400 - 200 - 50 - 20 - 70
    second = 2 * 990 - 1.2 * (2 * 50 + 400 + 200 + 50 + 20 + 30)
    assert column(plan(tmp_path, keys), "plans", "npv") == pytest.approx([first / 1.25**0.5 + second / 1.25**1.5])


def test_a_short_first_period_has_its_capacity_pro_rata(tmp_path):
    tables = plan(tmp_path, "start = 2027-01-01", as_of=dt.date(2027, 7, 1))
    assert column(tables, "schedule", "depleted_tonnes") == [100, 100, 200]
    assert column(tables, "plans", "npv") == pytest.approx([500 / 1.25**0.5 - 100 / 1.25**1.5 + 1400 / 1.25**2.5])


@pytest.mark.parametrize(("close_early", "cash"), [("true", [1300, 300]), ("false", [1300, 300, -100])])
def test_a_period_that_cannot_pay_its_fixed_cost_is_not_worked(tmp_path, close_early, cash):
    model = "id,x,y,z,tonnes,cu\na,5,5,5,200,1.25\nb,15,5,5,200,0.75\nc,25,5,5,200,0.55\n"
    tables = plan(tmp_path, f"economics.fixed_cost = 200\noptimiser.close_early = {close_early}", model)
    assert column(tables, "schedule", "cash_flow") == pytest.approx(cash)
    assert column(tables, "plans", "npv_upper_bound")[0] >= 1300 * 0.8 + 300 * 0.64 - 1e-6


def test_a_losing_tail_is_dropped_though_the_relaxation_would_keep_it(tmp_path, monkeypatch):
    """A period holds one block of 120 t. The third period earns 60 and costs 70, though 230 t of part blocks pay."""
    monkeypatch.setattr("orecut.engines.blocks.solver.scheduler._SMALL_CHOICES", 0)
    grades = [2, 2, 0.55] + [0.54] * 6
    model = "x,y,z,tonnes,cu\n" + "".join(f"{10 * n + 5},5,5,120,{cu}\n" for n, cu in enumerate(grades))
    tables = plan(tmp_path, "economics.fixed_cost = 70\nmine.capacity = 230", model)
    assert column(tables, "schedule", "cash_flow") == pytest.approx([1730, 1730])


@pytest.mark.parametrize(("close_early", "cash"), [("true", [3000 - 1000]), ("false", [3000, 2 - 1000])])
def test_a_block_plan_has_no_token_period(tmp_path, close_early, cash):
    """The 2 t that are left earn 2, and would put off a closure of 1,000."""
    keys = f"economics.closure_cost = 1000\noptimiser.close_early = {close_early}"
    tables = plan(tmp_path, keys, "x,y,z,tonnes,cu\n5,5,5,200,2\n15,5,5,2,0.6\n")
    assert column(tables, "schedule", "cash_flow") == pytest.approx(cash)


def test_a_full_mill_sends_the_poorer_ore_to_the_heap(tmp_path):
    keys = TWO_WAYS + "destinations.mill.capacity = 100\ndestinations.heap = { recovery = 0.6, cost = 1 }\n"
    tables = plan(tmp_path, keys + "mine.capacity = 400\nblocks.periods = 1")
    assert places(tables) == {"a": (1, "dump"), "b": (1, "heap"), "c": (1, "heap"), "e": (1, "mill")}
    assert column(tables, "plans", "total_cash_flow") == pytest.approx([-100 - 80 + 400 + 1500])
    c = next(row for row in tables.rows("blocks") if row["block_id"] == "c")
    assert (c["best_destination"], c["expected_loss"]) == ("mill", pytest.approx(100))


def test_a_limit_on_an_element_blends_in_rock_that_loses_money(tmp_path):
    model = "id,x,y,z,tonnes,cu,As\na,5,5,5,100,2,300\nb,15,5,5,100,0.3,20\nc,25,5,5,100,3,\n"
    keys = TWO_WAYS + 'elements.as.grade_unit = "ppm"\ndestinations.mill.max_grades.as = 160'
    tables = plan(tmp_path, keys, model)
    assert places(tables) == {"a": (1, "mill"), "b": (1, "mill")}
    row = next(row for row in tables.rows("feed_grades") if row["element"] == "as")
    assert (row["mean_grade"], row["max_grade"], row["min_grade"]) == (pytest.approx(160), 160, None)


def test_a_refinery_limits_the_metal(tmp_path):
    tables = plan(tmp_path, "mine.capacity = 1000\nproducts.cu.refining_capacity = 2.5")
    assert column(tables, "production", "quantity") == pytest.approx([1, 2])
    assert column(tables, "plans", "npv") == pytest.approx([500 * 0.8 + 1300 * 0.64])


def test_replanning_leaves_out_mined_blocks(tmp_path):
    flags = ["mined", "1", "0", "1", "0", "0", "0"]
    model = "".join(f"{line},{flag}\n" for line, flag in zip(SECTION.splitlines(), flags, strict=True))
    assert places(plan(tmp_path, "", model)) == {"b": (1, "waste"), "e": (1, "plant")}
    assert column(plan(tmp_path, "", model.replace(",0\n", ",1\n")), "plans", "status") == ["exhausted"]


def test_actuals_cannot_say_which_blocks_are_gone(tmp_path):
    keys = 'start = 2026-01-01\nactuals = "actuals.csv"'
    assert "column `mined`" in refusal(tmp_path, keys, actuals_csv="date,depleted_tonnes\n2026-12-01,100\n")


def test_scenarios_and_sensitivity_are_planned_afresh(tmp_path):
    tables = plan(tmp_path, 'sensitivity = { "plant.cost" = [3] }\n[scenarios.slump]\nprice_factor = 0.2')
    assert [(row["status"], row["npv"]) for row in tables.rows("plans")] == [
        ("ok", pytest.approx(1216)),
        ("uneconomic", 0),
    ]
    assert column(tables, "sensitivity", "npv")[0] == pytest.approx(500 * 0.8 + 1500 * 0.64)


def test_conflicting_limits_are_named_by_their_keys(tmp_path):
    keys = TWO_WAYS + "blocks.periods = 2\ndestinations.mill.minimum = 100\ndestinations.mill.min_grades.cu = 2.5"
    assert "period 1: destinations.mill.minimum; destinations.mill.min_grades.cu." in refusal(tmp_path, keys)


def test_a_block_larger_than_the_capacity_is_explained(tmp_path):
    assert "mine.capacity is 50, the pit needs 400 and its largest block 100" in refusal(tmp_path, "mine.capacity = 50")


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("dilution.rate = 0.1", "dilution"),
        ("stockpile = {}", "stockpile"),
        ("optimiser.current_cutoffs = [0.5]", "current_cutoffs"),
        ('sequence.by = "bench"', "sequence.by"),
        ("analysis.break_even_price = true", "break_even_price"),
        ("blocks.minimum_mined = 100", "blocks.periods"),
        ("sequence.bench_height = 20", "finds its own sequence"),
        ("destinations.dump.recovery = 0", "plant = false"),
        (TWO_WAYS + "destinations.mill.min_grades.cuu = 1", "Did you mean 'cu'"),
        (TWO_WAYS + "destinations.mill.grade_from = 0", "Give each destination its own"),
        (TWO_WAYS + "destinations.mill.grade_from = 1\ndestinations.mill.mean_grade = 0.5", "outside its class"),
        (TWO_WAYS + 'destinations.mill.probability_column = "p"', "required of every destination"),
        ('optimiser.method = "lane"\nblocks.periods = 3', 'is for method "blocks"'),
        ('source.kind = "minelib"', "no meaning for a MineLib instance"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, keys, named):
    with pytest.raises(ConfigError, match=named):
        attempt(configure(tmp_path, keys))


LIMESTONE = """
source = { path = "blocks.csv", block_size = [10, 10, 10] }
products.cao = { grade_unit = "%", sale_unit = "t", price = 7.8, refining_cost = 0.4, recovery = 0.945 }
mine = { capacity = 1000, cost = 0 }
economics.discount_rate = 0.1
optimiser = { method = "blocks", objective = "expected_loss" }
blocks.within = "model"
destinations.waste = { grade_from = 0, mean_grade = 27, recovery = 0, cost = 0.6 }
destinations.low = { grade_from = 35, mean_grade = 39, recovery = 0.58, cost = 1.85 }
destinations.medium = { grade_from = 40, mean_grade = 44, recovery = 0.70, cost = 2.2 }
destinations.plant = { grade_from = 45, mean_grade = 49, cost = 3.0 }
"""
SIMULATED = {"a": [30, 37, 37, 42], "b": [42, 46, 50, 50]}
WIDE = "id,x,y,z,tonnes,cao_1,cao_2,cao_3,cao_4\na,5,5,5,1000,30,37,37,42\nb,15,5,5,1000,42,46,50,50\n"
PLAIN = "id,x,y,z,tonnes,cao\na,5,5,5,1000,36.5\nb,15,5,5,1000,47\n"
CHANCES = "id,x,y,z,tonnes,cao,p1,p2,p3,p4\na,5,5,5,1000,36.5,.25,.5,.25,0\nb,15,5,5,1000,47,0,0,.25,.75\n"
BY_CHANCE = "".join(
    f'destinations.{name}.probability_column = "p{number}"\n'
    for number, name in enumerate(["waste", "low", "medium", "plant"], 1)
)
STACKED = "sgsim\n1\nvalue\n" + "".join(f"{a}\n{b}\n" for a, b in zip(*SIMULATED.values(), strict=True))
FORMS = {
    "columns": ('realisations.columns.cao = "cao_*"', WIDE),
    "stacked": ('realisations = { path = "sgsim.out", columns.cao = "value" }', PLAIN),
    "probabilities": (BY_CHANCE, CHANCES),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_papers_objective_puts_the_doubtful_block_last(tmp_path, form):
    tables = plan(tmp_path, *FORMS[form], base=LIMESTONE, sgsim_out=STACKED)
    assert places(tables) == {"b": (1, "plant"), "a": (2, "low")}
    # From the paper's matrix, for 1,000 t.
    losses = [2.3 / 4, (91.2 + 40.7) / 4]
    assert column(tables, "blocks", "expected_loss") == pytest.approx(losses, abs=0.03)
    assert column(tables, "blocks", "probability") == [0.75, 0.5]
    assert column(tables, "block_plans", "objective_value") == pytest.approx(
        [losses[0] / 1.1 + losses[1] / 1.21], abs=0.03
    )
    assert column(tables, "schedule", "cutoff") == pytest.approx([47, 36.5])
    matrix = {(row["destination"], row["true_class"]): row["loss"] for row in tables.rows("loss_matrix")}
    assert [matrix["waste", "plant"], matrix["plant", "waste"]] == pytest.approx([1.0266, 0.5119], abs=1e-4)


def test_classes_that_earn_more_elsewhere_are_reported_with_the_size(tmp_path):
    # The dump's class has a mean grade of 0.55, at which the mill would earn 5.5 a tonne and cost 4.
    keys = "destinations.dump.grade_from = 0\ndestinations.dump.mean_grade = 0.55\ndestinations.mill.grade_from = 0.8"
    tables = plan(tmp_path, TWO_WAYS + keys)
    assert "up to USD 1.5 more on 1 t" in column(tables, "plans", "message")[0]


def test_risk_by_hand(tmp_path):
    tables = plan(tmp_path, *FORMS["columns"], base=LIMESTONE)
    a, b = (np.array(grades) * 74.0 for grades in SIMULATED.values())
    held = (0.945 * b - 3000) / 1.1 + (0.58 * a - 1850) / 1.21

    def best(revenue):
        return (np.outer(revenue, [0, 0.58, 0.70, 0.945]) - [600, 1850, 2200, 3000]).max(axis=1)

    knowing = best(b) / 1.1 + best(a) / 1.21
    assert column(tables, "realisations", "npv") == pytest.approx(held)
    assert column(tables, "realisations", "npv_with_perfect_knowledge") == pytest.approx(knowing)
    (row,) = tables.rows("block_plans")
    assert row["perfect_knowledge_value"] == pytest.approx((knowing - held).mean())
    assert [row["npv_p10"], row["npv_p50"]] == pytest.approx([0.7 * held[0] + 0.3 * held[1], held[1:3].mean()])
    assert column(tables, "block_risk", "feed_grade_p50") == pytest.approx([48, 37])
    assert column(tables, "block_risk", "feed_tonnes_p10") == pytest.approx([1000, 300])


@pytest.mark.parametrize(
    ("form", "old", "new", "cause"),
    [
        ("probabilities", ".25,.5,.25,0", ".3,.25,.15,.12", "line 2: .* sum to 0.82"),
        ("columns", ",46,", ",-99,", "realisation 2"),
    ],
)
def test_unsound_uncertainty_is_refused(tmp_path, form, old, new, cause):
    keys, model = FORMS[form]
    assert re.search(cause, refusal(tmp_path, keys, model.replace(old, new), base=LIMESTONE))


def test_a_life_that_only_part_blocks_make_best_is_not_taken(tmp_path):
    # Part blocks would fill one period and leave too little for a second. Whole, one block fits in each.
    model = "id,x,y,z,tonnes,cu\na,5,5,5,110,1.5\nb,15,5,5,110,1.4\n"
    tables = plan(tmp_path, "economics.fixed_cost = 300", model)
    assert column(tables, "schedule", "cash_flow") == pytest.approx([1100 - 300, 990 - 300])
    assert column(tables, "plans", "npv_upper_bound") == pytest.approx(column(tables, "plans", "npv"))


def warnings_of(tables):
    return [row["check"] for row in tables.rows("checks") if not row["passed"]]


def test_the_default_horizon_waits_for_a_price_that_pays(tmp_path):
    """Nothing pays at 100. Stripping a and b then costs 200, and c and e earn 2,000 in the second period."""
    tables = plan(tmp_path, "products.cu.price = [100, 1000]")
    assert column(tables, "plans", "npv") == pytest.approx([-200 / 1.25 + 2000 / 1.25**2])


def simulated(extra="", scale=1):
    header, *rows = SECTION.splitlines()
    lines = [f"{row},{scale * float(row.split(',')[-1])},{scale * float(row.split(',')[-1])},9" for row in rows]
    return "\n".join([f"{header},cu_1,cu_2,{extra or 'samples'}", *lines])


def test_a_stray_column_is_not_taken_for_a_realisation(tmp_path):
    assert "'cu_var'" in refusal(tmp_path, "realisations.columns.cu = 'cu_*'", simulated("cu_var"))
    assert plan(tmp_path, "realisations.columns.cu = 'cu_#'", simulated("cu_var")).count("realisations") == 2


@pytest.mark.parametrize(("scale", "warnings"), [(1, []), (0.5, ["realisations_match_estimates"])])
def test_realisations_are_compared_with_the_estimate(tmp_path, scale, warnings):
    assert warnings_of(plan(tmp_path, "realisations.columns.cu = 'cu_*'", simulated(scale=scale))) == warnings


def test_a_dump_without_its_recovery_is_reported(tmp_path):
    keys = "plant = false\ndestinations = { waste = {}, mill = { cost = 4 } }"
    assert warnings_of(plan(tmp_path, keys)) == ["dumps_recover_nothing"]


def test_grade_limits_that_cross_are_refused(tmp_path):
    keys = "plant = false\ndestinations.mill = { min_grades.cu = [0.4, 0.6], max_grades.cu = 0.5 }"
    with pytest.raises(ConfigError, match=r"min_grades\.cu: is above"):
        plan(tmp_path, keys)


def test_a_stacked_file_for_another_grid_is_refused(tmp_path):
    keys = "realisations = { path = 'sims.out', columns.cu = 'value' }"
    assert "grid of 12 cells" in refusal(tmp_path, keys, sims_out="sgsim\n1 4 1 3\nvalue\n" + "0.5\n" * 24)
