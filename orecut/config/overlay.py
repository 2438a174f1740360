"""Laying one table of keys over another."""

from collections.abc import Collection
from typing import Any

# For these, false is a value. Elsewhere it removes what was inherited.
_SWITCHES = {"close_early", "capacity_values", "break_even_price"}


def overlay(
    under: dict[str, Any], over: dict[str, Any], optional: Collection[str] = (), above: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Key by key, and table within table. `false` is accepted for an `optional` key even if there is none to remove."""
    merged = dict(under)
    # A material that a plant does not take is written as false.
    are_materials = above[-1:] == ("materials",) and above[0] in ("plant", "destinations")
    for key, value in over.items():
        if value is False and not (key in _SWITCHES or are_materials) and (key in merged or key in optional):
            merged.pop(key, None)
        elif isinstance(value, dict):
            inherited = merged.get(key)
            merged[key] = overlay(inherited if isinstance(inherited, dict) else {}, value, optional, (*above, key))
        else:
            merged[key] = value
    return merged
