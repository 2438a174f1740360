"""A strategic schedule from month to month: actuals, opening stock, a kept sequence and the value bridge."""

import pytest
from pytest import approx

import orecut
from support.studies import failed_checks, frame, present_value, solve, stored, study, table

MODEL = "z,phase,tonnes,au 10,1,100,3 0,1,100,3 10,2,100,0 0,2,100,2"
PITS = "pit,z,phase,tonnes,au n,0,1,100,3 s,0,1,100,2"


def areas(**south):
    return {"north": {"source": {"where": {"pit": ["n"]}}}, "south": {"source": {"where": {"pit": ["s"]}}} | south}


def started(folder, actuals, **keys):
    return {"start": "2027-01-01", "actuals": table(folder, "actuals", actuals)} | keys


def test_actuals_come_off_the_top_of_their_own_phase(tmp_path):
    keys = started(tmp_path, "date,phase,depleted_tonnes 2027-12-31,1,130 2027-12-31,2,40")
    results = solve(tmp_path, MODEL, "2028-01-01", **keys)
    assert results.panels.tonnes.tolist() == approx([0, 70, 60, 100])
    assert results.plans.npv[0] == approx(present_value(70 * 24 + 30 * 14 - 60, 70 * 14))
    assert results.actuals.depleted_tonnes.tolist() == [170]
    assert not failed_checks(results)


def test_a_part_bench_counts_as_its_part_in_sinking(tmp_path):
    model = "z,phase,tonnes,au 20,1,10,2 10,1,10,2 0,1,10,2"
    keys = started(tmp_path, "date,depleted_tonnes 2027-12-31,5", sequence={"max_benches": 2.5})
    assert solve(tmp_path, model, "2028-01-01", **keys).plans.npv[0] == approx(present_value(25 * 14))


def test_an_area_that_is_open_has_paid_its_capital(tmp_path):
    keys = started(tmp_path, "date,area,depleted_tonnes 2027-12-31,South,50", areas=areas(capital=500))
    assert solve(tmp_path, PITS, "2028-01-01", **keys).plans.npv[0] == approx(present_value(2400, 700))


@pytest.mark.parametrize(
    ("actuals", "words"),
    [
        ("date,depleted_tonnes 2027-12-31,50", "names no area"),
        ("date,area,depleted_tonnes 2027-12-31,nort,50", "Did you mean 'north'"),
        ("date,area,phase,depleted_tonnes 2027-12-31,north,7,50", "the phase '7'"),
        ("date,area,depleted_tonnes 2027-12-31,north,150", "from the area 'north', which holds 100"),
    ],
)
def test_actuals_that_do_not_fit_the_model(tmp_path, actuals, words):
    with pytest.raises(orecut.OrecutError, match=words):
        solve(tmp_path, PITS, "2028-01-01", **started(tmp_path, actuals, areas=areas()))


def test_actuals_with_no_phase_are_warned_of(tmp_path):
    results = solve(tmp_path, MODEL, "2028-01-01", **started(tmp_path, "date,depleted_tonnes 2027-12-31,130"))
    assert "130 t have no phase" in failed_checks(results)["actuals_by_phase"]


def test_actuals_that_put_a_phase_below_an_earlier_one_are_warned_of(tmp_path):
    keys = started(tmp_path, "date,phase,depleted_tonnes 2027-12-31,1,10 2027-12-31,2,160")
    assert (
        "phase 2 is mined below 90 t" in failed_checks(solve(tmp_path, MODEL, "2028-01-01", **keys))["actuals_in_order"]
    )


def test_a_material_in_stock_may_be_mined_out_but_not_misspelt(tmp_path):
    def planned(material):
        return solve(
            tmp_path,
            "rock,tonnes,au oxide,10,0",
            source={"columns": {"material": "rock"}},
            plant={
                "materials": {
                    "oxide": {"recovery": 0.9},
                    **({"fresh": {"recovery": 0.5}} if material == "fresh" else {}),
                }
            },
            stockpile={
                "rehandling_cost": 1,
                "opening": table(tmp_path, "stock", f"material,tonnes,au {material},40,3"),
            },
        )

    assert planned("fresh").plans.npv[0] == approx(present_value(40 * 9))
    with pytest.raises(orecut.OrecutError, match="Did you mean 'oxide'"):
        planned("oxde")


def test_a_mine_that_is_worked_out_is_exhausted(tmp_path):
    results = solve(
        tmp_path, "tonnes,au 100,2", "2028-01-01", **started(tmp_path, "date,depleted_tonnes 2027-12-31,100")
    )
    assert (results.plans.status[0], results.plans.npv[0]) == ("exhausted", 0)


def test_opening_stock_has_its_material_s_recovery_and_is_not_diluted_again(tmp_path):
    results = solve(
        tmp_path,
        "rock,tonnes,au oxide,10,0 fresh,10,0",
        source={"columns": {"material": "rock"}},
        plant={"materials": {"fresh": {"recovery": 0.5}}},
        dilution={"rate": 0.5},
        stockpile={
            "rehandling_cost": 1,
            "opening": table(tmp_path, "stock", "material,tonnes,au oxide,30,2 fresh,40,3"),
        },
    )
    assert results.plans.npv[0] == approx(present_value(30 * 14 + 40 * 9))


@pytest.mark.parametrize(("min_gain", "first"), [(0.05, "north"), (0.001, "south"), (None, "south")])
def test_a_sequence_is_kept_unless_a_new_one_gains_enough(tmp_path, min_gain, first):
    keys = {"start": "2027-01-01", "areas": areas(), "optimiser": {"min_gain": min_gain}}
    old = stored(study(tmp_path, PITS, **keys), "2027-01-01")
    # South is now the richer, and mining it first would add 0.4%.
    new = stored(study(tmp_path, PITS.replace("100,2", "100,3.2"), **keys), "2027-01-01", old)
    assert frame(new, "bench_schedule").area[0] == first
    assert ("sequence_kept" in frame(new, "plans").message_codes[0]) == (first == "north")


def bridge(folder, depleted, model=MODEL, **changes):
    actuals = f"date,phase,depleted_tonnes 2027-12-31,1,{depleted}"
    old = stored(study(folder, MODEL, **started(folder, actuals)), "2027-01-01")
    new = stored(study(folder, model, **started(folder, actuals, **changes)), "2028-01-01", old)
    steps = frame(new, "value_bridge").set_index("step").npv_change
    assert steps.sum() == approx(frame(new, "plans").npv[0] - frame(old, "plans").npv[0])
    return steps[steps.abs() > 1e-4].to_dict()


@pytest.mark.parametrize(
    ("depleted", "changes", "step"),
    [
        (100, {}, {}),
        (200, {}, {"depletion": present_value(1300) - present_value(2400, 1300)}),
        (100, {"products": {"au": {"price": 11}}}, {"prices": present_value(300, 200)}),
        (100, {"plant": {"cost": 6}}, {"costs": present_value(-100, -100)}),
        (100, {"plant": {"capacity": 200}}, {"capacities": present_value(1300, -1300)}),
        (100, {"model": MODEL.replace("100,2", "100,2.5")}, {"resource_model": present_value(0, 500)}),
    ],
)
def test_the_bridge_names_the_cause(tmp_path, depleted, changes, step):
    passing = {"time": 0.1 * present_value(2400, 2400, 1300), "cash_taken": -2400}
    assert bridge(tmp_path, depleted, **changes) == approx(passing | step)
