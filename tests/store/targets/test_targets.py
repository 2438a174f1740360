"""Targets, against a real DuckDB file, PostgreSQL server and S3 server."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import duckdb
import pytest

from orecut.config.loading import load_portfolio
from orecut.errors import ConfigError
from orecut.flows.request import read_request
from orecut.store import maintenance, reviews
from orecut.store.schemas import SCHEMAS
from orecut.store.targets.publishing import publish_targets
from support.servers import free_ports
from support.service import command, write_portfolio
from support.store import PERIODS, exit_code, month, publish, publish_targets_until_killed

GATES = {"max_npv_change": 0.2}
NAME = "o'brien\"; DROP TABLE plans; -- \\ %s $1"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def configure(folder, **targets):
    keys = "".join(f"{name}.to = {json.dumps(to)}\n" for name, to in targets.items())
    return write_portfolio(folder / "inputs", f"[publish]\n{keys}")


def level(out, config):
    assert [each.error for each in publish_targets(out, load_portfolio(config))] == [None]


class DuckFile:
    def __init__(self, path):
        self.url = str(path)

    def execute(self, *statements):
        with duckdb.connect(self.url) as connection:
            for statement in statements:
                connection.execute(statement)

    def rows(self, query):
        with duckdb.connect(self.url, read_only=True) as connection:
            return connection.execute(query).fetchall()


@pytest.fixture(params=["duckdb", "postgres"])
def database(request, tmp_path):
    if request.param == "duckdb":
        return DuckFile(tmp_path / "it's plans.duckdb")
    server = request.getfixturevalue("postgres")
    server.execute(f"ALTER DATABASE {server.database} SET search_path = orecut")
    return server


def npvs(database):
    return dict(database.rows("SELECT deposit, npv FROM plans"))


def test_a_database_follows_runs_and_every_decision(database, out, tmp_path):
    config = configure(tmp_path, warehouse=database.url)
    first, _, _ = publish(out, 1, {NAME: 100, "south": 100}, gates=GATES)
    level(out, config)
    second, _, _ = publish(out, 2, {NAME: 110, "south": 10}, gates=GATES)
    level(out, config)
    assert npvs(database) == {NAME: 110, "south": 100}
    assert database.rows("SELECT state FROM deposit_status WHERE deposit = 'south'") == [("held",)]
    assert database.rows("SELECT count(*) FROM schedule_history") == [(4 * PERIODS,)]
    assert database.rows("SELECT npv FROM plan_history WHERE deposit = 'south'") == [(100,)]
    tables = {name for (name,) in database.rows("SELECT table_name::text FROM information_schema.tables")}
    assert tables >= {*SCHEMAS, *(f"{name}_history" for name in SCHEMAS)}

    for arguments, expected in [
        (["approve", "south", "--reason", NAME], {NAME: 110, "south": 10}),
        (["withdraw", second.run_id], {NAME: 100, "south": 100}),
        (["retire", "south"], {NAME: 100}),
    ]:
        assert command(*arguments, "--out", out).returncode == 0
        assert npvs(database) == expected
    assert database.rows("SELECT DISTINCT run_id FROM plan_history") == [(first.run_id,)]
    assert database.rows("SELECT reason FROM reviews WHERE action = 'approve'") == [(NAME,)]

    third, _, _ = publish(out, 3, {NAME: 100, "south": 100})
    maintenance.prune(out, 1)
    assert command("restore", "--out", out).returncode == 0
    assert database.rows("SELECT run_id, count(*) FROM plans_history GROUP BY 1") == [(third.run_id, 2)]


def test_new_columns_are_added_beside_the_users_own_views(database, out, tmp_path):
    config = configure(tmp_path, warehouse=database.url)
    publish(out, 1, {"north": 100})
    level(out, config)
    # As an earlier release would have left it.
    database.execute(
        "ALTER TABLE schedule DROP COLUMN discounted_cash_flow",
        "ALTER TABLE schedule_history DROP COLUMN discounted_cash_flow",
        "DROP TABLE checks_history",
        "CREATE VIEW mine AS SELECT npv FROM plans JOIN plan_history USING (npv)",
    )
    publish(out, 2, {"north": 110})
    level(out, config)
    assert database.rows("SELECT npv FROM mine") == [(110,)]
    assert database.rows("SELECT sum(discounted_cash_flow) FROM schedule_history") == [(pytest.approx(210),)]
    comments = "SELECT description FROM pg_catalog.pg_description"
    assert ("Cash flow at the as-of date. Unit: currency.",) in database.rows(comments)


def test_a_table_that_orecut_did_not_make_is_never_emptied(tmp_path, out):
    database = DuckFile(tmp_path / "models.duckdb")
    database.execute("CREATE TABLE blocks AS SELECT 7 AS tonnes")
    publish(out, 1, {"north": 100})
    done = command("publish", configure(tmp_path, desk="../models.duckdb"), "--out", out)
    assert done.returncode == 3 and "'blocks' that orecut did not make" in done.stderr
    assert database.rows("FROM blocks") == [(7,)]


@pytest.mark.skipif(os.name == "nt", reason="Windows may refuse to replace an open file")
@pytest.mark.parametrize("read_only", [True, False])
def test_a_reader_that_holds_the_duckdb_file_blocks_nothing(read_only, tmp_path, out):
    database = DuckFile(tmp_path / "plans.duckdb")
    config = configure(tmp_path, desk=database.url)
    publish(out, 1, {"north": 100})
    level(out, config)
    script = f"""import duckdb, sys
reader = duckdb.connect(sys.argv[1], read_only={read_only})
{read_only} or reader.execute("CREATE VIEW mine AS SELECT npv FROM plans")
print(flush=True)
input()
print(reader.sql("SELECT npv FROM plans").fetchall()[0][0])"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, database.url], **pipes) as reader:
        reader.stdout.readline()
        publish(out, 2, {"north": 110})
        level(out, config)
        assert npvs(database) == {"north": 110}
        assert reader.communicate("\n")[0] == "100.0\n"
    assert database.rows(f"SELECT npv FROM {'plans' if read_only else 'mine'}") == [(110,)]


def test_postgres_keeps_grants_and_waits_for_no_reader(postgres, tmp_path, out, monkeypatch):
    # A role with a schema of its own and no other right, and its password in the environment.
    writer = replace(postgres, user=f"writer_{postgres.database}", password="secret")
    postgres.execute(
        f"CREATE ROLE {writer.user} LOGIN PASSWORD 'secret'; CREATE SCHEMA orecut AUTHORIZATION {writer.user}"
    )
    monkeypatch.setenv("PGPASSWORD", writer.password)
    config = configure(tmp_path, warehouse=writer.url_without_password)
    publish(out, 1, {"north\0": 100})
    level(out, config)
    postgres.execute("GRANT SELECT ON orecut.plans TO pg_monitor")
    with postgres.connect(autocommit=False) as connection, connection.cursor() as reader:
        reader.executescript("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        query = "SELECT npv FROM orecut.plans UNION ALL SELECT max(npv) FROM orecut.plan_history"
        reader.execute(query)
        before = reader.fetchall()
        publish(out, 2, {"north\0": 110})
        level(out, config)
        reader.execute(query)
        assert reader.fetchall() == before == [(100,), (100,)]
    assert postgres.rows(query) == [(110,), (110,)]
    assert postgres.rows("SELECT has_table_privilege('pg_monitor', 'orecut.plans', 'SELECT')") == [(True,)]


def in_bucket(bucket):
    """Each deposit's run, having checked that all the files that the pointer leads to are there."""
    files = bucket.filesystem()
    deposits = json.loads(files.cat_file(f"{bucket.name}/plans/current.json"))["deposits"]
    for folder in {f"{bucket.name}/plans/{each['folder']}" for each in deposits}:
        manifest = json.loads(files.cat_file(f"{folder}/manifest.json"))
        assert {f"{folder}/{name}" for name in manifest["files"]} <= set(files.find(folder))
    return {each["deposit"]: each["run_id"] for each in deposits}


def test_a_bucket_gets_each_run_as_it_is_and_a_pointer(bucket, tmp_path, out):
    config, files = configure(tmp_path, lake=f"{bucket.url}/plans/"), bucket.filesystem()
    first, _, _ = publish(out, 1, {NAME: 100, "south": 100}, validation={"input": {}})
    second, _, _ = publish(out, 2, {NAME: 110, "south": None})
    level(out, config)
    assert in_bucket(bucket) == {NAME: second.run_id, "south": first.run_id}
    files.rm_file(f"{bucket.name}/plans/runs/{first.run_id}/plans.parquet")
    assert command("withdraw", second.run_id, "--out", out).returncode == 0
    assert in_bucket(bucket) == {NAME: first.run_id, "south": first.run_id}
    local = {path.relative_to(out).as_posix(): path.read_bytes() for path in out.glob("runs/**/*.*")}
    root = f"{bucket.name}/plans/"
    assert {path.removeprefix(root): files.cat_file(path) for path in files.find(f"{root}runs")} == local


@pytest.mark.parametrize("kind", ["postgres", "bucket"])
def test_a_folder_that_lacks_a_targets_runs_or_reviews_replaces_them_only_if_told(kind, request, tmp_path, out):
    target = request.getfixturevalue(kind)
    config = configure(tmp_path, shared=f"{target.url}/plans" if kind == "bucket" else target.url)

    def shown_run():
        return in_bucket(target)["north"] if kind == "bucket" else target.rows("SELECT run_id FROM orecut.plans")[0][0]

    first, _, _ = publish(out, 1, {"north": 100})
    second, _, _ = publish(out, 2, {"north": 110})
    backup = shutil.copytree(out, tmp_path / "backup", symlinks=True)
    reviews.withdraw(out, second.run_id)
    level(out, config)
    publish(tmp_path / "unmounted", 2, {"north": 110})
    for folder, lacking in [(tmp_path / "unmounted", f"run {first.run_id}"), (backup, "a review of run")]:
        done = command("publish", config, "--out", folder)
        assert done.returncode == 3 and f"It holds {lacking}" in done.stderr and shown_run() == first.run_id
    assert command("publish", config, "--out", backup, "--replace").returncode == 0 and shown_run() == second.run_id
    assert len(maintenance.prune(backup, 1)) == 1
    level(backup, config)


def kills(out, stride):
    """Publish in a process that is killed at a later step each time, until one finishes. Yields after each kill."""
    if os.name == "nt":
        pytest.skip("needs SIGKILL")
    for step in itertools.count(1, stride):
        if (code := exit_code(publish_targets_until_killed, out, step, dict(os.environ))) == 0:
            assert step > 2 * stride
            return
        assert code == -signal.SIGKILL
        yield


def test_a_kill_at_any_step_leaves_a_database_whole(database, tmp_path, out):
    publish(out, 1, {"north": 100})
    level(out, configure(tmp_path, warehouse=database.url))
    publish(out, 2, {"north": 110})
    query = """
        SELECT npv FROM plans UNION ALL SELECT round(sum(discounted_cash_flow)) FROM schedule
        UNION ALL SELECT sum(npv) FROM plans_history UNION ALL SELECT count(*) FROM run_deposits ORDER BY 1
    """
    for _ in kills(out, 2):
        assert database.rows(query) == [(1,), (100,), (100,), (100,)]
    assert database.rows(query) == [(2,), (110,), (110,), (210,)]


def test_a_kill_at_any_step_leaves_a_bucket_whole(bucket, tmp_path, out):
    first, _, _ = publish(out, 1, {"north": 100})
    level(out, configure(tmp_path, lake=f"{bucket.url}/plans"))
    second, _, _ = publish(out, 2, {"north": 110})
    # Before the first file, one in the middle, and the manifest or the pointer.
    for _ in kills(out, (len(second.files) + 1) // 2):
        assert in_bucket(bucket) == {"north": first.run_id}
    assert in_bucket(bucket) == {"north": second.run_id}


def test_a_bucket_that_refuses_its_keys_shows_no_secret_and_catches_up(bucket, tmp_path, out):
    def with_secret(secret):
        return configure(tmp_path, lake=f"s3://{bucket.key}:{secret}@{bucket.name}/plans")

    run, _, _ = publish(out, 1, {"north": 100})
    done = command("publish", with_secret("hunter2"), "--out", out)
    assert done.returncode == 3 and "Target lake" in done.stderr and "hunter2" not in done.stdout + done.stderr
    with_secret(bucket.secret)
    assert command("publish", "--out", out).returncode == 0 and in_bucket(bucket) == {"north": run.run_id}
    assert not any(b"hunter2" in path.read_bytes() for path in out.rglob("*") if path.is_file())


def test_a_target_and_its_password_are_no_part_of_a_run(tmp_path, out):
    def expected(config):
        return read_request(config, out, month(1), None).expected()

    plain = expected(write_portfolio(tmp_path / "inputs"))
    published = expected(configure(tmp_path, warehouse="postgresql://me:hunter2@127.0.0.1/mine"))
    assert published.run_id == plain.run_id and "hunter2" not in str(published)


def test_a_target_that_is_down_stops_no_other_and_shows_no_password(postgres, tmp_path, out):
    down, desk = replace(postgres, port=free_ports(1)[0]), DuckFile(tmp_path / "inputs" / "plans.duckdb")
    publish(out, 1, {"north": 100})
    done = command("publish", configure(tmp_path, warehouse=down.url, desk="plans.duckdb"), "--out", out)
    assert done.returncode == 3 and "warehouse" in done.stderr and npvs(desk) == {"north": 100}
    assert postgres.password not in done.stdout + done.stderr
    assert not any(postgres.password.encode() in path.read_bytes() for path in out.rglob("*") if path.is_file())

    config = configure(tmp_path, warehouse=postgres.url)
    assert command("publish", config, "--out", out).returncode == 0
    assert postgres.rows("SELECT npv FROM orecut.plans") == [(100,)]


def test_targets_are_found_without_the_configuration_but_not_from_a_copy(tmp_path, out):
    desk = DuckFile(tmp_path / "plans.duckdb")
    publish(out, 1, {"north": 100})
    assert "has no target" in command("publish", "--out", out).stderr
    config = configure(tmp_path, desk=desk.url)
    level(out, config)
    config.unlink()
    second, _, _ = publish(out, 2, {"north": 110})
    assert command("publish", "--out", out).returncode == 0 and npvs(desk) == {"north": 110}
    copy = out.rename(tmp_path / "trial")
    assert "copied or moved" in command("withdraw", second.run_id, "--out", copy).stdout
    assert npvs(desk) == {"north": 110}


def test_a_damaged_run_is_not_copied(tmp_path, out):
    desk = DuckFile(tmp_path / "plans.duckdb")
    damaged, _, _ = publish(out, 1, {"north": 100})
    reviews.withdraw(out, damaged.run_id)
    publish(out, 2, {"north": 110})
    (damaged.folder / "plans.parquet").write_bytes(b"")
    assert damaged.run_id in command("publish", configure(tmp_path, desk=desk.url), "--out", out).stdout
    assert desk.rows("SELECT npv FROM plans_history") == [(110,)]


@pytest.mark.parametrize(
    "line",
    [
        'a = "postgresql://me:hunter2@127.0.0.1/mine"',
        'a.to = ["postgresql://me:hunter2@127.0.0.1/mine"]',
        'a.url = "postgresql://me:hunter2@127.0.0.1/mine"',
        'a.to = "mysql://me:hunter2@127.0.0.1/mine"',
        'a.to = "host=127.0.0.1 password=hunter2"',
        'a.to = "postgresql://me:hunter2@127.0.0.1/mine',
    ],
)
def test_a_bad_target_is_refused_without_showing_it(line, tmp_path):
    with pytest.raises(ConfigError) as error:
        load_portfolio(write_portfolio(tmp_path, f"[publish]\n{line}\n"))
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize("arguments", [["run", "textbook"], ["runs"], ["restore"]])
def test_out_refuses_a_url(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command(*arguments, "--out", "s3://key:hunter2@mine/plans")
    assert done.returncode == 2 and "[publish]" in done.stderr and "hunter2" not in done.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "arguments",
    ["export s3://mine/a.xlsx", "report --to s3://mine/a.html", "init s3://mine/a", "validate s3://mine/a.md"],
)
def test_no_command_takes_a_url_for_a_local_path(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publish(tmp_path / "output", 1, {"north": 100})
    done = command(*arguments.split())
    assert done.returncode == 2 and "not a URL" in done.stderr and os.listdir() == ["output"]  # noqa: PTH208
