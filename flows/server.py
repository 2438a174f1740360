"""The Prefect server that a command uses: the configured one, or its own from `prefect server start`."""

import os
import re
import secrets
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import httpx
from filelock import FileLock

from orecut.errors import OrecutError
from orecut.tasks.worker import OWN_GROUP

_START_SECONDS = 600
_TEMPORARY = "orecut-prefect-"
_DATABASE = "prefect.db"  # Prefect's default, in its home folder
_LOOPBACK = re.compile(r"(\w+://)?(127\.0\.0\.1|localhost|\[::1\])(:|$)")
_ERROR_LINE = re.compile(r"ERROR|CRITICAL|^[\w.]+(Error|Exception)\b|already in use")
_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
# Only the console is silenced: the server still gets every log line.
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL"}


class ServerError(OrecutError):
    """The Prefect server, or the Dask cluster, cannot be used."""


class ServerLostError(ServerError):
    """The Prefect server stopped answering while it was in use."""


@dataclass(frozen=True)
class Server:
    api_url: str
    process: subprocess.Popen[bytes] | None = None  # None for a server that orecut did not start
    log: Path = Path()
    log_start: int = 0  # in bytes: earlier servers wrote what comes before
    keep_database_at: Path | None = None  # once it is migrated, and before any run is recorded in it

    @property
    def address(self) -> str:
        """The URL to show, without the path of the API or any password."""
        parts = urlsplit(self.api_url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"

    def last_error(self) -> str:
        """From the log of orecut's own server. Its last line is a farewell, whatever the cause."""
        lines = self.log.read_bytes()[self.log_start :].decode("utf-8", "replace").splitlines()
        errors = [line.strip() for line in lines if _ERROR_LINE.search(line) and "startup failed" not in line]
        return errors[-1][:300] if errors else "it logged no error"

    def require_reachable_from(self, dask_address: str | None) -> None:
        """A cluster's workers report to the server, and orecut's own listens only on this machine."""
        if self.process and dask_address and not _LOOPBACK.match(dask_address):
            raise ServerError(
                f"The workers of the Dask cluster at {dask_address} need a Prefect server that they can reach. "
                "Set PREFECT_API_URL to one."
            )

    def wait_until_ready(self) -> None:
        if not self.process:
            return self._check_access()
        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(trust_env=False) as client:
            while self.process.poll() is None and time.monotonic() < deadline:
                with suppress(httpx.HTTPError):
                    if client.get(f"{self.api_url}/health").is_success:
                        if self.keep_database_at:
                            _copy_database(self.log.with_name(_DATABASE), self.keep_database_at)
                        return None
                time.sleep(0.1)
        status = self.process.poll()
        what = f"did not start in {_START_SECONDS} s" if status is None else f"ended with status {status} as it started"
        log = "" if self.log.parent.name.startswith(_TEMPORARY) else f" Its log is {self.log}."
        raise ServerError(
            f"Prefect's server {what} ({self.last_error()}).{log} Try again, or set PREFECT_API_URL to another."
        )

    def _check_access(self) -> None:
        from prefect import get_client

        try:
            with get_client(sync_client=True) as client:
                client.read_flows(limit=1)  # unlike the health check, this needs the password
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
            remedy = (
                "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY for Prefect Cloud"
                if status in (401, 403)
                else "Check that it is running and that PREFECT_API_URL ends in /api, or unset that to do without it"
            )
            cause = f"HTTP status {status}" if status else error
            raise ServerError(f"The Prefect server at {self.address} cannot be used ({cause}). {remedy}.") from None


def prepare_environment(verbose: bool) -> None:
    """Call before Prefect is imported. Child processes inherit it, and the user's own settings win."""
    for name, value in (_NO_TELEMETRY | ({} if verbose else _QUIET)).items():
        os.environ.setdefault(name, value)


def free_port(port: int) -> int:
    """Return `port` if it is free, or any free port for 0."""
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise ServerError(
            f"Cannot listen on 127.0.0.1:{port} ({error.strerror}). Choose another with --port, or set "
            "PREFECT_API_URL to use a server that is running."
        ) from None


def _copy_database(source: Path, target: Path) -> bool:
    """Copy a sound SQLite database, whole or not at all. This only saves time, so a failure is no error."""
    with suppress(OSError, sqlite3.Error):
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft, uri = Path(folder, target.name), f"{source.absolute().as_uri()}?mode=ro"
            with closing(sqlite3.connect(uri, uri=True)) as old, closing(sqlite3.connect(draft)) as new:
                old.backup(new)
                new.execute("PRAGMA journal_mode = DELETE")  # one file, which reading does not change
                if not new.execute("SELECT * FROM sqlite_master").fetchall():
                    return False
                if new.execute("PRAGMA quick_check").fetchall() != [("ok",)]:
                    return False
            draft.replace(target)
            return True
    return False


def _start(stack: ExitStack, port: int | None, home: Path, password: str | None) -> Server:
    """Start a persistent server at `port`, or a temporary one for None. It stops when `stack` closes."""
    temporary, port = port is None, free_port(port or 0)
    address = f"http://127.0.0.1:{port}"
    # The server's console is its log, which must not be quiet.
    environment = {name: value for name, value in os.environ.items() if _QUIET.get(name) != value}
    options, keep_at = ["server", "start", "--host", "127.0.0.1", "--port", str(port)], None
    try:
        if temporary:
            # With its own database, two runs cannot conflict, and a kill cannot damage the user's.
            scratch = tempfile.TemporaryDirectory(prefix=_TEMPORARY, ignore_cleanup_errors=True)
            folder = Path(stack.enter_context(scratch))
            environment = {name: value for name, value in environment.items() if not name.startswith("PREFECT_")}
            environment |= _NO_TELEMETRY | {
                "PREFECT_HOME": str(folder),
                "PREFECT_SERVER_API_AUTH_STRING": str(password),
            }
            environment["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
            options += ["--no-services", "--no-ui"]
            # Migrating a new database is half of the server's start, so an empty one is kept to copy.
            empty = home / "orecut" / f"empty-{metadata.version('prefect')}.db"
            if _copy_database(empty, folder / _DATABASE):
                environment["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
            else:
                keep_at = empty
        else:
            folder = home.absolute() / "orecut"
            folder.mkdir(parents=True, exist_ok=True)
            # Prefect would otherwise copy its interface into its own installation, which may be read-only.
            environment.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(folder / "ui"))
        log = stack.enter_context((folder / "server.log").open("ab"))
    except OSError as error:
        raise ServerError(
            f"Prefect's server cannot write its files ({error}). Check PREFECT_HOME and TMPDIR."
        ) from None
    environment |= {"PREFECT_API_URL": f"{address}/api", "PYTHONIOENCODING": "utf-8"}
    # Prefect's default lets any web page in the user's browser command the server.
    environment.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", f"{address},http://localhost:{port}")
    # Two services that start together must not both migrate the database.
    with nullcontext() if temporary else FileLock(folder / "start.lock"):
        log_start = log.seek(0, os.SEEK_END)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "orecut.flows.server_process", str(folder) if temporary else "", *options],
            stdin=subprocess.PIPE,  # closing it ends the server
            stdout=log,
            stderr=log,
            env=environment,
            cwd=folder if temporary else None,  # away from any .env or prefect.toml
            **OWN_GROUP,  # so that it outlives a Ctrl-C long enough to record it
        )
        server = Server(f"{address}/api", stack.enter_context(process), folder / "server.log", log_start, keep_at)
        if not temporary:
            server.wait_until_ready()
    return server


@contextmanager
def prefect_server(port: int | None = None) -> Iterator[Server]:
    """The configured server, else a temporary one, or a persistent one at `port`. It may still be starting."""
    from prefect import settings

    current = settings.get_current_settings()
    changes: dict[str, Any] = {
        "PREFECT_SERVER_EPHEMERAL_ENABLED": False,  # no Dask worker may start a temporary server of its own
        "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": False,  # with the check, a short outage would fail a deposit
    }
    with ExitStack() as stack:
        if current.api.url:
            server = Server(current.api.url)
        else:
            secret = current.server.api.auth_string
            password = secret.get_secret_value() if secret else None
            if port is None:
                password = f"orecut:{secrets.token_urlsafe()}"  # against other users of this machine
                changes |= {"PREFECT_LOGGING_TO_API_ENABLED": False, "PREFECT_CLIENT_MAX_RETRIES": 2}
            elif password and not password.isascii():  # Prefect would answer every request with status 500
                raise ServerError("PREFECT_SERVER_API_AUTH_STRING may hold only ASCII characters. Change it.")
            server = _start(stack, port, current.home, password)
            changes |= {"PREFECT_API_URL": server.api_url, "PREFECT_API_AUTH_STRING": password}
            direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or "localhost"
            os.environ.update(dict.fromkeys(["NO_PROXY", "no_proxy"], f"{direct},127.0.0.1"))
        stack.enter_context(settings.temporary_settings({getattr(settings, k): v for k, v in changes.items()}))
        try:
            yield server
        except httpx.HTTPError as error:
            cause = server.last_error() if server.process else str(error).partition("\n")[0] or type(error).__name__
            raise ServerLostError(
                f"The Prefect server at {server.address} failed ({cause}). Run again: whatever was published is kept."
            ) from None
