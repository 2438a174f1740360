"""Plan deposits in parallel, in local processes or on a Dask cluster."""

import traceback
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from orecut.config.schema.service import Compute
from orecut.errors import PlanError
from orecut.flows.server import ServerError
from orecut.planning.steps import Outcome
from orecut.tasks.deposit import DepositError, plan
from orecut.tasks.deposit_request import DepositRequest
from orecut.tasks.worker import POOL, worker_count

_DASK_CONNECT_SECONDS = 15
_DASK_WORKER_SECONDS = 300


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
        ) from None
    return runner


def _outcome(request: DepositRequest, future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except DepositError as error:
        outcome = error.args[0]
    except PlanError as error:
        outcome = request.failure(str(error))
    except Exception as error:
        outcome = request.failure(f"Its worker failed ({error!r}). Check the worker's log, or run with --verbose.")
        outcome.traceback = traceback.format_exc()
    return outcome


def plan_deposits(requests: list[DepositRequest], compute: Compute, progress: Callable[[str], None]) -> list[Outcome]:
    with ExitStack() as stack:
        if compute.dask_address:
            runner, options = _connect_to_dask(compute.dask_address, stack), {}
        else:
            runner = stack.enter_context(ThreadPoolTaskRunner(worker_count(compute.workers, len(requests))))
            stack.callback(POOL.stop)  # first on the way out, which frees any thread that waits for a worker
            options = {"progress": progress}
        futures = [runner.submit(plan, {"request": request, **options}) for request in requests]
        outcomes = []
        for request, future in zip(requests, futures, strict=True):
            outcomes.append(_outcome(request, future))
            progress(f"{len(outcomes)} of {len(requests)} deposits done")
        return outcomes
