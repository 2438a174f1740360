"""A deposit's small tables: its price deck, its actuals and its opening stockpile."""

import datetime as dt
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.service import Compute
from orecut.config.schema.source import Source
from orecut.inputs.aggregation import aggregate
from orecut.inputs.database import Database
from orecut.inputs.loading import LoadedSource, load_bins, source_key
from orecut.inputs.reading import Reading
from orecut.inputs.side_files.actuals import empty_cells, read_actuals
from orecut.inputs.side_files.price_deck import read_price_deck
from orecut.inputs.sources.drops import with_drops
from orecut.inputs.tabular.header import Header
from orecut.model.arrays import Floats
from orecut.model.inventory import Actuals, Inventory, PriceDeck


@dataclass
class SideFiles:
    price_deck: PriceDeck | None = None
    actuals: Actuals | None = None
    opening: LoadedSource | None = None
    actuals_gaps: tuple[int, str] = (0, "")  # how many rows leave an optional column empty, and where
    actuals_titles: list[str] = field(default_factory=list)  # if the header gives no unit for the depleted tonnes
    deck_money: list[tuple[str, str]] = field(default_factory=list)  # a column of prices, and its unit or a cell
    files: dict[str, str] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)  # by the key that names the file
    headers: dict[str, Header] = field(default_factory=dict)  # of the price deck and the actuals

    def opening_inventory(self, weights: Floats) -> Inventory | None:
        return aggregate(self.opening, "none", weights) if self.opening else None


def side_files_key(deposit: Deposit) -> str:
    """All that shapes a load. Scenarios that agree in it can share one."""
    paths = deposit.price_deck, deposit.actuals, deposit.stockpile.opening if deposit.stockpile else None
    products = [(each.sale_unit, each.price_column) for each in deposit.products.values()]
    periods = (deposit.start, deposit.period) if deposit.price_deck else None
    return repr((paths, products, periods, deposit.price_deck_average, deposit.file_formats, source_key(deposit)))


def load_side_files(deposit: Deposit, folder: Path, as_of: dt.date | None = None) -> SideFiles:
    """`as_of` picks the file for a path with `{date}`, and is today by default."""
    as_of = as_of or dt.date.today()
    deposit = with_drops(deposit, ("price_deck", "actuals", "stockpile.opening"), folder, as_of)
    side, formats, dated = SideFiles(), deposit.file_formats, {}
    opening = deposit.stockpile.opening if deposit.stockpile else None
    if not (deposit.price_deck or deposit.actuals or opening):
        return side
    with closing(Database(Compute.model_validate({}), folder)) as database:
        if path := deposit.price_deck:
            side.price_deck, dated["price_deck"], side.deck_money = read_price_deck(
                database,
                folder,
                path,
                formats.price_deck,
                deposit.products,
                deposit.calendar(as_of),
                deposit.price_deck_average,
            )
        if path := deposit.actuals:
            side.actuals, rows = read_actuals(
                database, folder, path, formats.actuals, deposit.products, deposit.mass_unit
            )
            side.actuals_gaps, dated["actuals"] = empty_cells(rows), rows
            if not rows.table.header.unit(rows.table.columns["tonnes"].index):
                side.actuals_titles = rows.table.header.title
        for key, rows in dated.items():
            side.readings[key], side.headers[key] = rows.reading, rows.table.header
            side.files[rows.reading.path] = rows.table.sha256
        if opening:
            given = formats.opening.model_dump() if formats.opening else {}
            source = Source.model_validate(given | {"kind": "grade_distribution", "path": opening})
            side.opening = load_bins(database, folder, source, deposit, "file_formats.opening")
            side.files |= side.opening.files
            side.readings["stockpile.opening"] = side.opening.reading
    return side
