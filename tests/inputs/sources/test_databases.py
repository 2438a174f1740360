"""Tables and queries of PostgreSQL, DuckDB and SQLite, and DataFrames."""

import datetime as dt
import sqlite3
import sys
import traceback
from contextlib import closing
from dataclasses import replace

import duckdb
import pandas as pd
import pytest

from orecut.config.loading import load_portfolio
from orecut.config.schema.deposit import Deposit
from orecut.errors import ConfigError, InputError
from orecut.inputs.loading import load_source
from orecut.inputs.side_files.loading import load_side_files
from orecut.inputs.sources.frames import with_stored_frames
from support.files import COMPUTE, CU, deposit, write
from support.servers import free_ports

ROWS = "(1, 96.450, 0.5, 'ox''ide'), (2, 810, NULL, NULL), (3, 100, 0.25, 'fresh')"
TABLE = '"Block model; --"'


@pytest.fixture(params=["postgres", "duckdb", "sqlite"])
def database(request, tmp_path):
    """Its path, and a function that runs SQL in it."""
    if request.param == "postgres":
        server = request.getfixturevalue("postgres")
        path, run = server.url, server.execute
    else:
        path, connect = "geo #1.db", duckdb.connect if request.param == "duckdb" else sqlite3.connect

        def run(*statements):
            with closing(connect(tmp_path / path)) as connection:
                for statement in statements:
                    connection.execute(statement)
                connection.commit()

    run(f'CREATE TABLE {TABLE} (id int, tonnes numeric(9, 3), "Cu (%)" real, rock text)', "CREATE TABLE other (a int)")
    run(f"INSERT INTO {TABLE} VALUES {ROWS}")
    return path, run


def test_a_table_or_a_query(database, load, tmp_path):
    path, run = database
    table, cache = {"table": TABLE.strip('"')}, tmp_path / "cache"
    tonnes, metal, files = load(path, table, cache=cache)
    assert (tonnes, metal) == pytest.approx((1006.45, 73.225))
    queried = [load(path, {"query": f"SELECT * FROM {TABLE} ORDER BY id {way};\n"})[2] for way in ("ASC", "DESC")]
    assert len({digest for each in (files, *queried) for digest in each.values()}) == 1
    assert len({name for each in (files, *queried) for name in each}) == 3
    assert load(path, {"query": f"SELECT * FROM {TABLE} WHERE rock = 'fresh' -- only"})[:2] == (100, 25)
    run(f"UPDATE {TABLE} SET rock = '' WHERE id = 2")
    assert load(path, table, cache=cache)[2] != files
    run(f"UPDATE {TABLE} SET tonnes = 10 WHERE id = 2")
    assert load(path, table, cache=cache)[0] == pytest.approx(206.45)


def test_mistakes_are_named_and_nothing_is_written(database, load):
    path, _ = database
    for keys, message in [
        ({}, r"database with the tables 'Block model; --', 'other'. Name one in source.table"),
        ({"table": "blocks"}, r"cannot be read \(.*blocks.*Check the `table`"),
        ({"query": f"DELETE FROM {TABLE} RETURNING *"}, "cannot be read"),
        ({"query": f"SELECT * FROM {TABLE}", "skip_rows": 1}, "Remove source.skip_rows"),
    ]:
        with pytest.raises(InputError, match=message):
            load(path, keys)
    assert load(path, {"table": TABLE})[0] == pytest.approx(1006.45)


def test_actuals_from_a_query(database, tmp_path):
    path, run = database
    run("CREATE TABLE mined (month date, depleted_tonnes int)", "INSERT INTO mined VALUES ('2026-12-01', 40)")
    settings = deposit(actuals=path, file_formats={"actuals": {"table": "mined"}})
    actuals = load_side_files(settings, tmp_path).actuals
    assert (actuals.dates, actuals.tonnes) == ((dt.date(2026, 12, 1),), {"depleted_tonnes": (40,)})


def test_sqlite_with_one_table_of_mixed_types(tmp_path, load):
    with closing(sqlite3.connect(tmp_path / "m.sqlite")) as connection, connection:
        connection.execute("CREATE TABLE blocks (tonnes, cu)")
        connection.executemany("INSERT INTO blocks VALUES (?, ?)", [(1, 1)] * 5 + [(2.5, "-"), (10, "0.5")])
    assert load("sqlite:///m.sqlite")[:2] == (17.5, 10)
    with pytest.raises(InputError, match=r"not a DuckDB or SQLite database. Remove source.table"):
        load(write(tmp_path, "tonnes,cu\n1,1\n").name, {"table": "blocks"})


def test_postgres_types_and_a_query_that_would_write(postgres, load):
    postgres.execute("CREATE TYPE class AS ENUM ('médio')", "CREATE SEQUENCE counter")
    columns = (
        "gen_random_uuid() IS NULL AS mined, 'médio'::class AS class, point(1, 2), '{1}'::int[], 'today'::timestamptz"
    )
    query = f"SELECT {columns}, md5('')::uuid AS id, 5::int2 AS tonnes, 1.234::numeric AS cu"
    assert load(postgres.url, {"query": query, "where": {"class": ["Médio"]}})[:2] == pytest.approx((5, 6.17))
    with pytest.raises(InputError, match="read-only"):
        load(postgres.url, {"query": "SELECT nextval('counter') AS tonnes, 1 AS cu"})


def test_postgres_money_is_not_read_as_cents(postgres, tmp_path):
    deck = {"query": "SELECT '2027-01-01'::date AS date, 9500.25::money AS cu"}
    side = load_side_files(deposit(price_deck=f"jdbc:{postgres.url}", file_formats={"price_deck": deck}), tmp_path)
    assert side.price_deck.prices == {"cu": (9500.25,)}


def test_a_lost_connection_is_retried_and_a_failing_query_is_not(postgres, load):
    with pytest.raises(InputError, match=r"cannot be read \(.*division by zero"):
        load(postgres.url, {"query": "SELECT 1 / (5 - n) AS tonnes, 1 AS cu FROM generate_series(1, 9) AS n"})
    query = "SELECT 1 AS tonnes FROM generate_series(1, 9) AS n WHERE n < 5 OR pg_terminate_backend(pg_backend_pid())"
    with pytest.raises(InputError, match="in 3 attempts"):
        load(postgres.url, {"query": query})


def test_a_password_is_used_and_never_shown(postgres, load, monkeypatch):
    query = {"query": "SELECT 5 AS tonnes, 1 AS cu"}
    files = load(postgres.url, query)[2]
    for wrong in (replace(postgres, port=free_ports(1)[0]), replace(postgres, password="not%zzright")):
        with pytest.raises(InputError) as raised:
            load(wrong.url, query)
        assert wrong.password not in "".join(traceback.format_exception(raised.value))
    monkeypatch.setenv("PGPASSWORD", postgres.password)
    assert load(postgres.url_without_password, query)[2] == files
    monkeypatch.setitem(sys.modules, "adbc_driver_postgresql", None)
    with pytest.raises(InputError, match=r"orecut\[postgres\]"):
        load(postgres.url, query)


def test_the_configuration_never_shows_a_password(tmp_path):
    text = (
        '[deposits.d]\nsource.path = "URL"\nmine.cost = 1\nplant = { cost = 1, capacity = 1 }\n'
        'products.cu = { grade_unit = "%", sale_unit = "t", price = 1, recovery = 1 }\n'
        'economics.discount_rate = 0\nprice_deck = "URL"\n'
        '[scenarios.s]\nset."source.path" = "URL2"\n'
    ).replace("URL", "postgresql://ann:s3cret@127.0.0.1/mine")
    portfolio = load_portfolio(write(tmp_path, text, "p.toml"))
    shown = repr((portfolio, portfolio.resolved(portfolio.jobs(dt.date(2027, 1, 1)))))
    assert "s3cret" not in shown and "postgresql://ann@127.0.0.1/mine2" in shown
    assert "s3cret" in portfolio.variants["d"]["s"].deposit.source.path.target
    with pytest.raises(ConfigError, match="ann@127") as raised:
        load_portfolio(write(tmp_path, text.replace("source.path =", "source ="), "p.toml"))
    assert "s3cret" not in str(raised.value)
    with pytest.raises(ConfigError, match="is a connection string") as raised:
        load_portfolio(write(tmp_path, text.replace("postgresql://ann:", "user=ann password="), "p.toml"))
    assert "s3cret" not in str(raised.value)


def test_dataframes(tmp_path):
    blocks = pd.DataFrame({"Tonnes": [10, 20, 30], "Cu (%)": [0.5, "-", 1], "phase": pd.Categorical(["a", "b", None])})
    for frame in (blocks, duckdb.sql("SELECT 60 AS tonnes, 35 / 60 AS cu")):
        keys = with_stored_frames({"source": frame, "products": {"cu": CU}}, tmp_path)
        with load_source(Deposit.model_validate(keys), tmp_path, COMPUTE) as loaded:
            assert (loaded.reading.tonnes, loaded.reading.metal["cu"]) == pytest.approx((60, 35))
            assert list(loaded.files) == ["DataFrame source"]
