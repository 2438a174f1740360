"""A price deck: each product's price by date, per sale unit."""

import datetime as dt
from bisect import bisect_right
from collections import Counter
from pathlib import Path

import numpy as np

from orecut.config.calendar import Calendar, add_months
from orecut.config.messages import nearest
from orecut.config.schema.files import DeckFormat
from orecut.errors import ConfigError
from orecut.inputs.database import Database
from orecut.inputs.side_files import dated
from orecut.inputs.side_files.across import turned
from orecut.inputs.side_files.dates import months_covered
from orecut.inputs.side_files.period_means import by_period, is_forecast_table, without_overlaps
from orecut.inputs.side_files.price_columns import (
    PRICE_COLUMN,
    names_other_metal,
    names_price_of,
    price_columns,
    stated_unit,
)
from orecut.inputs.side_files.price_units import PriceUnit, combined, find_price_unit, price_unit
from orecut.inputs.side_files.price_warnings import warn_if_unusual, warn_of_year_ends, warn_of_zeros
from orecut.inputs.side_files.title_currency import title_currencies
from orecut.inputs.side_files.trailing_mean import Series, trailing_mean
from orecut.inputs.side_files.unread_prices import warn_of_unread_prices
from orecut.inputs.tabular.currencies import currencies
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import listing, normalise, vocabulary
from orecut.inputs.tabular.header_units import is_amount
from orecut.inputs.tabular.unused_columns import unused_numbers
from orecut.model.inventory import PriceDeck

_GAPS = (".", "..", "...", "…", "nd", "n.d.", "n.a", "#n/a n/a", ":")


def _factor(rows: dated.DatedRows, unit: PriceUnit | None, name: str, sale_unit: str) -> float:
    header, key = rows.table.header, f"file_formats.price_deck.units.{name}"
    if unit is None or sale_unit == "currency":
        return 1.0
    if (factor := unit.factor(sale_unit)) is None:
        cause = f"the price of {name!r} is in {unit.text}, and orecut does not know the size of {unit.mass!r}"
        remedy = f'Set {key}, such as "USD/t" or "USD/short ton".'
        if is_amount(unit.mass):
            raise header.error(f"{cause}. {remedy}")
        header.warn(f"unit_known[{name}]", f"{cause}, so it is read as per {sale_unit}. {remedy}")
        return unit.money or 1.0
    note = f"The price of {name} is in {unit.text}, and is multiplied by {factor:,.10g} to be per {sale_unit}."
    if factor != 1 and note not in rows.reading.notes:
        rows.reading.notes.append(note)
    return factor


def _rows_of(rows: dated.DatedRows, name: str, products: dated.Products) -> list[int]:
    """In a deck with a row for each metal and date, those of one product."""
    labels, stated = [label or "" for label in rows.texts["metal"]], products[name].price_column
    distinct = list(dict.fromkeys(labels))
    found = [label for label in distinct if normalise(label) == normalise(stated or name)]
    found = found or [label for label in distinct if not stated and names_price_of(label, name)]
    if not found and len(distinct) == len(products) == 1 and not names_other_metal(distinct[0], name):
        found = distinct
    if len(set(map(normalise, found))) > 1 or (stated and not found):
        raise rows.table.header.error(
            f"has prices of {listing(found or distinct)}. Name that of {name!r} in products.{name}.price_column."
        )
    return [at for at, label in enumerate(labels) if label in found]


def _row_unit(rows: dated.DatedRows, at: int, usual: PriceUnit | None) -> PriceUnit | None:
    """What the row itself states comes before what the header does."""
    unit, currency, metal = (
        rows.texts[key][at] if key in rows.texts else None for key in ("unit", "currency", "metal")
    )
    return combined([price_unit(unit or ""), price_unit(currency or ""), find_price_unit(metal or ""), usual])


def _series(
    rows: dated.DatedRows, key: str, name: str, products: dated.Products, given: DeckFormat, calendar: Calendar | None
) -> tuple[Series, dt.date | None, list[str]]:
    """A product's prices, the end of the last one's period, and the texts that may name their currency."""
    table, sale_unit = rows.table, products[name].sale_unit
    kept = _rows_of(rows, name, products) if key == "price" else list(range(len(rows.dates)))
    values, column, where = rows.values[key], table.columns[key].index, f"column {table.name_of(key)!r}"
    kept = without_overlaps(rows, [at for at in kept if not np.isnan(values[at])], calendar)
    used, copies = np.isin(range(len(values)), kept), Counter(rows.dates[at] for at in kept)
    repeated = used & np.array([copies[day] > 1 for day in rows.dates], bool)
    rows.refuse(
        repeated, "has a date more than once,", f"Keep one {'column' if table.header.turned else 'row'} for each."
    )
    rows.refuse(used & (values < 0), f"{where} is negative", "Fix the value.", values)
    usual = stated_unit(table.header, column, name)
    units = [price_unit(given.units[name]) if name in given.units else _row_unit(rows, at, usual) for at in kept]
    factors = {unit: _factor(rows, unit, name, sale_unit) for unit in dict.fromkeys(units)}
    series = {rows.dates[at]: float(values[at] * factors[unit]) for at, unit in zip(kept, units, strict=True)}
    if not kept:
        return series, None, []
    warn_of_zeros(rows, name, [at for at in kept if values[at] == 0])
    warn_of_unread_prices(rows, key, name, values[kept], bool(products[name].price_column))
    if not any(unit and unit.mass for unit in factors) and not products[name].price:
        warn_if_unusual(rows, name, sale_unit, series[rows.dates[kept[-1]]])
    cells = table.header.cells(column)
    cells += {rows.texts["currency"][at] or "" for at in kept} if "currency" in rows.texts else []
    stated = [unit.text for unit in factors if unit]
    texts = stated if name in given.units else [*stated, table.header.unit(column), table.name_of(key), *sorted(cells)]
    # A bare $ leaves the currency open. Of several in the titles, any may be that of the prices.
    if name not in given.units and not any(len(currencies(text)) == 1 for text in texts):
        texts.append(" or ".join(title_currencies(table.header.title, name)))
    if calendar and is_forecast_table(rows):
        series = by_period(rows, name, series, calendar)
    return series, add_months(rows.dates[kept[-1]], months_covered(rows.texts["date"][kept[-1]] or "")), texts


def _joined(
    rows: dated.DatedRows, series: dict[str, Series], as_of: dt.date
) -> tuple[tuple[dt.date, ...], dict[str, tuple[float, ...]]]:
    """On one list of dates, from when every product has a price. Across a gap, the price before it holds."""
    days = {name: list(prices) for name, prices in series.items()}
    late = max(days, key=lambda name: days[name][0])
    if days[late][0] > max(as_of, min(each[0] for each in days.values())):
        raise rows.table.header.error(
            f"has no price for {late!r} until {days[late][0]}, though it has others. Give it one on or before {as_of}."
        )
    dates = tuple(sorted({day for each in days.values() for day in each if day >= days[late][0]}))
    return dates, {
        name: tuple(series[name][each[bisect_right(each, day) - 1]] for day in dates) for name, each in days.items()
    }


def read_price_deck(
    database: Database,
    folder: Path,
    path: str,
    given: DeckFormat | None,
    products: dated.Products,
    calendar: Calendar,
    average: int | None,
) -> tuple[PriceDeck, dated.DatedRows, list[tuple[str, str]]]:
    """The deck, its rows, and each price column's name with each text in it that may name a currency.

    With `average`, each price is the mean over so many months before the as-of date.
    """
    as_of = calendar.as_of
    given, keys = given or DeckFormat.model_validate({}), dated.product_keys(products)
    if unknown := given.units.keys() - products.keys():
        raise ConfigError(
            f"file_formats.price_deck.units: {min(unknown)!r} is not a product. {nearest(min(unknown), products)}"
        )
    for name, text in given.units.items():
        if not ((unit := price_unit(text)) and unit.factor("g")):
            raise ConfigError(
                f'file_formats.price_deck.units.{name} cannot be {text!r}. Write it like "USD/t" or "USc/lb".'
            )
    names = [
        each
        for name, product in products.items()
        for each in (*dated.product_names(name, "price"), product.price_column)
        if each
    ]
    options = given.model_copy(update={"missing": (*given.missing, *_GAPS)})
    known = vocabulary(["date"], [*PRICE_COLUMN, "observation_date", *names])
    request = Request(folder, path, "file_formats.price_deck", options, known, turn=turned, subheadings=True)
    rows = dated.read_dated(
        database, request, lambda header, date: price_columns(header, products, date), keys, forecasts=True
    )
    header, series, ends, money = rows.table.header, {}, {}, []
    for key, name in keys.items():
        if (key := "price" if "metal" in rows.texts else key) in rows.values:
            prices, end, texts = _series(rows, key, name, products, given, None if average else calendar)
            if end:
                series[name], ends[name] = prices, end
                money += [(rows.table.name_of(key), text) for text in texts]
            elif key != "price" and rows.dates:
                raise header.error(
                    f"column {rows.table.name_of(key)!r} has no price in any row. Fill it, or delete it."
                )
    others = (
        list(dict.fromkeys(rows.texts["metal"]))
        if "metal" in rows.texts
        else list(unused_numbers(rows.table, rows.lines))
    )
    if not series:
        held = f" It has those of {listing(others)}: name one in products.NAME.price_column." if others else ""
        raise header.error(
            f"has no rows of prices for {listing(products)}.{held or ' Add them, or remove `price_deck`.'}"
        )
    others = [other for other in others if not any(names_price_of(other or "", name) for name in series)]
    for name in (name for name in products if name not in series):
        if unread := [other for other in others if not names_other_metal(other or "", name)]:
            header.warn(
                "columns_recognised",
                f"has no column for {name!r}, which keeps its configured price, while column {listing(unread)} is not "
                f"read. If that holds its prices, name it in products.{name}.price_column.",
            )
    if average:
        means = {name: trailing_mean(rows, name, prices, as_of, average) for name, prices in series.items()}
        return PriceDeck((add_months(as_of, -average),), {name: (mean,) for name, mean in means.items()}), rows, money
    warn_of_year_ends(rows, as_of)
    return PriceDeck(*_joined(rows, series, as_of), ends), rows, money
