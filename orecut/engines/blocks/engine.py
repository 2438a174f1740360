"""Method `blocks`: one scenario's block schedule, set out as tables, and the evidence for its audit."""

import numpy as np

from orecut.audit.blocks.minelib import instance_rules
from orecut.audit.blocks.plan import block_plan_rules
from orecut.checks.block_schedule import block_input_rules, rock_is_whole
from orecut.checks.rules import Rule
from orecut.config.changes import varied
from orecut.config.schema.blocks import MAX_BLOCK_PERIODS
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Job, Variant
from orecut.engines.blocks import details
from orecut.engines.blocks.minelib import plan_instance
from orecut.engines.blocks.parameters import block_parameters
from orecut.engines.blocks.risk import add_risk, assess
from orecut.engines.blocks.solving import BlockPlan, Progress, solve_blocks
from orecut.errors import InputError, OrecutError
from orecut.inputs.aggregation import aggregate
from orecut.inputs.block_model.arrays import assign_increments, read_block_model
from orecut.inputs.minelib import read_instance
from orecut.model.blocks import BlockModel
from orecut.planning import writer
from orecut.planning.sources import Inputs
from orecut.store.tables import Tables


def plan_blocks(job: Job, variant: Variant, inputs: Inputs, is_base: bool, progress: Progress) -> tuple[Tables, bool]:
    """The scenario's tables, and whether the search ran to its end."""
    deposit = variant.deposit
    if deposit.source.kind == "minelib":
        tables = plan_instance(job, variant, read_instance(job.folder / deposit.source.path), progress)
    else:
        plan = _solve(job, variant, inputs, progress)
        tables = _set_out(job, plan, progress)
        if is_base and plan.life:
            mined, loaded = plan.period < plan.life, inputs.source(deposit)
            relation = assign_increments(loaded, plan.model.lines[mined], plan.period[mined], "period")
            writer.add_increments(tables, deposit, aggregate(loaded, "pit_shells", plan.terms.weights, relation))
        _add_sensitivity(tables, job, variant, inputs, progress)
    return tables, tables.rows("block_plans")[0]["stopped_by"] != "time_limit"


def model_rules(job: Job, variant: Variant, inputs: Inputs) -> list[Rule]:
    """Reads all that planning will, so that `check` refuses what `solve` would."""
    deposit = variant.deposit
    if deposit.source.kind == "minelib":
        read_instance(job.folder / deposit.source.path)
        return []
    model = _model(job, deposit, inputs)
    return [rock_is_whole(model, deposit.source.path), *block_input_rules(model, deposit)]


def audit_blocks(job: Job, variant: Variant, inputs: Inputs, tables: Tables) -> list[Rule]:
    deposit = variant.deposit
    if deposit.source.kind == "minelib":
        return instance_rules(read_instance(job.folder / deposit.source.path), tables)
    model, deck = _model(job, deposit, inputs), inputs.side_files(deposit).price_deck
    return block_plan_rules(variant, deposit.calendar(job.as_of), deck, model, tables)


def _model(job: Job, deposit: Deposit, inputs: Inputs) -> BlockModel:
    loaded = inputs.source(deposit)
    if inputs.progress(deposit).depleted > 0 and not loaded.has_mined:
        raise InputError(
            f"{deposit.actuals} reports mining, but a block plan must know which blocks are gone. "
            f"Flag them in a column `mined` of {deposit.source.path}."
        )
    model = read_block_model(loaded, deposit, job.folder)
    if model.is_sub_blocked:
        raise InputError(
            f'{deposit.source.path}: several rows share one cell of the grid, and method "blocks" schedules whole '
            "cells. Regularise the model to its parent blocks, and export it again."
        )
    return model


def _solve(job: Job, variant: Variant, inputs: Inputs, progress: Progress) -> BlockPlan:
    deposit = variant.deposit
    terms = block_parameters(
        variant, deposit.calendar(job.as_of), inputs.side_files(deposit).price_deck, MAX_BLOCK_PERIODS
    )
    return solve_blocks(_model(job, deposit, inputs), terms, progress)


def _set_out(job: Job, plan: BlockPlan, progress: Progress) -> Tables:
    tables, deposit = Tables(), plan.terms.deposit
    risk = assess(plan, progress) if plan.model.realisations and plan.life else None
    details.add_schedule(tables, plan)
    discounted_loss = details.add_blocks(tables, plan, risk)
    tables.add(
        "block_plans",
        **details.search_columns(plan.result, deposit.optimiser.objective),
        periods=plan.periods,
        blocks_mined=tables.count("blocks"),
        ultimate_pit_value=plan.ultimate_pit_value,
        discounted_expected_loss=discounted_loss,
        **(add_risk(tables, plan, risk) if risk else {}),
    )
    schedule = tables.columns("schedule")
    npv = schedule["discounted_cash_flow"].sum()
    notes = [details.search_note(plan.result), _scope(plan, npv)]
    if not plan.life:
        notes = ["No block is left that pays for its mining and keeps within the limits."]
    if (tables.columns("loss_matrix")["loss"] < -1e-9).any():
        notes.append("Some losses are negative: a class earns more at another destination. Check each `grade_from`.")
    tables.add(
        "plans",
        **writer.plan_labels(deposit, job.currency),
        status="exhausted" if plan.exhausted else "ok" if npv > 0 else "uneconomic",
        npv=npv,
        total_cash_flow=schedule["cash_flow"].sum(),
        life_periods=schedule["duration"].sum(),
        break_even_cutoff=writer.first_known(schedule["break_even_cutoff"][schedule["depleted_tonnes"] > 0]),
        npv_upper_bound=plan.npv_bound if plan.life or plan.npv_bound is None else max(plan.npv_bound, 0.0),
        message=" ".join(notes),
    )
    return tables


def _scope(plan: BlockPlan, npv: float) -> str:
    """What the search's verdict does not cover."""
    scope = f"Its horizon was {plan.periods} {plan.terms.deposit.period}{'s' * (plan.periods != 1)}."
    if plan.npv_bound is None or plan.npv_bound - npv <= plan.result.bound - plan.result.value + 1e-6 * abs(npv):
        return scope
    return f"{scope} That verdict is before fixed costs, capital and closure, of which a shorter life would pay less."


def _add_sensitivity(tables: Tables, job: Job, variant: Variant, inputs: Inputs, progress: Progress) -> None:
    for key, values in variant.deposit.sensitivity.items():
        for value in values:
            progress(f"sensitivity, {key} = {value:g}")
            try:
                plan = _solve(job, varied(variant, key, value), inputs, lambda _: None)
            except OrecutError as error:
                raise type(error)(f"In the sensitivity {key} = {value:g}: {error}") from None
            found = Tables()
            details.add_schedule(found, plan)
            schedule = found.columns("schedule")
            tables.add(
                "sensitivity",
                parameter=key,
                value=value,
                npv=np.sum(schedule["discounted_cash_flow"]),
                total_cash_flow=np.sum(schedule["cash_flow"]),
                first_cutoff=writer.first_known(schedule["cutoff"]),
                life_periods=np.sum(schedule["duration"]),
            )
