"""One run of the flow from the command line. Light to import, so that the server starts before the slow imports."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path

from orecut.flows.request import Request, read_request
from orecut.flows.server import Server, prefect_server, prepare_environment
from orecut.flows.summary import RunSummary
from orecut.store.publishing import finished_run, make_current
from orecut.store.reading import list_runs
from orecut.tasks.worker import POOL, worker_count


def _run_flow(
    request: Request, deposits: list[str] | None, server: Server, progress: Callable[[str], None]
) -> RunSummary:
    from orecut.flows.replan import PROGRESS, DepositsFailedError, replan

    server.wait_until_ready()
    PROGRESS.set(progress)
    try:
        return replan(str(request.portfolio.path.absolute()), str(request.out), request.as_of, deposits)
    except DepositsFailedError as error:
        return error.summary


def run_portfolio(
    config: Path,
    out: Path,
    as_of: dt.date,
    deposits: list[str] | None = None,
    verbose: bool = False,
    progress: Callable[[str], None] = lambda message: None,
) -> RunSummary:
    request = read_request(config, out, as_of, deposits)
    prepare_environment(verbose)
    progress("Starting Prefect")
    with prefect_server() as server:
        # A temporary server's history is discarded, so a run with nothing to do need not wait for it.
        runs = list_runs(request.out) if server.process else []
        if any(run.as_of == as_of for run in runs) and (run := finished_run(runs, request.expected())):
            return RunSummary(run, run.tables(), len(request.jobs), True, notices=make_current(request.out, run, True))
        compute = request.portfolio.compute
        server.require_reachable_from(compute.dask_address)
        if not compute.dask_address:
            POOL.start(worker_count(compute.workers, len(request.jobs)))
        return _run_flow(request, deposits, server, progress)
