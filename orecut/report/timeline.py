"""One time axis for several schedules: their own periods where those are few and aligned, otherwise calendar years."""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from orecut.config.calendar import EARLIEST, MONTHS, months_between
from orecut.report.run import Array, Rows
from orecut.report.units import period_names


@lru_cache(maxsize=4096)
def _month(day: dt.date) -> float:
    return 12 * EARLIEST.year + months_between(EARLIEST, day)


@dataclass(frozen=True)
class Allocation:
    """The share of each of one schedule's periods that falls in each step of the axis."""

    steps: Array
    periods: Array
    shares: Array
    length: int

    def sums(self, values: Array) -> Array:
        return np.bincount(self.steps, values[self.periods] * self.shares, self.length)

    def means(self, values: Array, weights: Array) -> Array:
        # A period that stands alone keeps its value even if it has no weight.
        weights = np.where(np.isfinite(values), np.nan_to_num(weights) + 1e-12, 0)
        total = self.sums(weights)
        return self.sums(np.nan_to_num(values) * weights) / np.where(total > 0, total, np.nan)


@dataclass(frozen=True)
class Timeline:
    unit: str
    names: list[str]
    allocations: list[Allocation]  # one for each schedule
    regrouped: bool  # into calendar years


def _by_year(schedule: Rows, unit: str, years: range) -> Allocation:
    """By months worked, as in the table `calendar_years`."""
    begins = np.array([_month(start) for start in schedule["period_start"]]) - 12 * years[0]
    months = np.maximum(schedule["duration"] * MONTHS[unit], 1e-9)
    done = np.clip((12 * np.arange(len(years))[:, None] - begins) / months, 0, 1)
    shares = np.diff(done, axis=0, append=1)
    steps, periods = np.nonzero(shares > 1e-9)
    return Allocation(steps, periods, shares[steps, periods], len(years))


def timeline(schedules: list[tuple[Rows, str]], max_periods: int) -> Timeline:
    """Each schedule comes with the unit of its periods."""
    ends: dict[dt.date, dt.date] = {}
    for schedule, _ in schedules:
        for start, end in zip(schedule["period_start"], schedule["period_end"], strict=True):
            ends[start] = max(end, ends.get(start, end))
    starts, (unit, *other_units) = sorted(ends), {unit for _, unit in schedules}
    aligned = not other_units and all(ends[start] < following for start, following in pairwise(starts))
    if not aligned or (unit != "year" and len(starts) > max_periods):
        years = range(starts[0].year, max(ends.values()).year + 1)
        return Timeline("year", list(map(str, years)), [_by_year(*each, years) for each in schedules], True)
    places = {start: at for at, start in enumerate(starts)}
    steps = [np.array([places[day] for day in rows["period_start"]]) for rows, _ in schedules]
    allocations = [Allocation(own, np.arange(len(own)), np.ones(len(own)), len(starts)) for own in steps]
    return Timeline(unit, period_names(starts, [ends[start] for start in starts], unit), allocations, False)
