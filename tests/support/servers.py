"""A PostgreSQL server and an S3 server (SeaweedFS) on loopback, each started once for the tests that need it.

`postgres` gives a new, empty database and `bucket` a new, empty bucket.
"""

import json
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pytest


def _require(found, what):
    """A missing server skips the test, but never in CI, where that would hide the check."""
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")
    return found


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


@dataclass(frozen=True)
class Postgres:
    port: int
    password: str
    database: str = "postgres"
    user: str = "orecut"

    @property
    def url(self):
        """With the password in it."""
        return f"postgresql://{self.user}:{self.password}@127.0.0.1:{self.port}/{self.database}"

    @property
    def url_without_password(self):
        return f"postgresql://{self.user}@127.0.0.1:{self.port}/{self.database}"

    def connect(self, autocommit=True):
        from adbc_driver_postgresql import dbapi

        return dbapi.connect(self.url, autocommit=autocommit)

    def execute(self, *statements):
        with self.connect() as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.executescript(statement)

    def rows(self, query):
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute(query)
            return cursor.fetchall()


@contextmanager
def running_postgres():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs = Path(_require(shutil.which("initdb") or (debian and debian[-1]), "PostgreSQL")).resolve().parent
    # It refuses to run as root.
    user = {"user": "nobody"} if hasattr(os, "geteuid") and os.geteuid() == 0 else {}
    server = Postgres(*free_ports(1), secrets.token_hex(8))
    with tempfile.TemporaryDirectory(prefix="postgres") as folder:
        Path(folder, "password").write_text(server.password)
        if user:
            shutil.chown(folder, **user)

        def run(program, *arguments):
            command = [programs / program, "--pgdata=data", *arguments]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, **user)

        run("initdb", "-U", server.user, "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "-N")
        with Path(folder, "data", "postgresql.conf").open("a") as settings:
            settings.write(f"port={server.port}\nlisten_addresses='127.0.0.1'\nunix_socket_directories=''\nfsync=off\n")
        run("pg_ctl", "--log=log", "--wait", "start")
        try:
            yield server
        finally:
            run("pg_ctl", "--mode=immediate", "stop")


@pytest.fixture(scope="session")
def postgres_server():
    pytest.importorskip("adbc_driver_postgresql", reason="orecut's extra `postgres` is not installed")
    with running_postgres() as server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    name = f"test_{secrets.token_hex(6)}"
    postgres_server.execute(f"CREATE DATABASE {name}")
    return replace(postgres_server, database=name)


@dataclass(frozen=True)
class S3:
    endpoint: str
    key: str
    secret: str
    name: str = ""  # of a bucket

    @property
    def url(self):
        return f"s3://{self.name}"

    @property
    def environment(self):
        """All that a client needs, so that it looks nowhere else for an endpoint or keys."""
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ENDPOINT_URL_S3": self.endpoint,
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.secret,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }

    def filesystem(self):
        import s3fs

        return s3fs.S3FileSystem(
            endpoint_url=self.endpoint,
            key=self.key,
            secret=self.secret,
            client_kwargs={"region_name": "us-east-1"},
            use_listings_cache=False,
        )


def _wait_for(endpoint, process, log):
    opener, deadline = urllib.request.build_opener(urllib.request.ProxyHandler({})), time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        try:
            opener.open(f"{endpoint}/status", timeout=5).close()
            return
        except OSError:
            time.sleep(0.2)
    raise RuntimeError(f"SeaweedFS did not start:\n{log.read_text()[-2000:]}")


@contextmanager
def running_s3():
    weed = _require(shutil.which("weed"), "SeaweedFS (weed)")
    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    server = S3(f"http://127.0.0.1:{ports['s3.port']}", "orecut", secrets.token_hex(16))
    keys = [{"accessKey": server.key, "secretKey": server.secret}]
    identity = {"name": "orecut", "credentials": keys, "actions": ["Admin", "Read", "Write", "List"]}
    with tempfile.TemporaryDirectory(prefix="s3") as folder, Path(folder, "log").open("w") as log:
        Path(folder, "s3.json").write_text(json.dumps({"identities": [identity]}))
        options = ports | {
            "dir": folder,
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "master.telemetry": "false",
            "master.peers": "none",  # alone, it need not wait for an election
            "master.volumeSizeLimitMB": 256,
            "volume.max": 2000,  # each bucket takes several
            "filer.localSocket": f"{folder}/filer.sock",
            "s3.localSocket": f"{folder}/s3.sock",
            "s3.config": "s3.json",
            "s3.port.iceberg": 0,
        }
        command = [weed, "server", "-s3", *(f"-{name}={value}" for name, value in options.items())]
        with subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process:
            try:
                _wait_for(server.endpoint, process, Path(log.name))
                yield server
            finally:
                process.kill()
                for part in ("master", "volume", "filer", "s3"):  # it has no option to put these elsewhere
                    Path(f"/tmp/seaweedfs-{part}-grpc-{ports[f'{part}.port.grpc']}.sock").unlink(missing_ok=True)


@pytest.fixture(scope="session")
def s3_server():
    pytest.importorskip("s3fs", reason="orecut's extra `s3` is not installed")
    with running_s3() as server:
        yield server


@pytest.fixture
def bucket(s3_server, monkeypatch):
    """The environment points to the server, for this process and its children."""
    import s3fs

    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    bucket = replace(s3_server, name=f"test-{secrets.token_hex(6)}")
    bucket.filesystem().mkdir(bucket.name)
    return bucket
