"""`orecut serve`: the monthly schedule."""

from typing import Annotated

import typer

from orecut.cli.options import DEFAULT_OUT, Config, Out, Verbose
from orecut.cli.run import abort


def serve(
    config: Config,
    out: Out = DEFAULT_OUT,
    cron: Annotated[
        str, typer.Option("--cron", metavar="EXPR", help="When to run: minute, hour, day, month, weekday.")
    ] = "0 2 1 * *",
    timezone: Annotated[
        str | None,
        typer.Option("--timezone", metavar="TZ", help="Such as Australia/Perth. By default, this machine's."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option("--port", min=0, max=65535, help="For the server that orecut starts. By default, 4200 if free."),
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Re-plan every month, as a Prefect deployment."""
    from orecut.flows.service import serve_portfolio
    from orecut.report.terminal.console import printable

    serve_portfolio(config, out, cron, timezone, port, verbose, lambda line: print(printable(line), flush=True), abort)
