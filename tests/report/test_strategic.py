"""A strategic schedule in the terminal and the workbook."""

import datetime as dt

import openpyxl
import pytest

from orecut.report.excel.workbook import write_workbook
from orecut.report.limits_summary import limits_summary
from orecut.report.notebook import figures
from orecut.report.run import planned_deposits
from orecut.report.strategic.explanation import explanation
from orecut.report.strategic.series import movement
from orecut.report.terminal.results import show_results
from orecut.report.terminal.strategic import explain_plans
from orecut.store.tables import Tables
from support.report_runs import stored


@pytest.fixture
def by_hand():
    """Phase 2 is stripped in the first year, while phase 1 fills the mill, and gives ore in the second."""
    own, tables, years = Tables(), Tables(), (2027, 2028)
    units = {"currency": "USD", "mass_unit": "t", "grade_unit": "g/t", "period_unit": "year"}
    own.add("plans", method="strategic", status="ok", life_periods=2, **units)
    dates = {"period_start": [dt.date(y, 1, 1) for y in years], "period_end": [dt.date(y, 12, 31) for y in years]}
    own.add("schedule", period=[1, 2], duration=1, stockpile_tonnes=[10, 0], **dates)
    panels = {"panel": [1, 2, 3], "phase": ["1", "2", "2"], "bench": [105, 115, 105]}
    own.add("panels", **panels, tonnes=[100, 80, 200])
    own.add("bench_schedule", **panels, period=[1, 1, 2], tonnes=[100, 80, 100], ore_tonnes=[60, 0, 40])
    fed = {"period": [1, 2], "material": "oxide", "destination": "mill"}
    own.add("material_feed", **fed, tonnes=50, reclaimed_tonnes=[0, 10])
    own.add("cutoffs", **fed, tonnes=[50, 40], cutoff=[0.6, 0.4])
    mill = {"constraint": "destinations.mill.capacity", "limit": 50, "used": 50, "binding": True}
    own.add("constraints", period=[1, 2], **mill, shadow_price=[12, 4])
    sinking = {"constraint": "sequence.max_benches", "limit": 1, "used": [1, 0.5], "binding": [True, False]}
    own.add("constraints", period=[1, 2], **sinking, shadow_price=[30, 0])
    tables.merge(own, deposit="pit", scenario="base", as_of=dt.date(2027, 1, 1))
    return planned_deposits(tables)[0]


def test_the_schedule_in_words(by_hand):
    """1% more of the mill is 0.5 t in each year, at 12 and 4."""
    words = explanation(by_hand)
    assert words["Phases"][1] == (
        "phase 2: 180 t in 2027 to 2028, of which 22% is ore. It is stripped in 2027, before it gives much ore. "
        "100 t is left in the ground."
    )
    assert words["Period by period"][1] == (
        "2028: mine 100 t of phase 2 (bench 105, 40% ore). The mill takes 50.0 t of oxide (20% from stock). "
        "Cut-offs for oxide: 0.400 g/t to mill. Binding: mill capacity (worth USD 4.0/t)."
    )
    assert words["Limits"][0].endswith("binds in 2027 to 2028. Loosening it by 1% is worth USD 8.0.")
    assert limits_summary(by_hand) == "The mill limits output throughout, and the sinking rate for 1 of 2 years."


def test_phases_that_are_too_many_are_added_together(by_hand):
    assert {name: list(own) for name, own in movement(by_hand, 1).items()} == {"phase 1 to phase 2": [180, 100]}


def test_the_terminal_has_tables_and_words(strategic, capsys):
    show_results(strategic.tables())
    explain_plans(strategic.tables())
    printed = capsys.readouterr().out
    row = next(line for line in printed.splitlines() if line.startswith("main phase 1 "))
    first = sum(each["tonnes"] for each in stored(strategic, "bench_schedule", area="main", phase="1", period=1))
    assert float(row.split()[3].replace("-", "0")) == pytest.approx(first / 1e3, abs=0.5)
    assert "main oxide to heap" in printed and "mill capacity (destinations.mill.capacity) binds in" in printed


def test_the_workbook_lists_benches_and_limits(strategic, tmp_path):
    write_workbook(strategic.tables(), strategic.manifest, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx", data_only=True)
    heading, *rows = book["Benches"].iter_rows(values_only=True)
    mined = stored(strategic, "bench_schedule")
    assert sorted(row[heading.index("Rock")] for row in rows) == pytest.approx(sorted(row["tonnes"] for row in mined))
    heading, *rows = book["Limits"].iter_rows(values_only=True)
    binding = {(row["period"], row["constraint"]) for row in stored(strategic, "constraints", binding=True)}
    assert binding <= {(row[1], row[heading.index("Key")]) for row in rows if row[heading.index("Binds")] == "yes"}
    assert "no" in {row[heading.index("Binds")] for row in rows}
    totals = {row[0]: row[2] for row in book["complex"].iter_rows(values_only=True)}
    assert totals["main phase 2"] == pytest.approx(sum(row["tonnes"] for row in mined if row["phase"] == "2"))


def test_every_chart_is_a_plotly_figure(strategic):
    names = figures(strategic.tables(), strategic.manifest["configuration"]).keys()
    assert {"movement", "benches:main", "feed:heap", "route_cutoffs:oxide", "limits", "section_period:main"} <= names
