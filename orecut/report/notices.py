"""What a reader must know before relying on a deposit's figures, or on a total."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from orecut.report.run import PlannedDeposit, Run
from orecut.report.units import day, plural
from orecut.report.wording import join_list, plain_text

# The most serious first. Only a plan is ever called stale.
_LABELS = {
    "partial": "Partial run",
    "failed": "Failed",
    "held": "Held",
    "stale": "Stale plan",
    "uneconomic": "Uneconomic",
    "actuals": "Late actuals",
    "exhausted": "Exhausted",
    "warning": "Warning",
}
_LATE = "Mining is not reported up to the plan’s date, so rock that has gone may be planned again."
_HELD = "Dashboards do not show this plan unless it is released with “orecut approve”. It is in the totals here."
_COUNTED = {"actuals": "with late actuals"}
_MAX_NAMES = 12


@dataclass(frozen=True)
class Notice:
    deposits: list[str]
    kind: str
    text: str

    @property
    def label(self) -> str:
        return _LABELS[self.kind]


def deposit_notices(deposit: PlannedDeposit, skipped_stages: Collection[str] = ()) -> list[Notice]:
    plan, found = deposit.plan, []
    if deposit.failed:
        found.append(("failed", f"Left out of every total. {plain_text(plan['message'])}".strip()))
        if kept := deposit.kept:
            found.append(("stale", f"Dashboards still show its plan as of {day(kept['as_of'])} ({kept['run_id']})."))
    elif plan["status"] == "uneconomic":
        npv = deposit.money(plan["npv"])
        found.append(("uneconomic", f"The plan does not repay its costs. Its NPV of {npv} is in the totals."))
    elif plan["status"] == "exhausted":
        found.append(("exhausted", "All its rock has been depleted, so it adds nothing to the totals."))
    if deposit.held:
        found.append(("held", f"{plain_text(deposit.held)} {_HELD}"))
    for check in deposit.findings:
        # The reason for holding a plan is that of the checks made on publishing.
        if check["severity"] == "error" or check["stage"] in (*skipped_stages, *["publish"] * bool(deposit.held)):
            continue
        text = plain_text(check["detail"]) or check["check"]
        late = check["check"] == "actuals_not_stale"
        if not (late and deposit.failed):
            found.append(("actuals" if late else "warning", text))
    return [Notice([deposit.name], kind, text) for kind, text in found]


def partial_run_note(run: Run) -> str:
    """Empty unless the run left out some of the portfolio."""
    if not run.left_out:
        return ""
    by_date: dict[str | None, list[str]] = {}
    for name, as_of in run.left_out.items():
        by_date.setdefault(as_of, []).append(name)
    others = [
        f"{join_list(names)} ({f'last planned as of {day(as_of)}' if as_of else 'never planned'})"
        for as_of, names in by_date.items()
    ]
    whole = len(run.deposits) + len(run.left_out)
    return f"This run covers {len(run.deposits)} of {whole} deposits. Left out of every total: {'; '.join(others)}."


def all_notices(run: Run) -> list[Notice]:
    """For the first page, which says each thing once."""
    merged: dict[tuple[str, str], list[str]] = {("partial", partial_run_note(run)): []} if run.left_out else {}
    for deposit in run.deposits:
        for each in deposit_notices(deposit):
            names = merged.setdefault((each.kind, _LATE if each.kind == "actuals" else each.text), [])
            if deposit.name not in names:
                names.append(deposit.name)
    found = [Notice(names, kind, text) for (kind, text), names in merged.items()]
    return sorted(found, key=lambda notice: list(_LABELS).index(notice.kind))


def count_notices(found: list[Notice]) -> str:
    kinds = Counter(notice.kind for notice in found for _ in notice.deposits)
    labels = (plural(n, kind) if kind == "warning" else f"{n} {_COUNTED.get(kind, kind)}" for kind, n in kinds.items())
    return join_list(list(labels))


def _disjoint(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two sources read different parts of one file."""
    if first["sheet"] and second["sheet"] and first["sheet"] != second["sheet"]:
        return True
    ours, theirs = (
        {column.casefold(): {str(value).casefold() for value in values} for column, values in each["where"].items()}
        for each in (first, second)
    )
    return any(not ours[column] & theirs[column] for column in ours.keys() & theirs.keys())


def shared_source_notes(run: Run, deposits: list[PlannedDeposit]) -> list[str]:
    """A sentence for each file from which several of these deposits may take the same rock."""
    readers: dict[str, list[tuple[str, dict[str, Any]]]] = {}
    for deposit in deposits:
        hashes = run.manifest["deposits"].get(deposit.name, {}).get("inputs", {})
        for area in (deposit.settings.get("areas") or {"": {}}).values():
            source = deposit.settings["source"] | area.get("source", {})
            # By its hash, as one file may have several paths.
            readers.setdefault(hashes.get(source["path"], source["path"]), []).append((deposit.name, source))
    sentences = []
    for group in readers.values():
        pairs = ((a, b) for a, b in combinations(group, 2) if a[0] != b[0] and not _disjoint(a[1], b[1]))
        if sharing := dict(each for pair in pairs for each in pair):
            names = list(sharing)
            if len(names) > _MAX_NAMES:
                names[_MAX_NAMES - 1 :] = [f"{len(names) - _MAX_NAMES + 1} more"]
            sentences.append(
                f"{join_list(names)} are planned from the same data ({sharing[names[0]]['path']}). "
                "If they are alternatives for one deposit, the totals count its rock more than once."
            )
    return sentences
