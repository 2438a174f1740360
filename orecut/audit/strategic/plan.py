"""The audit of a strategic schedule: its tables recalculated from the parcels, their routes and the configuration.

It shares no code with the engine. See docs/audit.md.
"""

import numpy as np

from orecut.audit.comparison import Comparison
from orecut.audit.cutoff import timing
from orecut.audit.cutoff.plan import empty_plan, read_plan
from orecut.audit.finance import finances
from orecut.audit.money import Money
from orecut.audit.parameters import AuditParameters, Published
from orecut.audit.strategic import balances, limits
from orecut.audit.strategic.extraction import Extraction, read_shares
from orecut.audit.strategic.flows import Flows, joined, valid_routing
from orecut.audit.strategic.rock import Rock
from orecut.checks.rules import Rule
from orecut.model.arrays import Floats
from orecut.model.case import Case
from orecut.model.panels import PanelInventory, Routing
from orecut.store.tables import Tables


def strategic_rules(case: Case[PanelInventory], tables: Tables, routing: Routing | None) -> list[Rule]:
    with np.errstate(all="ignore"):
        return [check.rule() for check in _checks(case, tables, routing)]


def _checks(case: Case[PanelInventory], tables: Tables, routing: Routing | None) -> list[Comparison]:
    inventory, periods = case.inventory, tables.count("schedule")
    layout, published = read_plan(case.deposit, tables)
    if published is None:
        return [layout]
    if not periods:
        return [layout, empty_plan(published, bool(inventory.tonnes.any()))]
    listing, shares = read_shares(tables.columns("bench_schedule"), inventory, periods)
    routed = valid_routing(routing, inventory, periods, len(case.deposit.plants()))
    layout.require("the routes do not cover every parcel, period and destination", routed)
    if shares is None or routing is None or not routed:
        return [layout, listing]

    params = AuditParameters(case.variant, case.calendar, case.deck, periods)
    extraction = Extraction(params, inventory, shares, published.schedule["duration"])
    flows = Flows(Rock(params, inventory), inventory, shares, routing)
    money = _StrategicMoney(flows, extraction.area_capital(), published)
    return [
        layout,
        listing,
        timing.dates(params, published),
        extraction.completion(),
        extraction.precedence(),
        extraction.sequence_limits(),
        flows.routing_rules(),
        balances.mass_balance(flows, published, tables, len(inventory.places)),
        balances.metal_balance(flows, published, tables),
        balances.stockpile_balance(flows, published, tables),
        timing.development(params, published, case.development_left, float(inventory.tonnes.sum())),
        limits.capacities(flows, published, tables.columns("constraints")),
        limits.blends(flows),
        money.cash_flows(),
        money.discounting(),
        money.totals(),
        finances(money, tables),
        money.bounds(needs_break_even=False),
    ]


class _StrategicMoney(Money):
    def __init__(self, flows: Flows, area_capital: Floats, published: Published) -> None:
        self.flows, self.area_capital = flows, area_capital
        super().__init__(flows.rock.params, published)

    def _costs(self) -> dict[str, Floats]:
        costs, flows, rock, params = super()._costs(), self.flows, self.flows.rock, self.params
        excavated = joined(flows.mined, flows.diluent, flows.left_in_place.times(-1))
        hauled, areas = joined(*flows.direct, flows.stockpiled), params.deposit.areas
        haulage = np.array([params.cost(areas[name].haulage_cost if name else (0.0,)) for name in rock.areas])
        treatment = zip(flows.feed, flows.treated, strict=True)
        return costs | {
            "mining_cost": flows.total(excavated, rock.mining_cost(excavated.period, excavated.parcel)),
            "haulage_cost": flows.total(hauled, haulage[rock.area[hauled.parcel], hauled.period]),
            "processing_cost": np.sum([flows.total(feed, treated.cost) for feed, treated in treatment], axis=0),
            "capital": costs["capital"] + self.area_capital,
        }
