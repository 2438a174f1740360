"""A small portfolio, and ways to run the real commands on it away from the user's own Prefect."""

import _thread
import datetime as dt
import errno
import io
import json
import os
import signal
import sys
import threading
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from unittest.mock import patch

import psutil

# Lane's textbook deposit: 1,000 t spread evenly from 0 to 1 g/t.
BINS = "grade_from,grade_to,tonnes\n" + "".join(f"{at / 10},{(at + 1) / 10},100\n" for at in range(10))
TEXTBOOK_NPV = 1258.15
PORTFOLIO = """
name = "group"

[defaults]
start = 2027-01-01
products.gold = { grade_unit = "g/t", sale_unit = "g", price = 25, refining_cost = 5, recovery = 1.0, refining_capacity = 40 }
mine = { capacity = 100, cost = 1 }
plant = { capacity = 50, cost = 2 }
economics = { discount_rate = 0.15, fixed_cost = 300 }

[deposits.north]
source = { kind = "grade_distribution", path = "north.csv" }

[deposits.south]
source = { kind = "grade_distribution", path = "south.csv" }
products.gold.price = 30
"""  # noqa: E501
ORECUT = [sys.executable, "-m", "orecut"]


def write_portfolio(folder, more=""):
    folder.mkdir(exist_ok=True)
    for name in ("north", "south"):
        (folder / f"{name}.csv").write_text(BINS)
    (folder / "group.toml").write_text(PORTFOLIO + more)
    return folder / "group.toml"


def environment(home, **settings):
    """This process's, without its Prefect settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "ORECUT_NOTIFY"))}
    return kept | {"PREFECT_HOME": str(home), "DO_NOT_TRACK": "1"} | settings


def adopt(variables):
    """Give this process, and the workers that it starts from now on, these environment variables."""
    os.environ.clear()
    os.environ.update(variables)
    from orecut.tasks import worker

    while not worker.IDLE.empty():
        worker.IDLE.get().stop()
    worker.stop_idle_workers = lambda: None  # the next run reuses the workers


@dataclass
class Done:
    returncode: int
    stdout: str
    stderr: str


def command(*arguments):
    """The command line, in the calling process."""
    from orecut.cli.app import main

    argv, sys.argv = sys.argv, ["orecut", *map(str, arguments)]
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        try:
            main()
        except SystemExit as stop:
            return Done(stop.code or 0, stdout.getvalue(), stderr.getvalue())
        finally:
            sys.argv = argv
    raise AssertionError("the command did not exit")


def command_in(folder, *arguments):
    with chdir(folder):
        return command(*arguments)


def command_with_failure(kind, config, *arguments):
    """`orecut run`, in which one thing goes wrong.

    "replace": north's file changes after it is hashed. "kill", "hang", "interrupt": as north is about to be optimised,
    its worker is killed, or stops responding for a day, or the user presses Ctrl-C. "cancel": the run is cancelled
    in Prefect then, and gets no signal. "drop out": the disk fails once before planning and once while publishing.
    """
    from prefect import get_client
    from prefect.runtime import flow_run
    from prefect.states import Cancelling

    from orecut.flows.request import Request
    from orecut.store import publishing
    from orecut.tasks import deposit
    from orecut.tasks.worker import Worker

    requests, move, call = Request.deposit_requests, publishing.move, Worker.call
    pending, deposits, skipped = {requests, move}, {}, 0
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell starts a background job with Ctrl-C ignored

    def drop_out_once(function, *arguments):
        if kind == "drop out" and function in pending:
            pending.remove(function)
            raise OSError(errno.EIO, "Input/output error")
        return function(*arguments)

    def after_hashing(*arguments):
        if kind == "replace":
            (config.parent / "north.csv").write_text(BINS.replace(",100", ",200"))
        return drop_out_once(requests, *arguments)

    def before_step(worker, message, *arguments):
        nonlocal skipped
        step, request = message
        if request:
            deposits[worker] = request.job.name
        if step == "optimise" and deposits[worker] == "north":
            if kind == "kill":
                worker.process.kill()
            elif kind == "hang":
                psutil.Process(worker.process.pid).suspend()
                skipped = 24 * 3600
            elif kind == "interrupt":
                psutil.Process(worker.process.pid).suspend()
                _thread.interrupt_main()
            elif kind == "cancel":
                with get_client(sync_client=True) as client:
                    client.set_flow_run_state(flow_run.id, Cancelling())
        return call(worker, message, *arguments)

    with (
        patch.object(Request, "deposit_requests", after_hashing),
        patch.object(publishing, "move", partial(drop_out_once, move)),
        patch.object(Worker, "call", before_step),
        patch.object(deposit, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + skipped)),
    ):
        return command("run", config, *arguments)


def command_with_password(password, *arguments):
    from prefect import settings

    with settings.temporary_settings({settings.PREFECT_API_AUTH_STRING: password}):
        return command(*arguments)


def interrupted_run(deployment):
    from prefect import get_client

    from orecut.flows import recovery

    with get_client(sync_client=True) as client:
        return recovery.interrupted_run(client, deployment)


def call_from_own_flow(config, out):
    """The example of docs/operations.md."""
    from prefect import flow

    import orecut
    from orecut.flows.replan import replan

    @flow
    def month_end():
        summary = replan(config, out, as_of=dt.date(2027, 1, 1))
        return summary.run_id, orecut.read_run(out, summary.run_id)

    run_id, results = month_end()
    return run_id, results["plans"]["npv"].tolist()


@contextmanager
def listener():
    """An HTTP server on loopback for Apprise's json:// scheme. It refuses whatever is posted to /down."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["content-length"])))
            received.append(message | {"path": self.path})
            self.send_response(500 if self.path.startswith("/down") else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield SimpleNamespace(url=f"json://127.0.0.1:{server.server_port}", received=received)
        server.shutdown()


def alive(processes):
    return [each for each in processes if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]


def eventually(probe, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return found
