"""One period of the operation: how far it gets at a cut-off, and what that earns."""

import math
from functools import cached_property
from operator import mul
from typing import NamedTuple

import numpy as np

from orecut.economics.discounting import discount_factors, start_factors
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.distribution import rock_of
from orecut.model.arrays import Floats

# A capacity may be passed by this share to finish an increment, so that rounding leaves no sliver for another period.
SLACK = 1e-10
# The time that one unit takes in a stage with no capacity. Finite, so that nothing through it takes no time.
NEVER = 1e100


class Period(NamedTuple):
    """A period's terms, per tonne and per unit of metal (tonnes times grade)."""

    length: float
    working: float  # the part of it left after development
    mine: float  # capacities for a whole period
    plant: float
    refineries: list[float]
    mine_time: float  # their inverses
    plant_time: float
    refinery_times: list[float]
    values: list[float]  # net of recovery, royalty and refining
    feed_cost: float  # to mine and process a tonne of feed, with the ore lost on its way
    dump_cost: float  # to dig and dump a tonne below the cut-off
    processing_cost: float
    rehandling_cost: float
    abandonment_cost: float
    fixed_cost: float
    outlay: float  # capital and development, which no cut-off changes
    closure_cost: float
    start_factor: float  # from the period's start to the as-of date
    factor: float  # for the cash of the whole period

    def rates(self) -> tuple[object, ...]:
        """Its capacities, prices and running costs."""
        return self[self._fields.index("mine") : self._fields.index("outlay")]


class PeriodTotals(NamedTuple):
    """What has been mined since a period's start, and the point that it reaches."""

    increment: int  # the next to be mined
    position: float
    depleted: float  # tonnes of inventory
    feed: float
    metal: list[float]  # in the feed
    stockpiled: float


def drive_development(tonnes: float, capacity: Floats, length: Floats) -> tuple[Floats, Floats]:
    """Tonnes driven and time taken in each period."""
    driven, taken = np.zeros(len(length)), np.zeros(len(length))
    left = tonnes
    for period in range(len(length)):
        if left <= 0:
            break
        room = capacity[period] * length[period]
        driven[period] = left if left <= room * (1 + SLACK) else room
        taken[period] = length[period] if left >= room * (1 - SLACK) else left / capacity[period]
        left -= driven[period]
    return driven, taken


class Operation:
    """A problem, in the form in which the ledger and every method read it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        terms, products = problem.terms, problem.products
        self.rock = rock = rock_of(problem.bins, products.weights, problem.dilution)
        self.rate = terms.discount_rate
        self.elapsed = terms.discounting == "elapsed"
        self.driven, self.driving = drive_development(
            problem.development_tonnes if rock.count else 0.0, terms.development_capacity, terms.length
        )
        recovers = products.recovered > 0
        refineries = np.where(recovers, terms.refining_capacity / np.where(recovers, products.recovered, 1), np.inf)
        # Periods by stages: mine, plant, and each refinery.
        self.capacities = np.column_stack([terms.mine_capacity, terms.plant_capacity, refineries])
        self.times = 1 / np.maximum(self.capacities, 1 / NEVER)
        self.values = (terms.price * (1 - products.royalty) - terms.refining_cost) * products.recovered

        rehabilitation = terms.rehabilitation_cost
        dump_cost = terms.mining_cost + rehabilitation
        lost = problem.dilution.ore_loss / rock.feed_per_ore
        feed_cost = (
            terms.processing_cost + dump_cost * lost + (dump_cost if problem.rehabilitate_all else terms.mining_cost)
        )
        columns = (
            terms.length,
            terms.length - self.driving,
            terms.mine_capacity,
            terms.plant_capacity,
            refineries,
            self.times[:, 0],
            self.times[:, 1],
            self.times[:, 2:],
            self.values,
            feed_cost,
            dump_cost,
            terms.processing_cost,
            terms.rehandling_cost,
            rehabilitation * (not problem.rehabilitate_all),
            terms.fixed_cost,
            terms.capital + self.driven * terms.development_cost,
            terms.closure_cost,
            start_factors(terms),
            discount_factors(terms),
        )
        self.columns: dict[str, Floats] = dict(zip(Period._fields, columns, strict=True))
        self.periods = list(map(Period._make, zip(*(column.tolist() for column in columns), strict=True)))

    @cached_property
    def steady(self) -> bool:
        """Whether prices, costs and capacities never change."""
        rates, closure_cost = self.periods[0].rates(), self.periods[0].closure_cost
        return all(each.rates() == rates and each.closure_cost == closure_cost for each in self.periods)

    def left_share(self, period: int, life: int) -> float:
        """The share of rock below the cut-off that stays in place in a period (from 0) of `life`. Cetin (2018)."""
        decay = self.problem.left_decay
        return self.problem.left_share if decay is None else decay * math.exp(-decay * max(life - period, 1))

    def dig(
        self, period: Period, increment: int, position: float, cutoff: float, lower: float = math.inf
    ) -> list[PeriodTotals]:
        """Deplete until a stage is full or the rock ends. There is a cut for each increment entered.

        Rock from `lower` up to the cut-off goes to the stockpile.
        """
        rock, time = self.rock, period.working
        depleted = feed = stocked = 0.0
        metal = rock.nothing
        if time <= 0:
            return [PeriodTotals(increment, position, depleted, feed, metal, stocked)]
        mine, plant, diluent = period.mine * time, period.plant * time, rock.diluent_share
        cuts: list[PeriodTotals] = []
        while True:
            share, grades = rock.above(increment, cutoff)
            band = rock.above(increment, lower)[0] - share if lower < cutoff else 0.0
            room = (mine - depleted - (feed + stocked) * diluent) / (1 + (share + band) * diluent)
            if share > 0:
                if plant - feed < room * share:
                    room = (plant - feed) / share
                for capacity, made, grade in zip(period.refineries, metal, grades):  # noqa: B905
                    if grade > 0 and capacity * time - made < room * grade:
                        room = (capacity * time - made) / grade
            end = rock.ends[increment]
            finished = end - position <= room + SLACK * (room + depleted)
            if finished:
                room, position = end - position, end
                increment += 1
            else:
                room = max(room, 0.0)
                position += room
            depleted += room
            feed += room * share
            stocked += room * band
            metal = [made + room * grade for made, grade in zip(metal, grades)]  # noqa: B905
            cuts.append(PeriodTotals(increment, position, depleted, feed, metal, stocked))
            if not finished or increment == rock.count:
                return cuts

    def loads(self, period: Period, cut: PeriodTotals) -> tuple[float, float, float]:
        """The time that a cut takes in the mine, the plant and the busiest refinery."""
        _, _, depleted, feed, metal, stocked = cut
        return (
            (depleted + (feed + stocked) * self.rock.diluent_share) * period.mine_time,
            feed * period.plant_time,
            max(map(mul, metal, period.refinery_times)),
        )

    def duration(self, period: Period, cut: PeriodTotals) -> float:
        """The time worked, if the operation ends with this cut."""
        return period.length - period.working + min(max(self.loads(period, cut)), period.working)

    def below(self, cut: PeriodTotals) -> float:
        """Tonnes under the cut-off that are not stockpiled."""
        return cut.depleted - (cut.feed + cut.stockpiled) / self.rock.feed_per_ore

    def margin(self, period: Period, cut: PeriodTotals, left_share: float) -> float:
        """What a cut earns before the costs of time."""
        _, _, depleted, feed, metal, stocked = cut
        return float(
            sum(map(mul, metal, period.values))
            - period.feed_cost * (feed + stocked)
            + period.processing_cost * stocked
            - period.dump_cost * (1 - left_share) * (depleted - (feed + stocked) / self.rock.feed_per_ore)
        )

    def worth(self, period: Period, left_share: float) -> list[float]:
        """`margin` as coefficients on inventory depleted, feed and each product's metal."""
        dump = period.dump_cost * (1 - left_share)
        return [-dump, dump / self.rock.feed_per_ore - period.feed_cost, *period.values]

    def reach(self, horizon: int) -> list[tuple[float, float]]:
        """The least and the furthest position at the start of each period that some policy works, up to `horizon`.

        A higher cut-off never slows the mine, and a mine that is ahead stays ahead.
        """
        rock, bands = self.rock, []
        slowest = fastest = (0, 0.0)
        for period in self.periods[:horizon]:
            if slowest[0] == rock.count:
                break
            bands.append((slowest[1], fastest[1]))
            slowest = self.dig(period, *slowest, 0.0)[-1][:2]
            if fastest[0] < rock.count:
                fastest = self.dig(period, *fastest, rock.top)[-1][:2]
        return bands

    def even_positions(self, cutoffs: list[float], count: int) -> Floats:
        """The starts of `count` stretches of the sequence that take about the same time at cut-offs like these."""
        rock = self.rock
        shares = rock.above_many(np.arange(rock.count), np.full(rock.count, sorted(cutoffs)[len(cutoffs) // 2]))
        times = rock.sizes * (np.vstack([np.ones(rock.count), shares]) * self.times[-1][:, None]).max(axis=0)
        spans = np.append(0, (0.75 * times / (times.sum() or 1.0) + 0.25 * rock.sizes / rock.total).cumsum())
        return np.asarray(np.interp(np.linspace(0, spans[-1], count, endpoint=False), spans, [0.0, *rock.ends]))

    def factor(self, period: Period, duration: float) -> float:
        """The discount factor of a period that is worked for this long."""
        return float(period.start_factor * (1 + self.rate) ** -duration) if self.elapsed else period.factor

    def paying_grade(
        self, period: Period, left_share: float, charge: float = 0.0, values: list[float] | None = None
    ) -> float:
        """The grade at which a tonne, with its diluent, earns as much processed as dumped. Infinite if none does.

        `charge` is a further cost on each tonne of feed, and `values` replaces the period's worth of metal.
        """
        rock = self.rock
        values = values or period.values
        worth = sum(map(mul, values, rock.mix)) * (1 - rock.diluent_share)
        cost = period.feed_cost + charge - period.dump_cost * (1 - left_share) / rock.feed_per_ore
        if rock.diluent_share:
            cost -= sum(map(mul, values, rock.diluent))
        if worth > 0:
            return float(cost / worth) if cost > 0 else 0.0
        return 0.0 if worth * rock.mean_grade > cost else math.inf

    def usable(self, cutoff: float) -> float:
        """A cut-off that can be published: where no grade pays, one above all the rock."""
        return cutoff if cutoff < math.inf else self.rock.top
