"""The columns that are wanted from a file, typed, in DuckDB. Every table that orecut reads comes through here."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import duckdb

from orecut.errors import InputError
from orecut.inputs.cache import Cache, Entry
from orecut.inputs.database import Database
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.footer import TOTAL
from orecut.inputs.tabular.formats.sheet_cells import require_one_format
from orecut.inputs.tabular.formats.table_file import Request, damaged_parquet, file_pattern, open_table
from orecut.inputs.tabular.formats.text import file_hash, require_unchanged, stamp
from orecut.inputs.tabular.header import EXAMPLES, Header, places
from orecut.inputs.tabular.header_units import grade_units
from orecut.inputs.tabular.typed_columns import MOST_ROWS_COPIED, Columns, copy_columns, wrong_width
from orecut.sql import statement


@dataclass
class Table:
    """`rows` is a relation of `line` and the columns under their keys, without empty rows or those with `flaws`."""

    database: Database
    request: Request
    header: Header
    columns: Columns
    sha256: str
    encoding: str
    totals: list[tuple[float, float]]  # what a TOTAL row may give for the tonnes, each with its last digit's worth
    name: str
    rows: str = ""
    flawed_rows: int = 0
    flaws: str = ""
    entry: Entry | None = None
    scanned: tuple[int, ...] = ()  # the stamp of a file that is read again by every query
    _answers: dict[str, list[Any]] = field(default_factory=dict)

    def ask(self, query: str) -> list[Any]:
        """The rows of a small summary, worked out once."""
        if query not in self._answers:
            kept = self.entry.fetch(query) if self.entry else None
            self._answers[query] = json.loads(kept) if kept else self.run(query, lambda rows: rows.fetchall())
            if self.entry and not kept:
                self.entry.keep(query, json.dumps(self._answers[query]).encode())
        return self._answers[query]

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
        if self.scanned:
            require_unchanged(self.request.folder / self.request.path, self.header.path, self.scanned)

    def require_sound(self) -> None:
        if self.flaws:
            raise InputError(self.flaws)

    def name_of(self, key: str) -> str:
        return self.header.names[self.columns[key].index]

    def places(self, count: int, lines: Sequence[int], values: Sequence[object] = ()) -> str:
        return places("line" if self.encoding else "row", count, lines, values)


def read_table(
    database: Database,
    request: Request,
    choose: Callable[[Header], Columns],
    name: str = "cells",
    wanted: str = "true",
    cache: Cache | None = None,
) -> Table:
    """`choose` picks the columns. A cell that cannot be read is a flaw only in a row that is `wanted`."""
    path = request.folder / request.path
    table = _reuse(database, request, choose, name, cache) if cache else None
    if table is None:
        before = stamp(path) if path.is_file() else ()
        file = open_table(database, request)
        columns = choose(file.header)
        for column in columns.values():
            if file.sheet_rows and column.unit == "%":
                require_one_format(file.header, file.sheet_rows, file.first_line, column.index)
        copied = copy_columns(database, request, file, columns, name)
        table = Table(database, request, file.header, columns, file.sha256, file.encoding, copied.totals, name)
        if copied.view:
            table.scanned = before
        elif file.types:
            require_unchanged(path, request.path, before)
        if cache:
            _store(table, copied.view, cache)
    _find_flaws(table, wanted)
    return table


def _reuse(
    database: Database, request: Request, choose: Callable[[Header], Columns], name: str, cache: Cache
) -> Table | None:
    path = request.folder / request.path
    if not path.is_file():
        return None
    before, digest = stamp(path), file_hash(path, request.path)
    entry = cache.entry(digest)
    if not (kept := entry.fetch("table")):
        return None
    facts = json.loads(kept)
    if not facts["query"] and not entry.has_rows(facts["rows_sha256"]):
        return None
    header = Header.from_json(facts["header"])
    columns = choose(Header.from_json(facts["header"]))
    totals = [(value, digit) for value, digit in facts["totals"]]
    table = Table(database, request, header, columns, digest, facts["encoding"], totals, name, entry=entry)
    if facts["query"]:
        table.scanned = before
        query = facts["query"].replace(facts["location"], file_pattern(path))
    else:
        query = f"FROM read_parquet({file_pattern(entry.rows)}, hive_partitioning = false)"
    database.connection.execute(f"CREATE {'TABLE' if facts['small'] else 'VIEW'} {name} AS {query}")
    return table


def _store(table: Table, query: str, cache: Cache) -> None:
    entry, connection = cache.entry(table.sha256), table.database.connection
    rows_sha256 = "" if query else entry.keep_rows(connection, table.name)
    facts = {
        "header": asdict(replace(table.header, sample={})),
        "encoding": table.encoding,
        "totals": table.totals,
        "query": query,
        "location": file_pattern(table.request.folder / table.request.path),
        "small": not query and table.ask(f"SELECT count(*) FROM {table.name}")[0][0] <= MOST_ROWS_COPIED,
        "rows_sha256": rows_sha256,
    }
    entry.keep("table", json.dumps(facts).encode())
    table.entry = entry


def _find_flaws(table: Table, wanted: str) -> None:
    found = table.ask(statement("inputs/flaws", cells=table.name, wanted=wanted, examples=EXAMPLES))
    table.rows = f"(FROM {table.name} WHERE flaw IS NULL OR flaw <> 'empty')" if found else table.name
    messages, columns, told = [], list(table.columns.values()), set()
    for kind, count, lines, flaws in found:
        texts = [repr(flaw.partition(":")[2].strip()) for flaw in flaws]
        if kind in ("short", "long"):
            cause, remedy = wrong_width(table.header, more=kind == "long")
            raise InputError(f"{table.header.path}: {cause}, in {table.places(count, lines)}. {remedy}")
        if kind == "empty":
            continue
        table.flawed_rows += count
        if kind == "total" or all(re.fullmatch(TOTAL, text, re.IGNORECASE) for text in texts):
            cause, remedy = "has a total among its rows", "Delete it: only one, below the last row, is passed over."
        else:
            cause, remedy = _unreadable(table.header, columns[int(kind)], texts)
        if cause not in told:
            messages.append(f"{table.header.path}: {cause}, in {table.places(count, lines, texts)}. {remedy}")
        told.add(cause)
    table.flaws = "\n".join(messages[:EXAMPLES])
    if messages:
        table.rows = f"(FROM {table.name} WHERE flaw IS NULL)"


def _is_foreign(unit: str, column: Column) -> bool:
    return column.size != "any" and unit != "%" and bool(grade_units(unit)) and not re.fullmatch(column.unit, unit)


def _unreadable(header: Header, column: Column, texts: list[str]) -> tuple[str, str]:
    name, key = f"column {header.names[column.index]!r}", header.key
    if column.kind == "flag":
        return f"{name} is neither yes nor no", "Write 1 or 0, true or false, or yes or no."
    units = {found[1] for text in texts if (found := re.search(r"\d\s*([^\d\s']+)'$", text))}
    if column.unit and (foreign := [each for each in sorted(units) if _is_foreign(each, column)]):
        return f"{name} is in {foreign[0]}, which is not its grade_unit", "Mend the cell, or the product's grade_unit."
    if column.kind in ("from", "to"):
        return f"{name} is not a grade range", "Write it like 0.1-0.2, <0.1 or >1.4, in a cell formatted as text."
    if all(re.fullmatch(r"'[-+]?(inf(inity)?|[\d.]+e\+?\d{3,})'", text, re.IGNORECASE) for text in texts):
        return f"{name} is infinite", "Give a number, or leave the cell empty for no value."
    if column.required:
        return f"{name} is not a number", "Every row needs one here: mend or delete the row."
    if any("%" in text for text in texts):
        return f"{name} is not in percent, but holds one", "Mend the cell, or the product's grade_unit."
    if all(re.fullmatch(r"'-?[\d., ]+'", text) and re.search("[.,]", text) for text in texts):
        return f"{name} is not a number as the others are written", f"Use one decimal mark, or set {key}.decimal_mark."
    return f"{name} is not a number", f"Mend the cell, or if it means no value, list it in {key}.missing."
