"""Messages about a plan. Programs read the code and the figures, and people read the text."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Message:
    code: str
    text: str
    figures: Mapping[str, float] = field(default_factory=dict)
