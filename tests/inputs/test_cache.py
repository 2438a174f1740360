"""A load is reused by content, and is never stale."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pytest

from orecut.errors import InputError
from orecut.inputs.aggregation import aggregate
from orecut.inputs.loading import load_source
from orecut.inputs.tabular import table, typed_columns
from orecut.inputs.tabular.formats import base
from support.files import AU, COMPUTE, CU, deposit, read, write

MODEL = "Title\nx;y;z;tonnes;cu;au;phase\n5;5;5;10;0,5;1;1\n15;5;5;20;;;2\n25;5;5;30;0,9;0;1\nTotal;;;60;;;\n"
KEYS = {"products": {"cu": CU, "au": AU}}


def refuse(*_):
    raise AssertionError("the work was done again")


def summary(result):
    return result.bins, result.reading, result.warnings


def test_a_second_run_neither_parses_nor_queries(tmp_path, monkeypatch):
    path, cache = write(tmp_path, MODEL), tmp_path / "cache"
    fresh, other_weights = read(path, **KEYS), read(path, weights=[1, 0.1], **KEYS)
    assert summary(read(path, cache=cache, **KEYS)) == summary(fresh)
    monkeypatch.setattr(table, "open_table", refuse)
    assert summary(read(path, cache=cache, weights=[1, 0.1], **KEYS)) == summary(other_weights) != summary(fresh)
    monkeypatch.setattr(table.Table, "run", refuse)
    assert summary(read(path, cache=cache, **KEYS)) == summary(fresh)


def test_a_change_of_bytes_or_settings_is_seen(tmp_path):
    path, cache = write(tmp_path, MODEL), tmp_path / "cache"
    before = path.stat()
    assert read(path, cache=cache).metal == [32]
    os.utime(write(tmp_path, MODEL.replace("0,9", "0,8")), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert read(path, cache=cache).metal == [29]
    assert read(path, {"missing": [0.8]}, cache=cache).metal == [5]
    assert read(path, cache=cache, products={"cu": CU | {"column": "au"}}).metal == [10]


def test_damage_to_any_piece_costs_only_the_work(tmp_path):
    path, cache = write(tmp_path, MODEL), tmp_path / "cache"
    expected = summary(read(path, cache=cache))
    for pattern in ("rows.parquet", "*"):
        for piece in cache.glob(f"loads/*/{pattern}"):
            piece.write_bytes(piece.read_bytes()[:-1] + b"7")
        assert summary(read(path, cache=cache)) == expected
    assert summary(read(path, cache=write(tmp_path, "", "not a folder"))) == expected


def test_runs_at_once_agree(tmp_path):
    path = write(tmp_path, MODEL)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: summary(read(path, cache=tmp_path / "cache")), range(4)))
    assert results == [summary(read(path))] * 4


def test_old_entries_go(tmp_path):
    def age(days):
        for entry in cache.glob("loads/*"):
            os.utime(entry, (time.time() - days * 86_400,) * 2)

    cache = tmp_path / "cache"
    read(write(tmp_path, MODEL, "other.csv"), cache=cache)
    read(write(tmp_path, MODEL), cache=cache)
    age(30)
    read(write(tmp_path, MODEL + "\n"), cache=cache)
    assert len(list(cache.glob("loads/*"))) == 2
    age(200)
    read(tmp_path / "rock.csv", cache=cache)
    assert len(list(cache.glob("loads/*"))) == 1


def test_a_file_that_changes_while_it_is_read_is_refused(tmp_path, monkeypatch):
    find_layout = base.find_layout

    def meanwhile(*arguments):
        write(tmp_path, MODEL + "\n")
        return find_layout(*arguments)

    monkeypatch.setattr(base, "find_layout", meanwhile)
    with pytest.raises(InputError, match="changed while it was being read"):
        read(write(tmp_path, MODEL))


def test_parquet_that_is_scanned_in_place(tmp_path, monkeypatch):
    def save(rows):
        duckdb.connect().execute(f"COPY (SELECT 2 AS tonnes, 1 AS cu FROM range({rows})) TO '{path}'")

    monkeypatch.setattr(typed_columns, "MAX_ROWS_COPIED", 1)
    path, cache = tmp_path / "rock.parquet", tmp_path / "cache"
    save(3)
    assert read(path, cache=cache).tonnes == read(path, cache=cache).tonnes == 6
    assert not list(cache.rglob("*.parquet"))
    with pytest.raises(InputError, match="changed while"), load_source(deposit(path), tmp_path, COMPUTE) as loaded:
        save(400)
        aggregate(loaded, "none", np.ones(1))


def test_nothing_is_left_in_the_spill_directory(tmp_path):
    compute = COMPUTE.model_copy(update={"spill_directory": "spill", "memory_limit": "200MB"})
    with load_source(deposit(write(tmp_path, MODEL)), tmp_path, compute) as loaded:
        ((limit, folder),) = loaded.connection.sql(
            "SELECT current_setting('memory_limit'), current_setting('temp_directory')"
        ).fetchall()
        assert limit == "190.7 MiB" and folder.startswith(str(tmp_path / "spill"))
    with pytest.raises(InputError):
        load_source(deposit(write(tmp_path, "a,b\n1,2\n")), tmp_path, compute)
    assert not list((tmp_path / "spill").iterdir())
