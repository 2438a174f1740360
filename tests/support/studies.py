"""Strategic studies that are small enough to value by hand."""

import json
from datetime import date

import pandas as pd

import orecut
from orecut.checks.rules import validate_directly
from orecut.config.loading import portfolio_of
from orecut.config.overlay import overlay
from orecut.planning.steps import plan_deposit
from orecut.store.reading import StoredPlan

# A tonne at 1 g/t sells for 10, and costs 1 to mine and 5 to process.
KEYS = {
    "products": {"au": {"grade_unit": "g/t", "sale_unit": "g", "price": 10, "recovery": 1}},
    "mine": {"capacity": 1000, "cost": 1},
    "plant": {"capacity": 100, "cost": 5},
    "economics": {"discount_rate": 0.1, "discounting": "period_end"},
    "optimiser": {"method": "strategic"},
    "analysis": {"capacity_values": False},
}


def table(folder, name, text):
    """Writes a CSV file whose rows are separated by spaces, and gives its path."""
    path = folder / f"{name}.csv"
    path.write_text("\n".join(text.split()) + "\n", encoding="utf-8")
    return str(path)


def study(folder, blocks=None, scenarios=None, **keys):
    source = {"source": {"path": table(folder, "model", blocks)}} if blocks else {}
    return {"deposits": {"pit": overlay(KEYS | source, keys)}, "scenarios": scenarios}


def solve(folder, blocks=None, as_of="2027-01-01", **keys):
    return orecut.solve(study(folder, blocks, **keys), as_of=as_of)


def present_value(*cash):
    return sum(each / 1.1**year for year, each in enumerate(cash, 1))


def failed_checks(results):
    return dict(results.checks[~results.checks.passed][["check", "detail"]].values)


def stored(config, as_of, previous=None):
    """The plan as a run stores it."""
    portfolio = portfolio_of(config)
    (job,) = portfolio.jobs(date.fromisoformat(as_of))
    outcome = plan_deposit(job, validate_directly, previous=previous)
    assert not outcome.failed, outcome.message + outcome.traceback
    resolved, basis = json.loads(json.dumps([portfolio.resolved([job]), outcome.basis], sort_keys=True))
    return StoredPlan("earlier", job.as_of, resolved["deposits"]["pit"], resolved["scenarios"], basis, outcome.tables)


def frame(plan, name) -> pd.DataFrame:
    return plan.tables.frame(name)
