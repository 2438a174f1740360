"""`orecut run` and `orecut demo`: plan through Prefect, and publish."""

import os
import sys
import textwrap
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from orecut.cli import options
from orecut.cli.options import DEFAULT_OUT, AsOf, Config, Deposits, Out, Verbose

if TYPE_CHECKING:
    from orecut.flows.summary import RunSummary

_INTERRUPTED = 130
_FIRST_LOG_SECONDS = 10
_LINES, _COLUMNS = 40, 100  # without --verbose
_PROGRESS_LINES, _RESULT_LINES = 4, 12


def abort(error: Exception) -> NoReturn:
    """Exit at once when the Prefect server is lost. At a normal exit, Prefect would retry each unsent event."""
    from orecut.report.terminal.console import printable
    from orecut.tasks.worker import kill_descendants, stop_idle_workers

    print(printable(f"Error: {error}"), file=sys.stderr, flush=True)
    stop_idle_workers()
    kill_descendants(os.getpid())
    os._exit(options.REFUSED)


def _less_often(progress: Callable[[str], None]) -> Callable[[str], None]:
    """In a log, where each message takes a line, the gaps between messages grow."""
    began, due = time.monotonic(), float(_FIRST_LOG_SECONDS)

    def report(message: str) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - began) >= due:
            due = 4 * elapsed
            progress(message[:_COLUMNS])

    return report


def _locations(summary: "RunSummary", out: Path) -> list[str]:
    from orecut.store.publishing import REPORT

    assert summary.run
    folder = out / "runs" / summary.run.run_id
    places = {
        "Tables": folder,
        "Report": folder / REPORT if REPORT in summary.run.manifest["files"] else None,
        "Dashboards": out / "current",
        "Targets": ", ".join(target.name for target in summary.targets if not target.error),
    }
    lines = []
    for label, place in places.items():
        if place:  # a path is never cut, so that it can be copied
            line = f"  {label + ':':13}{place}"
            lines += [line] if len(line) <= _COLUMNS else [f"  {label}:", str(place)]
    return lines


def fit_messages(messages: list[str], max_lines: int) -> list[str]:
    """Wrap the messages. If they do not fit, shorten the longest first, and then leave out the last."""
    wrapper = textwrap.TextWrapper(_COLUMNS, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    wrapped = [[line for part in message.splitlines() for line in wrapper.wrap(part)] for message in messages]
    if sum(map(len, wrapped)) <= max_lines:
        return [line for message in wrapped for line in message]
    share = max(each for each in range(2, max_lines) if each == 2 or sum(len(m[:each]) for m in wrapped) < max_lines)
    lines: list[str] = []
    while wrapped and len(lines) + len(wrapped[0][:share]) < max_lines:
        lines += wrapped.pop(0)[:share]
    more = f"{len(wrapped):,} more messages are left out" if wrapped else "Some of these messages are shortened"
    return [*lines, f"{more}. Run again with --verbose to see them in full."]


def _show(summary: "RunSummary", out: Path, verbose: bool) -> None:
    from orecut.report.terminal.brief import show_brief
    from orecut.report.terminal.console import printable, say
    from orecut.report.terminal.results import show_results

    messages = [*([] if summary.run else [summary.headline]), *(f"Error: {error}" for error in summary.errors)]
    messages += [*summary.notices, *(target.message for target in summary.targets if target.damaged)]
    messages = list(map(printable, [*summary.tracebacks, *messages] if verbose else messages))
    footer = _locations(summary, out) if summary.run else []
    room = _LINES - _PROGRESS_LINES - (len(footer) + 2 if footer else 0)
    if not verbose:
        messages = fit_messages(messages, room - _RESULT_LINES if summary.run else room)
    if summary.run:
        if verbose:
            show_results(summary.tables, summary.run.manifest["configuration"], failures=False)
        else:
            show_brief(summary.tables, room - len(messages))
        say()
        say(summary.headline, bold=True)
        for line in footer:
            say(line)
    sys.stdout.flush()
    for line in messages:
        print(line, file=sys.stderr)


def _exit_status(summary: "RunSummary") -> int:
    if summary.run:
        return options.DONE if summary.complete else options.SOME_FAILED
    return options.INTERNAL_ERROR if summary.tracebacks else options.REFUSED


def run(
    config: Config, out: Out = DEFAULT_OUT, as_of: AsOf = None, deposit: Deposits = None, verbose: Verbose = False
) -> None:
    """Load, validate, aggregate, optimise, audit and publish, as a Prefect flow."""
    from orecut.config.calendar import parse_as_of
    from orecut.flows.portfolio import run_portfolio
    from orecut.flows.server import ServerLostError
    from orecut.flows.summary import CANCELLED
    from orecut.report.terminal.console import progress_line

    try:
        with progress_line() as line:
            progress = line if verbose or sys.stderr.isatty() else _less_often(line)
            summary = run_portfolio(config, out, parse_as_of(as_of), deposit, verbose, progress)
    except ServerLostError as error:
        abort(error)
    except KeyboardInterrupt:
        print(CANCELLED, file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    _show(summary, out, verbose)
    raise typer.Exit(_exit_status(summary))


def demo(out: Out = DEFAULT_OUT, as_of: AsOf = None, verbose: Verbose = False) -> None:
    """Run the bundled example portfolio."""
    from orecut import data

    run(Path(data.__file__).with_name("demo.toml"), out, as_of, None, verbose)
