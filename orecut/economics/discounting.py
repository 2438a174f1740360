"""Discounting, under each of the four rules of `economics.discounting`."""

from collections.abc import Sequence
from typing import TypeVar

from orecut.model.arrays import Floats
from orecut.model.parameters import PeriodParameters

# The share of a period after which its cash is counted. Under `elapsed`, it is the share of the time worked.
DELAY = {"period_start": 0.0, "period_middle": 0.5, "period_end": 1.0, "elapsed": 1.0}

Time = TypeVar("Time", float, Floats)


def discount(rate: float, time: Time) -> Time:
    """(1 + d)^−t, with d per period and t in periods."""
    return (1 + rate) ** -time


def start_times(parameters: PeriodParameters) -> Floats:
    """Periods from the as-of date to each period's start."""
    return parameters.lead_time + parameters.length.cumsum() - parameters.length


def cash_times(parameters: PeriodParameters, duration: Floats | None = None) -> Floats:
    """Periods from the as-of date to when each period's cash is counted. `duration` is as for `discount_factors`."""
    length = parameters.length if duration is None else parameters.length[: len(duration)]
    worked = duration if duration is not None and parameters.discounting == "elapsed" else length
    return start_times(parameters)[: len(length)] + DELAY[parameters.discounting] * worked


def start_factors(parameters: PeriodParameters) -> Floats:
    """(1 + d)^−t for each period's start, with d per period and t in periods from the as-of date."""
    return (1 + parameters.discount_rate) ** -start_times(parameters)


def discount_factors(parameters: PeriodParameters, duration: Floats | None = None) -> Floats:
    """The value at the as-of date of one unit of each period's cash.

    Parameters
    ----------
    parameters
        They give the rate, the rule and the periods' lengths.
    duration
        Time worked in each period, in periods. By default, every period is worked in full.
    """
    return (1 + parameters.discount_rate) ** -cash_times(parameters, duration)


def remaining_values(parameters: PeriodParameters, cash: Sequence[float], duration: Sequence[float]) -> list[float]:
    """The value at each period's start of its cash and all later cash, in the currency of `cash`."""
    values, value, growth = [], 0.0, 1 + parameters.discount_rate
    lengths = parameters.length[: len(cash)].tolist()
    worked, delay = duration if parameters.discounting == "elapsed" else lengths, DELAY[parameters.discounting]
    for index in range(len(cash) - 1, -1, -1):
        value = cash[index] * growth ** -(delay * worked[index]) + value * growth ** -lengths[index]
        values.append(value)
    return values[::-1]
