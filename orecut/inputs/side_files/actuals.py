"""Actuals: the tonnes mined and the product made, by date."""

from pathlib import Path

import numpy as np

from orecut.config.schema.files import DatedFormat
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.side_files import dated
from orecut.inputs.side_files.dates import months_covered
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import Header, listing, vocabulary
from orecut.inputs.tabular.header_units import tonnes_multiple
from orecut.inputs.tabular.sums import wrong_total
from orecut.model.inventory import Actuals

# The key `tonnes` is the one that a TOTAL row is checked against.
_TONNAGES = {"tonnes": "depleted", "dilution": "dilution", "development": "development", "processed": "processed"}
_NAMES = {
    key: [f"{what}_tonnes", f"{what}tonnes", what, f"{what}tons", f"tonnes{what}"] for key, what in _TONNAGES.items()
}


def _columns(header: Header, products: dated.Products) -> dict[str, Column]:
    columns = {}
    for key, names in _NAMES.items():
        found = [at for at in header.matching(names) if key == "tonnes" or "%" not in header.unit(at)]
        if (index := header.only(found, names[0])) is not None:
            columns[key] = Column(index)
    if "tonnes" not in columns:
        raise header.lacks("column 'depleted_tonnes'", "Add it, with the tonnes of each row alone, not cumulative.")
    return columns | dated.product_columns(header, products, "quantity")


def read_actuals(
    database: Database, folder: Path, path: str, given: DatedFormat | None, products: dated.Products, mass_unit: str
) -> tuple[Actuals, dated.DatedRows]:
    known = vocabulary(["date"], [*(name for names in _NAMES.values() for name in names), *products])
    request = Request(folder, path, "file_formats.actuals", given or DatedFormat.model_validate({}), known)
    tonnages, quantities = {key: names[0] for key, names in _NAMES.items()}, dated.product_keys(products)
    rows = dated.read_dated(database, request, lambda header: _columns(header, products), tonnages | quantities, True)
    table, values = rows.table, {}
    # A quarter's total among its months would deplete the same rock twice.
    covers = np.diff([12 * day.year + day.month for day in rows.dates]) < list(
        map(months_covered, rows.date_texts[:-1])
    )
    remedy = "Delete it if it is their total, or give it the date of one day."
    rows.refuse(covers, "has a quarter or a year that covers other rows,", remedy)
    depleted = rows.values["tonnes"]
    rows.refuse(np.isnan(depleted), f"column {table.name_of('tonnes')!r} has no value", "Give it, even if 0.")
    if message := wrong_total(table, [float(depleted.sum())], len(rows.dates)):
        raise InputError(message)
    for key, column in rows.values.items():
        if len(column) and np.isnan(column).all():
            rows.reading.notes.append(f"Column {table.name_of(key)!r} is empty, and is skipped.")
        else:
            values[key] = np.nan_to_num(column)
            if key in _TONNAGES:
                values[key] *= tonnes_multiple(table.header, table.columns[key].index, mass_unit, "Give it in tonnes.")
    if "dilution" in values:
        cause, remedy = "has more dilution than depleted tonnes", "Depleted tonnes include the dilution."
        rows.refuse(values["dilution"] > values["tonnes"], cause, remedy, values["dilution"])
    rows.reading.tonnes = float(values["tonnes"].sum())
    return Actuals(rows.dates, dated.by_key(values, tonnages), dated.by_key(values, quantities)), rows


def empty_cells(rows: dated.DatedRows) -> tuple[int, str]:
    """How many rows leave empty a column that others fill, and where."""
    empty = {key: np.isnan(column) for key, column in rows.values.items() if not np.isnan(column).all()}
    lines = sorted({rows.lines[at] for gaps in empty.values() for at in np.flatnonzero(gaps)})
    names = listing(rows.table.name_of(key) for key, gaps in empty.items() if gaps.any())
    return len(lines), f"column {names} has no value in {rows.table.places(len(lines), lines)}"
