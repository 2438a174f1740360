"""Gains, bounds, finances and held plans, as a reader sees them."""

import json
import re
from dataclasses import replace

import pytest

from orecut.report.html.page import write_report
from orecut.report.run import planned_deposits
from orecut.report.terminal.results import show_results
from orecut.report.valuation import bound_note, gain_label, stockpile_note
from orecut.store.tables import Tables
from support.report_runs import visible_text


def with_plan(run, name, **columns):
    tables = run.tables([name], ["schedule"])
    tables.add("plans", **run.tables([name]).rows("plans")[0] | columns)
    return planned_deposits(tables)[0]


@pytest.mark.parametrize(
    ("current", "fixed", "gain", "label"),
    [(95, 90, 5, "the current cut-offs"), (None, 90, 10, "the best fixed cut-off"), (None, None, 40, "break-even")],
)
def test_the_gain_is_over_the_most_relevant_policy(mixed, current, fixed, gain, label):
    npvs = {"npv": 100, "npv_at_break_even": 60, "npv_at_current_cutoffs": current, "npv_at_best_fixed_cutoff": fixed}
    deposit = with_plan(mixed, "pit", **npvs)
    assert deposit.gain == gain and gain_label([deposit.plan]).startswith(f"Gain over {label}")


@pytest.mark.parametrize(
    ("npv", "bound", "words", "wide"),
    [
        (98.96, 100, "at most 1.1% below USD 100", False),
        (90, 100, "up to USD 10.0 more", True),
        (-50, -40, "10.0", True),
    ],
)
def test_a_bound_says_what_it_bounds_and_whether_it_is_wide(mixed, npv, bound, words, wide):
    note = bound_note(with_plan(mixed, "pit", npv=npv, npv_upper_bound=bound))
    assert words in note and "on this sequence" in note and ("gap is wide" in note) == wide


def test_a_finely_sorted_stockpile_is_called_an_assumption(mixed):
    (heap,) = planned_deposits(mixed.tables(["heap"]), mixed.manifest["configuration"])
    assert "assumed to be sorted finely" in visible_text((mixed.folder / "report.html").read_text(encoding="utf-8"))
    assert stockpile_note(replace(heap, settings={"stockpile": {"grade_bins": [0.2, 0.4]}})) == ""


def test_finances_by_hand(financed, capsys):
    """Ten years of 250 for 600, at 15%. Costs of 687.5 a year make 37.5 g."""
    page = (financed.folder / "report.html").read_text(encoding="utf-8")
    show_results(financed.tables(["by_hand"]))
    for text in (visible_text(page), " ".join(capsys.readouterr().out.replace(":", "").split())):
        for words in ("NPV after tax USD 407", "Payback 2.4 years", "Cash cost USD 18.3/g", "optimised before tax"):
            assert words in text
    chart = json.loads(re.search(r'"cumulative_cash".*?<script[^>]*>(.*?)</script>', page, re.DOTALL)[1])
    traces = {trace["name"]: trace for trace in chart["data"]}
    assert chart["x"] == list(range(11)) and traces["Before tax"]["y"] == list(range(-600, 2000, 250))
    assert (traces["Payback"]["x"], traces["Payback"]["y"]) == ([2.4], [0])


def test_a_held_plan_is_marked(mixed, tmp_path):
    entries, tables = mixed.manifest["deposits"], Tables()
    tables.merge(mixed.tables(["pit"]))
    held = {"pit": entries["pit"] | {"held": "NPV fell from 1,993 to 64."}}
    write_report(tables, mixed.manifest | {"deposits": held}, tmp_path / "page.html")
    text = visible_text((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "Held pit : NPV fell from 1,993 to 64. Dashboards do not show this plan" in text and "pit held" in text
