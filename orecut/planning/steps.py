"""The steps for one deposit. `solve` runs them directly, and `run` gives each a Prefect task."""

import traceback
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orecut.checks.expectations.results import suite_results
from orecut.checks.rules import Finding, Validator
from orecut.config.schema.portfolio import BASE, Job
from orecut.engines.base import Progress
from orecut.errors import OrecutError
from orecut.model.case import Case
from orecut.model.plan import Plan
from orecut.planning.basis import describe_basis, describe_totals
from orecut.planning.inventories import Inventories
from orecut.planning.rules import every_variant, file_rules, inventory_rules, plan_rules
from orecut.planning.scenarios import plan_scenarios
from orecut.planning.sources import Inputs, Sources
from orecut.planning.writer import plan_labels
from orecut.store.files import disk_is_full
from orecut.store.tables import Tables

if TYPE_CHECKING:
    from orecut.store.reading import StoredPlan

STEPS = ("load", "validate", "aggregate", "optimise", "audit")
_PERMANENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError)


@dataclass
class Outcome:
    """The result for one deposit. Its tables are filled when it fails or its last step ends, and lack `run_id`."""

    name: str
    tables: Tables = field(default_factory=Tables)
    failed: bool = False
    message: str = ""
    transient: bool = False  # a retry may succeed
    traceback: str = ""  # only for a bug in orecut itself
    notices: list[str] = field(default_factory=list)  # for the run's summary, and in no table
    files: dict[str, str] = field(default_factory=dict)
    basis: dict[str, Any] = field(default_factory=dict)
    totals: dict[str, Any] = field(default_factory=dict)  # what the gates compare
    validation: dict[str, Any] = field(default_factory=dict)  # Great Expectations' results, by name
    base: tuple[Case[Any], Plan] | None = None  # only if asked for


class _CheckError(OrecutError):
    """A check stopped the deposit, and is among the findings already."""


def is_transient(error: BaseException) -> bool:
    """A network share or a file held open may recover in seconds. Bad values and a full disk will not."""
    return getattr(error, "transient", False) or any(
        isinstance(each, OSError) and not isinstance(each, _PERMANENT) and not disk_is_full(each)
        for each in (error, error.__cause__)
    )


def load(job: Job, cache: Path | None = None, shared: Sources | None = None) -> Inputs:
    inputs = Inputs(job.folder, job.as_of, job.compute, cache, shared)
    try:
        for variant in every_variant(job):
            inputs.pits(variant.deposit)
            inputs.side_files(variant.deposit)
    except BaseException:
        inputs.close()
        raise
    return inputs


def check_inputs(job: Job, inputs: Inputs, validator: Validator) -> list[Finding]:
    """Every finding that `plan_deposit` would make before it optimises."""
    findings = validator(file_rules(job.variants, inputs, job.currency))
    if not any(finding.stops for finding in findings):
        findings += validator(inventory_rules(job.variants, Inventories(inputs, job.variants[BASE])))
    return findings


class DepositPlanner:
    """One deposit's state from step to step. Call `run` for each of `STEPS` in order, until one fails."""

    def __init__(
        self,
        job: Job,
        validator: Validator,
        cache: Path | None = None,
        previous: "StoredPlan | None" = None,
        progress: Progress = lambda message: None,
        shared: Sources | None = None,
        keep_base: bool = False,
        workers: int = 1,
    ) -> None:
        self._job, self._validator, self._cache, self._previous = job, validator, cache, previous
        self._progress, self._shared, self._keep_base = progress, shared, keep_base
        self._workers = workers
        self._outcome = Outcome(job.name)
        self._findings: list[Finding] = []
        self._open = ExitStack()

    def run(self, step: str) -> Outcome:
        """Any error becomes a failed outcome, so that one deposit never stops the rest."""
        try:
            # The files stay open after a step that succeeds, unless it closed them.
            with self._open:
                getattr(self, f"_{step}")()
                self._open = self._open.pop_all()
        except Exception as error:
            failed = failed_outcome(self._job, step, error, self._findings)
            self._outcome = replace(failed, files=self._outcome.files, validation=self._outcome.validation)
        return self._outcome

    def _check(self, rules: list[Any]) -> None:
        findings = self._validator(rules)
        self._findings += findings
        self._outcome.validation = suite_results(self._findings)
        if stops := [finding.detail for finding in findings if finding.stops]:
            raise _CheckError("\n".join(stops))

    def _load(self) -> None:
        self._progress(f"{self._job.name}: reading {self._job.deposit.source.path}")
        self._inputs = self._open.enter_context(load(self._job, self._cache, self._shared))
        self._outcome.files = self._inputs.files

    def _validate(self) -> None:
        self._progress(f"{self._job.name}: validating")
        self._check(file_rules(self._job.variants, self._inputs, self._job.currency))

    def _aggregate(self) -> None:
        self._progress(f"{self._job.name}: aggregating")
        self._inventories = Inventories(self._inputs, self._job.variants[BASE])
        _ = self._inventories.base
        self._check(inventory_rules(self._job.variants, self._inventories))

    def _optimise(self) -> None:
        job = self._job
        self._plans = plan_scenarios(
            job.name, job.variants, self._inventories, job.currency, self._progress, self._previous, self._workers
        )

    def _audit(self) -> None:
        job, outcome, rows = self._job, self._outcome, Tables()
        self._progress(f"{job.name}: auditing")
        self._check(plan_rules(job.variants, self._inventories, self._plans))
        outcome.basis = describe_basis(job.variants, self._inventories)
        outcome.totals = describe_totals(self._inventories)
        self._open.close()
        for scenario, planned in self._plans.items():
            rows.merge(planned.tables, scenario=scenario)
        if self._previous:
            rows.merge(_bridge(self._previous, job, outcome.basis, rows))
        if self._keep_base and (plan := self._plans[BASE].plan):
            outcome.base = self._inventories.base, plan
        outcome.tables = _labelled(rows, self._findings, job)


def plan_deposit(job: Job, validator: Validator, **options: Any) -> Outcome:
    """Run all the steps in this process. `options` are those of `DepositPlanner`."""
    planner = DepositPlanner(job, validator, **options)
    for step in STEPS:
        if (outcome := planner.run(step)).failed:
            break
    return outcome


def _bridge(previous: "StoredPlan", job: Job, basis: dict[str, Any], rows: Tables) -> Tables:
    from orecut.analysis.bridge.steps import value_bridge
    from orecut.analysis.bridge.stored_scenario import planned_scenarios

    return value_bridge(previous, planned_scenarios(job.as_of, job.variants, basis, rows))


def _labelled(rows: Tables, findings: Sequence[Finding], job: Job) -> Tables:
    for finding in findings:
        rows.add("checks", **finding.row())
    labelled = Tables()
    labelled.merge(rows, as_of=job.as_of, deposit=job.name)
    return labelled


def failed_outcome(job: Job, step: str, error: Exception, findings: Sequence[Finding] = ()) -> Outcome:
    outcome = Outcome(job.name, failed=True, transient=is_transient(error))
    if isinstance(error, OrecutError):
        outcome.message = str(error)
    elif any(isinstance(each, OSError | MemoryError) for each in (error, error.__cause__)):
        cause = str(error) or "out of memory"
        outcome.message = f"The operating system reported an error ({cause}). Check disk and memory."
    else:
        outcome.message = f"Internal error in orecut: {error!r}. Please report it, with the output of --verbose."
        outcome.traceback = "".join(traceback.format_exception(error))
    rows = Tables()
    for scenario, variant in job.variants.items():
        labels = plan_labels(variant.deposit, job.currency)
        rows.add("plans", scenario=scenario, status="failed", message=outcome.message, **labels)
    if not isinstance(error, _CheckError):
        stage = step if step in ("optimise", "audit") else "input"
        findings = [*findings, Finding(stage, f"{stage}_completed", "error", False, 0, outcome.message)]
    outcome.tables = _labelled(rows, findings, job)
    return outcome
