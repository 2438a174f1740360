"""`orecut validate`: the published cases, planned and compared with their papers."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orecut.cli.options import INTERNAL_ERROR
from orecut.errors import ConfigError
from orecut.store.files import refuse_url


def validate(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE.md]", help="Write the page here. By default it is printed.")
    ] = None,
) -> None:
    """Compare orecut's results with five published papers. To check your own files, use `check`."""
    from orecut.report.terminal.console import say
    from orecut.validation.cases import validation_page

    refuse_url(file)
    # `orecut validate mine.toml` is an easy mistake for `orecut check`, and must not overwrite the configuration.
    if file and file.suffix.lower() != ".md":
        raise ConfigError(
            f"{file}: `validate` writes a Markdown page, whose name must end in .md. "
            "To check a configuration and its files, use `orecut check`."
        )
    page = validation_page()
    if file is None:
        print(page, end="")
    else:
        try:
            file.write_text(str(page), encoding="utf-8", newline="\n")
        except OSError as error:
            raise ConfigError(f"{file}: cannot write the page ({error.strerror}). Check the folder.") from None
        say(f"Wrote {file}: {page.compared} figures held to a tolerance, {len(page.missed)} missed.")
    for miss in page.missed:
        print(f"Missed: {miss}", file=sys.stderr)
    raise typer.Exit(INTERNAL_ERROR if page.missed else 0)
