import numpy as np
import openpyxl
import pytest

from orecut.errors import ConfigError
from orecut.report.notebook import figures, save_report, summary_html
from support.report_runs import column, stored


def results(run):
    return run.tables(), run.manifest["configuration"]


def test_figures_hold_the_tables(pits):
    charts = figures(*results(pits), "scheduled")
    (sold,) = charts["product:cu"].data
    assert list(sold.x[:2]) == ["2027", "2028"]
    assert list(sold.y) == pytest.approx(column(pits, "production", "quantity", "scheduled"), rel=1e-5)
    (plan,) = charts["plan_period"].data
    drawn = {(plan.x0 + i * plan.dx, plan.y0 + j * plan.dy): z for (j, i), z in np.ndenumerate(plan.z) if z > 0}
    assert drawn == {(b["x"], b["y"]): b["period"] for b in stored(pits, "blocks") if b["z"] == 325}


def test_figures_of_several_deposits_are_named_by_deposit(mixed):
    assert {"pit/tornado", "pit/sensitivity:plant.capacity", "vein/cutoff"} <= figures(*results(mixed)).keys()
    with pytest.raises(ConfigError, match="Did you mean 'pit'"):
        figures(*results(mixed), "pitt")


def test_names_stay_text_in_the_summary(hostile):
    html = summary_html(*results(hostile))
    assert "&lt;img src=x" in html and "<img" not in html and "<script" not in html


def test_a_report_needs_no_stored_run(pits, tmp_path):
    assert "(not published)" in save_report(*results(pits), tmp_path / "a" / "plan.html").read_text(encoding="utf-8")
    assert "shells" in openpyxl.load_workbook(save_report(*results(pits), tmp_path / "plan.xlsx")).sheetnames
    for path, words in ((tmp_path / "plan.toml", "must end in"), (pits.folder / "report.html", "never changed")):
        with pytest.raises(ConfigError, match=words):
            save_report(*results(pits), path)
