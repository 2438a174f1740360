"""Output tables in memory, as NumPy columns, so that a quick solve needs neither pandas nor pyarrow."""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from orecut.store.schemas import SCHEMAS

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

_Chunk = tuple[int, dict[str, Any]]
_SEQUENCES = (list, tuple, range, np.ndarray)
_NAMES = {name: {column.name for column in schema.columns} for name, schema in SCHEMAS.items()}


class Tables:
    """Rows for any of the output tables. A missing number is NaN here and null once written."""

    def __init__(self) -> None:
        self._chunks: dict[str, list[_Chunk]] = defaultdict(list)

    def add(self, table: str, /, **columns: Any) -> None:
        """Append rows. A single value fills its column, and a column left out is null."""
        if unknown := columns.keys() - _NAMES[table]:
            raise KeyError(f"{table} has no column {sorted(unknown)}")
        lengths = {len(values) for values in columns.values() if isinstance(values, _SEQUENCES)}
        if len(lengths) > 1:
            raise ValueError(f"the columns of {table} differ in length: {sorted(lengths)}")
        if rows := lengths.pop() if lengths else 1:
            self._chunks[table].append((rows, columns))

    def merge(self, other: Tables, /, **labels: Any) -> None:
        """Append all of another's rows, with labels such as `deposit` on the tables that have that column."""
        for table, chunks in other._chunks.items():
            own = {name: label for name, label in labels.items() if name in _NAMES[table]}
            self._chunks[table] += [(rows, columns | own) for rows, columns in chunks]

    def only(self, *tables: str) -> Tables:
        kept = Tables()
        kept._chunks.update({table: list(self._chunks[table]) for table in tables})
        return kept

    def count(self, table: str) -> int:
        return sum(rows for rows, _ in self._chunks[table])

    def columns(self, table: str) -> dict[str, NDArray[Any]]:
        """Numbers as floats, with NaN for null; all else as objects, with None."""
        schema, count, at = SCHEMAS[table].columns, self.count(table), 0
        # One array for all the numbers, as a run of many scenarios reads thousands of short tables.
        numbers = np.full((sum(column.kind == "number" for column in schema), count), np.nan)
        views = iter(numbers)
        filled = {column.name: next(views) if column.kind == "number" else np.full(count, None) for column in schema}
        for rows, columns in self._chunks[table]:
            for name, values in columns.items():
                filled[name][at : at + rows] = values
            at += rows
        numbers[np.isinf(numbers)] = np.nan
        numbers += 0.0  # turns -0.0 into 0.0
        return filled

    def rows(self, table: str) -> list[dict[str, Any]]:
        """Plain Python values, with None for null."""
        columns = self.columns(table)
        plain = [
            np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
            if values.dtype == float
            else [value.item() if isinstance(value, np.generic) else value for value in values]
            for values in columns.values()
        ]
        return [dict(zip(columns, row, strict=True)) for row in zip(*plain, strict=True)]

    def arrow(self, table: str) -> pa.Table:
        import pyarrow as pa

        schema = arrow_schema(table)
        columns = self.columns(table)
        return pa.table([pa.array(columns[field.name], field.type, from_pandas=True) for field in schema], schema)

    def frame(self, table: str) -> pd.DataFrame:
        frame: pd.DataFrame = self.arrow(table).to_pandas()
        return frame


@cache
def arrow_schema(table: str) -> pa.Schema:
    """Types that every dashboard tool reads, with each column's unit and meaning as metadata."""
    import pyarrow as pa

    types = {
        "text": pa.string(),
        "integer": pa.int64(),
        "number": pa.float64(),
        "boolean": pa.bool_(),
        "date": pa.date32(),
    }
    fields = [
        pa.field(column.name, types[column.kind], metadata={"unit": column.unit, "description": column.meaning})
        for column in SCHEMAS[table].columns
    ]
    return pa.schema(fields, metadata={"description": f"One row per {SCHEMAS[table].row}."})
