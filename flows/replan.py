"""The public Prefect flow, `replan`: plan every deposit, publish, and record a summary."""

import datetime as dt
import shutil
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from uuid import UUID

import httpx
from prefect import flow, get_client, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas import StateType
from prefect.runtime import deployment, flow_run
from prefect.states import Cancelled

from orecut.config.calendar import parse_as_of
from orecut.config.schema.service import Compute
from orecut.errors import OrecutError
from orecut.flows.fan_out import plan_deposits
from orecut.flows.hooks import portfolio_name, report_final_state
from orecut.flows.recovery import exit_with_service
from orecut.flows.request import Request, read_request, require_start
from orecut.flows.schedule import scheduled_month
from orecut.flows.summary import CANCELLED, IncompleteRunError, RunSummary, artifact_key, markdown
from orecut.planning.steps import is_transient
from orecut.store.publishing import finished_run
from orecut.store.reading import list_runs
from orecut.store.tables import Tables
from orecut.store.targets.publishing import publish_targets
from orecut.tasks.publish import Published, add_run, make_current, mark_failed, update_targets

__all__ = ["replan"]

# Not a parameter of the flow, as those are sent to the server.
PROGRESS: ContextVar[Callable[[str], None]] = ContextVar("progress", default=lambda message: None)


def _run_name() -> str:
    given = flow_run.parameters
    day = given.get("as_of") or scheduled_month(flow_run.scheduled_start_time, given.get("timezone"))
    return f"{Path(given['config']).stem} as of {day}"


def _remove_if_only_cache(out: Path) -> None:
    if [path.name for path in out.glob("*")] == ["cache"]:
        shutil.rmtree(out / "cache", ignore_errors=True)
        with suppress(OSError):
            out.rmdir()


def _stop_if_cancelled() -> None:
    """Prefect cancels by a signal, which may come late, be lost in a finaliser, or have nobody to send it."""
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        if client.read_flow_run(UUID(flow_run.id)).state_type in (StateType.CANCELLING, StateType.CANCELLED):
            raise KeyboardInterrupt


def _plan_and_publish(request: Request) -> RunSummary:
    progress, out, count = PROGRESS.get(), request.out, len(request.jobs)
    new_folder, expected, runs = not out.exists(), request.expected(), list_runs(out)
    if run := finished_run(runs, expected):
        notices = make_current(out, Published(run, True))
        # An earlier attempt of this flow run may have published it.
        ours = flow_run.run_count > 1 and dt.datetime.fromisoformat(run.manifest["published_at"]) >= (
            flow_run.scheduled_start_time.replace(microsecond=0)
        )
        return RunSummary(run, run.tables(), count, not ours, notices=notices)

    results, upstream = plan_deposits(request.deposit_requests(expected, runs), request.portfolio.compute, progress)
    _stop_if_cancelled()
    outcomes, tables = [result.outcome for result in results], Tables()
    for outcome in outcomes:
        tables.merge(outcome.tables)
    failed = {outcome.name: outcome.message for outcome in outcomes if outcome.failed}
    summary = RunSummary(
        None,
        tables,
        count,
        failed=failed,
        notices=[notice for outcome in outcomes for notice in outcome.notices],
        tracebacks=[outcome.traceback for outcome in outcomes if outcome.traceback],
        transient=any(outcome.transient for outcome in outcomes),
    )
    if len(failed) == count:
        if new_folder:
            _remove_if_only_cache(out)
        return replace(summary, notices=mark_failed(out, request.as_of, request.portfolio.name, failed))

    progress("Publishing")
    published = add_run(out, request.made(expected, outcomes), tables, upstream)
    notices = make_current(out, published)
    notices += summary.notices  # the same list, as the result of a task, makes the edge to the targets' task
    return replace(summary, run=published.run, reused=published.reused, notices=notices)


def _with_targets(summary: RunSummary, request: Request) -> RunSummary:
    update = partial(publish_targets, request.out, request.portfolio)
    return replace(summary, targets=update_targets(update, summary.notices) if request.portfolio.publish else update())


def _record_summary(summary: RunSummary, portfolio: str) -> None:
    logger = get_run_logger()
    logger.info("%s", summary.headline)
    for text in (*summary.notices, *summary.tracebacks):
        logger.warning("%s", text)
    create_markdown_artifact(markdown(summary), key=artifact_key(portfolio), description="The plans of this run.")


def _set_retries(error: Exception, compute: Compute | None) -> None:
    """Prefect retries a flow whatever its error, but bad input would only fail again."""
    changes = {"retries": compute.retries, "retry_delay": compute.retry_delay_seconds} if compute else {}
    if isinstance(error, OrecutError) and not is_transient(error):
        changes["retries"] = 0
    with get_client(sync_client=True) as client:
        policy = client.read_flow_run(UUID(flow_run.id)).empirical_policy
        changed = policy.model_copy(update={key: value for key, value in changes.items() if value is not None})
        client.update_flow_run(UUID(flow_run.id), empirical_policy=changed)


@flow(
    name="orecut",
    flow_run_name=_run_name,
    persist_result=False,
    retries=2,
    retry_delay_seconds=300,
    on_completion=[report_final_state],
    on_failure=[report_final_state],
    on_crashed=[report_final_state],
    on_cancellation=[report_final_state],
)
def replan(
    config: str | Path,
    out: str | Path,
    as_of: dt.date | None = None,
    deposits: list[str] | None = None,
    timezone: str | None = None,
) -> RunSummary:
    """Plan a portfolio, and publish the plans.

    Args:
        config: The portfolio's TOML file, which is read again for each run.
        out: The folder of published runs.
        as_of: Plan from this date. By default, the first day of the month that the run is scheduled in.
        deposits: Only these deposits. By default, all.
        timezone: The time zone of the scheduled month, such as Australia/Perth. By default, the machine's.

    Returns:
        The run's summary. `orecut.read_run(out, summary.run_id)` gives its tables.

    Raises:
        OrecutError: The configuration is bad; or, after all else is published, a deposit failed or is held, or a
            target is down. In that second case the error has a `summary`.
    """
    # Not numpydoc, because Prefect's interface reads the parameters' descriptions in this style only.
    exit_with_service()
    request = None
    try:
        day = parse_as_of(as_of or scheduled_month(flow_run.scheduled_start_time, timezone))
        request = read_request(Path(config), Path(out), day, deposits)
        if deployment.id:
            require_start(request.portfolio)
        summary = _with_targets(_plan_and_publish(request), request)
        _record_summary(summary, request.portfolio.name)
        if not summary.complete:
            raise IncompleteRunError(summary)
    except Exception as error:
        if not isinstance(error, IncompleteRunError):
            _record_summary(RunSummary.of_error(error), portfolio_name(Path(config), deployment.name))
        _set_retries(error, request.portfolio.compute if request else None)
        raise
    except KeyboardInterrupt:  # Prefect would record a crash
        return Cancelled(message=CANCELLED)  # type: ignore[return-value]
    return summary
