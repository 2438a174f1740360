"""pydantic's errors, put as an engineer would want them: the key, the cause and the nearest valid name."""

import difflib
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

Key = tuple[str | int, ...]

_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "tuple_type": "a list, such as [1, 2]",
    "dict_type": "a table",
    "model_type": "a table",
    "date_type": "a date, such as 2027-01-01",
    "finite_number": "a finite number",
}


class BadKey(NamedTuple):
    key: Key
    cause: str


def dotted(key: Key) -> str:
    """The key as TOML writes it."""
    text = ""
    for part in key:
        if isinstance(part, int):
            text += f" (value {part + 1})"
        else:
            text += "." + (part if re.fullmatch(r"[\w-]+", part) else json.dumps(part, ensure_ascii=False))
    return text.removeprefix(".")


def nearest(word: str, valid: Iterable[str]) -> str:
    names = {name.casefold(): name for name in valid}
    close = [name for name in names if name.startswith(f"{word.casefold()}_")]
    close = close or difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.6)
    if close:
        return f"Did you mean {names[close[0]]!r}?"
    return f"Choose from: {', '.join(names.values())}." if names else "There are none."


def inner_model(annotation: Any) -> type[BaseModel] | None:
    """The model inside an annotation such as `Model | None` or `dict[str, Model]`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(inner_model, get_args(annotation))), None)


def _keys_beside(model: type[BaseModel], key: Key) -> list[str]:
    parts = iter(key[:-1])
    for part in parts:
        annotation = model.model_fields[str(part)].annotation
        if dict in map(get_origin, (annotation, *get_args(annotation))):
            next(parts, None)
        model = inner_model(annotation) or model
    return list(model.model_fields)


def _place(raw: Any, location: Key) -> Key:
    """Drop what pydantic adds to a location: union branches, and the index of a number held as a list of one."""
    key: list[str | int] = []
    for part in location:
        if isinstance(raw, dict) and isinstance(part, str) and part != "[key]":
            raw = raw.get(part)
        elif isinstance(raw, list | tuple) and isinstance(part, int):
            raw = raw[part] if part < len(raw) else None
        else:
            break
        key.append(part)
    return tuple(key)


def _cause(error: ErrorDetails, model: type[BaseModel]) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    shown = json.dumps(given, default=str, ensure_ascii=False)[:60]
    if kind == "extra_forbidden":
        return f"unknown key. {nearest(str(error['loc'][-1]), _keys_beside(model, error['loc']))}"
    if kind == "missing":
        return "is required. Add it."
    if kind == "literal_error":
        allowed = re.findall(r"'([^']*)'", context["expected"])
        return f"{shown} is not allowed. {nearest(str(given), allowed)}"
    if kind == "value_error":
        cause = str(context["error"])
        return cause if cause.endswith("?") else cause + "."
    if kind == "too_long":
        return f"has {context['actual_length']:,} entries, and the limit is {context['max_length']:,}."
    if kind in ("too_short", "string_too_short"):
        return "cannot be empty."
    if kind == "float_type" and isinstance(given, str):
        return f"must be a number, not the text {shown}. Write it with no quotes, unit or thousands separator."
    if kind in _EXPECTED:
        return f"must be {_EXPECTED[kind]}, not {shown}."
    return f"{error['msg'].replace('Input should be', 'must be')}, not {shown}."


def bad_keys(error: ValidationError, model: type[BaseModel], raw: Any) -> list[BadKey]:
    found: dict[Key, str] = {}
    for detail in error.errors():
        found.setdefault(_place(raw, detail["loc"]), _cause(detail, model))
    # A list whose only entry was refused is reported as empty too.
    return [
        BadKey(key, cause)
        for key, cause in found.items()
        if not (cause == "cannot be empty." and any(other[: len(key)] == key != other for other in found))
    ]
