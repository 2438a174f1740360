"""The steps for one deposit. `solve` calls them directly, and `run` wraps each in a Prefect task."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orecut.checks.rules import Finding, Validator
from orecut.config.schema.portfolio import BASE, Job
from orecut.engines.base import Progress
from orecut.errors import OrecutError
from orecut.model.case import Case
from orecut.model.plan import Plan
from orecut.planning.basis import describe_basis
from orecut.planning.inventories import Inventories
from orecut.planning.rules import every_variant, file_rules, inventory_rules, plan_rules
from orecut.planning.scenarios import Planned, plan_scenarios
from orecut.planning.sources import Inputs, Sources
from orecut.planning.writer import plan_labels
from orecut.store.tables import Tables

if TYPE_CHECKING:
    from orecut.store.reading import StoredPlan


def load(job: Job, cache: Path | None = None, shared: Sources | None = None) -> Inputs:
    inputs = Inputs(job.folder, job.as_of, job.compute, cache, shared)
    try:
        for variant in every_variant(job):
            inputs.source(variant.deposit)
            inputs.side_files(variant.deposit)
    except BaseException:
        inputs.close()
        raise
    return inputs


def validate(job: Job, inputs: Inputs, validator: Validator) -> list[Finding]:
    return validator(file_rules(job.variants, inputs, job.currency))


def aggregate(job: Job, inputs: Inputs) -> Inventories:
    inventories = Inventories(inputs, job.variants[BASE])
    _ = inventories.base
    return inventories


def validate_inventory(job: Job, inputs: Inputs, inventories: Inventories, validator: Validator) -> list[Finding]:
    rules = inventory_rules(job.variants, inventories)
    return validator(rules) if rules else []


def optimise(job: Job, inputs: Inputs, inventories: Inventories, progress: Progress) -> dict[str, Planned]:
    return plan_scenarios(job.name, job.variants, inventories, job.currency, progress)


def audit(
    job: Job, inputs: Inputs, inventories: Inventories, plans: dict[str, Planned], validator: Validator
) -> list[Finding]:
    return validator(plan_rules(job.variants, inventories, plans))


@dataclass(frozen=True)
class Steps:
    load: Callable[[Job, Path | None], Inputs] = load
    validate: Callable[[Job, Inputs, Validator], list[Finding]] = validate
    aggregate: Callable[[Job, Inputs], Inventories] = aggregate
    validate_inventory: Callable[[Job, Inputs, Inventories, Validator], list[Finding]] = validate_inventory
    optimise: Callable[[Job, Inputs, Inventories, Progress], dict[str, Planned]] = optimise
    audit: Callable[[Job, Inputs, Inventories, dict[str, Planned], Validator], list[Finding]] = audit


@dataclass
class Outcome:
    """What became of one deposit. Its tables lack only `run_id`."""

    name: str
    tables: Tables = field(default_factory=Tables)
    failed: bool = False
    message: str = ""
    transient: bool = False  # the error may pass by itself
    traceback: str = ""  # only for a bug in orecut itself
    files: dict[str, str] = field(default_factory=dict)
    basis: dict[str, Any] = field(default_factory=dict)
    base: tuple[Case[Any], Plan] | None = None  # only if asked for


class _CheckError(OrecutError):
    """A check stopped the deposit, and is among the findings already."""


def _require(findings: list[Finding], new: list[Finding]) -> None:
    findings += new
    if stops := [finding.detail for finding in new if finding.stops]:
        raise _CheckError("\n".join(stops))


def check_inputs(job: Job, inputs: Inputs, validator: Validator) -> list[Finding]:
    """Every finding that `plan_deposit` would make before it optimises."""
    findings = validate(job, inputs, validator)
    if not any(finding.stops for finding in findings):
        findings += validate_inventory(job, inputs, aggregate(job, inputs), validator)
    return findings


def plan_deposit(
    job: Job,
    validator: Validator,
    steps: Steps | None = None,
    cache: Path | None = None,
    previous: "StoredPlan | None" = None,
    progress: Progress = lambda message: None,
    keep_base: bool = False,
) -> Outcome:
    """Run the steps in order. Any error becomes a failed outcome, so that one deposit never stops the rest."""
    steps, outcome, rows = steps or Steps(), Outcome(job.name), Tables()
    findings: list[Finding] = []
    stage = "input"
    try:
        progress(f"{job.name}: reading {job.deposit.source.path}")
        with steps.load(job, cache) as inputs:
            outcome.files = inputs.files
            progress(f"{job.name}: validating")
            _require(findings, steps.validate(job, inputs, validator))
            progress(f"{job.name}: aggregating")
            inventories = steps.aggregate(job, inputs)
            _require(findings, steps.validate_inventory(job, inputs, inventories, validator))
            stage = "optimise"
            plans = steps.optimise(job, inputs, inventories, progress)
            stage = "audit"
            progress(f"{job.name}: auditing")
            _require(findings, steps.audit(job, inputs, inventories, plans, validator))
            outcome.basis = describe_basis(job.variants, inventories)
        for scenario, planned in plans.items():
            rows.merge(planned.tables, scenario=scenario)
        if previous:
            rows.merge(_bridge(previous, job, outcome.basis, rows))
        if keep_base and (plan := plans[BASE].plan):
            outcome.base = inventories.base, plan
    except Exception as error:
        rows = _failure(job, outcome, error)
        if not isinstance(error, _CheckError):
            findings.append(Finding(stage, f"{stage}_completed", "error", False, 0, outcome.message))
    for finding in findings:
        rows.add("checks", **finding.row())
    outcome.tables.merge(rows, as_of=job.as_of, deposit=job.name)
    return outcome


def _bridge(previous: "StoredPlan", job: Job, basis: dict[str, Any], rows: Tables) -> Tables:
    from orecut.analysis.bridge.steps import value_bridge
    from orecut.analysis.bridge.stored_scenario import planned_scenarios

    return value_bridge(previous, planned_scenarios(job.as_of, job.variants, basis, rows))


def _failure(job: Job, outcome: Outcome, error: Exception) -> Tables:
    outcome.failed, outcome.basis = True, {}
    outcome.transient = any(isinstance(each, OSError | MemoryError) for each in (error, error.__cause__))
    if isinstance(error, OrecutError):
        outcome.message = str(error)
    elif outcome.transient:
        outcome.message = f"The operating system reported an error ({error or 'out of memory'}). Check disk and memory."
    else:
        outcome.message = f"Internal error in orecut: {error!r}. Please report it, with the output of --verbose."
        outcome.traceback = traceback.format_exc()
    rows = Tables()
    for scenario, variant in job.variants.items():
        labels = plan_labels(variant.deposit, job.currency)
        rows.add("plans", scenario=scenario, status="failed", message=outcome.message, **labels)
    return rows
