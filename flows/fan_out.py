"""Deposits side by side, on local processes or on a Dask cluster."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from orecut.config.schema.service import Compute
from orecut.errors import PlanError
from orecut.flows.server import ServerError
from orecut.planning.steps import Outcome
from orecut.tasks.deposit import DepositError, plan, run_chain
from orecut.tasks.deposit_request import DepositRequest
from orecut.tasks.workers import Workers, cores

_DASK_CONNECT_SECONDS = 15
_DASK_WORKER_SECONDS = 300
_Runner = tuple[TaskRunner[Any], Callable[[DepositRequest], Outcome]]


@contextmanager
def _local(workers: int, progress: Callable[[str], None]) -> Iterator[_Runner]:
    runner: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=workers)
    # The workers go first on the way out, which frees any thread still waiting for one.
    with runner, Workers(progress) as processes:
        yield runner, processes.run


@contextmanager
def _dask(address: str) -> Iterator[_Runner]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise ServerError("compute.dask_address needs prefect-dask. Install orecut with its `dask` extra.") from None

    with ExitStack() as stack:
        try:
            runner = stack.enter_context(
                DaskTaskRunner(address=address, client_kwargs={"timeout": _DASK_CONNECT_SECONDS})
            )
            runner.client.wait_for_workers(1, timeout=_DASK_WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise ServerError(
                f"The Dask cluster at {address} cannot be used ({error}). Check compute.dask_address, and that the "
                "scheduler has workers."
            ) from None
        yield runner, run_chain


def _outcome(order: DepositRequest, future: Any) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except DepositError as error:
        return error.outcome
    except PlanError as error:
        return order.failure(str(error))
    except Exception as error:
        outcome = order.failure(f"Its worker failed ({error!r}). Check the worker's log, or run with --verbose.")
        outcome.traceback = traceback.format_exc()
    return outcome


def plan_side_by_side(orders: list[DepositRequest], compute: Compute, progress: Callable[[str], None]) -> list[Outcome]:
    where = _dask(compute.dask_address) if compute.dask_address else _local(compute.workers or cores(), progress)
    with where as (runner, run):
        futures = [runner.submit(plan, {"order": order, "run": run}) for order in orders]
        outcomes = []
        for order, future in zip(orders, futures, strict=True):
            outcomes.append(_outcome(order, future))
            if len(outcomes) < len(orders):
                progress(f"{len(outcomes)} of {len(orders)} deposits done")
        return outcomes
