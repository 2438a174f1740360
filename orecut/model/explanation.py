"""What `solve --explain` shows: paragraphs and small tables."""

from collections.abc import Sequence
from typing import NamedTuple


class Column(NamedTuple):
    heading: str
    values: Sequence[float]
    digits: int | None = None  # significant; None for whole numbers


Explanation = list[str | list[Column]]
