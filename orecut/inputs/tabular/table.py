"""The columns that are wanted from a file, typed, in DuckDB. Every table that orecut reads comes through here."""

import json
import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from typing import Any

import duckdb

from orecut.errors import InputError
from orecut.inputs.cache import Cache, Entry
from orecut.inputs.database import Database, file_pattern
from orecut.inputs.sources.fetch import LocalFile, fetch_table
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.footer import TOTAL
from orecut.inputs.tabular.formats.parquet import damaged_parquet
from orecut.inputs.tabular.formats.sheet_cells import require_one_format
from orecut.inputs.tabular.formats.table_file import Request, open_table
from orecut.inputs.tabular.formats.text import require_unchanged, stamp
from orecut.inputs.tabular.header import EXAMPLES, Header, places
from orecut.inputs.tabular.header_units import grade_units
from orecut.inputs.tabular.typed_columns import MAX_ROWS_COPIED, Columns, Totals, copy_columns, wrong_width
from orecut.sql import statement


@dataclass
class Table:
    """`rows` is a relation of `line` and the columns under their keys, without empty rows or those with `errors`."""

    database: Database
    request: Request
    local: LocalFile
    header: Header
    columns: Columns
    sha256: str
    encoding: str
    totals: Totals
    name: str
    rows: str = ""
    invalid_rows: int = 0
    errors: str = ""
    entry: Entry | None = None
    scanned: tuple[int, ...] = ()  # the stamp of a file that is read again by every query
    _results: dict[str, list[Any]] = field(default_factory=dict)

    def query(self, query: str) -> list[Any]:
        """The rows of a small summary, calculated once."""
        if query not in self._results:
            stored = self.cached(query, lambda: json.dumps(self.run(query, lambda rows: rows.fetchall())).encode())
            self._results[query] = json.loads(stored)
        return self._results[query]

    def cached(self, key: str, calculate: Callable[[], bytes]) -> bytes:
        """What an earlier run calculated from the same file and settings, if it was kept."""
        if self.entry and (kept := self.entry.get(key)):
            return kept
        value = calculate()
        if self.entry:
            self.entry.put(key, value)
        return value

    def run(self, query: str, fetch: Callable[[duckdb.DuckDBPyConnection], Any]) -> Any:
        try:
            with self.database.within_memory(self.header.path):
                return fetch(self.database.connection.execute(query))
        except (duckdb.IOException, duckdb.InvalidInputException) as error:
            if self.scanned:
                raise damaged_parquet(self.header.path, error) from None
            raise
        finally:
            self.require_unchanged()

    def require_unchanged(self) -> None:
        if self.scanned and not self.local.private:
            require_unchanged(self.local.path, self.header.path, self.scanned)

    def require_valid(self) -> None:
        if self.errors:
            raise InputError(self.errors)

    def name_of(self, key: str) -> str:
        return self.header.names[self.columns[key].index]

    def places(self, count: int, lines: Sequence[int], values: Sequence[object] = ()) -> str:
        return places("column" if self.header.turned else "line" if self.encoding else "row", count, lines, values)


def read_table(
    database: Database,
    request: Request,
    choose: Callable[[Header], Columns],
    name: str = "cells",
    wanted: str = "true",
    cache: Cache | None = None,
) -> Table:
    """`choose` picks the columns. A cell that cannot be read is an error only in a row that is `wanted`."""
    downloads = cache.folder if cache else None
    local = fetch_table(database, request.folder, request.path, request.given, request.key, downloads)
    before = stamp(local.path) if local.path.is_file() else ()
    table = _reuse(database, request, local, choose, name, cache) if cache and before else None
    if table is None:
        file = open_table(database, request, local)
        columns = choose(file.header)
        for column in columns.values():
            if file.sheet_rows and column.unit == "%":
                require_one_format(file.header, file.sheet_rows, file.first_line, column.index)
        view, totals = copy_columns(database, request.given, file, columns, name)
        table = Table(database, request, local, file.header, columns, file.sha256, file.encoding, totals, name)
        view = view if file.location == local.path else ""  # a converted copy ends with this run
        table.scanned = before if view else ()
        require_unchanged(local.path, local.name, before)
        if cache:
            _store(table, view, cache)
    _find_errors(table, wanted)
    return table


def _reuse(
    database: Database, request: Request, local: LocalFile, choose: Callable[[Header], Columns], name: str, cache: Cache
) -> Table | None:
    before, digest = stamp(local.path), local.digest()
    entry = cache.entry(digest)
    if not (cached := entry.get("table")):
        return None
    facts = json.loads(cached)
    if not facts["query"] and not entry.has_rows(facts["rows_sha256"]):
        return None
    # JSON keeps numbered keys as text. `choose` gets a copy, as the notes that it adds are stored already.
    keys = ("units", "defaults", "shown_in", "sample")
    numbered = {key: {int(at): value for at, value in facts["header"][key].items()} for key in keys}
    header = Header(**facts["header"] | numbered)
    columns = choose(deepcopy(header))
    totals = [(value, digit) for value, digit in facts["totals"]]
    table = Table(database, request, local, header, columns, digest, facts["encoding"], totals, name, entry=entry)
    if facts["query"]:
        table.scanned = before
        query = facts["query"].replace(facts["location"], file_pattern(local.path))
    else:
        query = f"FROM read_parquet({file_pattern(entry.rows)}, hive_partitioning = false)"
    database.connection.execute(f"CREATE {'TABLE' if facts['small'] else 'VIEW'} {name} AS {query}")
    return table


def _store(table: Table, query: str, cache: Cache) -> None:
    entry, connection = cache.entry(table.sha256), table.database.connection
    rows_sha256 = "" if query else entry.put_rows(connection, table.name)
    facts = {
        "header": asdict(table.header),
        "encoding": table.encoding,
        "totals": table.totals,
        "query": query,
        "location": file_pattern(table.local.path),
        "small": not query and table.query(f"SELECT count(*) FROM {table.name}")[0][0] <= MAX_ROWS_COPIED,
        "rows_sha256": rows_sha256,
    }
    entry.put("table", json.dumps(facts).encode())
    table.entry = entry


def _find_errors(table: Table, wanted: str) -> None:
    found = table.query(statement("inputs/row_errors", cells=table.name, wanted=wanted, examples=EXAMPLES))
    messages: dict[str, str] = {}
    for kind, count, lines, errors in found:
        texts = [repr(error.partition(":")[2].strip()) for error in errors]
        if kind in ("short", "long"):
            cause, remedy = wrong_width(table.header, more=kind == "long")
            raise InputError(f"{table.header.path}: {cause}, in {table.places(count, lines)}. {remedy}")
        if kind == "empty":
            continue
        table.invalid_rows += count
        if kind == "total" or all(re.fullmatch(TOTAL, text, re.IGNORECASE) for text in texts):
            cause, remedy = "has a total among its rows", "Delete it: only one, below the last row, is skipped."
        else:
            cause, remedy = _unreadable(table.header, list(table.columns.values())[int(kind)], texts)
        messages.setdefault(cause, f"{table.header.path}: {cause}, in {table.places(count, lines, texts)}. {remedy}")
    table.errors = "\n".join(list(messages.values())[:EXAMPLES])
    valid = "error IS NULL" if messages else "error IS NULL OR error <> 'empty'"
    table.rows = f"(FROM {table.name} WHERE {valid})" if found else table.name


def _is_foreign(unit: str, column: Column) -> bool:
    return column.size != "any" and unit != "%" and bool(grade_units(unit)) and not re.fullmatch(column.unit, unit)


def _unreadable(header: Header, column: Column, texts: list[str]) -> tuple[str, str]:
    name, key = f"column {header.names[column.index]!r}", header.key
    if column.kind == "flag":
        remedy = "Write 1 or 0, true or false, or yes or no."
        if all(re.fullmatch(r"'[\d.,]+ ?%?'", text) for text in texts):
            remedy += f" For a share, give the part of each block that is left, and name it in {key}.columns.fraction."
        return f"{name} is neither yes nor no", remedy
    units = {found[1] for text in texts if (found := re.search(r"\d\s*([^\d\s']+)'$", text))}
    if column.unit and (foreign := [each for each in sorted(units) if _is_foreign(each, column)]):
        return f"{name} is in {foreign[0]}, which is not its grade_unit", "Fix the cell, or the product's grade_unit."
    if column.kind in ("from", "to"):
        return f"{name} is not a grade range", "Write it like 0.1-0.2, <0.1 or >1.4, in a cell formatted as text."
    if all(re.fullmatch(r"'[-+]?(inf(inity)?|[\d.]+e\+?\d{3,})'", text, re.IGNORECASE) for text in texts):
        return f"{name} is infinite", "Give a number, or leave the cell empty for no value."
    if column.required:
        return f"{name} is not a number", "Every row needs one here: fix or delete the row."
    if any("%" in text for text in texts):
        return f"{name} is not in percent, but holds one", "Fix the cell, or the product's grade_unit."
    if all(re.fullmatch(r"'-?[\d., ]+'", text) and re.search("[.,]", text) for text in texts):
        return f"{name} is not a number as the others are written", f"Use one decimal mark, or set {key}.decimal_mark."
    return f"{name} is not a number", f"Fix the cell, or if it means no value, list it in {key}.missing."
