"""What the report says limits a plan, and what it shows of destinations and shells. Figures are calculated by hand."""

import re

import numpy as np
import openpyxl
import pytest

from orecut.report.assumptions import key_name
from orecut.report.excel.workbook import write_workbook
from orecut.report.limits_summary import limits_summary, value_per_unit
from orecut.report.run import Run
from orecut.report.shells import PLANT, STOCKPILE, WASTE, block_destinations, shell_periods
from orecut.report.stages import limits_by_period, main_limits
from orecut.report.units import approximate_money
from orecut.store.tables import Tables
from support.report_runs import column, portfolio_file, publish, visible_text

GIVEN = """
[defaults.analysis]
capacity_values = false

[deposits.driven]
mine.capacity = 500
development = { tonnes = 15, capacity = 10, cost = 1 }
optimiser = { method = "given", cutoffs = [0.5] }

[deposits.nearly]
plant.capacity = 50.004
optimiser = { method = "given", cutoffs = [0.5] }

[deposits.varied]
analysis.capacity_values = true
economics.discount_rate = 0
sensitivity = { "products.gold.price" = [24, 26] }
optimiser = { method = "given", cutoffs = [0.5] }
"""

# One bench of four 100 t blocks, all mined in one year. The mill has room for two, at a mean of 2% arsenic.
BLOCKS = "x,y,z,dx,dy,dz,tonnes,cu,ars\n" + "".join(
    f"{5 + 10 * at},5,5,10,10,10,100,{cu},{ars}\n" for at, (cu, ars) in enumerate([(3, 1), (2, 3), (1, 1), (0.01, 1)])
)
QUARRY = """
[deposits.quarry]
source.path = "blocks.csv"
products.cu = { grade_unit = "%", sale_unit = "t", price = 6000, recovery = 0.9 }
elements.ars = { grade_unit = "%" }
mine = { capacity = 1000, cost = 2 }
economics.discount_rate = 0.1
optimiser.method = "blocks"
blocks.periods = 1
destinations.dump = { recovery = 0 }
destinations.heap = { recovery = 0.5, cost = 4 }
destinations.mill = { cost = 12, capacity = 200, max_grades.ars = 2 }
"""


def deposits(run):
    return {deposit.name: deposit for deposit in Run(run.tables(), run.manifest).deposits}


def text_of(run):
    return visible_text((run.folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    folder = tmp_path_factory.mktemp("given")
    return publish(portfolio_file(folder, GIVEN), folder / "out")


@pytest.fixture(scope="module")
def quarry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quarry")
    (folder / "blocks.csv").write_text(BLOCKS)
    (folder / "quarry.toml").write_text(QUARRY)
    return publish(folder / "quarry.toml", folder / "out")


def test_a_period_is_shared_between_development_and_the_plant(given):
    """15 t at 10 t a year, then 500 t of ore at 50 t a year."""
    assert "plant limits output for 10 of 11.5 years, and development for 1.5." in limits_summary(
        deposits(given)["driven"]
    )


def test_a_stage_just_under_capacity_limits(given):
    assert set(column(given, "schedule", "bottleneck", "nearly")) == {"mine"}
    assert set(limits_by_period(deposits(given)["nearly"])) == {"mine, plant"}


def test_a_gain_within_the_noise_is_nothing(given):
    """0.005% of 2,500 is 0.125."""
    varied = deposits(given)["varied"]
    assert [value_per_unit(varied, {"npv_change": gain, "value_per_unit": gain}) for gain in (0.12, -0.12, 0.13)] == [
        0,
        0,
        0.13,
    ]


@pytest.mark.parametrize(
    ("amount", "text"),
    [(101.69, "USD 100"), (9.96, "USD 10"), (-0.2449, "−USD 0.24"), (45_678, "USD 46,000"), (996e3, "USD 1.0 million")],
)
def test_rough_money(amount, text):
    assert approximate_money(amount, "USD") == text


def test_a_given_plan_is_not_called_optimised(given):
    text = text_of(given)
    assert "the given cut-offs are kept" in text and "against gold price" in text
    assert not re.search("re-optimis|optimised again|proven|best possible", text, re.IGNORECASE)


def test_keys_in_words_keep_the_users_names():
    keys = ["products.Zn_a.b.refining_cost", "economics.discount_rate", "destinations.low_grade.max_grades.mg_o"]
    assert list(map(key_name, keys)) == ["Zn_a.b refining cost", "discount rate", "mg_o maximum at low_grade"]


def test_a_block_plan_is_described_by_destination(quarry):
    (deposit,) = deposits(quarry).values()
    assert (
        limits_summary(deposit)
        == "The mill limits output throughout; the feed to the mill is at its ars maximum throughout."
    )
    assert main_limits(deposit) == ["mill", "ars maximum"]
    text = " ".join(text_of(quarry).split())
    assert "First cut-off, cu 2.00% to mill; 1.00% to heap" in text
    assert "are of mill and heap together" in text


def test_the_workbook_has_rows_for_each_destination(quarry, tmp_path):
    write_workbook(quarry.tables(), quarry.manifest, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx", data_only=True)
    rows = [(row[0], row[3]) for row in book["quarry"].iter_rows(values_only=True)]
    assert ("Processed, at all destinations", 300) in rows
    assert dict(rows[rows.index(("Destination: mill", None)) + 1 :][:5]) == {
        "Received": 200,
        "Capacity": 200,
        "Cut-off (lowest grade received)": 2,
        "Mean grade of cu": 2.5,
        "Mean grade of ars": 2,
    }
    assert [cell.value for cell in book["Summary"][5][14:16]] == [2, "% cu, to mill"]


def test_shells_take_the_period_that_mines_most_of_them(pits):
    """Five shells of 100 t, with 70 t gone. The periods reach 160, 320 and 430 t, once dilution is taken off."""
    tables, labels = Tables(), {"deposit": "shells", "scenario": "base"}
    tables.merge(pits.tables(["shells"], ["plans"]))
    tables.add("block_shells", **labels, shell=range(1, 6), tonnes=100.0)
    for product in ("cu", "au"):
        tables.add("increments", deposit="shells", product=product, tonnes=[30.0, 100, 100, 100, 100])
    tonnes = {"depleted_tonnes": [120.0, 190, 140], "dilution_tonnes": 30.0}
    cutoffs = {"cutoff": [0.6, 0.5, 0.3], "stockpile_cutoff": [0.4, np.nan, np.nan]}
    tables.add("schedule", **labels, period=[1, 2, 3], **tonnes, **cutoffs)
    tables.add("production", **labels, period=[1, 2, 3], product="cu", equivalent_weight=1.0)
    (deposit,) = Run(tables, pits.manifest).deposits
    assert shell_periods(deposit).tolist() == [0, 1, 2, 3, 0]
    grades, periods = np.array([0.7, 0.5, 0.5, 0.45, np.nan, 0.9]), np.array([1, 1, 2, 2, 3, 0])
    assert block_destinations(deposit, grades, periods).tolist() == [PLANT, STOCKPILE, PLANT, WASTE, WASTE, 0]

    # Diluted by a quarter at 0.1%, the grades are 0.58, 0.42, 0.42 and 0.38.
    dilution = {"applies_to": "inventory", "rate": 0.25, "grades": {"cu": 0.1}}
    configuration = pits.manifest["configuration"] | {"deposits": {"shells": deposit.settings | {"dilution": dilution}}}
    (diluted,) = Run(tables, pits.manifest | {"configuration": configuration}).deposits
    assert block_destinations(diluted, grades[:4], periods[:4]).tolist() == [STOCKPILE, STOCKPILE, WASTE, WASTE]
