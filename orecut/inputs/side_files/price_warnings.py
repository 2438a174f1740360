"""Warnings about a price deck that can be read, but may not mean what is read."""

import datetime as dt
import re
from itertools import pairwise

from orecut.config.units import GRAMS
from orecut.inputs.side_files.dated import DatedRows, product_names
from orecut.inputs.tabular.metals import METALS

# Only the order of magnitude, in US dollars a kilogram, to notice a series that is in another unit.
_USUAL_PRICES = {
    "au": 70_000, "ag": 1000, "pt": 35_000, "pd": 35_000, "cu": 8, "zn": 3, "pb": 2, "ni": 18, "sn": 25, "al": 2,
}  # fmt: skip
_UNUSUAL = 15  # times
_YEAR_ENDING = re.compile(r"(year|yr|period)\W*end|\by/?e\b", re.IGNORECASE)


def warn_if_unusual(rows: DatedRows, name: str, sale_unit: str, price: float) -> None:
    """A published series often states no unit. A low price under the product's own name is the user's choice."""
    header = rows.table.header
    usual = _USUAL_PRICES.get(METALS.get(name.casefold(), [""])[0], 0) * GRAMS[sale_unit] / GRAMS["kg"]
    lowest = 0 if header.matching(product_names(name, "price")) else usual / _UNUSUAL
    if usual and price and not lowest < price < usual * _UNUSUAL:
        header.warn(
            f"unit_known[{name}]",
            f"states no unit, so the last price of {name!r} is read as {price:,.6g} per {sale_unit}, where about "
            f"{float(f'{usual:.1g}'):,g} US dollars is usual. "
            f'Set file_formats.price_deck.units.{name}, such as "USD/t".',
        )


def warn_of_zeros(rows: DatedRows, name: str, zeros: list[int]) -> None:
    """A spreadsheet shows 0 for a link to an empty cell."""
    if zeros:
        where = rows.table.places(len(zeros), sorted(rows.lines[at] for at in zeros))
        rows.table.header.warn(
            f"prices_not_zero[{name}]",
            f"gives {name!r} a price of 0 in {where}, from {rows.dates[zeros[0]]}. "
            "If that means no price, set file_formats.price_deck.missing = [0].",
        )


def warn_of_year_ends(rows: DatedRows, as_of: dt.date) -> None:
    """A forecast that is dated at the end of its year would hold for the year after."""
    header = rows.table.header
    ahead = sorted({day for day in rows.dates if day > as_of})
    yearly = [day for day, later in pairwise(ahead) if (later.year - day.year, later.month) == (1, day.month)]
    if not yearly or yearly[0] != ahead[0]:
        return
    if ahead[0].month == 12 or any(map(_YEAR_ENDING.search, [rows.table.name_of("date"), *header.title])):
        header.warn(
            "dates_begin_periods",
            f"has yearly prices that seem to be dated at the end of their years. A price holds from its date, so that "
            f"of {ahead[0]} applies only after then: a year late. Date each by the first day of its year.",
        )
