"""DataFrames in place of input paths, for configurations that are given as a mapping."""

import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orecut.config.paths import named_path
from orecut.errors import InputError


def _is_frame(value: Any) -> bool:
    """Pandas, Polars, Arrow and DuckDB all offer Arrow's stream interface."""
    return hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns")


def _from_pandas(frame: Any) -> Any:
    import pyarrow as pa

    # Dates and block ids are often the index.
    frame = (
        frame.reset_index(allow_duplicates=True) if any(frame.index.names) or frame.index.dtype.kind == "M" else frame
    )
    columns = []
    for _, column in frame.items():
        try:
            plain = column.dtype.kind in "iuf" or pa.types.is_floating(pa.array(column, from_pandas=True).type)
        except (pa.ArrowException, OverflowError):
            plain = False
        # As text, a column of mixed values, periods or local times is read as it is shown.
        columns.append(pa.array(column if plain else column.astype(str).where(column.notna()), from_pandas=True))
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    return pa.table(columns, names=names)


def _from_arrow(frame: Any) -> Any:
    """Parquet takes no string views, which Polars uses for the labels of its categories."""
    import pyarrow as pa

    table = pa.table(frame)
    for at, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
            chunks = [each.dictionary.cast(pa.large_string()).take(each.indices) for each in column.chunks]
            table = table.set_column(at, table.column_names[at], pa.chunked_array(chunks, pa.large_string()))
    return table


def _store(frame: Any, name: str, folder: Path) -> str:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = folder.absolute() / f"{uuid.uuid4().hex}.parquet"
    try:
        pq.write_table(_from_pandas(frame) if hasattr(frame, "iloc") else _from_arrow(frame), file, compression="lz4")
    except pa.ArrowException as error:
        raise InputError(f"{name}: cannot be read ({error}). Keep only columns of numbers, text and dates.") from None
    return named_path(name, str(file))


def with_stored_frames(configuration: Mapping[str, Any], folder: Path, within: str = "") -> dict[str, Any]:
    """The configuration with each DataFrame written into `folder`, and a path named after its key in its place.

    `source = frame` stands for `source.path = frame`. The folder must last until planning ends.
    """
    stored = {}
    for key, value in configuration.items():
        if _is_frame(value):
            path = _store(value, f"DataFrame {within}{key}", folder)
            value = {"path": path} if str(key).rpartition(".")[2] == "source" else path
        elif isinstance(value, Mapping):
            value = with_stored_frames(value, folder, f"{within}{key}.")
        stored[key] = value
    return stored
