"""Results kept for each configuration object, as every step asks the same questions of every scenario."""

from collections.abc import Callable
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class ByIdentity(Generic[Key, Value]):
    """A cache for frozen keys that cannot be hashed. Each is kept alive, so that its id is never reused."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Key, Value]] = {}

    def get(self, key: Key, calculate: Callable[[Key], Value]) -> Value:
        if id(key) not in self._known:
            self._known[id(key)] = key, calculate(key)
        return self._known[id(key)][1]
