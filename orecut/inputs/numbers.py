"""A query's result as one array, kept in the cache with the file's other summaries."""

import io

import numpy as np

from orecut.inputs.tabular.table import Table
from orecut.model.arrays import Floats


def numbers_of(table: Table, query: str, reusable: bool = True) -> Floats:
    """By row and column. It is not `reusable` if the query reads more than the file."""

    def calculate() -> bytes:
        columns = table.run(query, lambda rows: rows.fetchnumpy()).values()
        np.save(buffer := io.BytesIO(), np.column_stack(list(columns)).astype(np.float64))
        return buffer.getvalue()

    return np.asarray(np.load(io.BytesIO(table.cached(query, calculate) if reusable else calculate())))
