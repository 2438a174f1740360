"""The steps for one deposit. `solve` calls them directly, and `run` wraps each in a Prefect task."""

import traceback
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orecut.checks.rules import Finding, Rule, Validator
from orecut.config.schema.portfolio import BASE, Job
from orecut.engines.cutoff.methods.optimise import Solution
from orecut.engines.cutoff.problem import Problem
from orecut.errors import OrecutError
from orecut.planning import rules as evidence
from orecut.planning.basis import describe_basis
from orecut.planning.scenarios import Planned, Progress, plan_scenarios
from orecut.planning.sources import Inputs, Inventories, Sources
from orecut.planning.writer import plan_labels
from orecut.store.tables import Tables

if TYPE_CHECKING:
    from orecut.store.reading import StoredPlan


def load(job: Job, cache: Path | None = None, shared: Sources | None = None) -> Inputs:
    inputs = Inputs(job, cache, shared)
    try:
        for variant in evidence.every_variant(job):
            inputs.source(variant.deposit)
            inputs.side_files(variant.deposit)
    except BaseException:
        inputs.close()
        raise
    return inputs


def validate(job: Job, inputs: Inputs, validator: Validator) -> list[Finding]:
    return validator(evidence.of_files(job, inputs))


def aggregate(job: Job, inputs: Inputs) -> Inventories:
    inventories = Inventories(job, inputs)
    if job.deposit.optimiser.method != "blocks":
        inventories.whole(job.variants[BASE])
    return inventories


def validate_inventory(job: Job, inputs: Inputs, inventories: Inventories, validator: Validator) -> list[Finding]:
    rules: list[Rule] = evidence.of_inventory(job, inputs, inventories)
    return validator(rules) if rules else []


def optimise(job: Job, inputs: Inputs, inventories: Inventories, progress: Progress) -> dict[str, Planned]:
    return plan_scenarios(job, inputs, inventories, progress)


def audit(
    job: Job, inputs: Inputs, inventories: Inventories, plans: dict[str, Planned], validator: Validator
) -> list[Finding]:
    return validator(evidence.of_plans(job, inputs, inventories, plans))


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
    transient: bool = False  # the fault may pass by itself
    traceback: str = ""  # only for a fault in orecut itself
    files: dict[str, str] = field(default_factory=dict)
    basis: dict[str, Any] = field(default_factory=dict)
    working: tuple[Job, Problem, Solution] | None = None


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
    keep_working: bool = False,
) -> Outcome:
    """Run the steps in order. Any fault becomes a failed outcome, so that one deposit never stops the rest."""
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
            outcome.basis = describe_basis(job, inputs, inventories)
        for scenario, planned in plans.items():
            rows.merge(planned.tables, scenario=scenario)
        if previous:
            rows.merge(_bridge(previous, job, outcome.basis, rows))
        if keep_working and (working := plans[BASE].working):
            outcome.working = (job, *working)
    except Exception as error:
        rows = _failure(job, outcome, error)
        if not isinstance(error, _CheckError):
            findings.append(Finding(stage, f"{stage}_completed", "error", False, 0, outcome.message))
    for finding in findings:
        rows.add("checks", **asdict(finding))
    outcome.tables.merge(rows, as_of=job.as_of, deposit=job.name)
    return outcome


def _bridge(previous: "StoredPlan", job: Job, basis: dict[str, Any], rows: Tables) -> Tables:
    from orecut.analysis.bridge.steps import value_bridge
    from orecut.store.reading import StoredPlan

    scenarios = {name: scenario.model_dump() for name, scenario in job.scenarios.items()}
    return value_bridge(previous, StoredPlan("", job.as_of, job.deposit.resolved(), scenarios, basis, rows))


def _failure(job: Job, outcome: Outcome, error: Exception) -> Tables:
    outcome.failed, outcome.basis = True, {}
    outcome.transient = any(isinstance(each, OSError | MemoryError) for each in (error, error.__cause__))
    if isinstance(error, OrecutError):
        outcome.message = str(error)
    elif outcome.transient:
        outcome.message = f"The machine refused ({error or 'out of memory'}). Check its disk and memory, and run again."
    else:
        outcome.message = f"Internal fault in orecut: {error!r}. Please report it, with the output of --verbose."
        outcome.traceback = traceback.format_exc()
    rows = Tables()
    for scenario, variant in job.variants.items():
        labels = plan_labels(variant.deposit, job.currency)
        rows.add("plans", scenario=scenario, status="failed", message=outcome.message, **labels)
    return rows
