"""The task for one deposit, and a task for each of its steps."""

from collections.abc import Callable
from contextlib import suppress

from prefect import get_run_logger, task

from orecut.planning.steps import Outcome
from orecut.store.identity import program_digest
from orecut.tasks.deposit_request import DepositRequest, StepError
from orecut.tasks.policy import ONCE, RETRIED, as_task
from orecut.tasks.worker import POOL, Worker


class DepositError(Exception):
    """Fails the deposit's task in Prefect. Its argument is the outcome, for the flow."""

    def __str__(self) -> str:
        return str(self.args[0].message)

    def __repr__(self) -> str:
        return f"DepositError({str(self)!r})"


def _run_step(worker: Worker, progress: Callable[[str], None]) -> None:
    worker.call(True, progress)


def _plan(request: DepositRequest, progress: Callable[[str], None] = lambda message: None) -> Outcome:
    if request.program != program_digest():
        raise DepositError(request.failure("A worker has another version of orecut. Install the same on all."))
    with POOL.borrow() as worker:
        reply = worker.call(request, progress)
        while not isinstance(reply, Outcome):
            (name,) = reply
            step = as_task(_run_step, name, f"{name} {request.job.name}", RETRIED if name == "load" else ONCE)
            with suppress(StepError):  # the outcome reports it
                step(worker, progress)
            reply = worker.call(False, progress)
    if reply.failed:
        raise DepositError(reply)
    for check in reply.tables.rows("checks"):
        if not check["passed"]:
            get_run_logger().warning("%s", check["detail"])
    return reply


# Not a decorator, so that Dask pickles the function by its name.
plan = task(name="deposit", task_run_name="plan {request.job.name}", **ONCE)(_plan)
