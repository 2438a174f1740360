"""Each key of the strategic schedule, from the files to the tables, against a hand calculation."""

import numpy as np
import pytest
from pytest import approx

import orecut
from orecut.inputs.panels import blocks
from orecut.planning.shells import similar_phases
from support.portfolios import textbook
from support.studies import failed_checks, present_value, solve, table

TWO_PHASES = "z,phase,tonnes,au 10,1,100,2 10,2,100,0 0,2,100,2"
TWO_ROCKS = "z,phase,rock,tonnes,au 0,1,Oxide,100,1 0,1,FRESH,100,2 0,1,fresh,50,0.4"
BY_ROCK = {"columns": {"material": "rock"}}


def test_the_next_phase_is_stripped_while_the_first_feeds_the_plant(tmp_path):
    results = solve(tmp_path, TWO_PHASES, mine={"capacity": 150})
    assert results.plans.npv[0] == approx(present_value(1350, 1350))
    assert results.bench_schedule[["period", "phase", "bench", "share", "ore_tonnes"]].values.tolist() == [
        [1, "1", 10, approx(1), approx(100)],
        [1, "2", 10, approx(0.5), 0],
        [2, "2", 10, approx(0.5), 0],
        [2, "2", 0, approx(1), approx(100)],
    ]
    assert results.plans.npv[0] <= results.plans.npv_upper_bound[0] + 1e-6


def test_each_rock_has_its_own_routes_costs_throughput_and_tail(tmp_path):
    fresh = {"throughput": 0.8, "cost": 6, "recovery": 0.9, "tail": {"au": 0.2}}
    destinations = {
        "mill": {"capacity": 125, "cost": 7, "materials": {"fresh": fresh}},
        "heap": {"cost": 1, "recovery": 0.5, "materials": {"fresh": False}},
    }
    mine = {"materials": {"oxide": {"cost": 0.5}}}
    results = solve(tmp_path, TWO_ROCKS, source=BY_ROCK, mine=mine, plant=False, destinations=destinations)
    # Fresh rock fills the mill and gives 100 × 0.9 × 1.8 g. Oxide gives 50 g on the heap. Poor fresh rock is dumped.
    assert results.plans.npv[0] == approx(present_value(1620 - 600 + 500 - 100 - 200))
    assert results.cutoffs[["material", "destination", "cutoff", "tonnes"]].values.tolist() == [
        ["Oxide", "heap", 1, approx(100)],
        ["FRESH", "mill", 2, approx(100)],
    ]
    assert results.constraints.set_index("constraint").used["destinations.mill.capacity"] == approx(125)


def test_dilution_haulage_and_depth(tmp_path):
    results = solve(
        tmp_path,
        areas={
            "north": {"source": {"path": table(tmp_path, "north", "z,tonnes,au 50,100,2 50,40,0")}, "haulage_cost": 2}
        },
        mine={"cost_per_metre": 0.01, "reference_elevation": 100},
        plant={"capacity": 200},
        dilution={"rate": 0.2, "ore_loss": 0.1, "grades": {"au": 0.5}},
        rehabilitation={"cost": 0.5},
    )
    # 90 t of ore and 18 t of diluent hold 189 g. The fleet moves 158 t at 1.5, and 50 t are dumped.
    costs = {"mining_cost": 237, "haulage_cost": 216, "processing_cost": 540, "rehabilitation_cost": 25}
    assert results.schedule.iloc[0][list(costs)].to_dict() == approx(costs)
    assert results.plans.npv[0] == approx(present_value(1890 - sum(costs.values())))


def test_a_block_s_own_figures_decide_its_route(tmp_path):
    model = "tonnes,au,rec,pcost,mcost 50,1,0.9,3,2 50,1,0.4,6,1 50,1,0.9,9.5,1"
    plant = {"capacity": 1000, "cost": False, "cost_column": "pcost", "recovery_columns": {"au": "rec"}}
    results = solve(tmp_path, model, plant=plant, mine={"cost_column": "mcost"})
    assert results.plans.npv[0] == approx(present_value(50 * (9 - 3) - 200))


def test_a_blend_limit_draws_in_clean_rock_that_loses_money(tmp_path):
    results = solve(
        tmp_path,
        "tonnes,au,arsenic 50,3,900 100,0.4,100",
        elements={"arsenic": {"grade_unit": "ppm"}},
        plant=False,
        destinations={"mill": {"capacity": 500, "cost": 5, "max_grades": {"arsenic": 500}}},
    )
    assert results.plans.npv[0] == approx(present_value(50 * 25 - 50 * 1 - 150))
    assert results.feed_grades.set_index("element").mean_grade["arsenic"] == approx(500)


@pytest.mark.parametrize(
    ("south", "cash"),
    [
        ({}, (2400, 1400)),
        ({"capital": 500}, (2400, 900)),
        ({"capital": 1500}, (2400,)),
        ({"earliest": 3}, (2400, 0, 1400)),
        ({"earliest": "2028-06-01"}, (2400, 0, 1400)),
        ({"capacity": 50}, (1900, 1900)),
    ],
)
def test_areas_share_the_mill(tmp_path, south, cash):
    model = "pit,tonnes,au n,100,3 s,100,2"
    areas = {"north": {"source": {"where": {"pit": ["n"]}}}, "south": {"source": {"where": {"pit": ["s"]}}} | south}
    assert solve(tmp_path, model, areas=areas).plans.npv[0] == approx(present_value(*cash))


@pytest.mark.parametrize(("stockpile", "cash"), [({}, (3200, 1500, 500)), ({"grade_bins": []}, (3200, 1000, 1000))])
def test_a_pile_is_mixed_if_the_site_says_so(tmp_path, stockpile, cash):
    # The fleet is there for one year only.
    keys = {"mine": {"capacity": [300, 0, 0, 0, 0, 300]}, "stockpile": stockpile | {"rehandling_cost": 0}}
    assert solve(tmp_path, "tonnes,au 100,4 100,2 100,1", **keys).plans.npv[0] == approx(present_value(*cash), rel=1e-3)


def test_sinking_sets_the_life(tmp_path):
    model = "z,phase,tonnes,au " + " ".join(f"{-10 * n},1,10,2" for n in range(6))
    assert solve(tmp_path, model, sequence={"max_benches": 2}).plans.npv[0] == approx(present_value(280, 280, 280))


def test_waste_where_is_dug_and_dumped(tmp_path):
    model = "z,phase,class,tonnes,au 10,1,inferred,100,5 0,1,measured,100,2"
    results = solve(tmp_path, model, source={"waste_where": {"class": ["inferred"]}})
    assert results.plans.npv[0] == approx(present_value(1500 - 200))


def test_development_comes_first(tmp_path):
    keys = {"development": {"tonnes": 10, "capacity": 10, "cost": 3}, "left_in_situ": {"share": 1}}
    assert solve(tmp_path, "tonnes,au 100,2 100,0", **keys).plans.npv[0] == approx(present_value(-30, 1400))


@pytest.mark.parametrize("keys", ["", "dilution = { rate = 0.1, ore_loss = 0.05 }\nrehabilitation.cost = 0.3"])
def test_one_panel_agrees_with_optimal(tmp_path, keys):
    quick = f"{keys}\nanalysis.capacity_values = false\n"
    optimal, strategic = (
        orecut.solve(textbook(tmp_path, f"{quick}optimiser.method = '{method}'")).plans.iloc[0]
        for method in ("optimal", "strategic")
    )
    assert strategic.npv == approx(optimal.npv, rel=1e-3)
    assert strategic.break_even_cutoff == approx(optimal.break_even_cutoff)
    assert strategic.npv_upper_bound >= optimal.npv * (1 - 1e-9)


def test_a_mine_that_cannot_pay_is_planned_whole(tmp_path):
    plan = solve(tmp_path, "tonnes,au 100,0.55").plans.iloc[0]
    assert (plan.status, plan.npv) == ("uneconomic", approx(present_value(-50)))


def test_a_plan_does_not_stand_idle_to_put_closure_off(tmp_path):
    plan = solve(tmp_path, "tonnes,au 200,2", economics={"closure_cost": 1000}).plans.iloc[0]
    assert (plan.life_periods, plan.npv) == approx((2, present_value(1400, 400)))


def test_analyses(tmp_path):
    results = solve(
        tmp_path,
        "tonnes,au 150,2",
        analysis={"capacity_values": True, "break_even_price": False},
        sensitivity={"plant.capacity": [50]},
        scenarios={"low": {"price_factor": 0.5}},
        price_risk={"volatility": {"au": 0.2}, "foresight_paths": 1},
    )
    assert results.plans.npv.tolist() == approx([present_value(1400, 700), present_value(400, 200)])
    assert results.plans.npv_at_base_cutoffs[1] == approx(present_value(400, 200))
    assert results.sensitivity.npv[0] == approx(present_value(700, 700, 700))
    worth = results.capacity_values.set_index("capacity").value_per_unit
    assert worth.to_dict() == approx({"mine.capacity": 0, "plant.capacity": present_value(14, -14)}, abs=1e-6)
    assert results.price_risk.npv_mean[0] == approx(results.plans.npv[0], rel=0.02)


def cone(seed=1):
    random = np.random.default_rng(seed)
    cells = [(x, y, z) for x in range(9) for y in range(9) for z in range(4)]
    grades = [3.0 / (1 + np.hypot(x - 4, y - 4)) * random.lognormal(0, 0.3) for x, y, _ in cells]
    return "x,y,z,tonnes,au " + " ".join(
        f"{x},{y},{z},10,{grade:.3f}" for (x, y, z), grade in zip(cells, grades, strict=True)
    )


def test_shells_are_grouped_into_phases_with_benches(tmp_path):
    keys = {"source": {"block_size": [1, 1, 1]}, "sequence": {"by": "pit_shells"}, "plant": {"capacity": 400}}
    results = solve(tmp_path, cone(), pit={"phases": 2}, **keys)
    shells = solve(tmp_path, cone(), optimiser={"method": "lane"}, **keys).pit_by_pit
    assert results.pit_by_pit.value.tolist() == approx(shells.value.tolist())
    assert results.panels.tonnes.sum() == approx(shells.tonnes.max())
    assert set(results.panels.phase) == {"1", "2"} and results.panels.bench.nunique() == 4


def test_phases_are_as_even_as_the_shells_allow():
    assert similar_phases(np.cumsum([1.0, 1, 8, 5, 5, 2, 8]), 3).tolist() == [0, 0, 0, 1, 1, 2, 2]
    assert similar_phases(np.cumsum([1.0, 1]), 3).tolist() == [0, 1]


def test_a_large_model_is_binned_with_its_tonnes_and_metal_kept(tmp_path, monkeypatch):
    keys = {"sequence": {"by": "bench"}, "plant": {"capacity": 400}}
    exact = solve(tmp_path, cone(), **keys)
    monkeypatch.setattr(blocks, "MAX_EXACT_BLOCKS", 0)
    binned = solve(tmp_path, cone(), **keys)
    assert len(binned.parcels) < len(exact.parcels)
    assert binned.parcels.tonnes @ binned.parcels["mean"] == approx(exact.parcels.tonnes @ exact.parcels["mean"])
    assert binned.plans.npv[0] == approx(exact.plans.npv[0], rel=1e-3)


def test_the_order_of_rows_does_not_matter(tmp_path):
    header, *rows = cone().split()
    keys = {"sequence": {"by": "bench"}, "plant": {"capacity": 400}}
    plans = [solve(tmp_path, " ".join([header, *order]), **keys).bench_schedule for order in (rows, rows[::-1])]
    assert plans[0].share.tolist() == plans[1].share.tolist()


def test_a_key_that_only_strategic_honours_chooses_it(tmp_path):
    assert solve(tmp_path, TWO_PHASES, optimiser=False).plans.method[0] == "optimal"
    assert solve(tmp_path, TWO_PHASES, optimiser=False, sequence={"max_benches": 1}).plans.method[0] == "strategic"


@pytest.mark.parametrize(
    ("model", "keys", "words"),
    [
        (
            TWO_PHASES,
            {"optimiser": {"method": "lane"}, "mine": {"max_increase": 5}},
            'max_increase: is for method "strat',
        ),
        (TWO_PHASES, {"left_in_situ": {"decay": 1}}, "decay: cannot be honoured"),
        (TWO_PHASES, {"plant": {"materials": {"oxide": False}}}, "source.columns.material"),
        (TWO_ROCKS, {"source": BY_ROCK, "plant": {"materials": {"oxyde": False}}}, "oxyde.*Did you mean 'Oxide'"),
        (TWO_PHASES, {"sequence": {"by": "phase", "max_benches": 2}}, "not divided into benches"),
        (TWO_PHASES, {"mine": {"cost_per_metre": 0.1}}, "reference_elevation: is required"),
        (TWO_PHASES, {"areas": {"a": {}, "b": {}}}, "same rock as the area 'a'"),
        (TWO_PHASES, {"areas": {"a": {"source": {"pth": "a.csv"}}}}, r"areas\.a\.source\.pth: unknown key"),
        (
            "tonnes,au,c 50,1,3 50,1,",
            {"plant": {"cost": False, "cost_column": "c"}},
            "50 t have no value in column 'c'",
        ),
        (
            TWO_PHASES,
            {"plant": False, "mine": {"capacity": 50}, "destinations": {"mill": {"minimum": 80}}},
            "(?=.*mine.capacity)(?=.*destinations.mill.minimum)",
        ),
    ],
)
def test_what_cannot_be_planned_is_named(tmp_path, model, keys, words):
    with pytest.raises(orecut.OrecutError, match=words):
        solve(tmp_path, model, **keys)


def test_rock_that_cannot_be_blended_is_reported(tmp_path):
    keys = {"elements": {"s": {"grade_unit": "%"}}, "destinations": {"mill": {"max_grades": {"s": 2}}}}
    results = solve(tmp_path, "tonnes,au,s 50,3,1 70,3,", plant=False, **keys)
    assert "70 t have no grade of s" in failed_checks(results)["blend_grades_known"]


def test_a_scenario_can_shut_a_material_out(tmp_path):
    keys = {"source": BY_ROCK, "plant": {"capacity": 500, "materials": {"oxide": {"cost": 4}}}}
    results = solve(tmp_path, TWO_ROCKS, scenarios={"shut": {"set": {"plant.materials.oxide": False}}}, **keys)
    assert results.plans.npv.tolist() == approx([present_value(600 + 1500 - 250), present_value(1500 - 250)])
