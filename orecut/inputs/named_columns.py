"""Any columns of a loaded file, by name and in every row, for a site's expectations. The plan may not use them."""

from collections.abc import Mapping

from orecut.errors import InputError
from orecut.inputs.tabular.cells import Column
from orecut.inputs.tabular.formats.table_file import open_table
from orecut.inputs.tabular.table import Table
from orecut.inputs.tabular.typed_columns import Columns, copy_columns


def find_column(table: Table, aliases: Mapping[str, str], name: str) -> int | None:
    """By the file's name for it, in any letter case, or else by its product or role, such as `au` or `tonnes`."""
    names = table.header.names
    if name in names:
        return names.index(name)
    alike = [at for at, own in enumerate(names) if own.casefold() == name.casefold()]
    column = table.columns.get(aliases.get(name, name))
    return alike[0] if alike else column.index if column else None


def named_columns(table: Table, wanted: Mapping[str, int]) -> tuple[str, dict[str, str]]:
    """A relation with `line`, and SQL for each wanted column's values: numbers if all are, and otherwise text."""
    values = {column.index: key for key, column in table.columns.items() if column.kind in ("number", "coordinate")}
    rows = table.rows
    if unread := sorted(set(wanted.values()) - values.keys()):
        extra = {f"{kind}_{at}": Column(at, kind) for at in unread for kind in ("code", "text")}
        rows, mark = _read_again(table, extra)
        values |= {at: _typed(table, rows, f"code_{at}", f"text_{at}", mark) for at in unread}
    return rows, {name: values[at] for name, at in wanted.items()}


def _read_again(table: Table, extra: Columns) -> tuple[str, str]:
    """The rows with these columns too, and their decimal mark."""
    file, name = open_table(table.database, table.request, table.local), table.database.new_name()
    if file.sha256 != table.sha256:
        raise InputError(f"{table.header.path}: changed while it was being read. Run again once it is in place.")
    copy_columns(table.database, table.request.given, file, table.columns | extra, name)
    return f"(FROM {name} WHERE error IS DISTINCT FROM 'empty')", file.decimal_mark or "."


def _typed(table: Table, rows: str, code: str, text: str, mark: str) -> str:
    """`code` is NULL where a cell means no value. Only a column of numbers is taken to have such cells."""
    number = f"try_cast(replace({code}, ',', '.') AS DOUBLE)" if mark == "," else f"try_cast({code} AS DOUBLE)"
    whole = f"bool_and(coalesce({number} % 1 = 0 AND abs({number}) < 1e15, false))"
    tests = f"count({code}) = count({number}), {whole}, bool_and(lower({code}) IN ('true', 'false'))"
    ((numeric, integer, boolean),) = table.run(f"SELECT {tests} FROM {rows}", lambda found: found.fetchall())
    if numeric:
        return f"{number}::BIGINT" if integer else number
    return f"{code}::BOOLEAN" if boolean else f"nullif({text}, '')"
