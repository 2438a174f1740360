"""Finding which optional keys a configuration uses."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from orecut.config.messages import Key


def given_keys(table: Any, pattern: str, above: Key = ()) -> Iterator[Key]:
    """The keys that match a dotted pattern and differ from their defaults. `*` stands for any name."""
    part, _, rest = pattern.partition(".")
    if isinstance(table, BaseModel):
        value, field = getattr(table, part), type(table).model_fields[part]
        is_given = part in table.model_fields_set and value != field.get_default(call_default_factory=True)
        found = {part: value} if is_given else {}
    else:
        found = {name: value for name, value in table.items() if part in ("*", name)}
    for name, value in found.items():
        yield from given_keys(value, rest, (*above, name)) if rest else [(*above, name)]


def is_given(table: BaseModel, pattern: str) -> bool:
    return any(given_keys(table, pattern))
