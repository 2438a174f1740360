"""One run of the flow from the command line. Light to import, so that the server starts before the slow imports."""

import datetime as dt
import sys
from collections.abc import Callable
from pathlib import Path

from orecut.errors import OrecutError
from orecut.flows.hooks import send_notifications
from orecut.flows.request import Request, read_request
from orecut.flows.server import Server, ServerLostError, prefect_server, prepare_environment
from orecut.flows.summary import IncompleteRunError, RunSummary
from orecut.store.publishing import finished_run, make_current
from orecut.store.reading import list_runs
from orecut.store.targets.publishing import publish_targets
from orecut.tasks.worker import start_workers, worker_count


def _notify(config: Path, summary: RunSummary) -> None:
    for warning in send_notifications(config, summary):
        print(warning, file=sys.stderr)


def _unchanged(request: Request) -> RunSummary | None:
    """The summary, if this run is published already."""
    runs = list_runs(request.out)
    if not any(run.as_of == request.as_of for run in runs) or not (run := finished_run(runs, request.expected())):
        return None
    notices = make_current(request.out, run, True)
    targets = publish_targets(request.out, request.portfolio)
    return RunSummary(run, run.tables(), len(request.jobs), True, notices=notices, targets=targets)


def _run_flow(request: Request, deposits: list[str] | None, progress: Callable[[str], None]) -> RunSummary:
    from prefect.exceptions import CancelledRun

    from orecut.flows.replan import PROGRESS, replan

    PROGRESS.set(progress)
    try:
        # Someone is waiting at the terminal, so only `compute.retries` asks for retries.
        return replan.with_options(retries=0)(
            str(request.portfolio.path.absolute()), str(request.out), request.as_of, deposits
        )
    except IncompleteRunError as error:
        return error.summary
    except CancelledRun:
        raise KeyboardInterrupt from None


def _prepare(request: Request, server: Server) -> None:
    compute = request.portfolio.compute
    server.require_reachable_from(compute.dask_address)
    if not compute.dask_address:
        start_workers(worker_count(compute.workers, len(request.jobs)))
    import orecut.flows.replan  # noqa: F401 (while the server starts)

    server.wait_until_ready()


def run_portfolio(
    config: Path,
    out: Path,
    as_of: dt.date,
    deposits: list[str] | None = None,
    verbose: bool = False,
    progress: Callable[[str], None] = lambda message: None,
) -> RunSummary:
    reported = False  # the flow sends its own notifications
    try:
        request = read_request(config, out, as_of, deposits)
        prepare_environment(verbose)
        progress("Starting Prefect")
        with prefect_server() as server:
            # A temporary server's history is discarded, so a run with nothing to do need not wait for it.
            if server.process and (summary := _unchanged(request)):
                _notify(config, summary)
                return summary
            _prepare(request, server)
            reported = True
            return _run_flow(request, deposits, progress)
    except OrecutError as error:
        if not reported or isinstance(error, ServerLostError):
            _notify(config, RunSummary.of_error(error))
        raise
