"""The engine of method `blocks`: whole blocks, each with a period and a destination."""

from dataclasses import replace

import numpy as np

from orecut.config.schema.blocks import MAX_BLOCK_PERIODS
from orecut.economics.ledger import cash_flow
from orecut.engines.amounts import Units
from orecut.engines.base import Engine, Progress, Purpose, silent
from orecut.engines.blocks.details import block_details
from orecut.engines.blocks.minelib import plan_instance
from orecut.engines.blocks.parameters import block_parameters
from orecut.engines.blocks.risk import assess, risk_details
from orecut.engines.blocks.solving import BlockSchedule, search_columns, search_message, solve_blocks
from orecut.engines.blocks.totals import period_totals
from orecut.model.blocks import BlockModel, Instance
from orecut.model.case import Case
from orecut.model.explanation import Explanation
from orecut.model.messages import Message
from orecut.model.plan import Plan, Policy


class BlockEngine(Engine[BlockModel | Instance]):
    reads = "blocks"

    def solve(
        self,
        case: Case[BlockModel | Instance],
        purpose: Purpose = "analysis",
        start: Policy | None = None,
        progress: Progress = silent,
    ) -> Plan:
        if isinstance(case.inventory, Instance):
            return plan_instance(case.variant, case.calendar, case.inventory, progress)
        parameters = block_parameters(case.variant, case.calendar, case.deck, MAX_BLOCK_PERIODS)
        schedule = solve_blocks(case.inventory, parameters, progress)
        plan = period_totals(schedule)
        return plan if purpose == "analysis" else _with_details(plan, schedule, progress)

    def explain(self, case: Case[BlockModel | Instance], plan: Plan) -> Explanation:
        return ["A block schedule has no value curves. See the tables loss_matrix and blocks (--json)."]


def _with_details(plan: Plan, schedule: BlockSchedule, progress: Progress) -> Plan:
    money, bound, deposit = cash_flow(plan), schedule.npv_bound, schedule.parameters.deposit
    risk = assess(schedule, progress) if schedule.model.realisations and schedule.life else None
    details, discounted_loss = block_details(schedule, risk)
    by_realisation, risk_columns = risk_details(risk, money) if risk else ([], {})
    summary = search_columns(schedule.result, deposit.optimiser.objective) | {
        "periods": schedule.periods,
        "blocks_mined": int((schedule.period < schedule.life).sum()),
        "ultimate_pit_value": schedule.ultimate_pit_value,
        "discounted_expected_loss": discounted_loss,
    }
    messages = [search_message(schedule.result, deposit), _horizon(schedule, money.npv + money.outlay)]
    if not schedule.life:
        messages = [Message("nothing_pays", "No block is left that pays for its mining and keeps within the limits.")]
    losses = np.concatenate([[0.0], *(columns["loss"] for table, columns in details if table == "loss_matrix")])
    if (gain := -float(np.nanmin(losses))) > 1e-9:
        units = Units(deposit.mass_unit, deposit.currency)
        text = (
            f"Some losses are negative: a class earns up to {units.money(gain)} more on {units.mass(1)} at another "
            "destination. Check each `grade_from`."
        )
        messages.append(Message("negative_losses", text, {"per_tonne": gain}))
    return replace(
        plan,
        upper_bound=bound if schedule.life or bound is None else max(bound, 0.0),
        converged=schedule.result.stopped_by != "time_limit",
        messages=tuple(messages),
        details=[*details, *by_realisation, ("block_plans", summary | risk_columns)],
    )


def _horizon(schedule: BlockSchedule, npv: float) -> Message:
    """What the search's gap does not cover."""
    deposit = schedule.parameters.deposit
    text = f"The horizon is {schedule.periods} {deposit.period}{'s' * (schedule.periods != 1)}."
    gap = schedule.result.bound - schedule.result.value
    if schedule.npv_bound is not None and schedule.npv_bound - npv > gap + 1e-6 * abs(npv):
        size = Units(deposit.mass_unit, deposit.currency).money(schedule.npv_bound - npv)
        text += f" That gap is before fixed costs, capital and closure. With them, and any life, it is {size}."
    return Message("horizon", text, {"periods": schedule.periods})


ENGINE = BlockEngine()
