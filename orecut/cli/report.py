"""`orecut report`: draw a published run again."""

from pathlib import Path
from typing import Annotated

import typer

from orecut.cli.options import DEFAULT_OUT, Out
from orecut.errors import ConfigError


def report(
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="A run's id or as-of date. By default, the newest.")
    ] = None,
    out: Out = DEFAULT_OUT,
    to: Annotated[
        Path | None, typer.Option("--to", metavar="FILE.html", help="By default, DIR/reports/RUN.html.")
    ] = None,
) -> None:
    """Write a run's HTML report, and print its path. The run itself is not changed."""
    from orecut.report.html.page import write_report
    from orecut.report.saving import save_from_run
    from orecut.report.terminal.console import say
    from orecut.store.reading import open_run

    if to and to.suffix.lower() not in (".html", ".htm"):
        raise ConfigError(f"{to}: the report's name must end in .html.")
    stored = open_run(out, run)
    path = to or out / "reports" / f"{stored.run_id}.html"
    save_from_run(stored, path, write_report)
    say(str(path))
