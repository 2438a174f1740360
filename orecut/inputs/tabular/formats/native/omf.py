"""The block model of an Open Mining Format project, as rows of centroids, sizes and attributes."""

import io
import re
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from orecut.errors import InputError
from orecut.inputs.database import Database
from orecut.inputs.tabular.formats.base import Request, TableFile, require_few_rows
from orecut.inputs.tabular.formats.native import omf1, omf2, omf2_alpha
from orecut.inputs.tabular.formats.native.grids import IDENTITY, GridModel
from orecut.inputs.tabular.formats.parquet import open_parquet
from orecut.inputs.tabular.header import split_unit

_READERS = {"omf1": omf1.read_project, "omf2": omf2.read_project, "omf2_alpha": omf2_alpha.read_project}
_METRES = {
    r"(m|met(er|re)s?)?": 1.0,
    r"ft|feet|foot": 0.3048,
    r"us[ _-]?(survey[ _])?(ft|feet|foot)": 1200 / 3937,
    r"yd|yards?": 0.9144,
    r"km|kilomet(er|re)s?": 1000.0,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}
_GEOMETRY = ("x", "y", "z", "dx", "dy", "dz", "ix", "iy", "iz")
_ROWS_AT_ONCE = 500_000
# To tell the order of cells, there must be this many, and neighbours must differ this much less in one order.
_FEWEST_CELLS, _SMOOTHER = 200, 0.8


def _on_disk(values: pa.Array, path: Path) -> Path:
    table = pa.table({"values": values})
    with pa.ipc.new_file(str(path), table.schema) as writer:
        writer.write_table(table)
    return path


def _fastest_axis(columns: Iterable[pa.ChunkedArray], shape: tuple[int, ...]) -> str | None:
    """Programs that write version 1 disagree on the order of cells. In the right one, neighbours are alike."""
    if sum(count > 1 for count in shape) < 2:
        return "w"
    numbers = (each for each in columns if pa.types.is_floating(each.type) and len(each) >= _FEWEST_CELLS)
    ratios = []
    for column in islice(numbers, 5):
        values = np.nan_to_num(column.to_numpy(), nan=0.0).clip(0, 1e20).astype(np.float32) ** 0.5
        grids = values.reshape(shape, order="F"), values.reshape(shape)
        u, w = (sum(float(np.abs(np.diff(grid, axis=at)).sum()) for at in range(3)) for grid in grids)
        ratios += [u / w] if u and w else []
    ratio = float(np.median(ratios)) if ratios else 1.0
    return "u" if ratio < _SMOOTHER else "w" if ratio > 1 / _SMOOTHER else None


def _geometry(model: GridModel, rows: slice, fastest: str, metres: float) -> dict[str, np.ndarray]:
    parents = np.arange(*rows.indices(model.blocks)) if model.parents is None else model.parents[rows]
    cells = np.unravel_index(parents, model.shape, order="F" if fastest == "u" else "C")
    sizes = np.column_stack([widths[at] for widths, at in zip(model.widths, cells, strict=True)])
    starts = np.column_stack([np.cumsum(widths)[at] for widths, at in zip(model.widths, cells, strict=True)]) - sizes
    low, high = (0.0, 1.0) if model.low is None or model.high is None else (model.low[rows], model.high[rows])
    centroids = model.origin + (starts + sizes * (low + high) / 2) @ model.axes
    columns = [*(centroids * metres).T, *(sizes * (high - low) * metres).T]
    # Slopes in a rotated model need the grid's indices.
    return dict(zip(_GEOMETRY, columns + ([] if np.allclose(model.axes, IDENTITY) else list(cells)), strict=False))


def _convert(
    database: Database, request: Request, model: GridModel, metres: float, fastest: str | None
) -> tuple[Path, str | None]:
    """The Parquet file, and the axis that runs fastest if it is known. Attributes wait on disk, to save memory."""
    require_few_rows(request, model.blocks)
    columns = {}
    for name, values in model.attributes:
        if len(values) != model.blocks:
            raise ValueError(f"{name!r} has {len(values):,} values for {model.blocks:,} blocks")
        name = f"{name} attribute" if split_unit(name)[0] in _GEOMETRY or name in columns else name
        mapped = pa.memory_map(str(_on_disk(values, database.new_path("attribute"))))
        columns[name] = pa.ipc.open_file(mapped).read_all().column(0)
    if not (columns and model.blocks):
        raise InputError(f"{request.path}: its block model has no attributes. Export it with grades and density.")
    fastest = fastest or _fastest_axis(columns.values(), model.shape)
    copy = database.new_path("omf.parquet")
    slices = (slice(at, at + _ROWS_AT_ONCE) for at in range(0, model.blocks, _ROWS_AT_ONCE))
    tables = (
        pa.table(_geometry(model, rows, fastest or "w", metres) | {name: each[rows] for name, each in columns.items()})
        for rows in slices
    )
    with pq.ParquetWriter(copy, (first := next(tables)).schema, compression="lz4") as writer:
        for table in chain([first], tables):
            writer.write_table(table)
    return copy, fastest


def open_project(database: Database, request: Request, file: io.BufferedReader, kind: str) -> TableFile:
    try:
        project = _READERS[kind](file)
        if not project.models:
            raise InputError(f"{request.path}: is an OMF {project.version} project with no block model. Export one.")
        name, unit = request.choose("block model", list(project.models)), project.length_unit or ""
        metres = next((size for names, size in _METRES.items() if re.fullmatch(names, unit.strip().casefold())), None)
        stated = request.given.fastest_axis if kind == "omf1" else "u"
        with np.errstate(all="ignore"):
            copy, fastest = _convert(database, request, project.models[name](), metres or 1.0, stated)
    except InputError:
        raise
    except Exception as error:  # the index is JSON, which can be wrong in any way
        raise InputError(
            f"{request.path}: cannot be read as Open Mining Format {kind[3]} ({type(error).__name__}: {error!s:.100}). "
            "Export it again, or export the block model as CSV."
        ) from None
    table = open_parquet(database, request, copy, f"OMF {project.version}, block model {name!r}")
    header = table.header
    if metres is None:
        cause = f"has lengths in {unit!r}, which orecut does not know, so they are read as metres."
        header.warn("unit_known[lengths]", f"{cause} If they are not, export the model in metres or feet.")
    elif metres != 1:
        header.notes.append(f"Lengths are converted from {unit} to metres.")
    if fastest and kind == "omf1":
        header.notes.append(f"Cells are read with {fastest} running fastest.")
    if not fastest:
        header.warn(
            "cell_order_known",
            f"OMF 1 does not say in which order its {table.rows:,} cells are stored, and the values do not show it. "
            f'They are placed with w (elevation) running fastest. Set {request.key}.fastest_axis to "w" to confirm '
            'this, or else to "u". The order decides which bench holds each grade.',
        )
    return table
