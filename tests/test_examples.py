"""Each example runs from a copy of its own folder, and shows what it says. The tutorial runs `mill_and_heap`."""

import json
import shutil
from pathlib import Path

import orecut

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def solved(name, folder):
    results = orecut.solve(shutil.copytree(EXAMPLES / name, folder / name) / "study.toml", as_of="2027-01-01")
    assert results.checks.passed.all()
    assert results.plans.status[0] == "ok"
    return results


def test_phased_pit(tmp_path):
    results = solved("phased_pit", tmp_path)
    assert results.bench_schedule.groupby("period").phase.nunique().max() > 1
    assert 0 < results.plans.npv_after_tax[0] < results.plans.npv[0]


def test_satellite_pits(tmp_path):
    opened = solved("satellite_pits", tmp_path).bench_schedule.groupby("area").period.min()
    assert opened["north"] == 1 < opened["ridge"]


def test_underground(tmp_path):
    schedule = solved("underground", tmp_path).schedule.query("scenario == 'base'")
    assert schedule.development_tonnes.sum() == 270_000
    assert schedule.treatment_cost.sum() > 0


def test_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, names = json.loads((EXAMPLES / "notebook/study.ipynb").read_text(encoding="utf-8"))["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["results"].plans.npv[0] > 0
    assert (tmp_path / "report.html").exists()
