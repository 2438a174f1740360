"""The options that every task shares."""

from collections.abc import Callable
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.states import State
from prefect.utilities.annotations import quote

from orecut.tasks.deposit_request import is_transient


def _should_retry(_task: Any, _task_run: Any, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    return isinstance(error, BaseException) and is_transient(error)


# A result cached under a path would go stale when the file changes.
ONCE: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False, "retries": 0}
RETRIED: dict[str, Any] = ONCE | {"retries": 2, "retry_delay_seconds": [2, 8], "retry_condition_fn": _should_retry}


def as_task(step: Callable[..., Any], name: str, run_name: str, options: dict[str, Any]) -> Callable[..., Any]:
    wrapped = task(name=name, task_run_name=run_name, **options)(step)
    # Unquoted, Prefect would walk and copy every array and setting in search of futures.
    return lambda *arguments: wrapped(*map(quote, arguments))
