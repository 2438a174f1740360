"""The audit of a block plan: its tables recalculated from the list of mined blocks, the model and the configuration.

It shares no arithmetic with the scheduler.
"""

from collections.abc import Sequence

import numpy as np

from orecut.audit.blocks.slopes import check_slopes
from orecut.audit.comparison import Comparison
from orecut.audit.cutoff import timing
from orecut.audit.cutoff.plan import read_plan
from orecut.audit.finance import finances
from orecut.audit.money import Money
from orecut.audit.parameters import AuditParameters, Published
from orecut.checks.rules import Rule
from orecut.config.calendar import Calendar
from orecut.config.schema.portfolio import Variant
from orecut.model.arrays import Floats
from orecut.model.blocks import BlockModel
from orecut.model.inventory import PriceDeck
from orecut.store.tables import Tables

BlockRows = tuple[np.ndarray, np.ndarray, np.ndarray]


def read_blocks(tables: Tables, ids: Sequence[str], destinations: Sequence[str]) -> tuple[Comparison, BlockRows | None]:
    """Each mined block's row in the model, period from 0 and destination, or None if the table is invalid."""
    check = Comparison("blocks_mined_once", "Each mined block is in the model, and has one period and destination.")
    blocks = tables.columns("blocks")
    row_of, number_of = ({name: at for at, name in enumerate(names)} for names in (ids, destinations))
    row = np.array([row_of.get(name, -1) for name in blocks["block_id"]], int)
    sent = np.array([number_of.get(name, -1) for name in blocks["destination"]], int)
    period = blocks["period"].astype(int) - 1
    conditions = {
        "a mined block is not among those left in the model": (row >= 0).all(),
        "a block is mined twice": len(np.unique(row)) == len(row),
        "a block goes to no known destination": (sent >= 0).all(),
        "a block's period is not in the schedule": ((period >= 0) & (period < tables.count("schedule"))).all(),
    }
    for problem, condition in conditions.items():
        check.require(problem, condition)
    return check, (row, period, sent) if all(conditions.values()) else None


def block_plan_rules(
    variant: Variant, calendar: Calendar, deck: PriceDeck | None, model: BlockModel, tables: Tables
) -> list[Rule]:
    deposit, life = variant.deposit, tables.count("schedule")
    with np.errstate(all="ignore"):
        layout, published = read_plan(deposit, tables)
        listing, rows = read_blocks(tables, model.ids.tolist(), list(deposit.routes()))
        if published is None or rows is None:
            return [layout.rule(), listing.rule()]
        horizon = max(tables.rows("block_plans")[0]["periods"], life)
        flows = _Flows(AuditParameters(variant, calendar, deck, horizon), model, rows)
        checks = [layout, listing, flows.limits()]
        if life:
            when = np.full(len(model.tonnes), np.inf)
            when[rows[0]] = rows[1] + 1
            flows = _Flows(AuditParameters(variant, calendar, deck, life), model, rows)
            money = _BlockMoney(flows, published)
            checks += [
                check_slopes(model, deposit.pit, when),
                timing.dates(flows.params, published),
                flows.balance(published),
                flows.block_values(tables),
                money.cash_flows(),
                money.discounting(),
                money.totals(),
                finances(money, tables),
                money.bounds(),
            ]
        return [check.rule() for check in checks]


class _Flows:
    """Where the mined blocks' rock and metal go."""

    def __init__(self, params: AuditParameters, model: BlockModel, rows: BlockRows) -> None:
        self.params, self.model, deposit = params, model, params.deposit
        self.row, self.period, self.sent = rows
        self.routes = deposit.routes()
        self.tonnes = model.tonnes[self.row]
        self.grades = np.nan_to_num(np.column_stack([model.grades[name][self.row] for name in deposit.products]))
        products = deposit.products.items()
        recovery = np.array([[route.recovery_of(*product) for product in products] for route in self.routes.values()])
        self.yields = recovery * params.payable
        self.processes = recovery.max(axis=1) > 0
        self.fed = self.processes[self.sent]
        self.recovered = self.tonnes[:, None] * self.grades * self.yields[self.sent]
        self.route_cost = np.column_stack([params.cost(route.cost) for route in self.routes.values()])
        self.handling = self.tonnes * self.route_cost[self.period, self.sent]

    def total(self, by_block: Floats) -> Floats:
        """By period."""
        totals = np.zeros((len(self.params.length), *by_block.shape[1:]))
        np.add.at(totals, self.period, by_block)
        return totals

    def limits(self) -> Comparison:
        check = Comparison("limits", "Tonnes and feed grades are within their limits in every period.")
        params, deposit, scale = self.params, self.params.deposit, float(self.tonnes.sum())

        def within(what: str, tonnes: Floats, least: tuple[float, ...] | None, most: tuple[float, ...] | None) -> None:
            low, high = params.listed(least or (0.0,)) * params.length, params.capacity(most) * params.length
            check.between(what, self.total(tonnes), low, high, float(tonnes.sum()))

        within("the rock mined", self.tonnes, deposit.blocks.minimum_mined, deposit.mine.capacity)
        for recovered, (name, product) in zip(self.recovered.T, deposit.products.items(), strict=True):
            within(f"the {name} refined", recovered, None, product.refining_capacity)
        for number, (name, route) in enumerate(self.routes.items()):
            here = self.sent == number
            within(f"the rock sent to {name}", self.tonnes * here, route.minimum, route.capacity)
            received = self.total(self.tonnes * here)
            for element in dict.fromkeys([*route.min_grades, *route.max_grades]):
                mean = self.total(np.where(here, self.tonnes * self.model.grades[element][self.row], 0)) / received
                low, high = (
                    params.listed(route.min_grades.get(element, (0.0,))),
                    params.capacity(route.max_grades.get(element)),
                )
                check.between(f"the {element} grade at {name}", np.where(received > 0, mean, low), low, high, 1.0)
        check.equal(
            "unestimated rock processed",
            self.tonnes @ (self.fed & ~self.model.estimated[self.row]),
            np.zeros(()),
            scale,
        )
        return check

    def balance(self, published: Published) -> Comparison:
        check = Comparison("mass_balance", "Each period's tonnes, grades and product are those of its blocks.")
        schedule, production, scale = published.schedule, published.production, float(self.tonnes.sum())
        feed = self.tonnes * self.fed
        for name, tonnes in {
            "depleted_tonnes": self.tonnes,
            "excavated_tonnes": self.tonnes,
            "processed_tonnes": feed,
            "waste_tonnes": self.tonnes - feed,
        }.items():
            check.equal(name, schedule[name], self.total(tonnes), scale)
        check.equal("quantity", production["quantity"], self.total(self.recovered))
        fed = self.total(feed)
        head_grade = check.null_as_zero("head_grade", production["head_grade"], fed[:, None], scale)
        check.equal("the metal fed", head_grade * fed[:, None], self.total(feed[:, None] * self.grades))
        grade = self.grades @ self.params.weights
        lowest = np.array([min(grade[self.fed & (self.period == t)], default=0.0) for t in range(len(fed))])
        check.equal("cutoff", check.null_as_zero("cutoff", schedule["cutoff"], fed, scale), lowest)
        return check

    def block_values(self, tables: Tables) -> Comparison:
        check = Comparison("block_values", "The blocks' values and expected losses follow from their grades.")
        params, blocks, t = self.params, tables.columns("blocks"), self.period
        rehabilitation = params.deposit.rehabilitation
        rehabilitated = ~self.processes | bool(rehabilitation and rehabilitation.applies_to == "all_material")
        cost = self.route_cost + params.mining_cost[:, None] + np.outer(params.rehabilitation_cost, rehabilitated)
        cost += params.sustaining_mined[:, None] + np.outer(params.sustaining_processed, self.processes)
        net = params.net_price
        value = (self.recovered * net[t]).sum(axis=1) - self.tonnes * cost[t, self.sent]
        scale = float(np.abs(value).sum())
        check.equal("the blocks' value", self.total(blocks["value"]), self.total(value), scale)
        check.require(
            "a block's value does not follow from its grades", np.allclose(blocks["value"], value, 1e-6, 1e-9 * scale)
        )

        # Where each class has one grade, the published matrix gives every loss.
        if len(params.deposit.products) == 1 and all(route.mean_grade is not None for route in self.routes.values()):
            means = np.array([route.mean_grade for route in self.routes.values()])
            earned = net[:, :, None] * self.yields * means - cost[:, :, None]
            matrix = np.einsum("tcc->tc", earned)[:, None, :] - earned
            found = tables.columns("loss_matrix")["loss"]
            if len(found) == matrix.size:
                check.equal("loss_matrix", found.reshape(matrix.shape), matrix, float(np.abs(earned).max()))
            check.require("loss_matrix lacks rows", len(found) == matrix.size)
        if tables.count("realisations"):
            mean = tables.columns("realisations")["npv"].mean()
            check.equal("the mean NPV of the realisations", mean, tables.columns("plans")["npv"][0], scale)
        return check


class _BlockMoney(Money):
    def __init__(self, flows: _Flows, published: Published) -> None:
        self.flows = flows
        super().__init__(flows.params, published)

    def _costs(self) -> dict[str, Floats]:
        costs, flows = super()._costs(), self.flows
        costs["processing_cost"] = flows.total(flows.handling * flows.fed)
        costs["mining_cost"] = costs["mining_cost"] + flows.total(flows.handling * ~flows.fed)
        return costs

    def bounds(self, needs_break_even: bool = False) -> Comparison:
        check, plan = Comparison("bounds", "NPV is not above its upper bound."), self.published.plan
        if self.params.deposit.optimiser.objective == "npv":
            check.at_most("npv, against its upper bound,", plan["npv"], plan["npv_upper_bound"], self.npv_scale)
        return check
