"""The reference optima that the tests and docs quote, calculated again without orecut."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference.cutoff_optimiser import best_on_bins, best_on_blocks, with_stockpile
from reference.strategic_milp import merged

DATA = Path(__file__).resolve().parents[2] / "data"
# Marvin's published economics: net revenue of a tonne at 1% Cu and at 1 g/t Au, then capacities and mining cost.
CU, AU, PROCESSING = 0.01 * 0.88 * (2000 - 720), 0.6 * (12 - 0.2), 4.0
FLEET = {"mine": 60e6, "plant": 20e6, "mining_cost": 0.9, "rate": 0.1}


@pytest.mark.parametrize(
    ("case", "name", "life", "optimum", "within"),
    [
        ("textbook", "plain", 11, 1258.15, 0.006),
        ("textbook", "small_refinery", 16, 833.63, 0.006),
        ("textbook", "escalated", 13, 1970.46, 0.006),
        ("textbook", "ore_dilution", 11, 721.62, 0.006),
        ("textbook", "inventory_dilution", 12, 680.55, 0.006),
        ("textbook", "paper_dilution", 12, 859.89, 0.006),
        ("textbook", "paper_dilution_waste_only", 12, 992.64, 0.006),
        ("copper", "as_printed", 14, 2_059_139_384, 200),
        ("copper", "with_rehabilitation", 14, 2_052_617_146, 200),
    ],
)
def test_optima_of_the_papers_cases(case, name, life, optimum, within):
    """`life` is the best number of periods: one more or fewer gives a lower value, or no plan."""
    config = tomllib.loads((DATA / f"{case}.toml").read_text("utf-8"))
    keys = merged(config["defaults"], config["deposits"][name])
    bins = pd.read_csv(DATA / keys["source"]["path"])[["grade_from", "grade_to", "tonnes"]].to_numpy().T
    assert best_on_bins(*bins, keys, life) == approx(optimum, abs=within)


@pytest.fixture(scope="module")
def marvin(shared):
    blocks = pd.read_csv(shared / "data" / "marvin" / "marvin_pit.csv")
    return blocks.assign(margin=CU * blocks.cu + AU * blocks.au - PROCESSING)


@pytest.mark.parametrize(
    ("phase", "bench", "optimum", "break_even"),
    [(0, 0, 758.8e6, 706.6e6), (0, 1, 610.1e6, 562.2e6), (1, 1, 732.1e6, 665.8e6)],
)
def test_optima_of_marvin(marvin, phase, bench, optimum, break_even):
    rock = (
        (1e4 * phase * marvin.phase - bench * marvin.z).to_numpy(),
        marvin.tonnes.to_numpy(),
        marvin.margin.to_numpy(),
    )
    assert best_on_blocks(*rock, **FLEET, cutoffs=np.linspace(0, 10, 81)) == approx(optimum, rel=0.002)
    assert best_on_blocks(*rock, **FLEET, cutoffs=[0]) == approx(break_even, rel=0.002)


@pytest.mark.parametrize(("grade", "npv"), [(0.70, 788.1e6), (0.83, 796.9e6)])
def test_marvin_with_a_stockpile(marvin, grade, npv):
    rock = marvin.tonnes.to_numpy(), marvin.margin.to_numpy()
    assert with_stockpile(*rock, CU * grade - PROCESSING, 0.2, rehandling_cost=0.2, **FLEET) == approx(npv, rel=0.002)
