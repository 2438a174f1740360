"""The result of a run, for the terminal and for Prefect's interface."""

import re
from dataclasses import dataclass, field

from orecut.report.terminal.console import figure
from orecut.store.reading import StoredRun
from orecut.store.tables import Tables


@dataclass(frozen=True)
class RunSummary:
    run: StoredRun | None  # None if no deposit could be planned, and so nothing was published
    tables: Tables
    deposits: int
    reused: bool = False
    failed: dict[str, str] = field(default_factory=dict)  # deposit to cause
    notices: list[str] = field(default_factory=list)
    tracebacks: list[str] = field(default_factory=list)  # of internal errors

    @property
    def headline(self) -> str:
        if not self.run:
            return "No deposit could be planned, so nothing was published."
        if self.reused:
            return f"Nothing has changed since run {self.run.run_id}, and current/ is up to date."
        failures = f" {len(self.failed)} of {self.deposits} deposits failed." if self.failed else ""
        return f"Published run {self.run.run_id}.{failures}"


def _text(value: object) -> str:
    """Users' text, with nothing left in it that Markdown or HTML would act on."""
    return re.sub(r"[\\`*_\[\]<>|&~#!:@\r\n]", lambda match: f"&#{ord(match[0])};", str(value))


def markdown(summary: RunSummary) -> str:
    lines = [
        f"**{summary.headline}**",
        "",
        "| Deposit | Status | Method | NPV | Gain over break-even | Currency | Life |",
        "|---|---|---|--:|--:|---|--:|",
    ]
    for plan in summary.tables.rows("plans"):
        if plan["scenario"] == "base":
            npv, floor, life = plan["npv"], plan["npv_at_break_even"], plan["life_periods"]
            cells = [
                *(plan[column] for column in ("deposit", "status", "method")),
                figure(npv),
                figure(None if npv is None or floor is None else npv - floor),
                plan["currency"],
                "-" if life is None else f"{life:.1f} {plan['period_unit']}s",
            ]
            lines.append(f"| {' | '.join(map(_text, cells))} |")
    notes = [f"{name} failed: {message}" for name, message in summary.failed.items()] + summary.notices
    notes += [
        f"{check['deposit']}: {check['detail']}"
        for check in summary.tables.rows("checks")
        if not check["passed"] and check["severity"] == "warning"
    ]
    if summary.run:
        notes.append(f"The tables and the report are in {summary.run.folder}")
    return "\n".join([*lines, "", *(f"- {_text(note)}" for note in notes)])
