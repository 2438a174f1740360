"""A model's geometry against itself: which rules apply to the columns that it has."""

from collections.abc import Iterator

import numpy as np

from orecut.checks.blocks import overlaps, sizes
from orecut.checks.blocks.sample import Geometry
from orecut.checks.rules import Rule
from orecut.inputs.block_model.columns import SIZES


def warnings(geometry: Geometry) -> Iterator[Rule]:
    """Wrong sizes would also show as overlaps, so the first of those that fails is the last."""
    roles = geometry.model.roles
    if geometry.axes[0] != "x" or "x" not in geometry.model.table.columns or len(geometry.points) < 2:
        return
    # With a tonnage or a volume for each block, source.block_size is only the parents' size.
    sized = bool(np.isfinite(geometry.sizes).all(axis=1).any())
    exact = sized and (roles.issuperset(SIZES[: len(geometry.axes)]) or not roles & {"tonnes", "volume"})
    if "tonnes" in roles:
        yield sizes.tonnes_against_spacing(geometry)
    elif "volume" in roles:
        yield sizes.volume_against_spacing(geometry)
    if sized:
        yield (rule := sizes.size_against_spacing(geometry, exact))
        if rule.rows:
            return
    if exact:
        yield (rule := overlaps.overlaps(geometry))
        if not rule.rows and not roles & set(SIZES):
            yield sizes.one_size(geometry)
    elif len(geometry.axes) == 3:
        yield overlaps.parents_with_sub_blocks(geometry)
