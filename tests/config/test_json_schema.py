import datetime as dt
import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from orecut.config.json_schema import json_schema

ROOT = Path(__file__).resolve().parents[2]
VALIDATOR = Draft202012Validator(json_schema())


def errors(text):
    return list(VALIDATOR.iter_errors(json.loads(json.dumps(tomllib.loads(text), default=dt.date.isoformat))))


@pytest.mark.parametrize(
    "path", [*ROOT.glob("data/*.toml"), *ROOT.glob("examples/*/*.toml")], ids=lambda path: path.name
)
def test_every_bundled_configuration_meets_the_schema(path):
    Draft202012Validator.check_schema(VALIDATOR.schema)
    assert not errors(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "line",
    [
        "mine.capacty = 5",
        "mine.capacity = 'a lot'",
        "optimiser.method = 'best'",
        "areas.north.source.pth = 'a.csv'",
        "products.au.recovery = 88",
        "dilution.ore_loss = 1",
        "economics.discount_rate = -0.1",
        "economics.annual_discount_rate = 8",
    ],
)
def test_mistakes_do_not(line):
    assert not errors("[deposits.pit]\nmine.cost = [1, 2]\nplant.cost = 3\nstockpile = false")
    assert errors(f"[deposits.pit]\n{line}")
