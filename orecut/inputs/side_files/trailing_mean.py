"""The mean of past prices, as the price of a reserve is set."""

import datetime as dt
from itertools import pairwise
from statistics import fmean, median

from orecut.config.calendar import add_months
from orecut.inputs.side_files.dated import DatedRows

Series = dict[dt.date, float]  # in order of date
_PUBLICATION_DAYS = 70  # a monthly price is often published a month or two late


def trailing_mean(rows: DatedRows, name: str, prices: Series, as_of: dt.date, months: int) -> float:
    """The plain mean of the prices dated from `months` before `as_of` up to the day before it."""
    start, header = add_months(as_of, -months), rows.table.header
    days = [day for day in prices if start <= day < as_of]
    window = f"the {months} months before {as_of}"
    if not days:
        raise header.error(
            f"has no price for {name!r} in {window}: its prices run from {min(prices)} to {max(prices)}. "
            "Add them, or change price_deck_average."
        )
    mean = fmean(prices[day] for day in days)
    rows.reading.notes.append(f"The price of {name} is {mean:,.6g}, the mean of {len(days):,} rows in {window}.")
    steps = [(later - day).days for day, later in pairwise(days if len(days) > 2 else prices)]
    first, last = max(pairwise([start, *days, as_of]), key=lambda gap: gap[1] - gap[0])
    if (last - first).days > max(1.5 * median(steps or [0]), _PUBLICATION_DAYS):
        header.warn(
            f"average_complete[{name}]",
            f"has no price for {name!r} between {first} and {last}, so its mean of {mean:,.6g} leaves out "
            f"{(last - first) / (as_of - start):.0%} of {window}. Add the rows, or change price_deck_average.",
        )
    return mean
