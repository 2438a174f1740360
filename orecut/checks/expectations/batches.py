"""Expectations on a table in DuckDB, a batch of rows at a time, with the verdicts that the whole table would give."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection

from orecut.checks.expectations.library import Json, crash_of, library_version, validate_frame
from orecut.checks.rules import TableColumns

if TYPE_CHECKING:
    import pandas as pd

_BATCH_VECTORS = 500  # DuckDB's vectors hold 2,048 rows
_MOST_EXAMPLES = 20  # as in Great Expectations


def _frames(source: TableColumns, connection: DuckDBPyConnection, whole: bool) -> Iterator["pd.DataFrame"]:
    """Indexed by line. There is at least one, even for no rows."""
    frame = connection.fetch_df() if whole else connection.fetch_df_chunk(_BATCH_VECTORS)
    while True:
        yield frame.set_index("line").rename_axis(None).set_axis(list(source.columns), axis="columns")
        if whole or (frame := connection.fetch_df_chunk(_BATCH_VECTORS)).empty:
            return


def validate_columns(
    source: TableColumns, configs: Sequence[Json], whole: bool = False, parameters: Mapping[str, Any] | None = None
) -> list[Json]:
    """A result for each expectation. Unless the columns are taken `whole`, each must judge every row by itself."""
    columns = ", ".join(["line", *(f"{value} AS value_{at}" for at, value in enumerate(source.columns.values()))])
    query = f"SELECT {columns} FROM {source.rows}{' ORDER BY line' * whole}"

    def validate(connection: DuckDBPyConnection) -> list[Json]:
        frames = _frames(source, connection, whole)
        batches = [validate_frame(frame, configs, parameters=parameters) for frame in frames]
        return [_combined(parts) for parts in zip(*batches, strict=True)]

    key = json.dumps([library_version(), query, list(source.columns), configs, parameters])
    results: list[Json] = json.loads(
        source.table.cached(key, lambda: json.dumps(source.table.run(query, validate)).encode())
    )
    return results


def _percent(part: int, whole: int) -> float | None:
    return 100 * part / whole if whole else None


def _combined(parts: Sequence[Json]) -> Json:
    """One result from those of the batches. `mostly` is a share of all the rows, so no batch's verdict counts."""
    if len(parts) == 1 or any(map(crash_of, parts)):
        return next(filter(crash_of, parts), parts[0])
    details = [part["result"] for part in parts]
    rows, missing, unexpected = (
        sum(each.get(key) or 0 for each in details) for key in ("element_count", "missing_count", "unexpected_count")
    )
    judged = rows - missing
    result: Json = {"element_count": rows, "unexpected_count": unexpected}
    result["unexpected_percent"] = _percent(unexpected, judged)
    if any("missing_count" in each for each in details):
        result |= {"missing_count": missing, "missing_percent": _percent(missing, rows)}
        result["unexpected_percent_total"] = _percent(unexpected, rows)
        result["unexpected_percent_nonmissing"] = result["unexpected_percent"]
    for key in ("partial_unexpected_list", "partial_unexpected_index_list"):
        result[key] = [value for each in details for value in each.get(key) or ()][:_MOST_EXAMPLES]
    examples = Counter(map(json.dumps, result["partial_unexpected_list"])).most_common()
    result["partial_unexpected_counts"] = [{"value": json.loads(value), "count": count} for value, count in examples]
    mostly = parts[0]["expectation_config"]["kwargs"].get("mostly", 1)
    return parts[0] | {"result": result, "success": not judged or (judged - unexpected) / judged >= mostly}
