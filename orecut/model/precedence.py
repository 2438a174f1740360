"""Which blocks must be mined before which."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orecut.model.arrays import Ints, Mask


@dataclass(frozen=True)
class Precedence:
    """Arcs among `size` nodes: `above[i]` is mined no later than `below[i]`.

    The blocks come first. Any further nodes are cells of air, which weigh nothing and only pass a chain on.
    """

    size: int
    below: Ints
    above: Ints

    def among(self, kept: Mask) -> "Precedence":
        """The arcs between the kept nodes, renumbered. It loses no chain if they are a pit, less any smaller pit."""
        number = np.cumsum(kept, dtype=np.int32) - 1
        inside = kept[self.below] & kept[self.above]
        return Precedence(int(kept.sum()), number[self.below[inside]], number[self.above[inside]])

    def padded(self, per_block: np.ndarray) -> np.ndarray:
        """An array by block, extended with zeros for the cells of air."""
        return np.pad(per_block, [(0, self.size - len(per_block))] + [(0, 0)] * (per_block.ndim - 1))

    @cached_property
    def overlying(self) -> tuple[Ints, Ints]:
        """`start, nodes`, such that the nodes directly above node i are `nodes[start[i]:start[i + 1]]`."""
        return _grouped(self.size, self.below, self.above)

    @cached_property
    def underlying(self) -> tuple[Ints, Ints]:
        """As `overlying`, for the nodes directly below."""
        return _grouped(self.size, self.above, self.below)

    def depth(self) -> Ints:
        """The length of the longest chain above each node; -1 for a node in or under a loop of arcs."""
        start, nodes = self.underlying
        waiting = np.bincount(self.below, minlength=self.size)
        depth = np.full(self.size, -1, np.int32)
        ready, level = np.flatnonzero(waiting == 0), 0
        while len(ready):
            depth[ready] = level
            counts = start[ready + 1] - start[ready]
            arcs = np.repeat(start[ready] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
            reached, times = np.unique(nodes[arcs], return_counts=True)
            waiting[reached] -= times
            ready, level = reached[waiting[reached] == 0], level + 1
        return depth


def _grouped(size: int, key: Ints, member: Ints) -> tuple[Ints, Ints]:
    start = np.concatenate([[0], np.cumsum(np.bincount(key, minlength=size))])
    return start, member[np.argsort(key, kind="stable")].astype(np.int32)
