"""Versions, and what current/ shows."""

import errno
import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from orecut.errors import StoreError
from orecut.inputs.cache import Cache
from orecut.store import identity, maintenance
from orecut.store.publishing import Draft, Entry, mark_failed
from orecut.store.reading import list_runs, open_run, previous_run
from orecut.store.schemas import SCHEMAS
from support.store import month, publish, rows, shown, states

FRESH = ("fresh", False)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out [1]*"


def test_a_failure_that_publishes_no_run_marks_plans_stale_until_the_next_good_run(tmp_path):
    publish(tmp_path, 2, {"north": 1, "south": 2})
    assert not mark_failed(tmp_path, month(1), "group", {"north": "a backfill failed"})
    assert not mark_failed(tmp_path, month(3), "another", {"north": "another mine of that name failed"})
    assert mark_failed(tmp_path, month(3), "group", {"north": "no file", "west": "never planned"})
    publish(tmp_path, 1, {"north": 3})
    assert shown(tmp_path) == {"north": 1, "south": 2}
    assert states(tmp_path) == {"north": ("failed", True), "south": ("fresh", False)}
    assert not maintenance.verify(tmp_path, None)[1]
    publish(tmp_path, 2, {"north": 1, "south": 2})
    assert states(tmp_path) == {"north": ("fresh", False), "south": ("fresh", False)}


def test_pruning_leaves_other_files_in_the_cache_folder(tmp_path):
    publish(tmp_path, 1, {"north": 1})
    ours, theirs = Cache(tmp_path / "cache", "settings").entry("digest"), tmp_path / "cache" / "model.csv"
    ours.put("query", b"answer")
    theirs.write_text("precious")
    maintenance.prune(tmp_path, 1)
    assert theirs.exists() and not ours.folder.exists()


def test_the_id_follows_the_date_the_settings_the_bytes_and_the_program(monkeypatch):
    settings, files = {"products": {"cu": 1, "au": 2}}, {"a.csv": "1", "b.csv": "2"}
    first = identity.run_id(month(1), settings, files)
    assert first.startswith("2027-01-01-")
    assert identity.run_id(month(1), settings, dict(reversed(files.items()))) == first
    others = [
        identity.run_id(month(2), settings, files),
        identity.run_id(month(1), {"products": {"au": 2, "cu": 1}}, files),  # another primary product
        identity.run_id(month(1), settings, {"a.csv": "2", "b.csv": "1"}),
    ]
    monkeypatch.setattr(identity, "program_digest", lambda: "fixed")
    others.append(identity.run_id(month(1), settings, files))
    assert len({each[11:] for each in [first, *others]}) == 5


def test_the_program_changes_with_its_code_but_not_its_line_ends(tmp_path, monkeypatch):
    (tmp_path / "program").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(identity, "_PACKAGES", ("program",))
    digests = []
    for name, code in [("__init__.py", b"a = 1\n"), ("__init__.py", b"a = 1\r\n"), ("load.sql", b"SELECT 1")]:
        (tmp_path / "program" / name).write_bytes(code)
        digests.append(identity.program_digest.__wrapped__())
    assert digests[0] == digests[1] != digests[2]


def test_a_file_that_two_deposits_read_differently_is_recorded_twice():
    entries = {"north": Entry({"deck.csv": "old"}, ""), "south": Entry({"deck.csv": "new"}, "")}
    assert sorted(Draft(month(1), {}, entries).inputs.values()) == ["new", "old"]


def test_every_table_is_written_with_the_same_columns_in_the_run_and_in_current(out):
    run, _, notices = publish(out, 1, {"north": 10})
    assert notices == []
    assert set(run.manifest["files"]) == {"report.html", *(f"{table}.parquet" for table in SCHEMAS)}
    for table, schema in SCHEMAS.items():
        stored, current = (pq.read_schema(folder / f"{table}.parquet") for folder in (run.folder, out / "current"))
        assert stored.equals(current, check_metadata=True)
        assert stored.names == [column.name for column in schema.columns]
    assert rows(run.folder, "plans")[0]["run_id"] == run.run_id


def test_the_same_run_is_published_once_and_rewrites_nothing(out):
    first, _, _ = publish(out, 1, {"north": 10})
    version = (out / "current").resolve()
    again, reused, _ = publish(out, 1, {"north": 10})
    assert (again.run_id, reused, len(list_runs(out))) == (first.run_id, True, 1)
    assert (out / "current").resolve() == version


def test_a_repeat_of_a_run_with_failures_gets_a_suffix(out):
    names = [publish(out, 1, {"north": 10, "south": None})[0].run_id for _ in range(3)]
    assert names[1:] == [f"{names[0]}-2", f"{names[0]}-3"]
    assert states(out) == {"north": FRESH, "south": ("no_plan", True)}
    assert shown(out) == {"north": 10}


def test_a_failed_deposit_keeps_its_last_good_plan_marked_stale(out):
    good, _, _ = publish(out, 1, {"north": 10, "south": 20})
    bad, _, notices = publish(out, 2, {"north": 11, "south": None})
    assert shown(out) == {"north": 11, "south": 20}
    south = rows(out / "current", "deposit_status")[1]
    assert (south["stale"], south["state"], south["message"]) == (True, "failed", "no such file")
    assert (south["run_id"], south["as_of"], south["latest_run_id"]) == (good.run_id, month(1), bad.run_id)
    assert bad.manifest["kept"] == {"south": {"run_id": good.run_id, "as_of": "2027-01-01"}}
    assert good.run_id in notices[0]
    publish(out, 2, {"north": 11, "south": 21})
    assert states(out) == {"north": FRESH, "south": FRESH}


def test_a_backfill_replaces_nothing_and_its_failure_makes_nothing_stale(out):
    publish(out, 3, {"north": 13, "south": 23})
    _, _, notices = publish(out, 1, {"north": 11, "south": None})
    assert shown(out) == {"north": 13, "south": 23}
    assert states(out) == {"north": FRESH, "south": FRESH}
    assert "later as-of date" in notices[0]


def test_one_deposit_alone_does_not_drop_the_others(out):
    publish(out, 1, {"north": 10, "south": 20})
    publish(out, 1, {"north": 11})
    assert (shown(out), states(out)["south"]) == ({"north": 11, "south": 20}, FRESH)
    publish(out, 2, {"north": 12})
    assert (shown(out), states(out)["south"]) == ({"north": 12, "south": 20}, ("not_run", True))


def test_going_back_to_earlier_inputs_brings_their_plan_back_for_good(out):
    for npv in (10, 99, 10):
        publish(out, 1, {"north": npv})
    assert (shown(out), len(list_runs(out))) == ({"north": 10}, 2)
    (out / "current").unlink()
    maintenance.restore(out)
    assert shown(out) == {"north": 10}
    publish(out, 1, {"north": 12})
    assert shown(out) == {"north": 12}


def test_two_portfolios_share_a_folder_but_not_silently_a_name(out):
    publish(out, 1, {"north": 10, "south": 20}, "copper")
    assert publish(out, 2, {"west": 30}, "gold")[2] == []
    assert states(out)["south"] == FRESH
    (notice,) = publish(out, 2, {"west": 30, "north": 10.5}, "gold")[2]
    assert "'copper'" in notice and "north" in notice
    north = rows(out / "current", "deposit_status")[1]
    assert north["portfolio"] == "gold" and "'copper'" in north["message"]


def test_a_retired_deposit_stays_out_until_it_is_brought_back(out):
    publish(out, 1, {"north": 10, "south": 20})
    maintenance.retire(out, "south")
    assert (shown(out), states(out)) == ({"north": 10}, {"north": FRESH})
    assert "retired" in publish(out, 2, {"north": 11, "south": 21})[2][0]
    assert shown(out) == {"north": 11}
    maintenance.retire(out, "south", undo=True)
    assert shown(out) == {"north": 11, "south": 21}
    with pytest.raises(StoreError, match="south"):
        maintenance.retire(out, "suoth")


@pytest.mark.parametrize("harm", ["link gone", "target gone", "table gone", "table cut short", "copied as files"])
def test_a_repeated_run_repairs_current(out, harm):
    publish(out, 1, {"north": 10})
    current = out / "current"
    target, before = current.resolve(), (current / "plans.parquet").read_bytes()
    if harm in ("link gone", "copied as files"):
        current.unlink()
    if harm == "copied as files":
        shutil.copytree(target, current)
    if harm == "target gone":
        shutil.rmtree(target)
    if harm in ("table gone", "copied as files"):
        (current / "schedule.parquet").unlink()
    if harm == "table cut short":
        (current / "plans.parquet").write_bytes(before[:100])
    assert "orecut restore" in maintenance.verify(out, None)[1][0]
    assert publish(out, 1, {"north": 10})[1]
    assert current.is_symlink() and (current / "plans.parquet").read_bytes() == before
    assert maintenance.verify(out, None)[1] == []


def test_the_folder_can_be_moved(out):
    publish(out, 1, {"north": 10})
    assert shown(out.rename(out.with_name("elsewhere"))) == {"north": 10}


def test_without_links_current_is_a_plain_folder(out, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    publish(out, 1, {"north": 10})
    publish(out, 2, {"north": 11})
    assert not (out / "current").is_symlink() and shown(out) == {"north": 11}


def test_a_file_saved_into_current_is_never_deleted(out):
    publish(out, 1, {"north": 10})
    (out / "current" / "board.xlsx").write_text("mine")
    publish(out, 2, {"north": 11})
    maintenance.prune(out, 1)
    assert [path.read_text() for path in out.rglob("board.xlsx")] == ["mine"]


def test_a_damaged_run_is_found_skipped_and_made_again(out):
    publish(out, 1, {"north": 10})
    run, _, _ = publish(out, 2, {"north": 11})
    (run.folder / "schedule.parquet").write_bytes(b"PAR1")
    assert "schedule.parquet has changed" in maintenance.verify(out, run.run_id)[1][0]
    maintenance.restore(out)
    assert (shown(out), states(out)) == ({"north": 10}, {"north": ("failed", True)})
    again, reused, _ = publish(out, 2, {"north": 11})
    assert (again.run_id, reused, shown(out)) == (f"{run.run_id}-2", False, {"north": 11})


@pytest.mark.parametrize("content", [b"", b"[]", b"{}", b'{"format_version": 1}', b"\xff\xfe{"])
def test_a_damaged_manifest_and_stray_files_stop_nothing(out, content):
    run, _, _ = publish(out, 1, {"north": 10})
    (run.folder / "manifest.json").write_bytes(content)
    (out / "runs" / ".DS_Store").write_text("")
    (out / "runs" / f"{run.run_id} - Copy").mkdir()
    publish(out, 2, {"north": 11})
    assert shown(out) == {"north": 11}
    assert ["manifest.json is missing or damaged" in problem for problem in maintenance.verify(out, None)[1]] == [True]


def test_a_later_format_is_refused_and_current_is_left_alone(out):
    run, _, _ = publish(out, 1, {"north": 10})
    (run.folder / "manifest.json").write_text(json.dumps(run.manifest | {"format_version": 2}))
    with pytest.raises(StoreError, match="Upgrade orecut"):
        publish(out, 2, {"south": 20})
    assert shown(out) == {"north": 10}


def test_an_error_in_the_report_does_not_lose_the_plan(out):
    def broken(tables, manifest, path):
        path.write_text("<html")
        raise KeyError("axis")

    run, _, notices = publish(out, 1, {"north": 10}, report=broken)
    assert shown(out) == {"north": 10} and not (run.folder / "report.html").exists()
    assert "without report.html" in notices[0] and maintenance.verify(out, None)[1] == []


def test_pruning_keeps_what_current_depends_on(out):
    publish(out, 1, {"north": 11, "south": 21})
    for number in (2, 3, 4, 5):
        publish(out, number, {"north": 10 + number, "south": None})
    assert [run.as_of.month for run in maintenance.prune(out, 2)] == [2, 3]
    assert [run.as_of.month for run in list_runs(out)] == [1, 4, 5]
    assert shown(out) == {"north": 15, "south": 21}
    assert list((out / ".current").iterdir()) == [(out / "current").resolve()]


def test_a_run_is_opened_by_its_id_its_month_or_as_the_newest(out):
    with pytest.raises(StoreError, match="no published run"):
        maintenance.restore(out)
    assert not out.exists()
    march, first, second = (publish(out, number, {"north": npv})[0].run_id for number, npv in [(3, 1), (1, 2), (1, 3)])
    asked = [None, first, first[:-2], "2027-01", str(out / "runs" / first)]
    assert [open_run(out, name).run_id for name in asked] == [march, first, first, second, first]
    for name in ("2027-02", "2027", "..", "."):
        with pytest.raises(StoreError):
            open_run(out, name)


def test_a_bridge_starts_from_the_last_different_plan_that_is_not_later(out):
    january, february, _ = (publish(out, number, {"north": 10 + number})[0] for number in (1, 2, 4))
    runs = list_runs(out)
    assert previous_run(runs, "north", month(3), "3-13") == february
    assert previous_run(runs, "north", month(2), "2-99") == february
    assert previous_run(runs, "north", month(2), "2-12") == january
    assert previous_run(runs, "south", month(2), "2-12") is None
