"""A price deck: each product's price by date."""

from pathlib import Path

import numpy as np

from orecut.config.schema.files import DatedFormat
from orecut.inputs.database import Database
from orecut.inputs.side_files import dated
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import Header, listing, vocabulary
from orecut.inputs.tabular.header_units import MONEY, require_sale_unit
from orecut.inputs.tabular.table import Table
from orecut.inputs.tabular.unused_columns import unused_numbers
from orecut.model.inventory import PriceDeck


def read_price_deck(
    database: Database, folder: Path, path: str, given: DatedFormat | None, products: dated.Products
) -> tuple[PriceDeck, dated.DatedRows]:
    def choose(header: Header) -> dict[str, Column]:
        columns = dated.product_columns(header, products, "price", MONEY)
        if not columns and len(products) == 1 and len(found := header.matching(["price"])) == 1:
            ((name, product),) = products.items()
            require_sale_unit(header, found[0], product.sale_unit, name)
            columns["product_0"] = Column(found[0], unit=MONEY)
        if not columns:
            raise header.lacks("column of prices", f"Head each with its product's name: {listing(products)}.")
        return columns

    known = vocabulary(["date"], ["price", *(each for name in products for each in dated.product_names(name, "price"))])
    request = Request(folder, path, "file_formats.price_deck", given or DatedFormat.model_validate({}), known)
    rows = dated.read_dated(database, request, choose, dated.product_keys(products), trim=False)
    rows.require_unique(rows.dates, "a date")
    if not rows.dates:
        raise rows.table.header.error("has no rows of prices. Add them, or remove `price_deck`.")
    for key, column in rows.values.items():
        rows.refuse(np.isnan(column), f"column {rows.table.name_of(key)!r} has no price", "Give every row one.")
    prices = dated.by_key(rows.values, dated.product_keys(products))
    if (lacking := [name for name in products if name not in prices]) and (
        unused := unused_numbers(rows.table, rows.lines)
    ):
        rows.table.header.warn(
            "columns_recognised",
            f"has no column for {listing(lacking)}, which keeps its configured price, while column {listing(unused)} "
            "is not read. If that holds its prices, head it with the product's name.",
        )
    return PriceDeck(rows.dates, prices), rows


def currency_texts(table: Table) -> list[tuple[str, str]]:
    """Each price column's name, with its unit and then its first cells: any of them may name a currency."""
    header, prices = table.header, [column.index for key, column in table.columns.items() if key != "date"]
    cells = [(at, row[at]) for row in header.sample.values() for at in prices if at < len(row)]
    return [(header.names[at], text) for at, text in [*((at, header.unit(at)) for at in prices), *cells]]
