"""Input paths whose text is safe to show, store and hash: a URL's password is kept beside the text, not in it."""

import re
from typing import Any

from pydantic import ValidatorFunctionWrapHandler

from orecut.config.urls import is_url, without_password


class NamedPath(str):
    """A path that is shown under one name, and opened under another."""

    target: str


def named_path(name: str, target: str) -> str:
    if name == target:
        return name
    path = NamedPath(name)
    path.target = target
    return path


def target_of(path: str) -> str:
    """What to open. It may hold a password, so it must never be shown."""
    return path.target if isinstance(path, NamedPath) else path


def protected(value: Any) -> Any:
    """Configuration values, with the password taken out of the text of every URL."""
    if isinstance(value, dict):
        return {key: protected(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(protected, value))
    return named_path(without_password(value), value) if type(value) is str else value


def protected_inputs(configuration: dict[str, Any]) -> dict[str, Any]:
    """Done before validation, so that no message about a misplaced URL quotes its password."""
    tables = ("defaults", "deposits", "scenarios")
    return {key: protected(value) if key in tables else value for key, value in configuration.items()}


def validate_path(value: Any, handler: ValidatorFunctionWrapHandler) -> str:
    if isinstance(value := protected(value), NamedPath):
        return value
    path: str = handler(value)
    if re.search(r"(^|[ ;])(password|pwd|dbname) ?=", path, re.IGNORECASE):
        raise ValueError("is a connection string. Write it as a URL, such as postgresql://user@host:5432/database")
    if any(ord(character) < 32 for character in path):
        raise ValueError(
            f"holds a control character ({path!r}): in double quotes a backslash starts an escape. "
            "Use single quotes or forward slashes"
        )
    return path if is_url(path) else path.replace("\\", "/")
