"""Scenarios solved in other processes give the same tables, and the same errors."""

import operator
import os

import pandas as pd
import psutil
import pytest

import orecut
from orecut.planning import scenarios
from orecut.planning.processes import map_in_processes
from support.portfolios import textbook

SCENARIOS = "".join(f"[scenarios.p{n}]\nprice_factor = {1 + n / 10}\n" for n in range(12))


def test_calls_run_elsewhere_in_order_and_leave_no_process():
    before = psutil.Process().children()
    assert list(map_in_processes(abs, range(0, -30, -1), 2)) == list(range(30))
    assert os.getpid() not in map_in_processes(operator.call, [os.getpid], 1)
    assert psutil.Process().children() == before


def test_the_work_of_a_process_that_dies_is_done_here():
    results = map_in_processes(operator.call, [os.getpid] * 20, 1)
    child = next(results)
    assert child != os.getpid()
    psutil.Process(child).kill()
    assert list(results)[-1] == os.getpid()


def test_the_tables_do_not_depend_on_the_workers(tmp_path, monkeypatch):
    alone = orecut.solve(textbook(tmp_path, SCENARIOS + "[compute]\nworkers = 1"))
    monkeypatch.setattr(scenarios, "SECONDS_FOR_PROCESSES", 0)
    solved_here, held = [], scenarios._npv_at_base_policy
    monkeypatch.setattr(scenarios, "_npv_at_base_policy", lambda *given: solved_here.append(1) or held(*given))
    shared = orecut.solve(textbook(tmp_path, SCENARIOS + "[compute]\nworkers = 2"))
    assert len(solved_here) == 1
    for table in ("plans", "schedule", "production", "cutoff_candidates", "checks"):
        pd.testing.assert_frame_equal(shared[table], alone[table], check_exact=True)


def test_a_failure_names_its_own_scenario(tmp_path, monkeypatch):
    change = "set = { 'mine.capacity' = 0.001 }"
    monkeypatch.setattr(scenarios, "SECONDS_FOR_PROCESSES", 0)
    with pytest.raises(orecut.OrecutError, match=r"In the scenario 'slow': mine\.capacity is 0\.001"):
        orecut.solve(textbook(tmp_path, f"{SCENARIOS}[scenarios.slow]\n{change}\n[compute]\nworkers = 2"))
