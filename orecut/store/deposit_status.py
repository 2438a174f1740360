"""Which plan stands for each deposit: a pure function of the published runs and the decisions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from orecut.store.decisions import Decisions
from orecut.store.reading import StoredRun


@dataclass(frozen=True)
class DepositStatus:
    deposit: str
    plan: StoredRun | None  # the newest sound run in which it was planned
    latest: StoredRun  # the newest run that tried it
    state: str
    message: str | None

    def rows(self) -> dict[str, Any]:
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


def _standing(deposit: str, runs: list[StoredRun], sound: Callable[[StoredRun], bool]) -> DepositStatus:
    tried = [run for run in runs if deposit in run.manifest["deposits"]]
    good = [run for run in tried if not run.manifest["deposits"][deposit]["failed"]]
    latest = tried[-1]
    plan = next((run for run in reversed(good) if sound(run)), None)
    if plan is not latest:
        entry = latest.manifest["deposits"][deposit]
        message = entry["message"] if entry["failed"] else f"Run {latest.run_id} is damaged: see `orecut verify`."
        return DepositStatus(deposit, plan, latest, "failed" if plan else "no_plan", message)
    newest = next(run for run in reversed(runs) if run.portfolio == latest.portfolio)
    if newest.as_of > latest.as_of:
        return DepositStatus(deposit, plan, latest, "not_run", f"The portfolio's run as of {newest.as_of} left it out.")
    if len(good) > 1 and good[-2].portfolio != latest.portfolio:
        message = f"This plan of portfolio {latest.portfolio!r} replaced one of portfolio {good[-2].portfolio!r}."
        return DepositStatus(deposit, plan, latest, "fresh", message)
    return DepositStatus(deposit, plan, latest, "fresh", None)


def _after_failure(standing: DepositStatus, failure: dict[str, str] | None) -> DepositStatus:
    if not failure or failure["as_of"] < standing.latest.as_of.isoformat():
        return standing
    message = f"The attempt as of {failure['as_of']} published no run: {failure['message']}"
    return replace(standing, state="failed" if standing.plan else "no_plan", message=message)


def standings(runs: list[StoredRun], decisions: Decisions | None = None) -> list[DepositStatus]:
    """For `runs` oldest first, in the order of the newest run's deposits. Only the runs that matter are verified."""
    verified: dict[str, bool] = {}

    def sound(run: StoredRun) -> bool:
        if run.run_id not in verified:
            verified[run.run_id] = run.tables_are_sound()
        return verified[run.run_id]

    deposits = dict.fromkeys(name for run in reversed(runs) for name in run.manifest["deposits"])
    decisions = decisions or Decisions()
    shown = (name for name in deposits if name not in decisions.retired)
    return [_after_failure(_standing(name, runs, sound), decisions.failures.get(name)) for name in shown]
