"""The audit of any plan, chosen by the kind of inventory that it was made from."""

from typing import Any

from orecut.audit.blocks.minelib import instance_rules
from orecut.audit.blocks.plan import block_plan_rules
from orecut.audit.cutoff.plan import audit_rules
from orecut.audit.strategic.plan import strategic_rules
from orecut.checks.rules import Rule
from orecut.model.blocks import BlockModel, Instance
from orecut.model.case import Case
from orecut.model.panels import PanelInventory, Routing
from orecut.store.tables import Tables


def audit_plan(case: Case[Any], tables: Tables, routing: Routing | None = None) -> list[Rule]:
    """`tables` holds the rows of one scenario. A strategic schedule needs its `routing` too."""
    rock = case.inventory
    if isinstance(rock, PanelInventory):
        return strategic_rules(case, tables, routing)
    if isinstance(rock, Instance):
        return instance_rules(rock, tables)
    if isinstance(rock, BlockModel):
        return block_plan_rules(case.variant, case.calendar, case.deck, rock, tables)
    return audit_rules(case.variant, case.calendar, rock, case.opening, case.deck, case.development_left, tables)
