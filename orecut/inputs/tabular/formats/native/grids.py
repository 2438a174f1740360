"""A block model as Open Mining Format holds it: a grid, perhaps sub-blocks, and attributes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from orecut.config.limits import MAX_BLOCKS
from orecut.inputs.tabular.header import split_unit
from orecut.model.arrays import Floats, Ints

IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_MAX_CELLS_ALONG_AN_AXIS = 1_000_000


@dataclass
class GridModel:
    """Raise ValueError from anything that does not add up: it is reported as damage."""

    origin: Floats
    axes: Floats  # the directions u, v and w, one to a row
    widths: list[Floats]  # of the parent cells, along each axis
    attributes: Iterable[tuple[str, pa.Array]]  # one value for each block, made one at a time
    parents: Ints | None = None  # each block's cell, counted with u fastest; None if the blocks are the cells
    low: Floats | None = None  # each block's corners, as shares of its parent; None if it fills it
    high: Floats | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.widths))

    @property
    def blocks(self) -> int:
        return math.prod(self.shape) if self.parents is None else len(self.parents)


@dataclass(frozen=True)
class Project:
    version: str
    length_unit: str
    models: dict[str, Callable[[], GridModel]]


def regular_widths(counts: Iterable[int], sizes: Iterable[float]) -> list[Floats]:
    counts = list(counts)
    if max(counts) > _MAX_CELLS_ALONG_AN_AXIS or math.prod(counts) > MAX_BLOCKS:
        raise ValueError(f"its grid has over {MAX_BLOCKS:,} cells")
    return [np.full(count, float(size)) for count, size in zip(counts, sizes, strict=True)]


def categories(indices: np.ndarray, names: Iterable[object], codes: Iterable[int] | None = None) -> pa.Array:
    """An index that is not among the codes, which are 0, 1, ... by default, is no value."""
    texts = pa.array(list(map(str, names)), pa.string())
    known = pa.array(range(len(texts)) if codes is None else codes, pa.int64())
    return texts.take(pc.index_in(pa.array(indices.astype(np.int64)), known))


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit and not split_unit(name)[1] else name


def numbered(names: Iterable[str]) -> list[str]:
    """Elements may have no name, or the same one."""
    names = [name or "unnamed" for name in names]
    return [f"{name} {at}" if names.count(name) > 1 else name for at, name in enumerate(names, 1)]
