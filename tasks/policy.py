"""The options that every task shares."""

from typing import Any

from prefect.cache_policies import NO_CACHE
from prefect.states import State

from orecut.planning.steps import is_transient


def _should_retry(_task: Any, _task_run: Any, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    return isinstance(error, BaseException) and is_transient(error)


# A result cached under a path would go stale when the file changes.
ONCE: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False, "retries": 0}
RETRIED: dict[str, Any] = ONCE | {"retries": 2, "retry_delay_seconds": [2, 8], "retry_condition_fn": _should_retry}


def run_name(text: str) -> str:
    """Prefect formats a task run's name, so braces in a deposit's name are doubled."""
    return text.replace("{", "{{").replace("}", "}}")
