"""`{date}` in a path: the newest file dated on or before the as-of date."""

import datetime as dt
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from operator import methodcaller
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from orecut.config.paths import named_path, target_of
from orecut.config.urls import is_url
from orecut.errors import InputError
from orecut.inputs.sources import remote
from orecut.inputs.sources.locations import local_path

DATE = "{date}"
_WRITTEN = r"(?P<date>(?P<year>\d{4})(?P<mark>[-_.]?)(?P<month>\d\d)(?:(?P=mark)(?P<day>\d\d))?)"
_Keys = TypeVar("_Keys", bound=BaseModel)


def _changed(path: str, change: Callable[[str], str]) -> str:
    return named_path(change(path), change(target_of(path)))


def with_suffix(path: str, suffix: str) -> str:
    return _changed(path, lambda text: text.removesuffix(Path(text).suffix) + suffix)


def _names_in(parent: str, folder: Path) -> list[str]:
    if (local := local_path(parent, folder)) is None:
        return remote.names_in(parent)
    try:
        return [each.name for each in local.iterdir()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{parent}: cannot be listed ({error.strerror}). Check its path and permissions.") from error


def file_exists(path: str, folder: Path) -> bool:
    return remote.exists(path) if (local := local_path(path, folder)) is None else os.path.isfile(local)  # noqa: PTH113


def _drops(path: str, folder: Path) -> dict[dt.date, list[str]]:
    """The paths that the names in the folder suggest, by date. A month stands for its first day."""
    start = path.rfind("/", 0, path.index(DATE)) + 1
    first, *rest = map(re.escape, path[start:].partition("/")[0].split(DATE))
    ignore_case = re.IGNORECASE if os.name == "nt" and not is_url(path) else 0
    pattern = re.compile(first + _WRITTEN + "(?P=date)".join(rest), re.ASCII | ignore_case)
    parent = _changed(path, lambda text: text[: text.rfind("/", 0, text.index(DATE)) + 1])
    drops: dict[dt.date, list[str]] = {}
    for name in sorted(set(_names_in(parent, folder))):
        if found := pattern.fullmatch(name):
            with suppress(ValueError):
                day = dt.date(int(found["year"]), int(found["month"]), int(found["day"] or 1))
                drops.setdefault(day, []).append(_changed(path, methodcaller("replace", DATE, found["date"])))
    return drops


def newest_drop(path: str, folder: Path, as_of: dt.date) -> str:
    """The path with a date in place of `{date}`. A local file whose name really holds `{date}` is itself."""
    if DATE not in path or (not is_url(path) and file_exists(path, folder)):
        return path
    drops = _drops(path, folder)
    for day in sorted((day for day in drops if day <= as_of), reverse=True):
        # A dated folder may not hold its file yet.
        found = [each for each in drops[day] if file_exists(each, folder)]
        if len(found) > 1:
            raise InputError(f"{path}: both {found[0]} and {found[1]} are dated {day}. Remove or rename one.")
        if found:
            return found[0]
    remedy = "Check the folder, and that the file's name has a date such as 2026-12-20 in place of {date}."
    if later := [day for day in drops if day > as_of]:
        remedy = f"The earliest is dated {min(later)}."
    raise InputError(f"{path}: no file is dated on or before the as-of date, {as_of}. {remedy}")


def with_drops(keys: _Keys, names: Iterable[str], folder: Path, as_of: dt.date) -> _Keys:
    """A copy of a configuration table, in which the paths under these dotted keys have their dates."""
    for name in names:
        key, _, inner = name.partition(".")
        if value := getattr(keys, key):
            dated = with_drops(value, [inner], folder, as_of) if inner else newest_drop(value, folder, as_of)
            keys = keys if dated is value else keys.model_copy(update={key: dated})
    return keys
