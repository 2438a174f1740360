"""The documented ways to read the folder while it changes, and to back it up."""

import multiprocessing
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from orecut.store import current, maintenance, reviews
from support.service import write_portfolio
from support.store import publish, read_one_version_until, rows, shown, states

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("links", [True, False])
def test_reading_one_version_never_fails_or_mixes(links, tmp_path, monkeypatch):
    if not links:
        monkeypatch.setattr(current, "_make_link", lambda link, target: False)
    publish(tmp_path, 1, {"north": 100})
    second, _, _ = publish(tmp_path, 2, {"north": 110, "a longer name": 200})
    context = multiprocessing.get_context("spawn")
    started, stop, results = context.Event(), context.Event(), context.Queue()
    reader = context.Process(target=read_one_version_until, args=(tmp_path, started, stop, results))
    reader.start()
    try:
        assert started.wait(120)
        for switch in range(12):
            reviews.withdraw(tmp_path, second.run_id, undo=bool(switch % 2))
    finally:
        stop.set()
    seen = results.get(timeout=120)
    reader.join()
    assert set(seen) == {(100, 100), (310, 310)}


@pytest.mark.skipif(os.name == "nt" or not shutil.which("sh"), reason="the recipe is for a POSIX shell")
def test_the_backup_recipe_restores_plans_decisions_and_targets(tmp_path):
    out = tmp_path / "output"
    write_portfolio(tmp_path, '[publish]\ndesk.to = "plans.duckdb"\n').rename(tmp_path / "portfolio.toml")
    for number, npv in [(1, 100), (2, 10), (3, 11)]:
        last, _, _ = publish(out, number, {"north": npv, "south": npv, "west": 1}, gates={"max_npv_change": 0.2})
    reviews.withdraw(out, last.run_id)
    reviews.approve(out, "north")
    maintenance.retire(out, "west")
    before = rows(out / "current", "deposit_status")

    page = (ROOT / "docs" / "publishing.md").read_text(encoding="utf-8")
    back_up, restore = re.findall(r"```sh\n(# (?:Back up|Restore).*?)```", page, re.DOTALL)
    script = f'orecut() {{ "$PYTHON" -m orecut "$@"; }}\n{back_up}{back_up}rm -r output\n{restore}'
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True, env=os.environ | {"PYTHON": sys.executable})
    assert rows(out / "current", "deposit_status") == before
    assert (shown(out), states(out)["south"]) == ({"north": 10, "south": 100}, ("held", True))
    assert (tmp_path / "plans.duckdb").exists()
