"""The audit of a cut-off plan: its tables recalculated from the configuration and the inventory.

It imports nothing from the ledger, so an error there is not repeated here. See docs/audit.md.
"""

import numpy as np

from orecut.audit.comparison import Comparison
from orecut.audit.cutoff import timing
from orecut.audit.cutoff.rock import Rock
from orecut.audit.finance import finances
from orecut.audit.money import Money, break_even
from orecut.audit.parameters import AuditParameters, Columns, Published
from orecut.checks.rules import Rule
from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.model.inventory import Inventory, PriceDeck
from orecut.store.tables import Tables


def audit_rules(
    variant: Variant,
    calendar: Calendar,
    inventory: Inventory,
    opening: Inventory | None,
    deck: PriceDeck | None,
    development_left: float,
    tables: Tables,
) -> list[Rule]:
    """Audit one scenario's plan. `inventory`, `opening` and `development_left` are as at the as-of date."""
    # Null and unlimited are NaN and infinity here. Wherever one reaches a comparison, that comparison fails.
    with np.errstate(all="ignore"):
        layout, published = read_plan(variant.deposit, tables)
        if published is None:
            return [layout.rule()]
        periods = len(published.schedule["period"])
        if not periods:
            return [layout.rule(), empty_plan(published, bool(len(inventory.tonnes))).rule()]
        params = AuditParameters(variant, calendar, deck, periods)
        rock, money = Rock(params, published, inventory, opening), Money(params, published)
        checks = [
            layout,
            timing.dates(params, published),
            rock.depletion(),
            rock.mass_balance(),
            rock.metal_balance(),
            rock.stockpile_balance(),
            timing.development(params, published, development_left, rock.curves.tonnes),
            timing.capacities(params, published),
            money.cash_flows(),
            money.discounting(),
            money.totals(),
            finances(money, tables),
            break_even(params, published, rock.inventory_metal()),
            money.bounds(),
        ]
        return [check.rule() for check in checks]


def read_plan(deposit: Deposit, tables: Tables) -> tuple[Comparison, Published | None]:
    """The tables as arrays, or None if their rows are not those of one plan."""
    check = Comparison("layout", "The tables have a row for each period and product, in the deposit's units.")
    periods, products = tables.count("schedule"), deposit.products
    rows = {"plans": 1, "production": periods * len(products)}
    rows["stockpile"] = rows["production"] if deposit.stockpile else 0
    for table, count in rows.items():
        check.require(f"{table} has {tables.count(table):,} rows and not {count:,}", tables.count(table) == count)
    if any(tables.count(table) != count for table, count in rows.items()):
        return check, None

    plan = {name: values[0] for name, values in tables.columns("plans").items()}
    labels = {
        "method": deposit.optimiser.method,
        "mass_unit": deposit.mass_unit,
        "grade_unit": products[deposit.primary].grade_unit,
        "period_unit": deposit.period,
        "primary_product": deposit.primary,
    }
    for name, label in labels.items():
        check.require(f"{name} is not {label}", plan[name] == label)
    schedule = tables.columns("schedule")
    check.require("periods do not count from 1", schedule["period"].tolist() == list(range(1, periods + 1)))
    production = _by_product(check, deposit, tables, "production", "grade_unit", "sale_unit")
    stockpile = _by_product(check, deposit, tables, "stockpile", "grade_unit") if deposit.stockpile else None
    return check, Published(plan, schedule, production, stockpile)


def _by_product(check: Comparison, deposit: Deposit, tables: Tables, table: str, *units: str) -> Columns:
    columns, periods = tables.columns(table), tables.count("schedule")
    row = {key: at for at, key in enumerate(zip(columns["period"], columns["product"], strict=True))}
    order = [row.get((period, name), -1) for period in range(1, periods + 1) for name in deposit.products]
    check.require(f"{table} lacks a row for some period and product", -1 not in order)
    at = np.array(order, dtype=int).reshape(periods, len(deposit.products))
    for unit in units:
        expected = [getattr(product, unit) for product in deposit.products.values()]
        check.require(f"{table} has the wrong {unit}", columns[unit][at].tolist() == [expected] * periods)
    return {name: values[at] for name, values in columns.items() if values.dtype == float}


def empty_plan(published: Published, rock_remains: bool) -> Comparison:
    check = Comparison("totals", "Nothing is left to mine, and the plan is worth nothing.")
    check.require("the plan has no periods though rock remains", not rock_remains)
    check.require("a plan with no periods is not exhausted", published.plan["status"] == "exhausted")
    for name in ("npv", "total_cash_flow", "life_periods"):
        check.equal(name, published.plan[name], np.zeros(()))
    return check
