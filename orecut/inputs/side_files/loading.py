"""A deposit's small tables: its price deck, its actuals and its opening stockpile."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orecut.config.limits import MAX_TABLE_ROWS
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.files import DatedFormat
from orecut.config.schema.service import Compute
from orecut.config.schema.source import Source
from orecut.errors import InputError
from orecut.inputs.aggregation import aggregate
from orecut.inputs.database import Database
from orecut.inputs.loading import LoadedSource, load_bins
from orecut.inputs.reading import Reading, reading_of
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.dates import are_dates, months_covered, read_dates
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import Header, UnsettledError, listing, squash, vocabulary
from orecut.inputs.tabular.header_units import grade_units, is_amount, require_sale_unit, tonnes_multiple
from orecut.inputs.tabular.sums import wrong_total
from orecut.inputs.tabular.table import Table, read_table
from orecut.inputs.tabular.typed_columns import Columns
from orecut.inputs.tabular.unused_columns import unused_figures
from orecut.model.arrays import Floats
from orecut.model.inventory import Actuals, Inventory, PriceDeck

_CURRENCY = r"[a-z]{0,3}[$€£¥]|usd|aud|cad|eur"
# The key `tonnes` is the one that a TOTAL row is checked against.
_TONNAGES = {"tonnes": "depleted", "dilution": "dilution", "development": "development", "processed": "processed"}


@dataclass
class SideFiles:
    price_deck: PriceDeck | None = None
    actuals: Actuals | None = None
    opening: LoadedSource | None = None
    actuals_gaps: tuple[int, str] = (0, "")  # how many rows leave an optional column empty, and where
    deck_money: list[tuple[str, str]] = field(default_factory=list)  # a column of prices, and its unit or a cell
    files: dict[str, str] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)  # by the key that names the file
    headers: dict[str, Header] = field(default_factory=dict)  # of the price deck and the actuals

    def opening_inventory(self, weights: Floats) -> Inventory | None:
        return aggregate(self.opening, "none", weights) if self.opening else None


@dataclass(frozen=True)
class _Dated:
    """Rows in order of date, with NaN for no value."""

    table: Table
    reading: Reading
    lines: list[int]
    dates: tuple[dt.date, ...]
    values: dict[str, Floats]

    def refuse(self, broken: object, cause: str, remedy: str, shown: Floats | None = None) -> None:
        if rows := sorted(np.flatnonzero(np.asarray(broken)).tolist(), key=self.lines.__getitem__):
            values = [] if shown is None else [f"{shown[at]:,.10g}" for at in rows]
            places = self.table.places(len(rows), [self.lines[at] for at in rows], values)
            raise self.table.header.error(f"{cause} in {places}. {remedy}")


def load_side_files(deposit: Deposit, folder: Path) -> SideFiles:
    side, formats = SideFiles(), deposit.file_formats
    opening = deposit.stockpile.opening if deposit.stockpile else None
    if not (deposit.price_deck or deposit.actuals or opening):
        return side
    with closing(Database(Compute.model_validate({}), folder)) as database:
        dated = {}
        if deposit.price_deck:
            dated["price_deck"] = _read_dated(database, folder, deposit, "price_deck", _deck_columns)
            side.price_deck = _deck(dated["price_deck"], deposit)
            side.deck_money = _money(dated["price_deck"].table)
        if deposit.actuals:
            dated["actuals"] = _read_dated(database, folder, deposit, "actuals", _actuals_columns)
            side.actuals_gaps = _gaps(dated["actuals"])
            side.actuals = _actuals(dated["actuals"], deposit)
        side.readings = {key: rows.reading for key, rows in dated.items()}
        side.headers = {key: rows.table.header for key, rows in dated.items()}
        side.files = {rows.reading.path: rows.table.sha256 for rows in dated.values()}
        if opening:
            given = formats.opening.model_dump() if formats.opening else {}
            source = Source.model_validate(given | {"kind": "grade_distribution", "path": opening})
            side.opening = load_bins(database, folder, source, deposit, "file_formats.opening")
            side.files |= side.opening.files
            side.readings["stockpile.opening"] = side.opening.reading
    return side


def _product_names(name: str, word: str) -> list[str]:
    name = squash(name)
    return [name, name + word, word + name]


def _tonnage_names(what: str) -> list[str]:
    return [f"{what}tonnes", what, f"{what}tons", f"tonnes{what}"]


def _products(header: Header, deposit: Deposit, word: str, unit: str = "") -> Columns:
    columns = {}
    for at, (name, product) in enumerate(deposit.products.items()):
        found = header.matching(_product_names(name, word))
        # Actuals often give the head grade beside the quantity.
        found = [each for each in found if unit or is_amount(header.unit(each)) or not grade_units(header.unit(each))]
        index = header.only(found, f"the {word} of {name!r}", "Rename or delete all but one.")
        if index is not None:
            require_sale_unit(header, index, product.sale_unit, name)
            columns[f"product_{at}"] = Column(index, unit=unit)
    return columns


def _deck_columns(header: Header, deposit: Deposit) -> Columns:
    columns = _products(header, deposit, "price", _CURRENCY)
    if not columns and len(deposit.products) == 1 and len(found := header.matching(["price"])) == 1:
        require_sale_unit(header, found[0], deposit.products[deposit.primary].sale_unit, deposit.primary)
        columns["product_0"] = Column(found[0], unit=_CURRENCY)
    if not columns:
        raise header.lacks("column of prices", f"Head each with its product's name: {listing(deposit.products)}.")
    return columns


def _actuals_columns(header: Header, deposit: Deposit) -> Columns:
    columns = {}
    for key, what in _TONNAGES.items():
        found = [at for at in header.matching(_tonnage_names(what)) if key == "tonnes" or "%" not in header.unit(at)]
        if (index := header.only(found, f"{what}_tonnes", "Rename or delete all but one.")) is not None:
            columns[key] = Column(index)
    if "tonnes" not in columns:
        raise header.lacks("column 'depleted_tonnes'", "Add it, with the tonnes of each row alone, not cumulative.")
    return columns | _products(header, deposit, "quantity")


def _require_dates_down(path: str, top: Sequence[str]) -> None:
    dates = [cell for cell in top if are_dates([cell])]
    if len(dates) > 1 and 2 * len(dates) > len(list(filter(None, top))) and top[0] not in dates:
        raise InputError(
            f"{path}: has its dates across the top ({listing(dates[:3])}). Turn the table so that each date has a row, "
            "under a column headed 'date': in Excel, copy it and use Paste Special > Transpose."
        )


def _read_dated(
    database: Database, folder: Path, deposit: Deposit, key: str, choose: Callable[[Header, Deposit], Columns]
) -> _Dated:
    def with_date(header: Header) -> Columns:
        _require_dates_down(header.path, header.names)
        date = header.recognised("date", (), "Keep one, with the whole date, and head it 'date'.")
        if date is None:
            raise header.lacks("column 'date'", "Add it.")
        return {"date": Column(date, "text"), **choose(header, deposit)}

    given = getattr(deposit.file_formats, key) or DatedFormat.model_validate({})
    words = [name for what in _TONNAGES.values() for name in _tonnage_names(what)]
    words += [form for name in deposit.products for form in _product_names(name, "price")]
    known = vocabulary(["date"], [*words, "price"])
    request = Request(folder, getattr(deposit, key), f"file_formats.{key}", given, known, MAX_TABLE_ROWS)
    try:
        table = read_table(database, request, with_date, key)
    except UnsettledError as error:
        _require_dates_down(request.path, error.first_row)
        raise
    table.require_sound()
    found = table.ask(f"SELECT line, {', '.join(table.columns)} FROM {table.rows} ORDER BY line")
    # The months to come may be there already, with nothing in them.
    while key == "actuals" and found and all(value is None for value in found[-1][2:]):
        found = found[:-1]
    dates = read_dates(table, [row[0] for row in found], [row[1] or "" for row in found], given.date_order)
    order = sorted(range(len(found)), key=dates.__getitem__)
    values = np.array([found[at][2:] for at in order], dtype=np.float64).reshape(len(order), len(table.columns) - 1)
    purposes = {key: f"{what}_tonnes" for key, what in _TONNAGES.items()}
    reading = reading_of(table, purposes | {f"product_{at}": name for at, name in enumerate(deposit.products)})
    reading.rows = len(order)
    reading.notes += [f"Dates run from {min(dates)} to {max(dates)}."] if dates else []
    columns = dict(zip(list(table.columns)[1:], values.T, strict=True))
    rows = _Dated(table, reading, [found[at][0] for at in order], tuple(sorted(dates)), columns)
    copies = Counter(dates)
    rows.refuse([copies[day] > 1 for day in rows.dates], "has a date more than once,", "Keep one row for each date.")
    if key == "actuals":
        _require_no_overlap(rows, [months_covered(found[at][1]) for at in order])
    for name, column in columns.items():
        rows.refuse(column < 0, f"column {table.name_of(name)!r} is negative", "Mend the value.", column)
    return rows


def _require_no_overlap(rows: _Dated, lengths: list[int]) -> None:
    """A quarter's total among its months would deplete the same rock twice."""
    months = np.array([12 * day.year + day.month for day in rows.dates])
    covers = np.diff(months) < np.array(lengths[:-1])
    cause = "has a quarter or a year that covers other rows,"
    rows.refuse(covers, cause, "Delete it if it is their total, or give it the date of one day.")


def _by_product(rows: _Dated, deposit: Deposit) -> dict[str, tuple[float, ...]]:
    keys = {name: f"product_{at}" for at, name in enumerate(deposit.products)}
    return {name: tuple(rows.values[key].tolist()) for name, key in keys.items() if key in rows.values}


def _deck(rows: _Dated, deposit: Deposit) -> PriceDeck:
    if not rows.dates:
        raise rows.table.header.error("has no rows of prices. Add them, or remove `price_deck`.")
    for key, prices in rows.values.items():
        rows.refuse(np.isnan(prices), f"column {rows.table.name_of(key)!r} has no price", "Give every row one.")
    prices_of = _by_product(rows, deposit)
    lacking = [name for name in deposit.products if name not in prices_of]
    if lacking and (unused := unused_figures(rows.table, rows.lines)):
        rows.table.header.doubt(
            "columns_recognised",
            f"has no column for {listing(lacking)}, which keeps its configured price, while column {listing(unused)} "
            "is not read. If that holds its prices, head it with the product's name.",
        )
    return PriceDeck(rows.dates, prices_of)


def _money(table: Table) -> list[tuple[str, str]]:
    header, prices = table.header, [column.index for key, column in table.columns.items() if key != "date"]
    cells = [(at, row[at]) for row in header.sample.values() for at in prices if at < len(row)]
    return [(header.names[at], text) for at, text in [*((at, header.unit(at)) for at in prices), *cells]]


def _gaps(rows: _Dated) -> tuple[int, str]:
    empty = {key: np.isnan(column) for key, column in rows.values.items() if not np.isnan(column).all()}
    lines = sorted({rows.lines[at] for gaps in empty.values() for at in np.flatnonzero(gaps)})
    names = listing(rows.table.name_of(key) for key, gaps in empty.items() if gaps.any())
    return len(lines), f"column {names} has no value in {rows.table.places(len(lines), lines)}"


def _actuals(rows: _Dated, deposit: Deposit) -> Actuals:
    table, values = rows.table, rows.values
    rows.refuse(np.isnan(values["tonnes"]), f"column {table.name_of('tonnes')!r} has no value", "Give it, even if 0.")
    if message := wrong_total(table, [float(values["tonnes"].sum())], len(rows.dates)):
        raise InputError(message)
    for key, column in list(values.items()):
        values[key] = np.nan_to_num(column)
        if len(column) and np.isnan(column).all():
            rows.reading.notes.append(f"Column {table.name_of(key)!r} is empty, and is passed over.")
            del values[key]
    for key in _TONNAGES.keys() & values.keys():
        multiple = tonnes_multiple(table.header, table.columns[key].index, deposit.mass_unit, "Give it in tonnes.")
        values[key] = values[key] * multiple
    if "dilution" in values:
        cause, remedy = "has more dilution than depleted tonnes", "Depleted tonnes include the dilution."
        rows.refuse(values["dilution"] > values["tonnes"], cause, remedy, values["dilution"])
    rows.reading.tonnes = float(values["tonnes"].sum())
    tonnes = {f"{what}_tonnes": tuple(values[key].tolist()) for key, what in _TONNAGES.items() if key in values}
    return Actuals(rows.dates, tonnes, _by_product(rows, deposit))
