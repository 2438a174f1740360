"""One deposit's chain of tasks: load, validate, aggregate, optimise and audit."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from prefect import get_run_logger, task
from prefect.exceptions import CancelledRun
from prefect.states import Cancelled

from orecut.planning.steps import STEPS, Outcome, failed_outcome
from orecut.tasks.deposit_request import DepositRequest
from orecut.tasks.policy import ONCE, RETRIED, run_name
from orecut.tasks.worker import IDLE, WorkerError, take_worker


class StepResult:
    """What one task passes to the next. Not a dataclass, which Prefect would take apart in search of futures."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class DepositError(Exception):
    """Fails a task in Prefect. Its argument is the deposit's outcome."""

    @property
    def transient(self) -> bool:
        return bool(self.args[0].transient)

    def __str__(self) -> str:
        return str(self.args[0].message)

    def __repr__(self) -> str:
        return f"DepositError({str(self)!r})"


class _RemotePlanner:
    """A deposit's `DepositPlanner`, in a worker process that is stopped if it exceeds the deposit's timeout."""

    def __init__(self, request: DepositRequest, progress: Callable[[str], None], cancel: threading.Event) -> None:
        self._request, self._progress, self._cancel = request, progress, cancel
        self._timeout = request.job.compute.deposit_timeout_seconds or math.inf
        self._deadline = math.inf
        self.worker = take_worker()
        self.reusable = False

    def _keep_waiting(self) -> None:
        if self._cancel.is_set():
            raise CancelledError
        if time.monotonic() > self._deadline:
            raise WorkerError(
                f"It was stopped at its timeout of {self._timeout:,g} s. Check that its files can be read, or raise "
                "compute.deposit_timeout_seconds."
            )

    def _call(self, step: str) -> Outcome:
        first = step == STEPS[0]
        if first:
            if self.worker.call(("version", None), self._progress, self._keep_waiting) != [self._request.program]:
                raise WorkerError("A worker has another version of orecut. Install the same on all, and run again.")
            self._deadline = min(self._deadline, time.monotonic() + self._timeout)  # the worker's imports do not count
        outcome: Outcome = self.worker.call(
            (step, self._request if first else None), self._progress, self._keep_waiting
        )
        self.reusable = outcome.failed or step == STEPS[-1]
        return outcome

    def run(self, step: str) -> Outcome:
        self.reusable = False
        try:
            return self._call(step)
        except WorkerError as error:
            return failed_outcome(self._request.job, step, error)


def _run_step(planner: _RemotePlanner, step: str, upstream: StepResult | None) -> Any:
    """The data of `upstream` stays in the worker: passing its result makes the edge in Prefect's graph."""
    try:
        outcome = planner.run(step)
    except CancelledError:
        return Cancelled(message="The run was cancelled.")
    for check in outcome.tables.rows("checks"):
        if not check["passed"] and check["severity"] == "warning":
            get_run_logger().warning("%s", check["detail"])
    if outcome.failed:
        raise DepositError(outcome)
    return StepResult(outcome)


_TASKS = {step: task(name=step, **RETRIED if step == "load" else ONCE)(_run_step) for step in STEPS}


def run_chain(request: DepositRequest, progress: Callable[[str], None], cancel: threading.Event) -> StepResult:
    """Run the deposit's tasks in order. Raises `DepositError` at the first that fails."""
    planner, result = _RemotePlanner(request, progress, cancel), None
    try:
        for step, step_task in _TASKS.items():
            named = step_task.with_options(
                task_run_name=run_name(f"{step} {request.job.name}"),
                asset_deps=None if result else list(request.input_assets),
            )
            result = named(planner, step, result)
    except CancelledRun:
        raise CancelledError from None
    finally:
        if planner.reusable:
            IDLE.put(planner.worker)
        else:
            planner.worker.stop()
    assert isinstance(result, StepResult)
    return result


def _run_chain_on_dask(request: DepositRequest) -> StepResult:
    return run_chain(request, lambda message: None, threading.Event())


# Not a decorator, so that Dask pickles the function by its name.
plan_on_dask = task(name="deposit", **ONCE)(_run_chain_on_dask)
