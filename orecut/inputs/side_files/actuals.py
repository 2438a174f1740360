"""Actuals: the tonnes mined and the product made, by date, and perhaps by area and phase."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from pathlib import Path

import numpy as np

from orecut.config.schema.files import DatedFormat
from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.side_files import dated
from orecut.inputs.side_files.dates import months_covered
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.footer import GROUP_TOTAL, TOTAL
from orecut.inputs.tabular.formats.table_file import Request
from orecut.inputs.tabular.header import ALIASES, Header, listing, vocabulary
from orecut.inputs.tabular.header_units import SALE_UNITS, grade_units, is_amount, require_sale_unit, tonnes_multiple
from orecut.inputs.tabular.metals import names_of
from orecut.inputs.tabular.sums import wrong_total
from orecut.model.inventory import Actuals

# The key `tonnes` is the one that a TOTAL row is checked against.
_TONNAGES = {"tonnes": "depleted", "dilution": "dilution", "development": "development", "processed": "processed"}
_NAMES = {
    key: [f"{what}_tonnes", f"{what}tonnes", what, f"{what}tons", f"tonnes{what}"] for key, what in _TONNAGES.items()
}
_LABELS = {"area_name": ("area", "pit", "miningarea", "areaname", "pitname"), "phase_name": ALIASES["phase"]}
_CUMULATIVE = re.compile(r"\bcum|\b[ylp]td\b|to date", re.IGNORECASE)


def _columns(header: Header, products: dated.Products) -> dict[str, Column]:
    columns = {}
    for key, names in _NAMES.items():
        found = [at for at in header.matching(names) if key == "tonnes" or "%" not in header.unit(at)]
        if (index := header.only(found, names[0])) is not None:
            columns[key] = Column(index)
    if "tonnes" not in columns:
        raise header.lacks("column 'depleted_tonnes'", "Add it, with the tonnes of each row alone, not cumulative.")
    if _CUMULATIVE.search(header.unit(index := columns["tonnes"].index)):
        raise header.error(f"column {header.names[index]!r} is cumulative. Give the tonnes of each row alone.")
    for key, labels in _LABELS.items():
        found = [at for at in header.matching(labels[:1]) or header.matching(labels) if not header.unit(at)]
        if len(found) == 1:
            columns[key] = Column(found[0], "code")
    for key, name in dated.product_keys(products).items():
        found = [at for each in names_of(name) for at in header.matching(dated.product_names(each, "quantity"))]
        # Actuals often give the head grade beside the quantity. A metal's other name counts only with its sale unit.
        own = header.matching(dated.product_names(name, "quantity"))
        own = [at for at in own if is_amount(header.unit(at)) or not grade_units(header.unit(at))]
        others = [at for at in found if re.fullmatch(SALE_UNITS[products[name].sale_unit], header.unit(at).casefold())]
        if (index := header.only(own or (others if len(others) == 1 else []), f"the quantity of {name!r}")) is not None:
            require_sale_unit(header, index, products[name].sale_unit, name)
            columns[key] = Column(index)
    return columns


def _labels(rows: dated.DatedRows) -> list[tuple[str | None, ...]]:
    """Each row's area and phase. A total beside its parts would deplete the same rock twice."""
    is_total = re.compile(f"{TOTAL}|{GROUP_TOTAL}|all( areas| pits| phases)?", re.IGNORECASE).fullmatch
    texts = [rows.texts.get(key, []) for key in _LABELS]
    named = [tuple(column[at] for column in texts if column) for at in range(len(rows.dates))]
    keys = [(day, *(name and name.casefold() for name in names)) for day, names in zip(rows.dates, named, strict=True)]
    copies, what = Counter(keys), "".join(f" and {key.removesuffix('_name')}" for key in _LABELS if key in rows.texts)
    rows.refuse([copies[key] > 1 for key in keys], f"has a date{what} more than once,", "Keep one row for each.")
    tonnes, totals = rows.values["tonnes"], []
    for at, day in enumerate(rows.dates):
        others = set(range(bisect_left(rows.dates, day), bisect_right(rows.dates, day))) - {at} if any(texts) else set()
        # The parts of a row with an empty label are those that agree with it in the other label.
        agreeing = (n for n in others if all(a in (None, b) for a, b in zip(keys[at], keys[n], strict=True)))
        parts = [] if all(named[at]) else list(agreeing)
        adds_up = tonnes[at] > 0 and abs(tonnes[parts].sum() - tonnes[at]) <= 0.001 * tonnes[at]
        totals.append(adds_up or bool(others and any(is_total(name or "") for name in named[at])))
    rows.refuse(totals, "has a total beside the rows that it adds up,", "Delete it.")
    return [tuple(None if is_total(name or "") else name for name in column) for column in texts]


def _require_no_overlap(rows: dated.DatedRows, labels: list[tuple[str | None, ...]]) -> None:
    """A quarter's total among its months would deplete the same rock twice."""
    months = [12 * day.year + day.month for day in rows.dates]
    covers = []
    for at, text in enumerate(rows.texts["date"]):
        within = range(
            bisect_right(rows.dates, rows.dates[at]), bisect_left(months, months[at] + months_covered(text or ""))
        )
        # One area may report by the quarter, and another by the month.
        covers.append(any(all(column[at] in (None, column[n]) for column in labels if column) for n in within))
    remedy = "Delete it if it is their total, or give it the date of one day."
    rows.refuse(covers, "has a quarter or a year that covers other rows,", remedy)


def read_actuals(
    database: Database, folder: Path, path: str, given: DatedFormat | None, products: dated.Products, mass_unit: str
) -> tuple[Actuals, dated.DatedRows]:
    known = vocabulary(["date"], [*(name for names in _NAMES.values() for name in names), *products])
    request = Request(folder, path, "file_formats.actuals", given or DatedFormat.model_validate({}), known)
    tonnages, quantities = {key: names[0] for key, names in _NAMES.items()}, dated.product_keys(products)
    purposes = tonnages | quantities | {"area_name": "area", "phase_name": "phase"}
    rows = dated.read_dated(database, request, lambda header, _: _columns(header, products), purposes, False)
    table, values = rows.table, {}
    labels = _labels(rows)
    _require_no_overlap(rows, labels)
    depleted = rows.values["tonnes"]
    rows.refuse(np.isnan(depleted), f"column {table.name_of('tonnes')!r} has no value", "Give it, even if 0.")
    if message := wrong_total(table, [float(depleted.sum())], len(rows.dates)):
        raise InputError(message)
    for key, column in rows.values.items():
        rows.refuse(column < 0, f"column {table.name_of(key)!r} is negative", "Fix the value.", column)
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
    return Actuals(rows.dates, dated.by_key(values, tonnages), dated.by_key(values, quantities), *labels), rows


def empty_cells(rows: dated.DatedRows) -> tuple[int, str]:
    """How many rows leave empty a column that others fill, and where."""
    empty = {key: np.isnan(column) for key, column in rows.values.items() if not np.isnan(column).all()}
    lines = sorted({rows.lines[at] for gaps in empty.values() for at in np.flatnonzero(gaps)})
    names = listing(rows.table.name_of(key) for key, gaps in empty.items() if gaps.any())
    return len(lines), f"column {names} has no value in {rows.table.places(len(lines), lines)}"
