"""The papers' cases and Marvin. Optima were computed by a separate implementation; other values are printed ones."""

import csv
from dataclasses import replace
from functools import cache
from importlib.resources import files

import numpy as np
import pytest
from pytest import approx

from orecut.engines.cutoff.lane_details import candidates, value_curves
from orecut.model.plan import Policy
from support import problems
from support.problems import follow, solve

case = cache(problems.case)
CETIN = (0.796, 0.770, 0.744, 0.715, 0.684, 0.652, 0.616, 0.578, 0.537, 0.493, 0.444, 0.392, 0.335, 0.273)
CETIN_NPV, WITH_REHABILITATION = 2_059_078_086, 2_052_617_146
CETIN_GRID = (0.0, 2.0, 0.001)
TABLE_4 = [
    12_404_000,
    12_107_529,
    11_824_897,
    11_524_817,
    11_281_821,
    11_098_985,
    10_900_166,
    10_724_922,
    10_562_424,
    10_401_423,
    10_275_893,
    10_158_383,
    10_105_685,
    3_044_589,
]


def assert_proven(solution):
    assert solution.npv <= solution.upper_bound <= solution.npv + 0.01 * abs(solution.npv)


@pytest.mark.parametrize(
    ("name", "optimum", "lane_within"),
    [
        ("plain", 1258.15, 0.003),
        ("small_refinery", 833.63, 0.003),
        ("escalated", 1970.46, 0.005),
        ("ore_dilution", 721.62, 0.003),
        ("inventory_dilution", 680.55, 0.003),
        ("paper_dilution", 859.89, 0.003),
        ("paper_dilution_waste_only", 992.64, 0.003),
    ],
)
def test_textbook(name, optimum, lane_within):
    best, lane = solve(case("textbook", name), "optimal", bound=True), solve(case("textbook", name), "lane")
    assert best.npv == approx(optimum, abs=0.006)
    assert lane.converged and lane.npv == approx(optimum, rel=lane_within)
    assert_proven(best)


def test_textbook_schedule_as_printed():
    solution = solve(case("textbook", "plain"), "lane")
    plan = solution
    assert plan.npv >= 1254
    assert plan.cutoff == approx([0.5] * 7 + [0.49, 0.46, 0.44, 0.40], abs=0.025)
    first_year = plan.depleted_tonnes[0], plan.processed_tonnes[0], plan.quantity[0, 0], plan.cash_flow[0]
    assert first_year == approx((100, 50, 37.5, 250))
    assert plan.bottleneck[0] == "mine+plant"
    assert solution.break_even.cutoff == approx(0.1)
    assert solution.break_even.npv == approx(578.75, abs=0.005)
    assert solution.iterations[0].cutoffs[0] == approx(0.4)


def test_textbook_working_as_printed():
    problem = case("textbook", "plain")
    plan = solve(problem, "lane")
    curves = value_curves(plan, np.array([0.4]), opportunity_cost=0.0)
    assert [1000 * curves[name][0] for name in ("v_mine", "v_plant", "v_refinery")] == approx([3200, 2600, 3050])
    first = {name: column[0] for name, column in candidates(plan).items()}
    time_cost = 300 + 0.15 * plan.npv
    assert first == approx(
        {
            "period": 1,
            "mine_limited": 0.1,
            "plant_limited": (2 + time_cost / 50) / 20,
            "refinery_limited": 2 / (20 - time_cost / 40),
            "mine_plant": 0.5,
            "mine_refinery": 0.2**0.5,
            "plant_refinery": 0.6,
            "opportunity_cost": 0.15 * plan.npv,
        }
    )


def test_textbook_variations():
    assert solve(case("textbook", "small_refinery"), "lane").bottleneck[0] == "refinery"
    assert solve(case("textbook", "ore_dilution"), "break_even").cutoff == approx(0.104, abs=5e-4)
    whole = follow(case("textbook", "inventory_dilution"), Policy((0.0,)))
    assert not whole.waste_tonnes.any()
    assert (whole.depleted_tonnes.sum(), whole.quantity.sum()) == approx((1100, 500))
    assert follow(case("textbook", "paper_dilution"), Policy((0.5,))).cash_flow[0] == approx(160.15, abs=0.005)


def test_copper_published_policy():
    plan = follow(case("copper", "published_policy"), Policy(CETIN))
    assert plan.npv == approx(CETIN_NPV, abs=10)
    first_year = plan.depleted_tonnes[0], plan.quantity[0, 0], plan.cash_flow[0]
    assert first_year == approx((12_404_002, 102_575, 298_440_664), abs=1)
    assert plan.processed_tonnes[13] == approx(3_028_856, abs=1)


def test_copper_as_printed():
    plan = solve(case("copper", "as_printed"), "grid", grid=CETIN_GRID)
    assert plan.npv == approx(CETIN_NPV, rel=1e-4)
    assert plan.cutoff == approx(CETIN, abs=0.03)
    assert plan.cutoff == approx(plan.cutoff.round(3), abs=1e-12)


@pytest.mark.parametrize(
    ("name", "optimum"), [("as_printed", 2_059_139_384), ("with_rehabilitation", WITH_REHABILITATION)]
)
def test_copper_optimum(name, optimum):
    solution = solve(case("copper", name), "optimal", bound=True)
    assert solution.npv == approx(optimum, rel=1e-7)
    assert_proven(solution)


def test_copper_left_in_situ():
    plan = follow(case("copper", "published_policy_in_situ"), Policy(CETIN))
    assert plan.excavated_tonnes == approx(TABLE_4, abs=2)
    assert plan.excavated_tonnes.sum() == approx(146_415_534, abs=2)
    assert plan.npv == approx(2_051_806_382, abs=10)
    problem = case("copper", "optimised_in_situ")
    assert solve(problem, "grid", grid=CETIN_GRID).npv >= WITH_REHABILITATION * (1 - 1e-4)
    best = solve(problem, "optimal", bound=True)
    assert best.npv > WITH_REHABILITATION
    assert_proven(best)


@pytest.mark.parametrize(
    ("name", "rises"), [("mine_1_cash", False), ("mine_2_cash", False), ("mine_1_npv", True), ("mine_2_npv", False)]
)
def test_fixed_cutoff_against_price(name, rises):
    printed = csv.DictReader((files("orecut.data") / "price_published.csv").read_text().splitlines())
    problem, cutoffs = case("price", name), []
    for row in (row for row in printed if row["deposit"] == name):
        priced = replace(
            problem, parameters=replace(problem.parameters, price=np.full_like(problem.parameters.price, row["price"]))
        )
        plan = solve(priced, "fixed", objective="cash_flow" if "cash" in name else "npv")
        assert plan.cutoff == approx(float(row["cutoff"]), abs=0.05)
        assert (plan.cash_flow.sum() if "cash" in name else plan.npv) == approx(float(row["value"]), rel=0.01, abs=3000)
        cutoffs.append(plan.cutoff[0])
    assert len(cutoffs) == 15
    assert (cutoffs[-1] > cutoffs[0]) == rises
    assert (np.diff(cutoffs) * (1 if rises else -1) > -1e-6).all()


@pytest.mark.parametrize("method", ["lane", "optimal"])
def test_underground_vein(method):
    problem = case("underground", "vein")
    solution = solve(problem, method, bound=True)
    plan = solution
    assert plan.status == "uneconomic" and plan.npv == approx(-4_053_317, rel=1e-3)
    assert plan.development_tonnes.sum() / 2010.96 == approx(17.59, abs=0.005)
    assert plan.duration.sum() == approx(27.90, abs=0.005)
    assert (plan.processed_tonnes.sum(), plan.quantity.sum()) == approx((99_824, 15_508), abs=1)
    assert np.isnan(plan.cutoff[:17]).all() and plan.bottleneck[16:19] == ("development", "plant+development", "plant")
    assert_proven(solution)


def test_underground_tonnes_above_the_papers_cutoff():
    plan = follow(case("underground", "vein"), Policy((4.597,)))
    assert plan.processed_tonnes.sum() == approx(64_726, abs=1)
    assert plan.head_grade[-1, 0] == approx(6.158, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "optimum", "break_even", "lane_within"),
    [
        ("one_increment", 758.8e6, 706.6e6, 0.003),
        ("benches", 610.1e6, 562.2e6, 0.005),
        ("phases", 732.1e6, 665.8e6, 0.005),
    ],
)
def test_marvin(shared, name, optimum, break_even, lane_within):
    problem = case(shared / "cases" / "marvin.toml", name)
    best = solve(problem, "optimal", bound=True)
    assert best.npv == approx(optimum, rel=0.002)
    assert best.break_even.npv == approx(break_even, rel=0.002)
    assert best.break_even.cutoff == approx(0.355, abs=5e-4)
    for method in ("lane", "grid"):
        assert solve(problem, method).npv == approx(optimum, rel=lane_within)
    assert_proven(best)


def test_marvin_stockpiled(shared):
    problem = case(shared / "cases" / "marvin.toml", "stockpiled")
    assert solve(problem, "optimal").npv >= 797e6
    for cutoff, npv in ((0.70, 788.1e6), (0.83, 796.9e6)):
        assert solve(problem, "given", cutoffs=(cutoff,)).npv == approx(npv, rel=0.002)
