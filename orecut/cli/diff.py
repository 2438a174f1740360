"""`orecut diff`: why the value moved between two runs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orecut.cli.options import DEFAULT_OUT, Deposits, Out, Verbose
from orecut.errors import StoreError

if TYPE_CHECKING:
    from orecut.store.comparison import Change
    from orecut.store.reading import StoredRun


def _pair(out: Path, first: str | None, second: str | None) -> tuple[StoredRun, StoredRun]:
    from orecut.store.reading import list_runs, open_run

    after = open_run(out, second)
    if first:
        before = open_run(out, first)
        return (after, before) if before.as_of > after.as_of else (before, after)  # a bridge runs forward in time
    earlier = list_runs(out)[:-1]
    if not earlier:
        raise StoreError(f"{out}: holds one run, {after.run_id}, and a comparison needs two.")
    return ([run for run in earlier if set(run.planned) & set(after.manifest["deposits"])] or earlier)[-1], after


def _show_changes(heading: str, changes: list[Change]) -> None:
    from orecut.report.terminal.console import say, show_table

    if changes:
        say()
        names, before, after = zip(*((each.name, each.before, each.after) for each in changes), strict=True)
        show_table([(heading, names), ("Before", before), ("After", after)], left=(0, 1, 2))


def _show_bridge(before: StoredRun, after: StoredRun, deposit: str, scenario: str) -> None:
    from orecut.analysis.bridge.steps import value_bridge
    from orecut.analysis.bridge.stored_scenario import stored_scenarios
    from orecut.report.terminal.console import figures, say, show_table
    from orecut.report.wording import step_name

    for run in (before, after):
        if deposit in run.failed:
            say(f"Failed in {run.run_id}: {run.manifest['deposits'][deposit]['message']}")
            return
    plans = before.plan(deposit), after.plan(deposit)
    rows = [next((row for row in each.tables.rows("plans") if row["scenario"] == scenario), None) for each in plans]
    old, new = rows
    if not old or not new:
        say(f"Scenario {scenario!r} is not in both runs.")
        return
    steps = [
        row
        for row in value_bridge(plans[0], stored_scenarios(plans[1])).rows("value_bridge")
        if row["scenario"] == scenario
    ]
    if not steps:
        values = [f"{figures([row['npv']], 6)[0]} {row['currency']}" for row in (old, new)]
        say(f"NPV was {values[0]} and is {values[1]}. No bridge joins different currencies.")
        return
    names = [step_name(row["step"]) for row in steps]
    amounts = figures([old["npv"], *(row["npv_change"] for row in steps), new["npv"]], 6)
    show_table([("Step", [f"NPV at {before.as_of}", *names, f"NPV at {after.as_of}"]), (new["currency"], amounts)])


def diff(
    run_a: Annotated[
        str | None, typer.Argument(metavar="[RUN_A]", help="By default, the run before the newest.")
    ] = None,
    run_b: Annotated[str | None, typer.Argument(metavar="[RUN_B]", help="By default, the newest.")] = None,
    out: Out = DEFAULT_OUT,
    deposit: Deposits = None,
    scenario: Annotated[str, typer.Option("--scenario", metavar="NAME", help="The scenario to bridge.")] = "base",
    verbose: Verbose = False,
) -> None:
    """Show why each deposit's value moved between two runs, and the inputs and settings that changed."""
    from orecut.config.messages import nearest
    from orecut.report.terminal.console import say
    from orecut.store.comparison import changed_inputs, changed_settings, changed_throughout

    before, after = _pair(out, run_a, run_b)
    names = list(after.manifest["deposits"] | before.manifest["deposits"])
    scenarios = ["base", *(name for run in (before, after) for name in run.manifest["configuration"]["scenarios"])]
    for kind, wanted, known in (("deposit", deposit or [], names), ("scenario", [scenario], scenarios)):
        for name in sorted(set(wanted) - set(known)):
            raise StoreError(f"Neither run has a {kind} {name!r}. {nearest(name, known)}")

    say(f"From {before.run_id} to {after.run_id}", bold=True)
    _show_changes("Changed throughout", changed_throughout(before, after))
    for name in deposit or names:
        say()
        say(name if scenario == "base" else f"{name}, scenario {scenario}", bold=True)
        if lacking := [run for run in (before, after) if name not in run.manifest["deposits"]]:
            say(f"Not in {lacking[0].run_id}.")
            continue
        _show_bridge(before, after, name, scenario)
        settings, inputs = changed_settings(before, after, name), changed_inputs(before, after, name)
        _show_changes("Setting", settings)
        _show_changes("Input file (sha256)", inputs)
        if not settings and not inputs:
            say("Its settings and input files are the same.")
