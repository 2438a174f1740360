"""The documented ways to read the folder while it changes, to back it up, and to go back a release."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from orecut.store import current, maintenance, reviews
from support.service import command, write_portfolio
from support.store import publish, read_during_switches, rows, shown, states

ROOT = Path(__file__).resolve().parents[2]
PREVIOUS_RELEASE = "5b46377"


@pytest.mark.parametrize("links", [True, False])
def test_reading_one_version_never_fails_or_mixes(links, tmp_path, monkeypatch):
    if not links:
        monkeypatch.setattr(current, "_make_link", lambda link, target: False)
    (seen,) = read_during_switches(tmp_path, 12, [True])
    assert set(seen) == {(100, 100), (310, 310)}


def follow(heading, folder, before=""):
    """Run the recipe of docs/publishing.md that starts with this comment."""
    if os.name == "nt" or not shutil.which("sh"):
        pytest.skip("the recipes are for a POSIX shell")
    page = (ROOT / "docs" / "publishing.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(rf"```sh\n(# {heading}.*?)```", page, re.DOTALL)
    script = f'orecut() {{ "$PYTHON" -m orecut "$@"; }}\n{before}\n{recipe}'
    subprocess.run(["sh", "-ec", script], cwd=folder, check=True, env=os.environ | {"PYTHON": sys.executable})


@pytest.fixture
def out(tmp_path):
    """March is withdrawn. Of February's plans, north's is approved and south's is held. West is retired."""
    out = tmp_path / "output"
    for number, npv in [(1, 100), (2, 10), (3, 11)]:
        last, _, _ = publish(out, number, {"north": npv, "south": npv, "west": 1}, gates={"max_npv_change": 0.2})
    reviews.withdraw(out, last.run_id)
    reviews.approve(out, "north")
    maintenance.retire(out, "west")
    return out


def test_the_backup_recipe_restores_plans_decisions_and_targets(tmp_path, out):
    write_portfolio(tmp_path, '[publish]\ndesk.to = "plans.duckdb"\n').rename(tmp_path / "portfolio.toml")
    before = rows(out / "current", "deposit_status")
    for _ in range(2):  # a backup is renewed in place
        follow("Back up", tmp_path)
    shutil.rmtree(out)
    follow("Restore", tmp_path)
    assert rows(out / "current", "deposit_status") == before
    assert (shown(out), states(out)["south"]) == ({"north": 10, "south": 100}, ("held", True))
    assert (tmp_path / "plans.duckdb").exists()


@pytest.fixture
def previous_release(tmp_path):
    """Its code from this repository's history, laid out as installed."""
    packages = ("data", "flows", "sql", "tasks")
    command = ["git", "archive", "--format=zip", PREVIOUS_RELEASE, "orecut", *packages]
    if not shutil.which("git") or (archive := subprocess.run(command, cwd=ROOT, capture_output=True)).returncode:
        pytest.skip("this copy has no git history back to the previous release")
    folder = tmp_path / "previous"
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    for package in packages:
        (folder / package).rename(folder / "orecut" / package)
    return folder


def test_the_recipes_go_back_a_release_and_come_forward_again(tmp_path, out, previous_release):
    before = rows(out / "current", "deposit_status")
    aside = re.findall(r"^Run (\S+) (?:was withdrawn|holds back)", command("runs", "--out", out).stdout, re.MULTILINE)
    follow("Back up", tmp_path)
    follow("Go back", tmp_path, f"export PYTHONPATH={shlex.quote(str(previous_release))} RUNS='{' '.join(aside)}'")
    assert shown(out) == {"north": 100, "south": 100}
    assert not (out / "current" / "bench_schedule.parquet").exists()  # which that release does not have
    follow("Come forward", tmp_path)
    assert rows(out / "current", "deposit_status") == before and maintenance.verify(out, None)[1] == []
