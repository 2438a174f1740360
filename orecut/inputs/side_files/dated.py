"""What price decks and actuals share: a column of dates, and a column of numbers for each product."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orecut.config.schema.economics import Product
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.reading import Reading, reading_of
from orecut.inputs.side_files.dates import is_date, read_dates
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import AmbiguousTableError, Header, listing, normalise
from orecut.inputs.tabular.header_units import grade_units, is_amount, require_sale_unit
from orecut.inputs.tabular.table import Table, read_table
from orecut.inputs.tabular.typed_columns import Columns
from orecut.model.arrays import Floats

Products = Mapping[str, Product]


@dataclass(frozen=True)
class DatedRows:
    """Rows in order of date, with NaN for no value."""

    table: Table
    reading: Reading
    lines: list[int]
    dates: tuple[dt.date, ...]
    texts: dict[str, list[str | None]]  # the dates as written, and any labels
    values: dict[str, Floats]

    def refuse(self, broken: object, cause: str, remedy: str, shown: Floats | None = None) -> None:
        if rows := sorted(np.flatnonzero(np.asarray(broken)).tolist(), key=self.lines.__getitem__):
            values = [] if shown is None else [f"{shown[at]:,.10g}" for at in rows]
            places = self.table.places(len(rows), [self.lines[at] for at in rows], values)
            raise self.table.header.error(f"{cause} in {places}. {remedy}")

    def require_unique(self, keys: Sequence[Hashable], what: str) -> None:
        copies = Counter(keys)
        self.refuse([copies[key] > 1 for key in keys], f"has {what} more than once,", "Keep one row for each.")


def product_names(name: str, word: str) -> list[str]:
    return [normalise(name), normalise(name) + word, word + normalise(name)]


def product_keys(products: Products) -> dict[str, str]:
    return {f"product_{at}": name for at, name in enumerate(products)}


def product_columns(header: Header, products: Products, word: str, unit: str = "") -> Columns:
    columns = {}
    for key, name in product_keys(products).items():
        found = header.matching(product_names(name, word))
        # Actuals often give the head grade beside the quantity.
        found = [each for each in found if unit or is_amount(header.unit(each)) or not grade_units(header.unit(each))]
        if (index := header.only(found, f"the {word} of {name!r}")) is not None:
            require_sale_unit(header, index, products[name].sale_unit, name)
            columns[key] = Column(index, unit=unit)
    return columns


def by_key(values: dict[str, Floats], names: dict[str, str]) -> dict[str, tuple[float, ...]]:
    return {name: tuple(values[key].tolist()) for key, name in names.items() if key in values}


def _require_dates_down(path: str, top: Sequence[str]) -> None:
    dates = list(filter(is_date, top))
    if len(dates) > 1 and 2 * len(dates) > len(list(filter(None, top))) and top[0] not in dates:
        raise InputError(
            f"{path}: has its dates across the top ({listing(dates[:3])}). Turn the table so that each date has a row, "
            "under a column headed 'date': in Excel, copy it and use Paste Special > Transpose."
        )


def read_dated(
    database: Database, request: Request, choose: Callable[[Header], Columns], purposes: dict[str, str], trim: bool
) -> DatedRows:
    """With `trim`, rows at the end that hold no number are left out."""

    def with_date(header: Header) -> Columns:
        _require_dates_down(header.path, header.names)
        date = header.recognised("date", (), "Keep one, with the whole date, and head it 'date'.")
        if date is None:
            raise header.lacks("column 'date'", "Add it.")
        return {"date": Column(date, "text"), **choose(header)}

    try:
        table = read_table(database, request, with_date, request.key.rpartition(".")[2])
    except AmbiguousTableError as error:
        _require_dates_down(request.path, error.first_row)
        raise
    table.require_valid()
    labels = [key for key, column in table.columns.items() if not column.numeric]
    numbers = [key for key in table.columns if key not in labels]
    found = table.query(f"SELECT line, [{', '.join(labels)}], {', '.join(numbers)} FROM {table.rows} ORDER BY line")
    while trim and found and all(value is None for value in found[-1][2:]):
        found = found[:-1]
    order = getattr(request.given, "date_order", None)
    dates = read_dates(table, [row[0] for row in found], [row[1][0] or "" for row in found], order)
    found = [row for _, row in sorted(zip(dates, found, strict=True))]
    values = np.array([row[2:] for row in found], dtype=np.float64).reshape(len(found), len(numbers))
    reading = reading_of(table, purposes)
    reading.rows = len(found)
    reading.notes += [f"Dates run from {min(dates)} to {max(dates)}."] if dates else []
    columns = dict(zip(numbers, values.T, strict=True))
    texts = {key: [row[1][at] for row in found] for at, key in enumerate(labels)}
    rows = DatedRows(table, reading, [row[0] for row in found], tuple(sorted(dates)), texts, columns)
    for name, column in columns.items():
        rows.refuse(column < 0, f"column {table.name_of(name)!r} is negative", "Fix the value.", column)
    return rows
