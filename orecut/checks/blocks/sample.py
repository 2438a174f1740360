"""A sample of neighbouring blocks, on which a model's geometry is measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orecut.checks.blocks.spacing import TOLERANCE, Spacing, in_rows, spacing_of
from orecut.inputs.block_model.columns import SIZES
from orecut.inputs.block_model.relation import ROCK, Model
from orecut.inputs.numbers import numbers_of
from orecut.model.arrays import Floats, Mask
from orecut.sql import literal

_SAMPLE_ROWS = 8000
_MOST_BITMAP_CELLS = 1_000_000_000
# A sub-block is half of its parent at most, unless it was cut to a surface.
_PARENT_SHARES = (0.6, 0.95)


@dataclass
class Geometry:
    """A sample of neighbouring blocks, which is all of a small model. `axes` are the columns that place them."""

    model: Model
    axes: list[str]
    among: str = ROCK

    @cached_property
    def _sample(self) -> Floats:
        table, columns = self.model.table, ["line", *self.axes, *SIZES, "tonnes", "fraction"]
        rock, box = self.model.reading.rows + self.model.portion("mined").rows, "true"
        if rock > _SAMPLE_ROWS:
            place = ", ".join(self.axes)
            # A block, since the middle of the model's extent may be empty.
            (centre,) = table.query(f"SELECT {place} FROM blocks LIMIT 1 OFFSET {min(rock // 2, _SAMPLE_ROWS * 10)}")
            spans = [high - low for low, high in (self.model.extremes[axis] for axis in self.axes)]
            share = (_SAMPLE_ROWS / rock) ** (1 / max(sum(map(bool, spans)), 1)) / 2
            # Thin models need more of their height, to show the next bench.
            box = " AND ".join(
                f"{axis} BETWEEN {literal(at - span * reach)} AND {literal(at + span * reach)}"
                for axis, at, span, reach in zip(self.axes, centre, spans, (share, share, 3 * share), strict=False)
            )
        numbers = ", ".join(f"coalesce({each}::DOUBLE, 'NaN') AS c{at}" for at, each in enumerate(columns))
        query = f"SELECT {numbers} FROM model_rows WHERE {self.among} AND {box} LIMIT {3 * _SAMPLE_ROWS}"
        return numbers_of(table, query)

    @cached_property
    def points(self) -> Floats:
        return np.pad(self._sample[:, 1 : 1 + len(self.axes)], ((0, 0), (0, 3 - len(self.axes))))

    @property
    def sizes(self) -> Floats:
        return self._sample[:, -5:-2]

    @property
    def tonnes(self) -> Floats:
        return self._sample[:, -2]

    @property
    def fractions(self) -> Floats:
        return self._sample[:, -1]

    @cached_property
    def rounding(self) -> Floats:
        """How far rounding may have moved two centroids towards each other, along each axis."""
        whole, tenths = (np.isclose(self.points, self.points.round(digits), 0, 1e-6).all(axis=0) for digits in (0, 1))
        return np.fmin(np.where(whole, 1.0, 0.1 * tenths), np.fmin.reduce(self.sizes) / 4)

    @cached_property
    def spacing(self) -> Spacing:
        return spacing_of(self.points)

    @cached_property
    def parents(self) -> tuple[Mask, Spacing]:
        """With no sizes, the heaviest blocks are the parents, and their spacing is their size."""
        found = []
        for share in _PARENT_SHARES:
            heavy = self.tonnes >= share * self.tonnes.max()
            found.append((heavy, self.spacing if heavy.all() else spacing_of(self.points[heavy])))
            if found[-1][1].regular:
                return found[-1]
        return found[0]

    @cached_property
    def rotated(self) -> bool:
        # At 45 degrees the blocks lie in rows too. So do diagonal neighbours that overlap, but they are closer.
        apart = np.fmin.reduce(self.spacing.steps[:2]) > (1 - TOLERANCE) * np.fmin.reduce(self.sizes[:, :2], axis=None)
        return not self.spacing.along_axes and bool(self.spacing.regular or apart or not in_rows(self.points))

    @cached_property
    def distinct_cell(self) -> Floats | None:
        """The size of cells that hold one block each at most, if a bitmap of the whole model shows that they do."""
        steps = self.spacing.steps
        if not self.spacing.regular or np.isnan(steps).all():
            return None
        steps = np.where(np.isnan(steps), np.nanmin(steps), steps) * (1 if self.spacing.along_axes else [0.7, 0.7, 1])
        cells, terms = 1, []
        for axis, step in zip(self.axes, steps.tolist(), strict=False):
            low, high = self.model.extremes[axis]
            terms.append(f"(({axis} - {literal(low)}) * {literal(1 / step)})::BIGINT * {cells}")
            if (cells := cells * (int(min((high - low) / step, 1e18)) + 2)) > _MOST_BITMAP_CELLS:
                return None
        query = f"SELECT bit_count(bitstring_agg({' + '.join(terms)}, 0, {cells}::BIGINT)) = count(*) FROM blocks"
        return steps if self.model.table.query(query)[0][0] else None


def geometry_of(model: Model) -> Geometry | None:
    for axes in (["x", "y", "z"], ["ix", "iy", "iz"], ["x", "y"]):
        if model.extremes.keys() >= set(axes):
            return Geometry(model, axes)
    return None
