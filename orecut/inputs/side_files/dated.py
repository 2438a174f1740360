"""What price decks and actuals share: a column of dates, and a column of numbers for each product."""

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orecut.config.schema.economics import Product
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.reading import Reading, reading_of
from orecut.inputs.side_files.dates import is_date, is_period, read_dates
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import AmbiguousTableError, Header, listing, normalise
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


def product_names(name: str, word: str) -> list[str]:
    return [normalise(name), normalise(name) + word, word + normalise(name)]


def product_keys(products: Products) -> dict[str, str]:
    return {f"product_{at}": name for at, name in enumerate(products)}


def by_key(values: dict[str, Floats], names: dict[str, str]) -> dict[str, tuple[float, ...]]:
    return {name: tuple(values[key].tolist()) for key, name in names.items() if key in values}


def _require_dates_down(path: str, top: Sequence[str]) -> None:
    dates = list(filter(is_date, top))
    if len(dates) > 1 and 2 * len(dates) > len(list(filter(None, top))) and top[0] not in dates:
        raise InputError(
            f"{path}: has its dates across the top ({listing(dates[:3])}). Turn the table so that each date has a row, "
            "under a column headed 'date': in Excel, copy it and use Paste Special > Transpose."
        )


def _is_spot(text: str | None) -> bool:
    """Brokers list the day's price above their forecasts."""
    return bool(re.match(r"(spot|current)\b", text or "", re.IGNORECASE))


def _year_and_part(header: Header) -> Columns:
    """A date in several columns, such as `Year` and `Month`."""
    year, part = header.matching(["year"]), header.matching(["month"]) or header.matching(["quarter"])
    if len(year) != 1 or len(part) != 1 or header.matching(["date"]):
        return {}
    days = {"day": Column(day[0], "text")} if (day := header.matching(["day"])) else {}
    return {"date": Column(part[0], "text"), "year": Column(year[0], "text")} | days


def _date_text(table: Table, cells: dict[str, str | None]) -> str:
    text, year, day = (cells.get(key) or "" for key in ("date", "year", "day"))
    if not (year and text) or is_date(text):
        return text
    is_quarter = text.isdigit() and table.columns["date"].index in table.header.matching(["quarter"])
    return "-".join(filter(None, (year, f"Q{text}" if is_quarter else text, day)))


def _date_column(header: Header) -> int:
    """By its name, or else by what it holds. Prices can look like years, so written dates come first."""
    named = header.recognised("date", (), "Keep one, with the whole date, and head it 'date'.")
    if named is not None:
        return named
    cells = [list(filter(None, header.cells(at))) for at in range(len(header.names))]
    written = [
        at
        for at, column in enumerate(cells)
        if column and all(map(is_period, column[:5])) and not re.fullmatch(r"[\d.,]+", column[0])
    ]
    if len(written) == 1:
        return written[0]
    if (cells[0] and not written and 2 * sum(map(is_period, cells[0])) > len(cells[0])) or 0 in written:
        return 0
    raise header.lacks("column 'date'", "Add it.")


def read_dated(
    database: Database,
    request: Request,
    choose: Callable[[Header, int], Columns],
    purposes: dict[str, str],
    forecasts: bool,
) -> DatedRows:
    """`choose` gets the header and the column of dates. Rows at the end that hold no number are left out."""

    def with_date(header: Header) -> Columns:
        _require_dates_down(header.path, header.names)
        dates = _year_and_part(header) or {"date": Column(_date_column(header), "text")}
        return dates | choose(header, dates["date"].index)

    try:
        table = read_table(database, request, with_date, request.key.rpartition(".")[2])
    except AmbiguousTableError as error:
        _require_dates_down(request.path, error.first_row)
        raise
    table.require_valid()
    labels = [key for key, column in table.columns.items() if not column.numeric]
    numbers = [key for key in table.columns if key not in labels]
    found = table.query(f"SELECT line, [{', '.join(labels)}], {', '.join(numbers)} FROM {table.rows} ORDER BY line")
    found = [row for row in found if not (forecasts and _is_spot(row[1][0]))]
    while found and all(value is None for value in found[-1][2:]):
        table.header.add_title([found[-1][1][0] or ""] if forecasts else [])
        found = found[:-1]
    for _, cells, *_ in found:
        cells[0] = _date_text(table, dict(zip(labels, cells, strict=True)))
    order = getattr(request.given, "date_order", None)
    dates = read_dates(table, [row[0] for row in found], [row[1][0] for row in found], order, forecasts)
    found = [row for _, row in sorted(zip(dates, found, strict=True))]
    values = np.array([row[2:] for row in found], dtype=np.float64).reshape(len(found), len(numbers))
    reading = reading_of(table, purposes)
    reading.rows = len(found)
    reading.notes += [f"Dates run from {min(dates)} to {max(dates)}."] if dates else []
    columns = dict(zip(numbers, values.T, strict=True))
    texts = {key: [row[1][at] for row in found] for at, key in enumerate(labels)}
    return DatedRows(table, reading, [row[0] for row in found], tuple(sorted(dates)), texts, columns)
