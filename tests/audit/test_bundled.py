"""The demo portfolio, and the page that compares the papers' cases with their printed results."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import orecut
from orecut.cli.app import app
from orecut.data import fields
from orecut.errors import ConfigError
from orecut.validation import cases as validation
from orecut.validation.page import Figure, Page

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def demo():
    return orecut.solve("demo", as_of="2027-01-01")


@pytest.mark.parametrize("model", [fields.porphyry, fields.oxide_gold])
def test_the_generator_reproduces_the_demo_block_models(model):
    assert model() == (ROOT / "data" / f"{model.__name__}.csv").read_text()


def test_the_field_has_the_stated_correlation():
    points = np.random.default_rng(0).uniform(0, 1e5, (1000, 3))

    def pooled(step):
        """The correlation holds over seeds: one field has too few waves to show it closely."""
        return np.concatenate([fields.gaussian_field(points + step, (200, 100, 50), seed) for seed in range(20)])

    here = pooled(0)
    assert here.mean() == pytest.approx(0, abs=0.03)
    assert here.var() == pytest.approx(1, abs=0.05)
    for step, expected in (([100, 0, 0], np.exp(-0.75)), ([0, 25, 0], np.exp(-3 / 16)), ([0, 0, 50], np.exp(-3))):
        assert np.corrcoef(here, pooled(step))[0, 1] == pytest.approx(expected, abs=0.04)


def test_the_demo_has_no_warnings_and_every_plan_pays(demo):
    assert demo.checks.passed.all()
    assert set(demo.plans.status) == {"ok"}


def test_the_demo_holds_the_metal_of_its_block_model(demo):
    blocks = pd.read_csv(io.StringIO(fields.porphyry()))
    bins = demo.increments.query("deposit == 'porphyry'")
    for product, rows in bins.groupby("product"):
        assert rows.tonnes @ rows.mean_grade == pytest.approx(blocks.tonnes @ blocks[product], rel=1e-9)


def test_the_demo_shows_each_option(demo):
    base = demo.schedule.query("scenario == 'base'")
    for column in ("dilution_tonnes", "rehabilitation_cost", "reclaimed_tonnes", "development_tonnes", "capital"):
        assert base[column].sum() > 0
    assert demo.production.query("deposit == 'porphyry' and scenario == 'base'").price.nunique() > 2
    assert set(demo.cutoffs.query("deposit == 'oxide_gold'").destination) == {"mill", "heap"}
    assert len(demo.sensitivity) and len(demo.price_risk)
    npv = demo.plans.pivot(index="deposit", columns="scenario", values="npv")
    assert (npv.no_dilution_or_rehabilitation > npv.base).all()
    assert (npv.low_price < npv.base).all()


def test_the_demo_is_worth_the_same_on_any_date(demo):
    later = orecut.solve("demo", as_of="2032-02-29", deposits=["porphyry", "zinc_underground"])
    assert later.plans.npv.tolist() == demo.plans[demo.plans.deposit.isin(later.plans.deposit)].npv.tolist()


def test_the_validation_page_is_current_and_misses_nothing(tmp_path):
    result = CliRunner().invoke(app, ["validate", str(tmp_path / "page.md")])
    assert result.exit_code == 0, result.output
    written, committed = (path.read_text("utf-8") for path in (tmp_path / "page.md", ROOT / "docs" / "validation.md"))
    assert written == committed, "run: orecut validate docs/validation.md"


@pytest.mark.parametrize("ours", [11.5, np.nan])
def test_a_missed_figure_is_marked_and_fails_the_command(monkeypatch, ours):
    page = Page()
    page.figures(Figure("near", 10, 10.9, 1, within=1), Figure("far", 10, ours, 1, within=1))
    monkeypatch.setattr(validation, "validation_page", lambda: page)
    result = CliRunner().invoke(app, ["validate"])
    assert result.exit_code == 1
    assert result.stdout.count("(missed)") == 1
    assert "Missed: far" in result.stderr


def test_validate_does_not_overwrite_a_configuration(tmp_path):
    config = tmp_path / "mine.toml"
    config.write_text("name = 'mine'")
    result = CliRunner().invoke(app, ["validate", str(config)])
    assert isinstance(result.exception, ConfigError)
    assert "orecut check" in str(result.exception)
    assert config.read_text() == "name = 'mine'"
