"""`orecut run` and `orecut demo`: plan through Prefect, and publish."""

import os
import sys
from pathlib import Path

import typer

from orecut.cli.options import DEFAULT_OUT, INTERNAL_ERROR, REFUSED, AsOf, Config, Deposits, Out, Verbose, exit_status


def run(
    config: Config, out: Out = DEFAULT_OUT, as_of: AsOf = None, deposit: Deposits = None, verbose: Verbose = False
) -> None:
    """Load, validate, aggregate, optimise, audit and publish, as a Prefect flow."""
    from orecut.config.calendar import parse_as_of
    from orecut.flows.portfolio import run_portfolio
    from orecut.flows.server import ServerLostError
    from orecut.report.terminal.console import printable, progress_line, say
    from orecut.report.terminal.results import show_results
    from orecut.store.publishing import REPORT

    try:
        with progress_line() as progress:
            summary = run_portfolio(config, out, parse_as_of(as_of), deposit, verbose, progress)
    except ServerLostError as error:
        print(printable(f"Error: {error}"), file=sys.stderr, flush=True)
        os._exit(REFUSED)  # at a normal exit, Prefect would try each unsent event for seconds
    if summary.run:
        show_results(summary.tables, failures=False)
        say()
        say(summary.headline, bold=True)
        folder = out / "runs" / summary.run.run_id
        say(f"  Tables:      {folder}")
        if REPORT in summary.run.manifest["files"]:
            say(f"  Report:      {folder / REPORT}")
        say(f"  Dashboards:  {out / 'current'}")
    sys.stdout.flush()
    for text in summary.tracebacks if verbose else []:
        print(text, file=sys.stderr)
    for name, message in summary.failed.items():
        print(printable(f"Error: {name}: {message}"), file=sys.stderr)
    for notice in summary.notices if summary.run else [summary.headline, *summary.notices]:
        print(printable(notice), file=sys.stderr)
    status = exit_status(len(summary.failed), summary.deposits)
    raise typer.Exit(INTERNAL_ERROR if status == REFUSED and summary.tracebacks else status)


def demo(out: Out = DEFAULT_OUT, as_of: AsOf = None, verbose: Verbose = False) -> None:
    """Run the bundled example portfolio."""
    from orecut import data

    run(Path(data.__file__).with_name("demo.toml"), out, as_of, None, verbose)
