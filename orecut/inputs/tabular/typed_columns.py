"""From a file's scan to a relation of typed columns, each row with its line and any error."""

import re
from dataclasses import replace

import duckdb

from orecut.config.schema.files import FileFormat
from orecut.inputs.database import Database
from orecut.inputs.tabular.cells import PADDING, CellParser, Column
from orecut.inputs.tabular.decimal_mark import decimal_mark
from orecut.inputs.tabular.footer import GROUP_TOTAL, TOTAL
from orecut.inputs.tabular.formats.base import TableFile
from orecut.inputs.tabular.formats.parquet import damaged_parquet
from orecut.inputs.tabular.formats.text import line_too_long
from orecut.inputs.tabular.header import Header
from orecut.inputs.tabular.layout import Row
from orecut.sql import literal, statement

# A larger Parquet file is scanned in place, each time, which takes no memory.
MAX_ROWS_COPIED = 2_000_000
# Longer text is first tried as plain numbers, which is a third quicker.
MIN_ROWS_FAST_PATH = 100_000

Columns = dict[str, Column]
Totals = list[tuple[float, float]]  # what a TOTAL row may give for the tonnes, each with its last digit's value


def copy_columns(
    database: Database, given: FileFormat, file: TableFile, columns: Columns, name: str
) -> tuple[str, Totals]:
    """Makes the relation `name`. Returns its query, if it is only a view of the user's file, and the totals."""
    view, copied = "", "*"
    try:
        with database.within_memory(file.header.path):
            parser = CellParser(file, given, decimal_mark(database, file, given, columns))
            if file.types and file.rows > MAX_ROWS_COPIED:
                cells = {f"c{column.index}": column for column in columns.values()}
                ordinary = _ordinary_columns(database, parser, cells, file.scan())
                parser = replace(parser, exact_singles=False, ordinary=ordinary)
                view = _query(parser, columns, numbered=True)
            elif plain := _copied_as_plain_numbers(database, parser, columns, name):
                copied = plain
            else:
                _copy(database, parser, columns, name)
            numbered = view or f"SELECT rowid + {file.first_line} AS line, {copied} FROM {name}_copy"
            database.connection.execute(f"CREATE VIEW {name} AS {numbered}")
    except (duckdb.BinderException, duckdb.ParserException):
        raise
    except (duckdb.Error, UnicodeError) as error:
        raise damaged_parquet(file.header.path, error) if file.types else _unsplittable(file, error) from None
    finally:
        if not (file.types or file.in_place):
            file.location.unlink()
    file.decimal_mark = parser.mark
    if parser.mark == ",":
        file.header.layout += ", with decimal commas"
    return view, _totals(database, parser, columns.get("tonnes"))


def _ordinary_columns(database: Database, parser: CellParser, cells: Columns, rows: str) -> frozenset[Column]:
    """Those with no code or error in any cell. One pass here saves testing each cell in every later query."""
    tests = {column: test for cell, column in cells.items() if (test := parser.is_ordinary(column, cell))}
    if not tests:
        return frozenset()
    (found,) = database.connection.execute(f"SELECT {', '.join(tests.values())} FROM {rows}").fetchall()
    return frozenset(column for column, ordinary in zip(tests, found, strict=True) if ordinary)


def _copy(database: Database, parser: CellParser, columns: Columns, name: str, valid: bool = False) -> None:
    """If the rows must all be `valid`, the copy stops at the first that is not, and keeps no text for errors."""
    query, file = _query(parser, columns, numbered=False), parser.file
    if valid:
        query = f"SELECT * EXCLUDE error, CASE WHEN error IS NULL THEN true ELSE error('') END AS valid FROM ({query})"
    ((rows,),) = database.connection.execute(f"CREATE OR REPLACE TABLE {name}_copy AS {query}").fetchall()
    if rows != file.rows:
        raise file.header.error(f"gave {rows:,} rows from {file.rows:,} lines. Check its quotation marks.")


def _copied_as_plain_numbers(database: Database, parser: CellParser, columns: Columns, name: str) -> str:
    """SQL for the columns of the copy. It is empty if any cell in the file must be left to the reading as text."""
    file = parser.file
    if file.types or file.rows <= MIN_ROWS_FAST_PATH or parser.mark != "." or file.untidy:
        return ""
    texts = {column.index for column in columns.values() if not column.numeric}
    numbers = {column.index for column in columns.values()} - texts
    types = ["DOUBLE" if at in numbers else "VARCHAR" for at in range(len(file.header.names))]
    parser = replace(parser, file=replace(file, types=types))
    # Numbers are copied untested, since the extremes of the copy show which columns need a second look.
    plain = {key: each for key, each in columns.items() if each.index in numbers and each.kind not in ("from", "to")}
    codes = {key: each for key, each in columns.items() if each.kind == "code"}
    try:
        _copy(database, replace(parser, ordinary=frozenset((plain | codes).values())), columns, name, valid=True)
        for key, column in codes.items():
            _standardise(database, parser, f"{name}_copy", key, column, placed="x" in columns)
    except (duckdb.ConversionException, duckdb.InvalidInputException):
        return ""
    ordinary = _ordinary_columns(database, parser, plain, f"{name}_copy")
    readings = {key: parser.reading(column, key) for key, column in plain.items() if column not in ordinary}
    invalid = " OR ".join(f"({parser.invalid(plain[key], read)})" for key, read in readings.items())
    if invalid and database.connection.execute(f"FROM {name}_copy WHERE {invalid} LIMIT 1").fetchall():
        return ""
    values = (f"{parser.value(plain[key], readings[key])} AS {key}" if key in readings else key for key in columns)
    return ", ".join([*values, "NULL::VARCHAR AS error"])


def _standardise(database: Database, parser: CellParser, copy: str, key: str, column: Column, placed: bool) -> None:
    """Respells a column of codes, by its few distinct values. It raises an error at a total, as the copy does."""
    cell = f"c{column.index}"
    standard = f"CASE WHEN {_is_total(cell, placed)} THEN error('') ELSE {parser.value(column, 'read')} END"
    values = f"SELECT *, {parser.reading(column, cell)} AS read FROM (SELECT DISTINCT {key} AS {cell} FROM {copy})"
    spellings = f"SELECT {cell} AS written, {standard} AS meant FROM ({values})"
    changes = f"FROM ({spellings}) WHERE meant IS DISTINCT FROM written"
    if database.connection.execute(f"CREATE OR REPLACE TABLE changes AS {changes}").fetchall()[0][0]:
        database.connection.execute(f"UPDATE {copy} SET {key} = meant FROM changes WHERE {key} = written")


def _is_total(label: str, placed: bool) -> str:
    """The cheap tests come first. A total has no coordinates, so a model that has them needs no more."""
    total = f"{label} >= 'A' AND regexp_full_match(lower({label}), {literal(TOTAL)})"
    ends = f"(ends_with({label}, 'otal') OR ends_with({label}, 'OTAL'))"
    return total if placed else f"({total}) OR ({ends} AND regexp_full_match(lower({label}), {literal(GROUP_TOTAL)}))"


def _error_cases(parser: CellParser, columns: Columns) -> list[str]:
    file = parser.file
    cases = []
    if not file.types:
        used = sorted({0, *(column.index for column in columns.values())})
        last = max(at for at, name in enumerate(file.header.names) if name or at in used)
        every = ", ".join(f"c{at}" for at in sorted({*used, 1} if len(file.header.names) > 1 else used))
        cases += [
            f"WHEN c0 < '!' AND trim(concat({every}), {literal(PADDING)}) = '' THEN 'empty'",
            f"WHEN c{last} IS NULL THEN 'short'",
            "WHEN surplus <> '' AND trim(surplus) <> '' THEN 'long'",
        ]
    elif file.separator:
        nulls = (f"p{at} IS NULL" for at, column in enumerate(columns.values()) if column.numeric)
        # The extremes of a coordinate show an empty row.
        if not any(column.required and column in parser.ordinary for column in columns.values()):
            cases.append(f"WHEN {' AND '.join(nulls)} THEN 'empty'")
        # The quick reading cannot tell a dash from nothing, and a filter may.
        cases += [f"WHEN c{each.index} = '' THEN 'empty'" for each in columns.values() if each.kind == "label"]
    if file.separator:
        # A subtotal whose label is in no column of numbers would otherwise be counted.
        for at in {0, *(column.index for key, column in columns.items() if key == "phase")}:
            if not any(each.index == at and (each.numeric or each in parser.ordinary) for each in columns.values()):
                cases.append(f"WHEN {_is_total(f'c{at}', placed='x' in columns)} THEN 'total:' || c{at}")
    for at, column in enumerate(columns.values()):
        if invalid := parser.invalid(column, f"v{at}"):
            cases.append(f"WHEN {invalid} THEN '{at}:' || left(coalesce({parser.cell(column)}, ''), 40)")
    return cases or ["WHEN false THEN ''"]


def _query(parser: CellParser, columns: Columns, numbered: bool) -> str:
    each = list(enumerate(columns.values()))
    values = [f"{parser.value(column, f'v{at}')} AS {key}" for (at, column), key in zip(each, columns, strict=True)]
    casts = [f"{parser.cast(column)} AS p{at}" for at, column in each]
    return statement(
        "inputs/cells",
        values=", ".join(["line"] * numbered + values),
        errors="\n".join(_error_cases(parser, columns)),
        readings=", ".join(f"{parser.reading(column, f'p{at}')} AS v{at}" for at, column in each),
        casts=", ".join(["file_row_number + 1 AS line"] * numbered + casts),
        scan=parser.file.scan(),
    )


def wrong_width(header: Header, more: bool) -> tuple[str, str]:
    width = Row(header.names).width
    if more:
        remedy = "Look for a decimal comma, a thousands separator or text that needs quotation marks."
        return f"has more fields than the {width} that are named", remedy
    return f"has fields missing, of the {width} that are named", "If the file was cut short, export it again."


def _unsplittable(file: TableFile, error: Exception) -> Exception:
    message = str(error)
    if not (found := re.search(r"CSV Error on Line: (\d+)", message)):
        return file.header.error("cannot be split into columns. Check its quotation marks, or export it again.")
    if "Maximum line size" in message:
        return line_too_long(file.header.path)
    line = int(found[1]) + (0 if file.in_place else file.first_line - 1)
    if "Expected Number of Columns" in message:
        cause, remedy = wrong_width(file.header, more=True)
        return file.header.error(f"line {line} {cause}. {remedy}")
    return file.header.error(f"a quotation mark is not closed, on line {line} or soon after. Close or remove it.")


def _totals(database: Database, parser: CellParser, tonnes: Column | None) -> Totals:
    cells = parser.file.total
    if not cells or tonnes is None:
        return []
    # In a row of fewer fields, any number may be the tonnes.
    named = sum(map(bool, parser.file.header.names))
    texts = [cells[tonnes.index]] if len(cells) >= named > tonnes.index else cells
    numbers = ", ".join(parser.parsed(literal(text), parser.plain(literal(text)), tonnes) for text in texts)
    (values,) = database.connection.execute(f"SELECT {numbers}").fetchall()
    return [
        (value, 10.0 ** -len(re.sub(r"\D.*", "", text.partition(parser.mark)[2])))
        for text, value in zip(texts, values, strict=True)
        if value is not None and abs(value) < float("inf")
    ]
