"""`orecut approve`, `withdraw` and `publish`: deciding what the dashboards show, and sending it to them."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from orecut.cli.options import DEFAULT_OUT, SOME_FAILED, Out, Verbose
from orecut.errors import StoreError
from orecut.report.terminal.console import printable, say

Reason = Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why, for the record.")]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who, for the record. By default, your login.")]


def update_targets(out: Path, config: Path | None = None, replace: bool = False) -> int:
    """Say how each target fared, and exit with 3 if one failed. Gives the number of targets."""
    from orecut.config.loading import load_portfolio
    from orecut.store.targets.locations import copied_from
    from orecut.store.targets.publishing import publish_targets

    results = publish_targets(out, load_portfolio(config) if config else None, replace)
    for result in results:
        print(printable(result.message), file=sys.stderr if result.error else sys.stdout)
    if any(result.error for result in results):
        raise typer.Exit(SOME_FAILED)
    if original := copied_from(out):
        say(f"No target was updated, as this folder was copied or moved from {original}. See `orecut publish CONFIG`.")
    return len(results)


def approve(
    deposit: Annotated[str, typer.Argument(metavar="DEPOSIT", show_default=False)],
    out: Out = DEFAULT_OUT,
    run: Annotated[str | None, typer.Option("--run", metavar="RUN", help="By default, its newest plan.")] = None,
    reason: Reason = None,
    by: By = None,
    verbose: Verbose = False,
) -> None:
    """Release a plan that a gate holds."""
    from orecut.store import reviews

    say(str(reviews.approve(out, deposit, run, by=by, reason=reason)))
    update_targets(out)


def withdraw(
    run: Annotated[str, typer.Argument(metavar="RUN", show_default=False)],
    out: Out = DEFAULT_OUT,
    undo: Annotated[bool, typer.Option("--undo", help="Bring the run back.")] = False,
    reason: Reason = None,
    by: By = None,
    verbose: Verbose = False,
) -> None:
    """Take a run out of current/ and later value bridges. Its files stay."""
    from orecut.store import reviews
    from orecut.store.publishing import runs_built_on
    from orecut.store.reading import list_runs

    review = reviews.withdraw(out, run, undo=undo, by=by, reason=reason)
    say(str(review))
    for later in [] if undo else runs_built_on(list_runs(out), {review.run_id}):
        say(f"Run {later.run_id} was compared with it. Run {later.as_of} again to renew its bridges and gates.")
    update_targets(out)


def publish(
    config: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG]", help="By default, the targets of the folder's earlier runs.")
    ] = None,
    out: Out = DEFAULT_OUT,
    replace: Annotated[
        bool, typer.Option("--replace", help="Even if a target then loses runs or reviews that the folder lacks.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Bring the databases and buckets under [publish] up to date with the output folder."""
    from orecut.store.reading import open_run

    open_run(out)
    if not update_targets(out, config, replace):
        raise StoreError(f"{out}: has no target. Add [publish] to the configuration, and run `orecut publish CONFIG`.")
