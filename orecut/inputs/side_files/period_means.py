"""Prices that are given for shorter times than a plan's periods, such as quarters in a yearly plan."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean

from orecut.config.calendar import MONTHS, Calendar, add_months, months_between
from orecut.inputs.side_files.dated import DatedRows
from orecut.inputs.side_files.dates import is_forecast, months_covered
from orecut.inputs.side_files.trailing_mean import Series


def period_means(prices: Series, calendar: Calendar) -> Iterator[tuple[dt.date, dt.date, float]]:
    """Each period with several prices: its first planned day, the next period's, and the mean over that time."""
    days, months = list(prices), MONTHS[calendar.period]
    begun = add_months(calendar.start, calendar.skipped * months)
    counts = Counter(int(months_between(calendar.start, day) // months) for day in days if day >= begun)
    for index in (period - calendar.skipped for period, count in counts.items() if count > 1):
        first, end = calendar.first_day(index), calendar.first_day(index + 1)
        start, stop = bisect_right(days, first), bisect_left(days, end)
        if 0 < start < stop:
            edges = [months_between(first, day) for day in (first, *days[start:stop], end)]
            lengths = [later - edge for edge, later in pairwise(edges)]
            yield first, end, fmean([prices[day] for day in days[start - 1 : stop]], lengths)


def by_period(rows: DatedRows, name: str, prices: Series, calendar: Calendar) -> Series:
    """With one price, the mean, in each period that had several."""
    days, result, means = list(prices), dict(prices), list(period_means(prices, calendar))
    for first, end, mean in means:
        for day in days[bisect_right(days, first) : bisect_left(days, end)]:
            del result[day]
        result |= {first: mean, end: prices[days[bisect_right(days, end) - 1]]}
    for first, _, mean in means[:1]:
        rows.reading.notes.append(
            f"A {calendar.period} with several prices of {name} takes their mean, such as {mean:,.6g} from {first}."
        )
    return dict(sorted(result.items()))


def without_overlaps(rows: DatedRows, kept: list[int], calendar: Calendar | None) -> list[int]:
    """Brokers give a year beside its quarters or halves. The year is kept if it is a whole period of the plan."""
    months = {at: months_covered(rows.texts["date"][at] or "") for at in kept}
    if calendar and (calendar.period, calendar.start.month, calendar.start.day) == ("year", 1, 1):
        years = {rows.dates[at].year for at in kept if months[at] == 12 and rows.dates[at] >= calendar.first_day(0)}
        kept = [at for at in kept if months[at] not in (3, 6) or rows.dates[at].year not in years]
    given = {(rows.dates[at], months[at]) for at in kept if months[at]}

    def has_parts(day: dt.date, length: int) -> bool:
        halves = [(add_months(day, offset), length // 2) for offset in (0, length // 2)]
        return length in (6, 12) and all(half in given or has_parts(*half) for half in halves)

    return [at for at in kept if not (months[at] and has_parts(rows.dates[at], months[at]))]


def is_forecast_table(rows: DatedRows) -> bool:
    """A forecast gives the mean of each quarter or year. In a plain list of dates, a price holds from its date."""
    texts = [text or "" for text in rows.texts["date"]]
    lengths = set(zip(rows.dates, map(months_covered, texts), strict=True))
    beside = any((day, 12) in lengths for day, months in lengths if months in (3, 6))
    return rows.table.header.turned or beside or any(map(is_forecast, texts))
