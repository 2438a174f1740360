"""One period of the operation: how far it gets at a cut-off, and what that earns."""

import math
from functools import cached_property
from operator import mul
from typing import NamedTuple

import numpy as np

from orecut.economics.discounting import discount, discount_factors, start_factors
from orecut.engines.cutoff.problem import Problem
from orecut.engines.cutoff.simulation.distribution import distribution_of
from orecut.model.arrays import Floats

# A capacity may be passed by this share to finish an increment, so that rounding leaves no sliver for another period.
SLACK = 1e-10
# The time that one unit takes in a stage with no capacity. Finite, so that nothing through it takes no time.
NEVER = 1e100


class Period(NamedTuple):
    """A period's parameters, per tonne and per unit of metal (tonnes times grade)."""

    length: float
    working: float  # the part of it left after development
    mine_capacity: float  # for a whole period
    plant_capacity: float
    refinery_capacities: list[float]
    mine_time: float  # their inverses
    plant_time: float
    refinery_times: list[float]
    values: list[float]  # net of recovery, royalty and refining
    feed_cost: float  # to mine and process a tonne of feed, with the ore lost on its way
    dump_cost: float  # to mine and dump a tonne below the cut-off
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
        return self[self._fields.index("mine_capacity") : self._fields.index("outlay")]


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
    """A problem, in the form in which the simulator and every method read it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        parameters, products = problem.parameters, problem.products
        self.rock = rock = distribution_of(problem.bins, products.weights, problem.dilution)
        self.rate = parameters.discount_rate
        self.elapsed = parameters.discounting == "elapsed"
        self.driven, self.driving = drive_development(
            problem.development_tonnes if rock.count else 0.0, parameters.development_capacity, parameters.length
        )
        recovers = products.recovered > 0
        refineries = np.where(
            recovers, parameters.refining_capacity / np.where(recovers, products.recovered, 1), np.inf
        )
        # Periods by stages: mine, plant, and each refinery.
        self.capacities = np.column_stack([parameters.mine_capacity, parameters.plant_capacity, refineries])
        self.times = 1 / np.maximum(self.capacities, 1 / NEVER)
        self.values = (parameters.price * (1 - products.royalty) - parameters.refining_cost) * products.recovered

        rehabilitation = parameters.rehabilitation_cost
        dump_cost = parameters.mining_cost + rehabilitation
        lost = problem.dilution.ore_loss / rock.feed_per_ore
        feed_cost = (
            parameters.processing_cost
            + dump_cost * lost
            + (dump_cost if problem.rehabilitate_all else parameters.mining_cost)
        )
        columns = (
            parameters.length,
            parameters.length - self.driving,
            parameters.mine_capacity,
            parameters.plant_capacity,
            refineries,
            self.times[:, 0],
            self.times[:, 1],
            self.times[:, 2:],
            self.values,
            feed_cost,
            dump_cost,
            parameters.processing_cost,
            parameters.rehandling_cost,
            rehabilitation * (not problem.rehabilitate_all),
            parameters.fixed_cost,
            parameters.capital + self.driven * parameters.development_cost,
            parameters.closure_cost,
            start_factors(parameters),
            discount_factors(parameters),
        )
        self.columns: dict[str, Floats] = dict(zip(Period._fields, columns, strict=True))
        self.periods = list(map(Period._make, zip(*(column.tolist() for column in columns), strict=True)))

    @cached_property
    def steady(self) -> bool:
        """Whether prices, costs and capacities never change."""
        rates, closure_cost = self.periods[0].rates(), self.periods[0].closure_cost
        return all(each.rates() == rates and each.closure_cost == closure_cost for each in self.periods)

    def left_share(self, period: int, life: int) -> float:
        """The share of rock below the cut-off that stays in place: constant, or λ·exp(−λ(N − n + 1)).

        Parameters
        ----------
        period
            n − 1: the period, counted from 0.
        life
            N: the number of periods that the plan works. A part period counts as one.

        Returns
        -------
        float
            From 0 to 1. λ is `left_in_situ.decay`, per period.

        References
        ----------
        Cetin (2018). docs/validation.md has the full citation.
        """
        decay = self.problem.left_decay
        return self.problem.left_share if decay is None else decay * math.exp(-decay * max(life - period, 1))

    def deplete(
        self, period: Period, increment: int, position: float, cutoff: float, lower: float = math.inf
    ) -> list[PeriodTotals]:
        """Deplete until a stage is full or the rock ends. Returns the running totals after each increment entered.

        Rock from `lower` up to the cut-off goes to the stockpile.
        """
        rock, time = self.rock, period.working
        depleted = feed = stockpiled = 0.0
        metal = rock.nothing
        if time <= 0:
            return [PeriodTotals(increment, position, depleted, feed, metal, stockpiled)]
        mine_room, plant_room = period.mine_capacity * time, period.plant_capacity * time
        diluent = rock.diluent_share
        subtotals: list[PeriodTotals] = []
        while True:
            share, grades = rock.above(increment, cutoff)
            band = rock.above(increment, lower)[0] - share if lower < cutoff else 0.0
            room = (mine_room - depleted - (feed + stockpiled) * diluent) / (1 + (share + band) * diluent)
            if share > 0:
                if plant_room - feed < room * share:
                    room = (plant_room - feed) / share
                for capacity, made, grade in zip(period.refinery_capacities, metal, grades):  # noqa: B905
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
            stockpiled += room * band
            metal = [made + room * grade for made, grade in zip(metal, grades)]  # noqa: B905
            subtotals.append(PeriodTotals(increment, position, depleted, feed, metal, stockpiled))
            if not finished or increment == rock.count:
                return subtotals

    def loads(self, period: Period, totals: PeriodTotals) -> tuple[float, float, float]:
        """The time that these tonnes take in the mine, the plant and the busiest refinery."""
        _, _, depleted, feed, metal, stockpiled = totals
        return (
            (depleted + (feed + stockpiled) * self.rock.diluent_share) * period.mine_time,
            feed * period.plant_time,
            max(map(mul, metal, period.refinery_times)),
        )

    def duration(self, period: Period, totals: PeriodTotals) -> float:
        """The time worked, if the operation ends with these totals."""
        return period.length - period.working + min(max(self.loads(period, totals)), period.working)

    def below(self, totals: PeriodTotals) -> float:
        """Tonnes under the cut-off that are not stockpiled."""
        return totals.depleted - (totals.feed + totals.stockpiled) / self.rock.feed_per_ore

    def margin(self, period: Period, totals: PeriodTotals, left_share: float) -> float:
        """What these tonnes earn before the costs of time."""
        _, _, depleted, feed, metal, stockpiled = totals
        return float(
            sum(map(mul, metal, period.values))
            - period.feed_cost * (feed + stockpiled)
            + period.processing_cost * stockpiled
            - period.dump_cost * (1 - left_share) * (depleted - (feed + stockpiled) / self.rock.feed_per_ore)
        )

    def margin_coefficients(self, period: Period, left_share: float) -> list[float]:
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
            slowest = self.deplete(period, *slowest, 0.0)[-1][:2]
            if fastest[0] < rock.count:
                fastest = self.deplete(period, *fastest, rock.top)[-1][:2]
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
        return period.start_factor * discount(self.rate, duration) if self.elapsed else period.factor

    def break_even_grade(
        self, period: Period, left_share: float, charge: float = 0.0, values: list[float] | None = None
    ) -> float:
        """The grade at which a tonne, with its diluent, earns as much processed as dumped: c / ((s − r)·y).

        Parameters
        ----------
        period
            It gives the costs, in currency per tonne, and the net values (s − r)·y.
        left_share
            The share of rock below the cut-off that stays in place, and so costs nothing to mine.
        charge
            A further cost, in currency per tonne of feed.
        values
            Replaces the period's net values, in currency per tonne at a grade of 1.

        Returns
        -------
        float
            An equivalent grade, in the primary product's unit. Infinite if no grade pays.
        """
        rock = self.rock
        values = values or period.values
        value = sum(map(mul, values, rock.mix)) * (1 - rock.diluent_share)
        cost = period.feed_cost + charge - period.dump_cost * (1 - left_share) / rock.feed_per_ore
        if rock.diluent_share:
            cost -= sum(map(mul, values, rock.diluent))
        if value > 0:
            return float(cost / value) if cost > 0 else 0.0
        return 0.0 if value * rock.mean_grade > cost else math.inf

    def finite_cutoff(self, cutoff: float) -> float:
        """A cut-off that can be published: where no grade pays, one above all the rock."""
        return cutoff if cutoff < math.inf else self.rock.top
