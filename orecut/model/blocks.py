"""A block model, or a MineLib instance, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.precedence import Precedence


@dataclass(frozen=True)
class Grid:
    cells: Ints  # by block: x, y and z from 0, with z upward
    size: tuple[float, float, float]


@dataclass(frozen=True)
class BlockModel:
    """The blocks still in the ground, in file order.

    grades: by product and element; the mean of the realisations where there are any. A product with no estimate has
    a grade of 0, and an element NaN. estimates: the file's own columns. realisations: for those that are simulated,
    by block and realisation.
    node: each block's place in `precedence`. Sub-blocks share one; otherwise it is the block's own row.
    """

    lines: Ints
    ids: np.ndarray
    position: Floats
    tonnes: Floats
    estimated: Mask
    products: tuple[str, ...]
    grades: dict[str, Floats]
    estimates: dict[str, Floats]
    realisations: dict[str, Floats]
    probabilities: dict[str, Floats]
    grid: Grid | None
    node: Ints
    precedence: Precedence

    @cached_property
    def product_grades(self) -> Floats:
        return np.column_stack([self.grades[name] for name in self.products])

    @cached_property
    def realised_product_grades(self) -> Floats:
        """By block, realisation and product. With no realisations, the estimate is the only one."""
        count = max((each.shape[1] for each in self.realisations.values()), default=1)
        columns = [self.realisations.get(name, self.grades[name][:, None]) for name in self.products]
        return np.stack([np.broadcast_to(column, (len(self.tonnes), count)) for column in columns], axis=2)

    @property
    def is_sub_blocked(self) -> bool:
        return int(self.node.max(initial=-1)) + 1 < len(self.node)

    def equivalent_grade(self, weights: Floats) -> Floats:
        return np.where(self.estimated, self.product_grades @ weights, np.nan)

    def among(self, nodes: Mask) -> "BlockModel":
        """The blocks of a pit, in a model without sub-blocks."""
        kept = nodes[: len(self.tonnes)]
        tables = (self.grades, self.estimates, self.realisations, self.probabilities)
        grades, estimates, realisations, probabilities = (
            {name: each[kept] for name, each in table.items()} for table in tables
        )
        return BlockModel(
            self.lines[kept],
            self.ids[kept],
            self.position[kept],
            self.tonnes[kept],
            self.estimated[kept],
            self.products,
            grades,
            estimates,
            realisations,
            probabilities,
            self.grid and Grid(self.grid.cells[kept], self.grid.size),
            np.arange(kept.sum()),
            self.precedence.among(nodes),
        )


@dataclass(frozen=True)
class Instance:
    """value: undiscounted, by block and destination; -inf where a block cannot go.
    use: by block, destination and resource. lower, upper: by period and resource.
    cells: each block's x, y and z index, where a `.blocks` file lies beside the instance.
    """

    precedence: Precedence
    discount_rate: float
    value: Floats
    use: Floats
    lower: Floats
    upper: Floats
    cells: Floats | None
