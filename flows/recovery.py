"""A run ends with its service, and is run again when the service returns."""

import os
import threading
from contextlib import suppress
from typing import Any
from uuid import UUID

import psutil
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, StateType, filters
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed, Scheduled

SERVICE_VARIABLE = "ORECUT_SERVICE_PID"


def exit_with_service() -> None:
    """In a flow's process: if `serve` started it and is then killed, do not plan on beside the run that repeats it."""

    def watch(pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(pid).wait()
        os._exit(1)

    if pid := os.environ.pop(SERVICE_VARIABLE, None):
        threading.Thread(target=watch, args=(int(pid),), daemon=True).start()


def _last_started(client: SyncPrefectClient, deployment: UUID) -> tuple[FlowRun, set[StateType]] | None:
    """The last run that a service took, and the types of state that it has had."""
    waiting = filters.FlowRunFilterStateName(not_any_=["Scheduled", "Late"])
    runs = client.read_flow_runs(
        deployment_filter=filters.DeploymentFilter(id=filters.DeploymentFilterId(any_=[deployment])),
        flow_run_filter=filters.FlowRunFilter(state=filters.FlowRunFilterState(name=waiting)),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
    )
    for run in sorted(runs, key=lambda run: run.state.timestamp.timestamp() if run.state else 0, reverse=True):
        history = {state.type for state in client.read_flow_run_states(run.id)}
        if StateType.PENDING in history:
            return run, history
    return None


def interrupted_run(client: SyncPrefectClient, name: str) -> tuple[FlowRun, dict[str, Any]] | None:
    """The deployment's last run if it was interrupted, with the parameters that were its own.

    A service runs one flow at a time, so no earlier run can have been in progress.
    """
    try:
        deployment = client.read_deployment_by_name(name)
    except ObjectNotFound:
        return None
    if not (found := _last_started(client, deployment.id)):
        return None
    run, history = found
    # A user's cancellation passes through Cancelling. That of a service which is stopping does not.
    if run.state_type in (StateType.COMPLETED, StateType.FAILED) or StateType.CANCELLING in history:
        return None
    return run, {key: value for key, value in run.parameters.items() if value != deployment.parameters.get(key)}


def schedule_again(client: SyncPrefectClient, deployment: UUID, run: FlowRun, parameters: dict[str, Any]) -> None:
    """The new run is due when the old one was, and so has its as-of date."""
    state: Any = Scheduled(scheduled_time=run.expected_start_time, message=f"Repeats the interrupted run {run.id}.")
    client.create_flow_run_from_deployment(
        deployment, parameters=parameters, state=state, tags=["repeat"], idempotency_key=f"repeat {run.id}"
    )
    if run.state and not run.state.is_final():
        client.set_flow_run_state(run.id, Crashed(message="The service stopped during this run."), force=True)
