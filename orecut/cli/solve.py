"""`orecut solve`: a quick what-if."""

import sys
from typing import Annotated

import typer

from orecut.cli.options import REFUSED, AsOf, Config, Deposits, Verbose
from orecut.errors import ConfigError


def solve(
    config: Config,
    as_of: AsOf = None,
    deposit: Deposits = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object: table name to rows.")] = False,
    explain: Annotated[bool, typer.Option("--explain", help="Show how each plan was chosen.")] = False,
    verbose: Verbose = False,
) -> None:
    """Plan without Prefect, and write nothing. The numbers are those of `run`."""
    from orecut.cli.options import INTERNAL_ERROR, exit_status
    from orecut.config.calendar import parse_as_of
    from orecut.config.loading import load_portfolio
    from orecut.planning.portfolio import plan_portfolio
    from orecut.report.terminal import results as terminal
    from orecut.report.terminal.console import printable, progress_line

    if as_json and explain:
        raise ConfigError("--explain is for reading. With --json, see the tables cutoff_candidates and value_curves.")
    day, portfolio = parse_as_of(as_of), load_portfolio(config)
    with progress_line() as progress:
        tables, outcomes = plan_portfolio(portfolio, day, deposit, progress, explain=explain)
    failed = [outcome for outcome in outcomes if outcome.failed]
    status = exit_status(len(failed), len(outcomes))
    if as_json:
        terminal.show_json(tables)
        for row in tables.rows("checks"):
            if row["severity"] == "warning" and not row["passed"]:
                print(printable(f"Warning: {row['deposit']}: {row['detail']}"), file=sys.stderr)
    elif status != REFUSED:
        terminal.show_results(tables, portfolio.resolved(portfolio.jobs(day, deposit)), failures=False)
    if explain:
        from orecut.engines.base import engine_for
        from orecut.report.terminal.explain import show_explanation
        from orecut.report.terminal.strategic import explain_plans

        explain_plans(tables)
        for outcome in outcomes:
            if outcome.base and (explanation := engine_for(outcome.base[0].deposit).explain(*outcome.base)):
                currency = outcome.tables.rows("plans")[0]["currency"]
                show_explanation(outcome.name, currency, explanation)
    for outcome in failed:
        if verbose and outcome.traceback:
            print(outcome.traceback, file=sys.stderr)
        print(printable(f"Error: {outcome.name}: {outcome.message}"), file=sys.stderr)
    raise typer.Exit(INTERNAL_ERROR if status == REFUSED and any(each.traceback for each in failed) else status)
