"""`orecut runs`: the published versions."""

from collections import Counter, defaultdict
from typing import Any

from orecut.cli.options import DEFAULT_OUT, Out, Verbose
from orecut.errors import StoreError
from orecut.report.terminal.console import figures, say, show_table


def _value(plans: list[dict[str, Any]]) -> str:
    totals: dict[str, float] = defaultdict(float)
    for plan in plans:
        if plan["scenario"] == "base" and plan["npv"] is not None:
            totals[plan["currency"]] += plan["npv"]
    return ", ".join(f"{figures([total], 6)[0]} {currency}" for currency, total in totals.items())


def runs(out: Out = DEFAULT_OUT, verbose: Verbose = False) -> None:
    """List the published runs, oldest first."""
    from orecut.store.current import is_current
    from orecut.store.decisions import read_decisions
    from orecut.store.deposit_status import deposit_statuses
    from orecut.store.reading import list_runs, run_folders

    stored, decisions = list_runs(out), read_decisions(out)
    statuses = deposit_statuses(stored, decisions)
    shown = Counter(each.plan.run_id for each in statuses if each.plan)
    rows = []
    for run in stored:
        try:
            value = _value(run.tables(names=["plans"]).rows("plans"))
        except StoreError:
            value = "damaged"
        published = run.manifest["published_at"][:16].replace("T", " ")
        counts = (len(run.planned), len(run.failed), shown[run.run_id])
        value = "withdrawn" if run.withdrawn else value
        rows.append((run.run_id, published, run.portfolio, *(str(count or "-") for count in counts), value))
    if rows:
        headings = ("Run", "Published (UTC)", "Portfolio", "Planned", "Failed", "In current/", "NPV")
        show_table(list(zip(headings, zip(*rows, strict=True), strict=True)), left=(0, 1, 2))
    else:
        say(f"{out} holds no published run. Make one with `orecut run`, or name the folder with --out.")

    notes = [
        f"{each.deposit} is {'held' if each.state == 'held' else 'stale'}: {each.message}"
        for each in statuses
        if each.state != "fresh"
    ]
    notes += [
        f"Run {run.run_id} is a backfill."
        for run in stored
        if any(each.get("backfill") for each in run.entries.values())
    ]
    notes += [f"Run {run.run_id} holds back {', '.join(run.held)}." for run in stored if run.held]
    notes += map(str, decisions.reviews)
    notes += [f"{name} is retired." for name in decisions.retired]
    if stored and not is_current(out, statuses):
        notes.append("current/ does not yet hold what this list says. Fix it with `orecut restore`, or the next run.")
    listed = {run.folder for run in stored}
    notes += [f"{folder} has no valid manifest, and is ignored." for folder in run_folders(out) if folder not in listed]
    if notes:
        say("\n".join(["", *notes]))
