"""What the strategic solver is given, and what it returns: plain arrays.

Shapes are written with P parcels, N panels, T periods, D destinations, K products, G limited grades and Q cash
quantities. Time is in periods. Everything is counted from 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from orecut.errors import PlanError
from orecut.model.plan import TOKEN_PERIOD

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

# The last period lasts at least this share of a whole period (or its own length, if that is less).
SHORTEST_PERIOD = TOKEN_PERIOD


@dataclass(frozen=True)
class Panels:
    """Panels, sorted by phase and then downward. Each needs the one before it in its phase.

    Attributes
    ----------
    phase : (N,)
        Numbered through all areas, without gaps. The phases of one area are consecutive, in their order.
    area : (N,)
        0 where there are no areas.
    level : (N,)
        Depth of the panel's top, in benches, on a scale that the phases of an area share. Only leads use it: a phase
        is as deep as the level of the panel that it is working, plus the share mined of the way to the next panel's
        level (its `benches` for its last panel).
    needs : (pairs, 2)
        A panel, and a panel of an earlier phase that must be finished before it starts. Implied pairs may be left out.
    started : (phases,), optional
        Phases that were partly mined before the plan. Only leads use it.
    benches : (N,), optional
        The part of a whole bench that each panel is, for `max_benches` and leads. By default 1.
    """

    phase: Ints
    area: Ints
    level: Floats
    needs: Ints
    started: Mask | None = None
    benches: Floats | None = None


@dataclass(frozen=True)
class Parcels:
    """Narrow grade bins of one panel and material, in any order. Amounts are totals for the whole parcel.

    Attributes
    ----------
    panel : (P,)
        -1 for opening stock, whose `tonnes` and fleet use are not read.
    material : (P,)
    grade : (P,)
        The ranking grade, on which cut-offs are stated.
    tonnes : (P,)
        In situ.
    feed : (P,)
        Diluted tonnes, if it is not dumped. Stockpile capacity, minimums and blends are on these.
    fleet_ore, fleet_waste : (P,)
        Use of the mine's and the area's capacity if it is not dumped, and if it is.
    allowed : (P, D)
        All false for rock that is always dumped, which is then not stockpiled either.
    use : (P, D)
        Use of the destination's capacity: `feed` / throughput.
    product : (P, D, K)
        Product recovered when fed straight from the pit. Only refining capacities read it.
    grades : (P, G)
        Mean diluted grades of the products and elements that a blend limit names.
    quantities : (P, Q)
        Whatever `Cash` has rates for: tonnes, feed, each destination's products, block-by-block costs.
    pile : (P,), optional
        The well-mixed pile that takes the parcel, or -1 if none does. A pile holds one material. Without it stock is
        graded finely, in piles that the solver chooses.
    spread : (P,), optional
        The most by which a grade in the parcel differs from its mean, as a share of the mean. The bound then allows
        for a cut-off inside a parcel. See `Cash.graded`.
    """

    panel: Ints
    material: Ints
    grade: Floats
    tonnes: Floats
    feed: Floats
    fleet_ore: Floats
    fleet_waste: Floats
    allowed: Mask
    use: Floats
    product: Floats
    grades: Floats
    quantities: Floats
    pile: Ints | None = None
    spread: Floats | None = None


@dataclass(frozen=True)
class Cash:
    """Undiscounted cash (income is positive) for each unit of `Parcels.quantities`, by period and route.

    Attributes
    ----------
    dump : (T, Q)
        Mined and dumped.
    direct : (T, D, Q)
        Mined and fed to a destination, with all its mining, haulage, processing and revenue.
    stock : (T, Q)
        Mined and put on the stockpile.
    reclaim : (T, D, Q)
        Reclaimed and fed to a destination: rehandling, processing, and revenue after the recovery factor.
    abandon : (T, Q)
        Still on the stockpile when the plan ends in this period.
    graded : (Q,), optional
        The quantities that are proportional to grade, for `Parcels.spread`.
    """

    dump: Floats
    direct: Floats
    stock: Floats
    reclaim: Floats
    abandon: Floats
    graded: Mask | None = None


@dataclass(frozen=True)
class Periods:
    """One entry for each period that a plan may use. The bound covers every life up to T. Costs are positive.

    Attributes
    ----------
    length : (T,)
        1, but for a short first period.
    discount : (T,)
        The factor of a period that is worked in full.
    fixed_cost : (T,)
        For a whole period, paid for the time worked.
    capital : (T,)
        With development. Paid in full if the period is worked at all.
    closure_cost : (T,)
        Paid if this is the last period.
    elapsed_rate : float
        The discount rate under the `elapsed` rule, and 0 under the others. The last period's factor is
        `discount` × (1 + `elapsed_rate`) ^ (`length` − duration).
    delay : (T,), optional
        Time at the period's start that development takes. Only opening stock is fed in it. The last period is at
        least as long as its delay.
    """

    length: Floats
    discount: Floats
    fixed_cost: Floats
    capital: Floats
    closure_cost: Floats
    elapsed_rate: float = 0.0
    delay: Floats | None = None


@dataclass(frozen=True)
class Limit:
    """A limit's dotted key, and its value (T,) for a whole period. An infinite value is no limit in that period.

    `index` is the area, destination or product that it is for. A blend limit's `grade` is a column of
    `Parcels.grades`.
    """

    name: str
    values: Floats
    index: int = 0
    grade: int = 0


@dataclass(frozen=True)
class Limits:
    """Every limit. Capacities, minimums and `max_benches` are multiplied by the time worked.

    `max_increase` is on fleet tonnes, with those of a short first period scaled up to a whole one. It holds in the
    first period only if `previous_tonnes` is given. Leads are between consecutive phases of an area, at the end of each
    period at which both are started and neither is finished. `max_phases` counts the phases of all areas.
    """

    mine: Limit | None = None
    areas: tuple[Limit, ...] = ()
    capacities: tuple[Limit, ...] = ()
    minimums: tuple[Limit, ...] = ()
    min_grades: tuple[Limit, ...] = ()
    max_grades: tuple[Limit, ...] = ()
    refining: tuple[Limit, ...] = ()
    stockpile: Limit | None = None
    max_increase: Limit | None = None
    previous_tonnes: float | None = None
    max_benches: Limit | None = None
    min_lead: Limit | None = None
    max_lead: Limit | None = None
    max_phases: Limit | None = None


@dataclass(frozen=True)
class Area:
    """An area's first period, that setting's dotted key, and the capital (T,) paid in the period in which it opens."""

    index: int
    earliest: int = 0
    earliest_name: str = ""
    capital: Floats | None = None


@dataclass(frozen=True)
class Cutoffs:
    """Cut-offs that are given, as a `band` (P,) for each parcel and the `lowest` (T,) band of ore in each period.

    Ore goes straight to a destination. Other rock goes to the stockpile or the dump.
    """

    band: Ints
    lowest: Ints


@dataclass(frozen=True)
class StrategicProblem:
    """A whole problem.

    `recovery_factor` scales reclaimed `Parcels.product`, and `mine_all` is `close_early = false`. With
    `route_by_value`, rock of one material and grade may take different routes where its margins or its use of a
    destination differ, and routing then no longer reads as cut-offs.
    """

    panels: Panels
    parcels: Parcels
    cash: Cash
    periods: Periods
    limits: Limits = Limits()
    areas: tuple[Area, ...] = ()
    stockpile: bool = False
    recovery_factor: float = 1.0
    mine_all: bool = False
    route_by_value: bool = False
    cutoffs: Cutoffs | None = None


@dataclass(frozen=True)
class Settings:
    """How hard to search.

    `effort` scales the work done: 1 by default, about 0.1 to re-solve from a start, and 10 for a long search. At 0
    a start keeps its order of mining, and is only timed and routed again.
    `time_limit` (seconds) is only a guard. A `rough` plan is only for comparing with another such: it is routed on
    fewer classes, and need not read as cut-offs. That is quicker, and its value changes smoothly with the limits.
    Without `insist`, a problem whose first plans break a limit is given up, and the limits in conflict are not named.
    """

    effort: float = 1.0
    bound: bool = True
    time_limit: float = float("inf")
    seed: int = 0
    rough: bool = False
    insist: bool = True


@dataclass(frozen=True)
class LimitUse:
    """One limit in each of a plan's L periods, in its own unit (a mean grade for a blend, NaN with no feed).

    `limit` is pro rata. `shadow_price` is the gain in NPV from loosening it by one unit in that period, with the
    order of mining kept; it is never negative, and NaN for a count. Of several phases, `used` is the worst.
    """

    name: str
    limit: Floats
    used: Floats
    binding: Mask
    shadow_price: Floats


@dataclass(frozen=True)
class Solution:
    """A feasible plan of L periods.

    Attributes
    ----------
    extraction : (L, N)
        The share of each panel that is mined in each period.
    last_duration : float
    grade_class : (P,)
        Each parcel's class; -1 for opening stock. A class has one area, one material and one pile.
    routes : (L, classes, D + 2)
        The shares of the class's rock mined in the period that go to each destination, then to the stockpile, then to
        the dump. They sum to 1.
    pile : (P,)
        Each parcel's pile, or -1.
    reclaim : (L, piles, D)
        The share of all that the pile holds at the period's start that is fed to each destination. Rock that is
        stockpiled in a period can be reclaimed from the next.
    value : float
        NPV.
    bound : float or None
        No plan is worth more. None if it was not asked for, or the search was stopped first.
    limits : tuple of LimitUse
    stopped_by : str
    """

    extraction: Floats
    last_duration: float
    grade_class: Ints
    routes: Floats
    pile: Ints
    reclaim: Floats
    value: float
    bound: float | None = None
    limits: tuple[LimitUse, ...] = field(default=(), repr=False)
    stopped_by: Literal["work", "time_limit", "interrupt"] = "work"


# Called now and then with the best value and the bound (either may be None) and the seconds spent.
Progress = Callable[[float | None, float | None, float], None]


class InfeasibleError(PlanError):
    """No plan was found that meets every limit. `names` are the dotted keys of those in conflict."""

    def __init__(self, message: str, names: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.names = names
