"""Which plan is current for each deposit: a pure function of the published runs and the decisions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from orecut.store.decisions import Decisions
from orecut.store.reading import StoredRun


@dataclass(frozen=True)
class DepositStatus:
    deposit: str
    plan: StoredRun | None  # the newest undamaged run that published a plan of it
    latest: StoredRun  # the newest run that tried it and is not withdrawn
    state: str
    message: str | None

    def row(self) -> dict[str, Any]:
        """Its columns of `deposit_status`."""
        run = self.plan or self.latest
        return {
            "run_id": run.run_id,
            "as_of": run.as_of,
            "deposit": self.deposit,
            "scenario": list(dict.fromkeys(["base", *run.manifest["configuration"]["scenarios"]])),
            "portfolio": run.portfolio,
            "stale": self.state != "fresh",
            "state": self.state,
            "latest_run_id": self.latest.run_id,
            "latest_as_of": self.latest.as_of,
            "message": self.message,
        }


def _status(deposit: str, runs: list[StoredRun], intact: Callable[[StoredRun], bool]) -> DepositStatus:
    tried = [run for run in runs if deposit in run.entries]
    good = [run for run in tried if run.publishes(deposit)]
    latest = tried[-1]
    plan = next((run for run in reversed(good) if intact(run)), None)
    if reason := latest.held.get(deposit):
        return DepositStatus(deposit, plan, latest, "held", reason)
    if plan is not latest:
        entry = latest.entries[deposit]
        message = entry["message"] if entry["failed"] else f"Run {latest.run_id} is damaged: see `orecut verify`."
        return DepositStatus(deposit, plan, latest, "failed" if plan else "no_plan", message)
    newest = next(run for run in reversed(runs) if run.portfolio == latest.portfolio)
    if newest.as_of > latest.as_of:
        return DepositStatus(deposit, plan, latest, "not_run", f"The portfolio's run as of {newest.as_of} left it out.")
    if approval := latest.approval(deposit):
        return DepositStatus(deposit, plan, latest, "fresh", str(approval))
    replaced = good[-2:][0].portfolio
    message = f"This plan of portfolio {latest.portfolio!r} replaced one of portfolio {replaced!r}."
    return DepositStatus(deposit, plan, latest, "fresh", message if replaced != latest.portfolio else None)


def _after_failure(status: DepositStatus, failure: dict[str, str] | None) -> DepositStatus:
    if not failure or failure["as_of"] < status.latest.as_of.isoformat():
        return status
    message = f"The attempt as of {failure['as_of']} published no run: {failure['message']}"
    return replace(status, state="failed" if status.plan else "no_plan", message=message)


def deposit_statuses(runs: list[StoredRun], decisions: Decisions | None = None) -> list[DepositStatus]:
    """For `runs` oldest first, in the order of the newest run's deposits. Only the runs that matter are verified."""
    runs = [run for run in runs if not run.withdrawn]
    intact = cache(StoredRun.tables_are_sound)
    deposits = dict.fromkeys(name for run in reversed(runs) for name in run.entries)
    decisions = decisions or Decisions()
    shown = (name for name in deposits if name not in decisions.retired)
    return [_after_failure(_status(name, runs, intact), decisions.failures.get(name)) for name in shown]
