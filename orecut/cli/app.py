"""The `orecut` command. Each command imports what is heavy only when it runs, so that --help answers at once."""

import atexit
import gc
import os
import sys
import traceback
from typing import Annotated

import typer

from orecut.cli import check, diff, export, init, maintenance, publishing, report, run, runs, serve, solve, validate
from orecut.cli.options import INTERNAL_ERROR, REFUSED
from orecut.errors import OrecutError
from orecut.report.terminal.console import printable
from orecut.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

for command in (
    *(run.demo, init.init, check.check, solve.solve, run.run, serve.serve, runs.runs, diff.diff),
    *(publishing.approve, publishing.withdraw, publishing.publish),
    *(maintenance.verify, maintenance.restore, maintenance.retire, maintenance.prune),
    *(report.report, export.export, validate.validate),
):
    app.command()(command)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"orecut {__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")


@app.callback()
def _root(version: Annotated[bool, _VERSION] = False) -> None:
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
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(REFUSED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if {"--verbose", "-v"} & set(sys.argv):
            traceback.print_exc()
        print(f"Internal error in orecut: {error!r}. Please report it, with the output of --verbose.", file=sys.stderr)
        sys.exit(INTERNAL_ERROR)
