"""Open Mining Format 1: a header, arrays packed with zlib, and JSON that lists every object by its id."""

import json
import math
import struct
import uuid
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from orecut.config.limits import MAX_BLOCKS
from orecut.inputs.tabular.formats.native.grids import IDENTITY, GridModel, Project, categories, numbered


def _array(file: BinaryIO, place: dict[str, Any] | list[Any], count: int) -> np.ndarray:
    if isinstance(place, list):
        return np.array(place, dtype=object)
    file.seek(place["start"])
    data = zlib.decompressobj().decompress(file.read(place["length"]), 8 * count + 8)
    return np.frombuffer(data, {"<f8": "<f8", "<i8": "<i8"}[place["dtype"]])


def _attributes(file: BinaryIO, objects: dict[str, Any], ids: list[str], count: int) -> Iterator[tuple[str, pa.Array]]:
    for data in (objects[each] for each in ids if objects[each]["location"] == "cells"):
        if data["__class__"] in ("ScalarData", "StringData"):
            yield data["name"], pa.array(_array(file, objects[data["array"]]["array"], count), from_pandas=True)
        elif data["__class__"] == "MappedData":
            # Its legends may be of names, numbers or colours.
            indices = _array(file, objects[data["array"]]["array"], count)
            legends = {
                each["__class__"]: each["array"]
                for each in (objects[objects[at]["values"]] for at in data["legends"][::-1])
            }
            values = legends.get("StringArray", legends.get("ScalarArray"))
            names = None if values is None else _array(file, values, count + 1000).tolist()
            yield data["name"], pa.array(indices, mask=indices < 0) if names is None else categories(indices, names)


def _model(file: BinaryIO, objects: dict[str, Any], element: dict[str, Any], origin: list[float]) -> GridModel:
    grid = objects[element["geometry"]]
    widths = [np.array(grid[f"tensor_{axis}"], dtype=np.float64) for axis in "uvw"]
    axes = np.array([grid.get(f"axis_{axis}", usual) for axis, usual in zip("uvw", IDENTITY, strict=True)])
    attributes = _attributes(file, objects, element.get("data", []), min(math.prod(map(len, widths)), MAX_BLOCKS))
    return GridModel(np.add(origin, grid.get("origin", 0.0)), axes, widths, attributes)


def read_project(file: BinaryIO) -> Project:
    file.seek(0)
    _, _, root, start = struct.unpack("<4s32s16sQ", file.read(60))
    file.seek(start)
    objects = json.loads(file.read())
    project = objects[str(uuid.UUID(bytes=root))]
    volumes = [objects[each] for each in project["elements"] if objects[each]["__class__"] == "VolumeElement"]
    models = (partial(_model, file, objects, each, project.get("origin", [0.0] * 3)) for each in volumes)
    names = numbered(each.get("name", "") for each in volumes)
    return Project("1", project.get("units", ""), dict(zip(names, models, strict=True)))
