"""A small portfolio, and ways to run the real commands on it away from the user's own Prefect."""

import datetime as dt
import errno
import io
import os
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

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
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return kept | {"PREFECT_HOME": str(home), "DO_NOT_TRACK": "1"} | settings


def adopt(variables):
    os.environ.clear()
    os.environ.update(variables)
    from orecut.tasks.worker import POOL

    POOL.stop = lambda: None  # the next run reuses the workers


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


def run_with_interference(config, out, kind):
    """Run the flow, and at the worst moment "replace" north's file, "kill" its worker, or have the disk "drop out"."""
    from orecut.flows.portfolio import run_portfolio
    from orecut.flows.request import Request
    from orecut.store import publishing
    from orecut.tasks.worker import POOL

    requests, move, errors = Request.deposit_requests, publishing.move, [OSError(errno.EIO, "Input/output error")]

    def replace_after_hashing(*arguments):
        if kind == "replace":
            (config.parent / "north.csv").write_text(BINS.replace(",100", ",200"))
        return requests(*arguments)

    def kill(message):
        if kind == "kill" and message.startswith("north: reading"):
            next(iter(POOL.busy)).process.kill()

    def drop_out_once(*arguments):
        if kind == "drop out" and errors:
            raise errors.pop()
        move(*arguments)

    with (
        patch.object(Request, "deposit_requests", replace_after_hashing),
        patch.object(publishing, "move", drop_out_once),
    ):
        return run_portfolio(config, out, dt.date(2027, 1, 1), progress=kill)


def eventually(probe, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)
    return found
