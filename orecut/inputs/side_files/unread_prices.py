"""Warnings of prices that a deck holds and that are not read, such as a long-term price under an unknown heading."""

import re

import numpy as np

from orecut.inputs.side_files.dated import DatedRows
from orecut.inputs.side_files.dates import LONG_TERM_WORDS, is_long_term
from orecut.inputs.side_files.price_columns import names_metal, names_other_metal
from orecut.inputs.tabular.unused_columns import number_in, unused_numbers
from orecut.model.arrays import Floats

_ALIKE = 2.5  # times: a number further from the prices is taken to be something else
_NO_FORECAST = re.compile(
    r"\b(spot|current|latest|last|today|[ymq]td|average|avg|mean|median|min|max|high|low|prev(ious)?|prior|old"
    r"|change|chg|diff|vs|yoy|cagr|no|rank)\b|[%#Δ]",
    re.IGNORECASE,
)
_LONG_TERM = re.compile(rf"\b(?:{LONG_TERM_WORDS})\b", re.IGNORECASE)
_NO_PRICE = re.compile(r"cost|aisc|\bc1\b|prod(uction)?\b|sales|volume|stock|\b[tr]c\b|%", re.IGNORECASE)


def _alike(numbers: Floats, prices: Floats) -> list[float]:
    return numbers[(numbers > prices.min() / _ALIKE) & (numbers < prices.max() * _ALIKE)].tolist()


def warn_of_unread_prices(rows: DatedRows, key: str, name: str, prices: Floats, chosen: bool) -> None:
    """`prices` are those read, in the file's unit. `chosen` is whether the configuration names their column."""
    header, column, causes = rows.table.header, rows.table.columns[key].index, []
    series = "row" if header.turned else "column"
    for heading, cells in header.undated.items():
        if not _NO_FORECAST.search(heading) and (found := _alike(np.array([number_in(cells[column])]), prices)):
            causes.append(
                f"{found[0]:,.6g} under {heading!r} is not read. If it is a price, head its column with a year or "
                "'LT', in one table; if not, delete it."
            )
    dated = any(is_long_term(text or "") for text in rows.texts["date"])
    for other, numbers in unused_numbers(rows.table, rows.lines).items():
        if names_other_metal(other, name) or _NO_PRICE.search(other) or not (found := _alike(numbers, prices)):
            continue
        if _LONG_TERM.search(other) and not dated:
            causes.append(f"{found[-1]:,.6g} in {series} {other!r} is not read. Put it with the others, dated 'LT'.")
        elif names_metal(other, name) and not chosen:
            causes.append(
                f"{series} {rows.table.name_of(key)!r} is read, and not {other!r}, which ends at {found[-1]:,.6g}. "
                f"Name the right one in products.{name}.price_column."
            )
    for text in header.title if not dated else ():
        if _LONG_TERM.search(text) and (names_metal(text, name) or not names_other_metal(text, name)):
            figures = re.findall(r"(?<![\d.,])(?!20\d\d\b(?! ?/))\d(?:[\d.,]*\d)?(?![\d.,]*%)", text)
            figures = [re.sub(r",(?=\d{3}\b)", "", each) for each in figures]
            if found := _alike(np.array(list(map(number_in, figures))), prices):
                causes.append(f"{found[0]:,.6g} in the text {text[:100]!r} is not read. Add it as a price dated 'LT'.")
    if causes:
        header.warn(
            f"prices_read[{name}]", f"the last price of {name!r} is {prices[-1]:,.6g}, and {' Also, '.join(causes[:3])}"
        )
