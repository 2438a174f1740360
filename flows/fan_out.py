"""Plan deposits in parallel, in local processes or on a Dask cluster."""

import contextvars
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

from orecut.config.schema.service import Compute
from orecut.errors import PlanError
from orecut.flows.server import ServerError
from orecut.planning.steps import STEPS, failed_outcome
from orecut.tasks import worker
from orecut.tasks.deposit import DepositError, StepResult, plan_on_dask, run_chain
from orecut.tasks.deposit_request import DepositRequest
from orecut.tasks.policy import run_name

_DASK_CONNECT_SECONDS = 15
_DASK_WORKER_SECONDS = 300


def _result(request: DepositRequest, future: Any) -> StepResult:
    try:
        result: StepResult = future.result()
    except DepositError as error:
        result = StepResult(error.args[0])
    except Exception as error:
        cause = PlanError(f"Its worker failed ({error!r}). Check the worker's log, or run with --verbose.")
        result = StepResult(failed_outcome(request.job, STEPS[0], cause))
        result.outcome.traceback = traceback.format_exc()
    return result


def _plan_locally(requests: list[DepositRequest], workers: int, progress: Callable[[str], None]) -> list[StepResult]:
    cancel = threading.Event()
    threads = ThreadPoolExecutor(workers)
    try:
        # Each thread needs a copy of the context, which tells its tasks their flow run.
        futures = [
            threads.submit(contextvars.copy_context().run, run_chain, each, progress, cancel) for each in requests
        ]
        pending = set(futures)
        while pending:
            done, pending = wait(pending, worker.POLL_SECONDS)
            if done:
                progress(f"{len(futures) - len(pending)} of {len(futures)} deposits done")
    finally:
        cancel.set()
        threads.shutdown(cancel_futures=True)
        worker.stop_idle_workers()
    return list(map(_result, requests, futures))


def _connect_to_dask(address: str, stack: ExitStack) -> Any:
    try:
        from prefect_dask import DaskTaskRunner

        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": _DASK_CONNECT_SECONDS}))
        runner.client.wait_for_workers(1, timeout=_DASK_WORKER_SECONDS)
    except ImportError:
        raise ServerError("compute.dask_address needs prefect-dask. Install orecut with its `dask` extra.") from None
    except (OSError, ValueError) as error:
        raise ServerError(
            f"The Dask cluster at {address} cannot be used ({error}). Check compute.dask_address, and that the "
            "scheduler has workers."
        ) from error
    return runner


def plan_deposits(
    requests: list[DepositRequest], compute: Compute, progress: Callable[[str], None]
) -> tuple[list[StepResult], list[Any]]:
    """Return each deposit's result, and what a later task must be given to depend on those that succeeded."""
    if not compute.dask_address:
        results = _plan_locally(requests, worker.worker_count(compute.workers, len(requests)), progress)
        return results, [result for result in results if not result.outcome.failed]
    with ExitStack() as stack:
        runner, results, upstream = _connect_to_dask(compute.dask_address, stack), [], []
        tasks = [plan_on_dask.with_options(task_run_name=run_name(f"plan {each.job.name}")) for each in requests]
        futures = [runner.submit(task, {"request": request}) for task, request in zip(tasks, requests, strict=True)]
        for request, future in zip(requests, futures, strict=True):
            results.append(_result(request, future))
            upstream += [] if results[-1].outcome.failed else [future.state]
            progress(f"{len(results)} of {len(requests)} deposits done")
        return results, upstream
