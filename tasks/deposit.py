"""The task for one deposit: its chain of steps, run where the task is or in a local worker process."""

from collections.abc import Callable

from prefect import get_run_logger, task

from orecut.checks.suites import validate_with_suite
from orecut.errors import OrecutError
from orecut.planning.steps import Outcome, plan_deposit
from orecut.store.identity import program_digest
from orecut.store.reading import StoredRun, read_manifest
from orecut.tasks.deposit_request import DepositRequest
from orecut.tasks.policy import ONCE
from orecut.tasks.steps import STEPS


class DepositError(Exception):
    """Fails the deposit's task in Prefect, and carries its outcome back to the flow."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        return self.outcome.message

    def __repr__(self) -> str:
        return f"DepositError({self.outcome.message!r})"


def run_chain(order: DepositRequest, progress: Callable[[str], None] = lambda message: None) -> Outcome:

    if order.program != program_digest():
        return order.failure("A worker has another version of orecut. Install the same on all.")
    previous = None
    try:
        if order.previous and (manifest := read_manifest(order.previous)):
            previous = StoredRun(order.previous, manifest, manifest["sequence"]).plan(order.job.name)
    except OrecutError as error:
        get_run_logger().warning("No value bridge: %s", error)
    return plan_deposit(order.job, validate_with_suite, STEPS, order.cache, previous, progress)


@task(name="deposit", task_run_name="plan {order.job.name}", **ONCE)
def plan(order: DepositRequest, run: Callable[[DepositRequest], Outcome] = run_chain) -> Outcome:
    outcome = run(order)
    if outcome.failed:
        raise DepositError(outcome)
    for check in outcome.tables.rows("checks"):
        if not check["passed"]:
            get_run_logger().warning("%s", check["detail"])
    return outcome
