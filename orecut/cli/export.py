"""`orecut export`: a published run as an Excel workbook."""

from pathlib import Path
from typing import Annotated

import typer

from orecut.cli.options import DEFAULT_OUT, Out
from orecut.errors import ConfigError


def export(
    arguments: Annotated[
        list[str],
        typer.Argument(
            metavar="[RUN] FILE.xlsx", help="A run's id or as-of date (by default, the newest), and the file."
        ),
    ],
    out: Out = DEFAULT_OUT,
) -> None:
    """Write a run as an Excel workbook, with live formulas from revenue to NPV."""
    from orecut.report.excel.workbook import write_workbook
    from orecut.report.saving import save_from_run
    from orecut.report.terminal.console import say
    from orecut.store.reading import open_run

    *run, file = arguments
    if len(run) > 1 or not file.lower().endswith(".xlsx"):
        raise ConfigError(
            f"Expected [RUN] FILE.xlsx, such as `orecut export plan.xlsx`, but got: {' '.join(arguments)}. "
            "Put quotes around a name that has spaces."
        )
    save_from_run(open_run(out, run[0] if run else None), Path(file), write_workbook)
    say(file)
