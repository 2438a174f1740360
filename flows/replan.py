"""The Prefect flow: plan every deposit, publish, and record a summary."""

import datetime as dt
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import deployment, flow_run

from orecut.config.calendar import parse_as_of
from orecut.errors import OrecutError
from orecut.flows.fan_out import plan_deposits
from orecut.flows.request import Request, read_request, require_start
from orecut.flows.schedule import scheduled_month
from orecut.flows.summary import RunSummary, markdown
from orecut.report.terminal.console import printable
from orecut.store.publishing import finished_run
from orecut.store.reading import list_runs
from orecut.store.tables import Tables
from orecut.tasks.publish import add_run, make_current, mark_failed, write_report

# Not a parameter of the flow, as those are sent to the server.
PROGRESS: ContextVar[Callable[[str], None]] = ContextVar("progress", default=lambda message: None)


class DepositsFailedError(OrecutError):
    """Fails the flow run in Prefect, once all that could be published has been."""

    def __init__(self, summary: RunSummary) -> None:
        causes = [f"{name}: {message}" for name, message in summary.failed.items()]
        super().__init__("\n".join([summary.headline, *causes]))
        self.summary = summary

    def __reduce__(self) -> tuple[type[OrecutError], tuple[str]]:
        """Prefect saves a failed flow's error in its home folder, where the plans have no place."""
        return OrecutError, (str(self),)


def _as_of(given: dt.date | None, timezone: str | None) -> dt.date:
    return parse_as_of(given or scheduled_month(flow_run.scheduled_start_time, timezone))


def _run_name() -> str:
    given = flow_run.parameters
    day = given.get("as_of") or scheduled_month(flow_run.scheduled_start_time, given.get("timezone"))
    return f"{Path(given['config']).stem} as of {day}"


def _plan_and_publish(request: Request) -> RunSummary:
    progress, out, count = PROGRESS.get(), request.out, len(request.jobs)
    expected, runs, new_folder = request.expected(), list_runs(out), not out.exists()
    if run := finished_run(runs, expected):
        return RunSummary(run, run.tables(), count, True, notices=make_current(out, run, True))

    outcomes = plan_deposits(request.deposit_requests(expected, runs), request.portfolio.compute, progress)
    tables = Tables()
    for outcome in outcomes:
        tables.merge(outcome.tables)
    failed = {outcome.name: outcome.message for outcome in outcomes if outcome.failed}
    tracebacks = [outcome.traceback for outcome in outcomes if outcome.traceback]
    if len(failed) == count:
        if new_folder and [path.name for path in out.glob("*")] == ["cache"]:
            shutil.rmtree(out / "cache", ignore_errors=True)
            with suppress(OSError):
                out.rmdir()
        notices = mark_failed(out, request.as_of, request.portfolio.name, failed)
        return RunSummary(None, tables, count, failed=failed, notices=notices, tracebacks=tracebacks)

    progress("Publishing")
    run, reused = add_run(out, request.made(expected, outcomes), tables, write_report)
    return RunSummary(run, tables, count, reused, failed, make_current(out, run, reused), tracebacks)


def _record_summary(summary: RunSummary, portfolio: str) -> None:
    logger = get_run_logger()
    logger.info("%s", summary.headline)
    for text in (*summary.notices, *summary.tracebacks):
        logger.warning("%s", text)
    key = re.sub(r"[^a-z0-9]+", "-", f"orecut-{portfolio.lower()}").strip("-")
    create_markdown_artifact(markdown(summary), key=key, description="The plans of this run.")


def _log_if_served(flow: Any, run: Any, state: Any) -> None:
    """A service's own log gets a line for each run, though Prefect's is silenced."""
    if run.deployment_id:
        result = state.result(raise_on_failure=False)
        text = result.headline if isinstance(result, RunSummary) else str(result)
        print(printable(f"{dt.datetime.now():%Y-%m-%d %H:%M} {state.name}: {text}"), flush=True)


@flow(
    name="orecut",
    flow_run_name=_run_name,
    persist_result=False,
    retries=0,
    on_completion=[_log_if_served],
    on_failure=[_log_if_served],
)
def replan(
    config: str,
    out: str,
    as_of: dt.date | None = None,
    deposits: list[str] | None = None,
    timezone: str | None = None,
) -> RunSummary:
    """Re-optimise a portfolio's cut-off grades, and publish the plans.

    Args:
        config: The portfolio's TOML file, which is read again for each run.
        out: The folder of published runs.
        as_of: Plan from this date. By default, the first day of the month that the run is scheduled in.
        deposits: Only these deposits. By default, all.
        timezone: The time zone in which the scheduled month is calculated.
    """
    try:
        request = read_request(Path(config), Path(out), _as_of(as_of, timezone), deposits)
        if deployment.id:
            require_start(request.portfolio)
    except OrecutError as error:
        _record_summary(RunSummary(None, Tables(), 0, notices=[str(error)]), deployment.name or Path(config).stem)
        raise
    summary = _plan_and_publish(request)
    _record_summary(summary, request.portfolio.name)
    if summary.failed:
        raise DepositsFailedError(summary)
    return summary
