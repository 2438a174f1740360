"""The result of a run, for the flow's caller, the terminal, notifications and Prefect's interface."""

import hashlib
import math
import re
from dataclasses import dataclass, field

from orecut.config.schema.service import Event
from orecut.errors import OrecutError
from orecut.report.run import BASELINES, baseline_of
from orecut.report.terminal.console import figure
from orecut.store.reading import StoredRun
from orecut.store.tables import Tables
from orecut.store.targets.publishing import TargetResult

CANCELLED = "The run was cancelled. What was already published is kept."


@dataclass(frozen=True)
class RunSummary:
    """What `replan` returns. `run_id`, `headline`, `failed`, `held`, `failed_targets` and `notices` are public."""

    run: StoredRun | None  # None if no deposit could be planned, and so nothing was published
    tables: Tables
    deposits: int
    reused: bool = False
    failed: dict[str, str] = field(default_factory=dict)  # deposit to cause
    notices: list[str] = field(default_factory=list)
    tracebacks: list[str] = field(default_factory=list)  # of internal errors
    targets: list[TargetResult] = field(default_factory=list)
    transient: bool = False  # a deposit failed with an error that a retry may not meet
    error: str | None = None  # what stopped the whole run

    @classmethod
    def of_error(cls, error: object) -> "RunSummary":
        return cls(None, Tables(), 0, error=str(error) if isinstance(error, OrecutError) else repr(error))

    @property
    def failed_targets(self) -> dict[str, str]:
        return {target.name: target.error for target in self.targets if target.error}

    @property
    def run_id(self) -> str | None:
        return self.run.run_id if self.run else None

    @property
    def held(self) -> dict[str, str]:
        """The deposits whose plans a gate holds back, each with the reason."""
        return dict(self.run.held) if self.run else {}

    @property
    def complete(self) -> bool:
        return bool(self.run) and not (self.failed or self.held or self.failed_targets)

    @property
    def headline(self) -> str:
        if self.error:
            return "The run failed."
        if not self.run:
            return "No deposit could be planned, so nothing was published."
        counts = {"failed": self.failed, "held": self.held}
        details = "".join(
            f" {len(names)} of {self.deposits} deposits {state}." for state, names in counts.items() if names
        )
        if not self.reused:
            return f"Published run {self.run_id}.{details}"
        if self.run.withdrawn:
            return f"Nothing has changed since run {self.run_id}, which is withdrawn."
        return f"Nothing has changed since run {self.run_id}" + (
            f".{details}" if details else ", and current/ is up to date."
        )

    @property
    def errors(self) -> list[str]:
        deposits = [f"{name}: {cause}" for name, cause in self.failed.items()]
        return [*filter(None, [self.error]), *deposits, *(target.message for target in self.targets if target.error)]

    @property
    def held_lines(self) -> list[str]:
        return [f"{name} is held: {reason}" for name, reason in self.held.items()]

    @property
    def events(self) -> list[Event]:
        """What to notify of, most serious first."""
        happened: dict[Event, object] = {
            "failed": self.errors or not self.run,
            "held": self.held,
            "published": self.run and not self.reused and len(self.failed) + len(self.held) < self.deposits,
        }
        return [event for event, did in happened.items() if did]


class IncompleteRunError(OrecutError):
    """Fails the flow run in Prefect, once all that could be published has been."""

    def __init__(self, summary: RunSummary) -> None:
        super().__init__("\n".join([summary.headline, *summary.errors, *summary.held_lines]))
        self.summary = summary
        # A retry with a failed deposit publishes another version, which a target alone is not worth.
        self.transient = summary.transient or bool(summary.failed_targets and not summary.failed)

    def __reduce__(self) -> tuple[type[OrecutError], tuple[str]]:
        """Prefect saves a failed flow's error in its home folder, where the plans have no place."""
        return OrecutError, (str(self),)


def artifact_key(portfolio: str) -> str:
    """A key holds only a-z, 0-9 and hyphens. A name that this changes gets a hash, so that no two share a key."""
    slug = re.sub(r"[^a-z0-9]+", "-", portfolio.lower()).strip("-")
    digest = hashlib.sha256(portfolio.encode(errors="replace")).hexdigest()[:12]
    return f"orecut-{slug}" if slug == portfolio else f"orecut-{slug[:60]}--{digest}"


def _base_plans(summary: RunSummary) -> list[dict[str, str]]:
    rows = []
    for plan in summary.tables.rows("plans"):
        if plan["scenario"] == "base":
            npv, life = plan["npv"], plan["life_periods"]
            baseline = baseline_of({name: math.nan if value is None else value for name, value in plan.items()})
            rows.append(
                {
                    "Deposit": plan["deposit"],
                    "Status": "held" if plan["deposit"] in summary.held else plan["status"],
                    "Method": plan["method"],
                    "NPV": figure(npv),
                    "Gain": f"{figure(npv - plan[baseline])} over {BASELINES[baseline]}" if baseline else "-",
                    "Currency": plan["currency"],
                    "Life": "-" if life is None else f"{life:.1f} {plan['period_unit']}s",
                }
            )
    return rows


def _notes(summary: RunSummary) -> list[str]:
    notes = [f"{name} failed: {message}" for name, message in summary.failed.items()]
    return [*filter(None, [summary.error]), *notes, *summary.notices, *(target.message for target in summary.targets)]


def plain_text(summary: RunSummary) -> str:
    """The body of a notification. What needs attention comes first, because some services cut a long message."""
    values = [
        f"{row['Deposit']}: NPV {row['NPV']} {row['Currency']}" for row in _base_plans(summary) if row["NPV"] != "-"
    ]
    return "\n".join([summary.headline, *_notes(summary), *values])


def _text(value: object) -> str:
    """Users' text, with nothing left in it that Markdown or HTML would act on."""
    return re.sub(r"[\\`*_\[\]<>|&~#!:@\r\n]", lambda match: f"&#{ord(match[0])};", str(value))


def markdown(summary: RunSummary) -> str:
    lines, notes = [f"**{summary.headline}**", ""], _notes(summary)
    if plans := _base_plans(summary):
        lines += [f"| {' | '.join(plans[0])} |", "|---|---|---|--:|--:|---|--:|"]
        lines += [f"| {' | '.join(map(_text, plan.values()))} |" for plan in plans]
    notes += [
        f"{check['deposit']}: {check['detail']}"
        for check in summary.tables.rows("checks")
        if not check["passed"] and check["severity"] == "warning"
    ]
    if summary.run:
        notes.append(f"The tables and the report are in {summary.run.folder}")
    return "\n".join([*lines, "", *(f"- {_text(note)}" for note in notes)])
