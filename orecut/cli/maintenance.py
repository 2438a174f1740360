"""`orecut verify`, `restore`, `retire` and `prune`: maintaining the output folder."""

from typing import Annotated

import typer

from orecut.cli.options import DEFAULT_OUT, Out, Verbose
from orecut.cli.publishing import update_targets
from orecut.errors import StoreError
from orecut.report.terminal.console import say, show_table


def verify(
    run: Annotated[str | None, typer.Argument(metavar="[RUN]", help="By default, every run and current/.")] = None,
    out: Out = DEFAULT_OUT,
    verbose: Verbose = False,
) -> None:
    """Check published files against the hashes in their manifests."""
    from orecut.store import maintenance

    checked, problems = maintenance.verify(out, run)
    if problems:
        raise StoreError("\n  ".join([f"{out} is not as it was published:", *problems]))
    say(f"Intact: {', '.join(checked)}.")


def restore(out: Out = DEFAULT_OUT, verbose: Verbose = False) -> None:
    """Make current/ again from the published runs."""
    from orecut.store import maintenance

    statuses = maintenance.restore(out)
    say(f"{out / 'current'} holds:")
    deposits, states = [each.deposit for each in statuses], [each.state for each in statuses]
    runs = [each.plan.run_id if each.plan else "-" for each in statuses]
    show_table([("Deposit", deposits), ("Plan from run", runs), ("State", states)], left=(0, 1, 2))
    update_targets(out)


def retire(
    deposit: Annotated[str, typer.Argument(metavar="DEPOSIT", show_default=False)],
    out: Out = DEFAULT_OUT,
    undo: Annotated[bool, typer.Option("--undo", help="Bring the deposit back.")] = False,
    verbose: Verbose = False,
) -> None:
    """Take a deposit out of current/. Its runs stay."""
    from orecut.store import maintenance

    maintenance.retire(out, deposit, undo=undo)
    say(f"{deposit} is back in current/." if undo else f"{deposit} is retired. Take it out of the configuration too.")
    update_targets(out)


def prune(
    keep: Annotated[int, typer.Option("--keep", min=1, metavar="N", help="How many of the newest runs to keep.")],
    out: Out = DEFAULT_OUT,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs, and remove nothing.")] = False,
    verbose: Verbose = False,
) -> None:
    """Remove old runs, and the cache. A run that holds a deposit's newest good plan always stays."""
    from orecut.store import maintenance

    loads, verb = len(maintenance.cached_loads(out)), "Would remove" if dry_run else "Removed"
    old = maintenance.old_runs(out, keep) if dry_run else maintenance.prune(out, keep)
    for run in old:
        say(f"{verb} {run.run_id}")
    if not old:
        say("No run is old enough to remove.")
    if loads:
        say(f"{verb} {loads} cached model{'s' * (loads != 1)}.")
