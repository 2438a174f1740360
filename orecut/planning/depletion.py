"""How far the operation has come by the as-of date."""

from dataclasses import dataclass

from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.economics.parameters import by_period
from orecut.model.inventory import Actuals


@dataclass(frozen=True)
class Depletion:
    tonnes: float  # from the inventory, so without dilution
    development_left: float


def reported(actuals: Actuals | None, calendar: Calendar) -> Actuals | None:
    """The rows dated before the as-of date."""
    return actuals and actuals.before(calendar.as_of)


def depletion(deposit: Deposit, calendar: Calendar, actuals: Actuals | None) -> Depletion:
    past = reported(actuals, calendar)
    totals = {name: sum(column) for name, column in past.tonnes.items()} if past else {}
    left = 0.0
    if deposit.development:
        capacity = by_period(deposit.development.capacity, 0, calendar.skipped + 1)
        planned = float(capacity[:-1].sum() + capacity[-1] * (1 - calendar.first_length))
        left = deposit.development.tonnes - totals.get("development_tonnes", planned)
        if left < 1e-9 * deposit.development.tonnes:
            left = 0.0
    return Depletion(totals.get("depleted_tonnes", 0.0) - totals.get("dilution_tonnes", 0.0), left)
