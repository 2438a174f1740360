"""`orecut init`: a portfolio to start from."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from orecut.errors import ConfigError
from orecut.store.files import refuse_url


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write. It is made if need be.")],
    own_file: Annotated[
        str | None,
        typer.Option("--from", metavar="FILE", help="Your own block model, distribution or curve: a path or URL."),
    ] = None,
) -> None:
    """Write a commented starter portfolio. No file is ever overwritten."""
    from orecut.config.calendar import parse_as_of
    from orecut.inputs.starter import CHOICE, CONFIGURATION, SCHEMA, editor_schema, example_portfolio, own_portfolio
    from orecut.report.terminal.console import say

    refuse_url(folder)
    start = parse_as_of(None)
    try:
        files = own_portfolio(own_file, folder, start) if own_file else example_portfolio(start)
        if present := [name for name in files if os.path.lexists(folder / name)]:
            raise ConfigError(
                f"{folder} already holds {', '.join(present)}, so nothing was written. Choose another folder."
            )
        files |= {} if os.path.lexists(folder / SCHEMA) else {SCHEMA: editor_schema()}
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (folder / name).open("xb") as file:
                file.write(content)
            say(f"Wrote {folder / name}")
    except OSError as error:
        raise ConfigError(f"Cannot write in {folder} ({error.strerror}). Choose another folder.") from None
    if own_file:
        lines = enumerate(files[CONFIGURATION].decode().split("\n"), 1)
        say(f"\nPrices, costs and capacities in it are only examples. Set each line marked {CHOICE}:")
        for number, line in lines:
            if number > 2 and CHOICE in line:
                say(f"  {number:>3}  {line}")
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join  # Windows has no single quotes
    say(f"\nNext: {join(['orecut', 'check', str(folder / CONFIGURATION)])}")
