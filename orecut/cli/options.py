"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from orecut.store.files import require_local

DONE, INTERNAL_ERROR, REFUSED, SOME_FAILED = 0, 1, 2, 3
DEFAULT_OUT = Path("output")


def _local(out: Path) -> Path:
    require_local(out)
    return out


Config = Annotated[
    Path,
    typer.Argument(
        metavar="CONFIG",
        help="A TOML portfolio, or a bundled case: demo, textbook, copper, price, underground or limestone.",
        show_default=False,
    ),
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", callback=_local, help="The folder of published runs.")]
AsOf = Annotated[
    str | None,
    typer.Option(
        "--as-of", metavar="DATE", help="Plan from this date, such as 2027-01-01. By default, this month's first."
    ),
]
Deposits = Annotated[list[str] | None, typer.Option("--deposit", metavar="NAME", help="Only this deposit. May repeat.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show logs, and the traceback of an internal error.")]


def exit_status(failed: int, deposits: int) -> int:
    return DONE if not failed else REFUSED if failed == deposits else SOME_FAILED
