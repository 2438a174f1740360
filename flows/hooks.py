"""What follows the final state of a flow run: notifications, and a line in the service's own log."""

import datetime as dt
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from orecut.config.reading import read_toml
from orecut.errors import OrecutError
from orecut.flows.notify import notify, read_notify
from orecut.flows.summary import CANCELLED, IncompleteRunError, RunSummary, plain_text
from orecut.report.terminal.console import printable


def portfolio_name(config: Path, deployment: str | None = None) -> str:
    """The name, even if the rest of the configuration is bad. A file that is not TOML takes its deployment's."""
    with suppress(OrecutError):
        return str(read_toml(config).get("name") or config.stem)
    return deployment or config.stem


def send_notifications(config: Path, summary: RunSummary) -> list[str]:
    """Return a warning for each that could not be sent."""
    return notify(read_notify(config), summary.events, portfolio_name(config), plain_text(summary))


def _summary(state: Any) -> RunSummary:
    if state.is_crashed():  # its process is gone, and its result with it
        return RunSummary.of_error(OrecutError(state.message))
    result = state.result(raise_on_failure=False)
    if isinstance(result, IncompleteRunError):
        return result.summary
    return result if isinstance(result, RunSummary) else RunSummary.of_error(result)


def report_final_state(flow: Any, flow_run: Any, state: Any) -> None:
    """A Prefect hook. It is not called for an attempt that will be retried."""
    from prefect.logging.loggers import flow_run_logger

    text, warnings = CANCELLED, []
    if not (state.is_cancelling() or state.is_cancelled()):
        summary = _summary(state)
        text = "\n".join([summary.headline, *summary.errors, *summary.held_lines])
        warnings = send_notifications(Path(flow_run.parameters["config"]), summary)
    if flow_run.deployment_id:
        name = "Cancelled" if state.is_cancelling() else state.name
        line, encoding = printable(f"{dt.datetime.now():%Y-%m-%d %H:%M} {name}: {text}"), sys.stdout.encoding or "utf-8"
        print(line.encode(encoding, "backslashreplace").decode(encoding), flush=True)  # a log on Windows is not UTF-8
    for warning in warnings:
        flow_run_logger(flow_run, flow).warning("%s", warning)
        print(warning, file=sys.stderr, flush=True)
