"""examples/monthly_service, by the commands of its README, against real S3, PostgreSQL and Prefect servers."""

import datetime as dt
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from orecut.store.reading import list_runs
from support import service

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "monthly_service"
README = (EXAMPLE / "README.md").read_text(encoding="utf-8")


@pytest.fixture
def warehouse(postgres_server):
    postgres_server.execute("CREATE DATABASE mine")
    return replace(postgres_server, database="mine")


@pytest.fixture
def folder(served, warm, bucket, warehouse, tmp_path):
    """A copy of the example, in which commands run with the variables that its README asks for."""
    folder = shutil.copytree(EXAMPLE, tmp_path / "example")
    bucket.filesystem().mkdir("mine")
    (upload,) = re.findall(r'^python -c "(.*)"$', README, re.MULTILINE)
    subprocess.run([sys.executable, "-c", upload], cwd=folder, check=True)
    variables = {name: value for name, value in served.client.items() if not name.startswith(("AWS_", "FSSPEC_", "PG"))}
    variables |= {"PGHOST": "127.0.0.1", "PGPORT": str(warehouse.port), "PGUSER": warehouse.user}
    warm(service.adopt, variables | {"PGPASSWORD": warehouse.password} | bucket.environment)
    warm(os.chdir, folder)
    yield folder
    warm(service.adopt, served.client)
    warm(os.chdir, Path.cwd())


def test_the_months_are_published_held_and_approved_as_the_readme_says(orecut, folder, warehouse):
    february, april, seen = dt.date(2027, 2, 1), dt.date(2027, 4, 1), []
    for line in re.findall(r"^orecut ((?:run|approve) .*)", README, re.MULTILINE):
        done = orecut(*shlex.split(line, comments=True))
        assert done.returncode == (3 if "exits with 3" in line else 0), done.stderr
        seen += warehouse.rows("SELECT as_of, state, message FROM orecut.deposit_status")
    assert [row[:2] for row in seen] == [(february, "fresh"), (february, "held"), (february, "held"), (april, "fresh")]
    assert "max_metal_change" in seen[1][2] and "max_tonnes_change" not in seen[1][2]
    assert "max_tonnes_change" in seen[2][2] and "New drilling" in seen[3][2]

    models = [[name for name in run.manifest["inputs"] if "models" in name] for run in list_runs(folder / "output")]
    assert models == [[f"s3://mine/models/pit_{day}.csv"] for day in ("2026-12-20", "2027-02-20", "2027-03-20")]
    # The model's 115 Mt, less three months of actuals.
    assert warehouse.rows("SELECT sum(depleted_tonnes) FROM orecut.schedule") == [(pytest.approx(112e6),)]
    (query,) = re.findall(r"```sql\n(.*);\n```", README)
    before, after = warehouse.rows(query)
    ((bridged,),) = warehouse.rows("SELECT sum(npv_change) FROM orecut.value_bridge")
    assert (before[0], after[0], after[2]) == (february, april, pytest.approx(bridged)) and bridged > 0
