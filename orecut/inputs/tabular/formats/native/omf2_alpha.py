"""Open Mining Format 2 as the Python package omf 2.0.0a0 writes it: a zip of project.json and raw arrays."""

import json
import math
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np
import pyarrow as pa

from orecut.config.limits import MAX_BLOCKS
from orecut.inputs.tabular.formats.native import grids
from orecut.model.arrays import Floats, Ints

_OCTREE_LEVELS, _LEVEL_BITS = 8, 4


def _array(archive: ZipFile, array: dict[str, Any]) -> np.ndarray:
    if array["schema"].endswith("string"):
        return np.array(json.loads(archive.read(array["array"])), dtype=object)
    count, kind = math.prod(array["shape"]), array["data_type"].removesuffix("Array").lower()
    with archive.open(array["array"]) as part:
        data = part.read(8 * count + 8)
    if kind == "boolean":
        return np.unpackbits(np.frombuffer(data, np.uint8))[:count].astype(bool).reshape(array["shape"])
    return np.frombuffer(data, np.dtype(kind).newbyteorder("<")).reshape(array["shape"])


def _attributes(archive: ZipFile, element: dict[str, Any], counts: Ints | None) -> Iterator[tuple[str, pa.Array]]:
    for each in element.get("attributes", []):
        kind = each["schema"].rpartition(".")[2]
        if each["location"] != "vertices" and kind in ("numeric", "string", "category"):
            values = _array(archive, each["array"])
            if counts is not None and each["location"] == "parent_blocks":
                values = np.repeat(values, counts[counts > 0])
            name = grids.with_unit(each["name"], each.get("metadata", {}).get("units"))
            if kind == "category":
                yield name, grids.categories(values, each["categories"]["values"], each["categories"]["indices"])
            else:
                yield name, pa.array(values, from_pandas=True)


def _corners(archive: ZipFile, element: dict[str, Any], counts: Ints) -> tuple[Floats | None, Floats | None]:
    if "sub_block_corners" in element:
        low = _array(archive, element["sub_block_corners"])
        return low, low + _array(archive, element["sub_block_sizes"])
    if "zoc" in element:
        # A Z-order curve: the level is in the lowest bits, and above it the bits of u, v and w take turns.
        curve = _array(archive, element["zoc"]).astype(np.int64)[:, None]
        bits = (((curve >> (_LEVEL_BITS + 3 * bit + np.arange(3))) & 1) << bit for bit in range(_OCTREE_LEVELS))
        low = np.asarray(sum(bits)) / 2**_OCTREE_LEVELS
        return low, low + 0.5 ** (curve % 2**_LEVEL_BITS)
    if "sub_block_count" in element:
        shape = element["sub_block_count"]
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        low = np.column_stack(np.unravel_index(within, shape, order="F")) / shape
        return low, np.where(np.repeat(counts, counts)[:, None] == 1, 1.0, low + 1 / np.array(shape))
    return None, None


def _model(archive: ZipFile, element: dict[str, Any], origin: list[float]) -> grids.GridModel:
    if "tensor_u" in element:
        widths = [np.array(element[f"tensor_{axis}"], dtype=np.float64) for axis in "uvw"]
    else:
        prefix = "parent_block" if "parent_block_size" in element else "block"
        widths = grids.regular_widths(element[f"{prefix}_count"], element[f"{prefix}_size"])
    axes = np.array([element.get(f"axis_{axis}", usual) for axis, usual in zip("uvw", grids.IDENTITY, strict=True)])
    counts = _array(archive, element["cbc"]).astype(np.int64) if "cbc" in element else None  # the blocks in each cell
    model = grids.GridModel(
        np.add(origin, element.get("corner", 0.0)), axes, widths, _attributes(archive, element, counts)
    )
    if counts is not None:
        if len(counts) != model.blocks or counts.sum() > MAX_BLOCKS:
            raise ValueError("its counts of blocks do not suit its grid")
        model.parents = np.repeat(np.arange(len(counts)), counts)
        model.low, model.high = _corners(archive, element, counts)
    return model


def _block_models(elements: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for element in elements:
        if "axis_w" in element:
            yield element
        yield from _block_models(element.get("elements", []))


def read_project(file: BinaryIO) -> grids.Project:
    archive = ZipFile(file)
    index = json.loads(archive.read("project.json"))
    elements = list(_block_models(index["elements"]))
    models = (partial(_model, archive, each, index.get("origin", [0.0] * 3)) for each in elements)
    names = grids.numbered(each.get("name", "") for each in elements)
    return grids.Project("2 alpha", index.get("metadata", {}).get("units", ""), dict(zip(names, models, strict=True)))
