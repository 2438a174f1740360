"""The order of phases, and the bench of each block."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from orecut.config.limits import MAX_INCREMENTS
from orecut.config.schema.sequence import Sequence
from orecut.inputs.block_model.relation import Model
from orecut.inputs.tabular.header import Header, listing
from orecut.sql import literal, statement

_ROMAN = re.compile(r"\b(x{0,3})(ix|iv|v?i{0,3})$")
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
# A sub-block is half its parent at most.
_PARENT_SHARE = 0.55


def _numbered(phases: list[str]) -> dict[str, str]:
    """Each name in lower case, with figures for Roman numerals if all end in one."""
    names = {phase: phase.casefold() for phase in phases}
    numerals = {phase: _ROMAN.search(name) for phase, name in names.items()}
    if not all(found and found[0] for found in numerals.values()):
        return names
    return {
        phase: f"{names[phase][: found.start()]}{10 * len(found[1]) + _UNITS.index(found[2])}"
        for phase, found in numerals.items()
        if found
    }


def order_is_clear(phases: list[str]) -> bool:
    """Whether the names differ by a number or a single letter, and so show their order."""
    pattern = re.compile(r"\d+([.,]\d+)?[a-z]?\b|\b[a-z]$")
    return len({pattern.split(name)[0].strip(" _-") for name in _numbered(phases).values()}) <= 1


def phase_names(phases: Iterable[str]) -> dict[str, str]:
    """Spellings that differ only in letter case or spaces are one phase, which takes the first as its name."""
    firsts: dict[str, str] = {}
    return {phase: firsts.setdefault(_normalised(phase), phase) for phase in sorted(phases)}


def _normalised(phase: str) -> str:
    return "".join(unicodedata.normalize("NFKC", phase).casefold().split())


def ordered_phases(phases: Iterable[str], sequence: Sequence, header: Header) -> list[str]:
    names = _numbered(list(set(phase_names(phases).values())))
    require_few_increments(len(names), header)
    if sequence.phase_order is None:

        def natural(phase: str) -> tuple[list[tuple[str, float]], str]:
            parts = re.findall(r"(.*?)((?:^-)?[0-9]+(?:[.,][0-9]+)?|$)", names[phase])
            return [(text.strip(" _-"), float(number.replace(",", ".") or "-inf")) for text, number in parts], phase

        return sorted(names, key=natural)
    stated = [_normalised(each) if isinstance(each, str) else f"{each:.15g}" for each in sequence.phase_order]
    if unknown := sorted(phase for phase in names if _normalised(phase) not in stated):
        raise header.error(
            f"has phases that sequence.phase_order lacks: {listing(unknown)}. Add them, or filter with source.where."
        )
    return sorted(names, key=lambda phase: (stated.index(_normalised(phase)), phase))


def require_few_increments(count: int, header: Header) -> None:
    if count > MAX_INCREMENTS:
        raise header.error(
            f"would be mined in {count:,} increments, and the limit is {MAX_INCREMENTS:,}. Check the phase column, "
            "give sequence.bench_height, or choose another sequence.by."
        )


@dataclass(frozen=True)
class Benches:
    """`depth` is SQL that rises from bench to bench downward. The bench's middle is at `top - depth × height`."""

    depth: str
    levels: int  # how many elevations they hold
    top: float = 0.0
    height: float = 1.0

    def label(self, depth: float) -> str:
        return f"{self.top - depth * self.height + 0.0:.10g}"


def benches_of(model: Model, stated: float | None) -> Benches:
    """Sub-blocks join the bench of their parent, whose blocks are the tallest, or without sizes the largest."""
    elevation = "z" if "z" in model.roles else "iz"
    found = model.table.query(statement("inputs/levels", elevation=elevation))
    levels, heights, sizes, spellings = np.array(found, dtype=np.float64).reshape(-1, 4).T
    each_level = Benches(f"-round({elevation}, 4)" if (spellings > 1).any() else f"-{elevation}", len(levels))
    if len(levels) < 2 or (elevation == "iz" and not stated):
        return each_level
    if elevation == "z" and (heights > 0).all():
        overlap = (levels + heights / 2)[:-1] - (levels - heights / 2)[1:]
        if not stated and (overlap < 0.01 * heights.min()).all() and not _split_parents(levels, heights):
            return each_level
        height = float(heights.max())
        middle = float(levels[heights == height][-1])
    else:
        parents = levels[sizes >= _PARENT_SHARE * sizes.max()]
        height = float(np.diff(parents).min()) if len(parents) > 1 else float(np.diff(levels).min())
        between = np.diff(np.searchsorted(levels, parents))[np.diff(parents) < 1.01 * height] > 1
        if not stated and not between.any():
            return each_level
        middle = float(parents[-1])
    if stated:
        # Benches hang from the top of the highest whole block.
        middle, height = middle + (height - stated) / 2, stated
    depth = f"floor(({literal(middle)} - {elevation}) / {literal(height)} + 0.500001)"
    return Benches(depth, len(levels), middle, height)


def _split_parents(levels: np.ndarray, heights: np.ndarray) -> bool:
    """Whether there are smaller blocks, each inside a cell of the grid that the tallest ones make."""
    height = heights.max()
    offset = (levels - levels[heights == height][-1]) / height
    inside = np.abs(offset - np.round(offset)) + heights / height / 2 < 0.501
    return bool(inside.all() and (heights < height).any())
