"""Open Mining Format 2: a zip of index.json.gz and Parquet arrays, as documented with github.com/gmggroup/omf-rust."""

import gzip
import json
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from orecut.config.limits import MAX_WORKBOOK_BYTES
from orecut.inputs.tabular.formats.native import grids

_COLUMN_TYPES = ("Number", "Text", "Boolean", "Category")


def _table(archive: ZipFile, array: dict[str, Any]) -> pa.Table:
    rows = pq.ParquetFile(pa.BufferReader(archive.read(array["filename"])))
    if rows.metadata.num_rows != array["item_count"]:
        raise ValueError(f"{array['filename']} has the wrong length")
    return rows.read()


def _column(archive: ZipFile, array: dict[str, Any]) -> pa.Array:
    return _table(archive, array).column(0).combine_chunks()


def _attributes(
    archive: ZipFile, element: dict[str, Any], parents: np.ndarray | None
) -> Iterator[tuple[str, pa.Array]]:
    for each in element.get("attributes", []):
        data = each["data"]
        if each["location"] in ("Primitives", "Subblocks") and data["type"] in _COLUMN_TYPES:
            values = _column(archive, data["values"])
            if data["type"] == "Category":
                values = _column(archive, data["names"]).take(values)
            # A sub-block takes its parent's value.
            of_parents = parents is not None and each["location"] == "Primitives"
            yield grids.with_unit(each["name"], each.get("units")), values.take(parents) if of_parents else values


def _model(archive: ZipFile, element: dict[str, Any], origin: list[float]) -> grids.GridModel:
    geometry = element["geometry"]
    grid, orient = geometry["grid"], geometry["orient"]
    if grid["type"] == "Regular":
        widths = grids.regular_widths(grid["count"], grid["size"])
    else:
        widths = [_column(archive, grid[axis]).to_numpy().astype(np.float64) for axis in "uvw"]
    axes = np.array([orient.get(axis, usual) for axis, usual in zip("uvw", grids.IDENTITY, strict=True)])
    model = grids.GridModel(np.add(origin, orient.get("origin", 0.0)), axes, widths, ())
    if divided := geometry.get("subblocks"):
        table = _table(archive, divided["subblocks"])
        cells, low, high = (
            [table[f"{name}_{axis}"].to_numpy() for axis in "uvw"] for name in ("parent", "corner_min", "corner_max")
        )
        model.parents = np.asarray(np.ravel_multi_index(cells, model.shape, order="F"))
        model.low, model.high = (
            np.column_stack(each) / np.array(divided.get("count", 1), np.float64) for each in (low, high)
        )
    model.attributes = _attributes(archive, element, model.parents)
    return model


def _block_models(elements: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for element in elements:
        if element["geometry"]["type"] == "BlockModel":
            yield element
        yield from _block_models(element["geometry"].get("elements", []))


def read_project(file: BinaryIO) -> grids.Project:
    archive = ZipFile(file)
    with gzip.open(archive.open("index.json.gz")) as packed:
        index = json.loads(packed.read(MAX_WORKBOOK_BYTES // 10))
    elements = list(_block_models(index.get("elements", [])))
    models = (partial(_model, archive, each, index.get("origin", [0.0] * 3)) for each in elements)
    names = grids.numbered(each.get("name", "") for each in elements)
    return grids.Project("2", index.get("units", ""), dict(zip(names, models, strict=True)))
