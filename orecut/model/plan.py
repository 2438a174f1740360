"""What every engine returns: tonnes, grades and product by period. `economics` turns it into money."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from orecut.model.arrays import Floats, Ints
from orecut.model.messages import Message
from orecut.model.panels import Extraction, Routing
from orecut.model.parameters import PeriodParameters, Products

# A last period that is worked for less than this share may be a token, which only puts closure off.
TOKEN_PERIOD = 0.02


class Details(list[tuple[str, dict[str, Any]]]):
    """Results that only one engine has: a table's name, and arrays named as its columns."""

    def add(self, table: str, /, **columns: Any) -> None:
        self.append((table, columns))


@dataclass(frozen=True)
class Policy:
    """Cut-offs by period. The last of each list repeats. A stockpile cut-off above the period's keeps nothing."""

    cutoffs: tuple[float, ...]
    stockpile_cutoffs: tuple[float, ...] | None = None


class Activity(NamedTuple):
    """Work that is paid for by the unit, such as the tonnes fed to one destination. Both arrays are by period."""

    cost_line: str
    amount: Floats
    unit_cost: Floats


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A schedule with no money in it. Arrays are by period, and NaN stands for null.

    Attributes
    ----------
    parameters, products
        The prices, costs and capacities that it was made for.
    duration
        Time worked, in periods.
    tonnes
        The tonnages of the `schedule` table by column name, and `rehabilitated_tonnes`. One that is left out is zero.
    quantity, head_grade
        Periods by products: sale units recovered, and the feed's grade in the product's own unit.
    activities
        What `mining_cost` and `processing_cost` are paid on.
    columns
        Further columns of `schedule`, such as `cutoff` and `bottleneck`.
    stated_cash_flow
        For inputs that give block values in place of prices and costs.
    policy
        The decisions, from which the engine can value the plan in another case, or start a search. None if it cannot.
    upper_bound
        A proven limit on NPV, in currency.
    break_even, best_fixed, current
        The plans at break-even cut-offs, at the best single cut-off, and at `optimiser.current_cutoffs`.
    converged
        False if the search was cut short.
    details
        The engine's own tables.
    mined_blocks
        For a plan of whole blocks: the line in the model, and the period, of each block that is mined.
    routing
        For a plan of panels: where each parcel goes.
    """

    parameters: PeriodParameters
    products: Products
    duration: Floats
    tonnes: dict[str, Floats]
    quantity: Floats
    head_grade: Floats
    activities: Sequence[Activity] = ()
    columns: dict[str, Any] = field(default_factory=dict)
    stated_cash_flow: Floats | None = None
    exhausted: bool = False
    policy: Policy | Extraction | None = None
    upper_bound: float | None = None
    break_even: "Plan | None" = None
    best_fixed: "Plan | None" = None
    current: "Plan | None" = None
    converged: bool = True
    messages: tuple[Message, ...] = ()
    details: Sequence[tuple[str, dict[str, Any]]] = ()
    mined_blocks: tuple[Ints, Ints] | None = None
    routing: Routing | None = None

    def moved(self, name: str) -> Floats:
        """One of the tonnages."""
        return self.tonnes[name] if name in self.tonnes else np.zeros(len(self.duration))
