"""The `orecut` command. Each command imports what is heavy only when it runs, so that --help answers at once."""

import atexit
import gc
import os
import sys
import traceback
from typing import Annotated

import typer

from orecut.cli import check, diff, export, init, maintenance, report, run, runs, serve, solve, validate
from orecut.cli.options import INTERNAL_FAULT, REFUSED
from orecut.errors import OrecutError
from orecut.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

app.command()(run.demo)
app.command()(init.init)
app.command()(check.check)
app.command()(solve.solve)
app.command()(run.run)
app.command()(serve.serve)
app.command()(runs.runs)
app.command()(diff.diff)
app.command()(maintenance.verify)
app.command()(maintenance.restore)
app.command()(maintenance.retire)
app.command()(maintenance.prune)
app.command()(report.report)
app.command()(export.export)
app.command()(validate.validate)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"orecut {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan mine cut-off grades. Start with `orecut demo`, or `orecut init DIR` for your own deposit."""


def main() -> None:
    # Imports and planning make many objects and few cycles, so the usual collections cost a tenth of a quick solve.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A name in any script must not crash a terminal that cannot show it.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="orecut")
    except OrecutError as error:
        from orecut.report.terminal.console import printable

        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(REFUSED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if {"--verbose", "-v"} & set(sys.argv):
            traceback.print_exc()
        print(f"Internal fault in orecut: {error!r}. Please report it, with the output of --verbose.", file=sys.stderr)
        sys.exit(INTERNAL_FAULT)
