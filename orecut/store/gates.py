"""Checks of a new run against the published ones: large changes, gates, backfills and mistyped dates."""

import datetime as dt
import math
import statistics
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from orecut.config.calendar import months_between
from orecut.store.changes import TABLES, Change, PlanFigures, changes
from orecut.store.reading import StoredRun

WARNING_SHARES = {"tonnes": 0.10, "metal": 0.10, "npv": 0.25}
_FAR_MONTHS = 6
_FAR_MONTHS_FROM_ONE_RUN = 12  # which may be the first of a yearly cycle


@dataclass
class GateResult:
    """What the manifest says of one plan's place among the others."""

    held: str | None = None  # the reason
    warnings: list[str] = field(default_factory=list)
    backfill: bool = False
    compared_with: list[str] = field(default_factory=list)  # the runs that these findings depend on


def _amount(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if abs(value) >= 1000 else f"{value + 0.0:.4g} {unit}"


def _describe(change: Change, run_id: str) -> str:
    after = _amount(change.after, change.unit)
    if not change.expected:
        return f"NPV is {after}, and cannot be compared with run {run_id}, which has another currency"
    before, expected = _amount(change.before, change.unit), _amount(change.nearest_expected, change.unit)
    text = f"{change.label} went from {before} in run {run_id} to {after}"
    if math.isfinite(change.share):
        text += f", {change.share:.1%} {'more' if change.after > change.nearest_expected else 'less'}"
    if expected == before:
        return text
    text += f" net of depletion, which would leave {expected}"
    return f"{text}. The share is of the earlier figure" if change.size > abs(change.nearest_expected) else text


def _check_row(name: str, problems: list[str]) -> dict[str, Any]:
    return {"check": name, "passed": not problems, "failed_rows": len(problems), "detail": " ".join(problems) or None}


def check_plan(plan: PlanFigures, runs: list[StoredRun]) -> tuple[GateResult, list[dict[str, Any]]]:
    """Compare a plan with the last published one that is not later. Also gives its rows of `checks`."""
    name, gates = plan.deposit, plan.settings.get("gates") or {}
    published = [run for run in runs if run.publishes(name)]
    later = [run.run_id for run in published if run.as_of > plan.as_of]
    result = GateResult(backfill=bool(later), compared_with=later[:1])
    run = next((run for run in reversed(published) if run.as_of <= plan.as_of and run.tables_are_sound()), None)
    if not run or plan.entry["failed"]:
        return result, []
    result.compared_with.append(run.run_id)
    settings = run.manifest["configuration"]["deposits"][name]
    earlier = PlanFigures(name, run.as_of, settings, run.entries[name], run.tables([name], TABLES).columns)
    problems: dict[str, list[str]] = {measure: [] for measure in WARNING_SHARES}
    reasons = []
    for change in changes(earlier, plan):
        key, text = f"max_{change.measure}_change", _describe(change, run.run_id)
        if gates.get(key) is not None and change.share > gates[key] + 1e-9:
            reasons.append(f"{text} (gates.{key} is {gates[key]:g}).")
            problems[change.measure].append(reasons[-1])
        elif change.share > WARNING_SHARES[change.measure] + 1e-9:
            result.warnings.append(f"{text}.")
            problems[change.measure].append(f"{text}. Check that the inputs are complete and the settings intended.")
    result.held = " ".join(reasons) or None
    return result, [_check_row(f"{measure}_change", found) for measure, found in problems.items()]


def check_date(as_of: dt.date, others: list[dt.date]) -> list[dict[str, Any]]:
    """The row of `checks` for an as-of date that is much further from the others than they are from each other."""
    if not others:
        return []
    gaps = [months_between(*pair) for pair in pairwise(sorted(set(others)))]
    limit = max(_FAR_MONTHS, 1.5 * statistics.median(gaps)) if gaps else _FAR_MONTHS_FROM_ONE_RUN
    nearest = min(others, key=lambda day: abs(day - as_of))
    months = months_between(*sorted([nearest, as_of]))
    if months <= limit or min(others) < as_of < max(others):
        return []
    effect = " Runs with an earlier date will not replace its plans in current/." if as_of > nearest else ""
    detail = (
        f"The as-of date {as_of} is far from the other runs: {months:.0f} months from the nearest, {nearest}.{effect} "
        "If a date is mistyped, take its run out with `orecut withdraw`."
    )
    return [_check_row("as_of_date", [detail])]
