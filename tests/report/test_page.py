"""The page's words, and its size on large runs. None of this needs a browser."""

import datetime as dt
import json
import re
import subprocess
import sys

import numpy as np
import pytest

from orecut.report import units
from orecut.report.assumptions import settings_in_use, unit_of
from orecut.report.charts.views import block_views
from orecut.report.html.page import write_report
from orecut.report.limits_summary import limits_summary
from orecut.report.run import Run
from orecut.store.tables import Tables
from support.report_runs import column, portfolio_file, publish


def deposits(run):
    return {deposit.name: deposit for deposit in Run(run.tables(), run.manifest).deposits}


def figures(page, chart):
    found = re.findall(rf'<figure data-chart="{chart}".*?<script[^>]*>(.*?)</script>', page, re.DOTALL)
    return [json.loads(each) for each in found]


def test_the_sentence_says_what_limits_and_what_more_is_worth(tmp_path):
    text = """
[deposits.plant]
economics = { discount_rate = 0, fixed_cost = 101 }
mine.capacity = 500
optimiser = { method = "given", cutoffs = [0.5] }

[deposits.both]
analysis.capacity_values = false
optimiser = { method = "given", cutoffs = [0.5, 0.5, 0.8] }
economics.fixed_cost = 0
"""
    planned = deposits(publish(portfolio_file(tmp_path, text), tmp_path / "out"))
    # 500 t of ore takes 10 years. At 50.5 t a year it takes 10/101 of a year less, which saves 10 in fixed cost.
    assert limits_summary(planned["plant"]) == (
        "The plant limits output throughout; one more tonne a year of plant capacity adds about USD 20 to NPV, "
        "and more mine capacity adds nothing."
    )
    assert limits_summary(planned["both"]) == "The mine limits output throughout, and the plant for 2 of 10 years."


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (0.01234, "USD 0.0123"),
        (1258.154, "USD 1,258"),
        (-312_400.4, "−USD 312,000"),
        (-4_053_317, "−USD 4.05 million"),
        (2_059_078_086, "USD 2,059 million"),
        (3.2e12, "USD 3,200 billion"),
        (-0.0, "USD 0"),
        (999_700, "USD 1.00 million"),
        (99.96, "USD 100"),
        (float("nan"), "–"),
    ],
)
def test_money(amount, text):
    assert units.money(amount, "USD") == text


@pytest.mark.parametrize(
    ("unit", "dates", "names"),
    [
        ("year", "2027-04-01 2027-12-31 2028-01-01 2028-03-02", ["2027", "2028"]),
        ("year", "2027-03-01 2027-06-30 2027-07-01 2028-06-30", ["Mar 2027", "Jul 2027"]),
        ("quarter", "2027-11-01 2027-12-31 2028-01-01 2028-03-31", ["Q4 2027", "Q1 2028"]),
        ("month", "2027-01-01 2027-01-14 2027-01-15 2027-02-14", ["1 Jan 2027", "15 Jan 2027"]),
    ],
)
def test_periods_have_distinct_names(unit, dates, names):
    days = [dt.date.fromisoformat(each) for each in dates.split()]
    assert units.period_names(days[::2], days[1::2], unit) == names


def test_assumptions_have_their_units_and_no_unused_defaults(mixed):
    vein = deposits(mixed)["vein"]
    used = {key: unit_of(key, vein) for key in settings_in_use(vein)}
    assert used["products.gold.price"] == used["products.gold.refining_cost"] == "AUD/g"
    assert used["development.cost"] == "AUD/short ton"
    assert used["plant.capacity"] == "short ton a month"
    assert used["economics.closure_cost"] == "AUD"
    assert not [key for key in used if key.startswith(("pit.", "blocks."))]


def test_a_thousand_scenarios_become_a_band(mixed, tmp_path):
    one, tables = mixed.tables(["pit"]), Tables()
    plan, schedule = one.rows("plans")[0], one.columns("schedule")
    base = {name: values[schedule["scenario"] == "base"] for name, values in schedule.items()}
    for number in range(1001):
        name, factor = f"s{number}" if number else "base", 1 + number / 1000
        tables.add("plans", **plan | {"scenario": name, "npv": plan["npv"] * factor})
        tables.add("schedule", **base | {"scenario": name, "cash_flow": base["cash_flow"] * factor})
    write_report(tables, mixed.manifest, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    drawn = {trace["name"]: trace["y"] for trace in figures(page, "scenario_cash_flow")[0]["data"]}
    assert drawn.keys() == {"P10", "P90", "Median", "base"}
    assert drawn["P90"] == pytest.approx(1.9 * base["cash_flow"], rel=1e-5)
    assert sum(figures(page, "scenario_npv")[0]["data"][0]["y"]) == pytest.approx(100, rel=1e-5)
    assert ">s1000<" in page and ">s1<" in page and ">s500<" not in page


def test_a_scenario_in_another_currency_is_kept_apart(tmp_path):
    text = '[deposits.a]\n[deposits.b]\n[scenarios.euro]\nset.currency = "EUR"\n[scenarios.low]\nprice_factor = 0.9'
    run = publish(portfolio_file(tmp_path, text), tmp_path / "out")
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert [trace["name"] for trace in figures(page, "scenario_cash_flow")[0]["data"]] == ["base", "low"]
    assert figures(page, "portfolio_scenarios")[0]["rows"] == ["base", "low"]
    assert f"euro (NPV EUR {column(run, 'plans', 'npv', 'a', 'euro')[0]:,.0f})" in page


def test_a_delayed_scenario_is_overlaid_by_calendar_year(tmp_path):
    text = """
[deposits.a]
optimiser = { method = "given", cutoffs = [0.5] }
[scenarios.late]
set.start = 2027-10-01
"""
    page = (publish(portfolio_file(tmp_path, text), tmp_path / "out").folder / "report.html").read_text(
        encoding="utf-8"
    )
    (chart,) = figures(page, "scenario_processed")
    assert chart["x"] == [str(year) for year in range(2027, 2038)]
    assert [trace["y"] for trace in chart["data"]] == [[50] * 10 + [0], [12.5, *[50] * 9, 37.5]]


def test_a_hundred_deposits_fit_in_ten_megabytes(mixed, pits, tmp_path):
    kinds = [(mixed, "pit"), (mixed, "heap"), (mixed, "vein"), (pits, "shells"), (pits, "scheduled")]
    tables, settings = Tables(), {}
    for run, name in kinds:
        own = run.tables([name])
        for copy in range(20):
            tables.merge(own, deposit=f"{name} {copy}")
            settings[f"{name} {copy}"] = run.manifest["configuration"]["deposits"][name]
    configuration = mixed.manifest["configuration"] | {"deposits": settings}
    write_report(tables, mixed.manifest | {"configuration": configuration}, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count('class="deposit"') == 100
    assert (tmp_path / "page.html").stat().st_size < 10e6


def shells_at(pits, x, y, z, shell, max_cells, tonnes=1.0):
    tables = pits.tables(["shells"], ["plans"])
    tables.add("block_shells", deposit="shells", scenario="base", x=x, y=y, z=z, shell=shell, tonnes=tonnes)
    (model,), _ = block_views(Run(tables, pits.manifest).deposits[0], max_cells)
    runs = model["layers"]["shell"]["runs"]
    return model, np.repeat(runs[::2], runs[1::2]).reshape(model["shape"][::-1])


def test_a_large_model_is_thinned_to_real_blocks(pits):
    i, j, k = np.indices((80, 60, 30)).reshape(3, -1)
    model, cells = shells_at(pits, 100 + 5.0 * i, 200 + 5.0 * j, 2.5 * k, 1 + i // 10, 20_000)
    assert 5_000 < cells.size <= 20_000
    x = model["origin"][0] + model["step"][0] * np.arange(cells.shape[2])
    assert (cells == 1 + np.minimum(x - 100, 395) // 50).all()


@pytest.mark.parametrize("degrees", [1, 30, 45])
def test_a_rotated_model_has_no_holes(pits, degrees):
    i, j, k = np.indices((40, 30, 3)).reshape(3, -1)
    turned = (10 * i + 10j * j) * np.exp(1j * np.radians(degrees))
    _, cells = shells_at(pits, turned.real, turned.imag, 10.0 * k, 1, 150_000)
    assert cells.shape[0] == 3 and min(cells.shape[1:]) > 15
    for row in cells[0]:
        assert np.trim_zeros(row).all()


@pytest.mark.parametrize("split", [2, 3])
def test_sub_blocks_are_shown_by_their_parent_cell(pits, split):
    blocks = []
    for corner in np.ndindex(8, 6, 4):
        parts = split if corner[0] < 5 else 1
        blocks += [
            (*(10 * (np.add(corner, np.add(part, 0.5) / parts))), 1 + corner[0], 2700 / parts**3)
            for part in np.ndindex(parts, parts, parts)
        ]
    x, y, z, shell, tonnes = np.array(blocks).T
    model, cells = shells_at(pits, x, y, z, shell, 150_000, tonnes)
    assert (model["origin"], model["step"], model["shape"]) == ([5, 5, 5], [10, 10, 10], [8, 6, 4])
    assert (cells == np.arange(1, 9)).all()


def test_writing_imports_nothing_heavy():
    code = "import sys, orecut.report.html.page; print(*{'plotly', 'pandas', 'prefect', 'duckdb'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""
