"""What differs between the settings and inputs of two runs."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from orecut.store.reading import StoredRun

_UNSET = "(not set)"


@dataclass(frozen=True)
class Change:
    name: str
    before: str
    after: str


def _format(value: Any) -> str:
    if isinstance(value, list):  # a single number is stored as a list of one
        return _format(value[0]) if len(value) == 1 else f"[{', '.join(map(_format, value))}]"
    if isinstance(value, float):
        return f"{value:.15g}"
    return _UNSET if value is None else json.dumps(value, ensure_ascii=False)


def _differences(before: Any, after: Any, key: tuple[str, ...] = ()) -> Iterator[Change]:
    if all(isinstance(side, dict | None) for side in (before, after)):
        for name in {**(before or {}), **(after or {})}:
            yield from _differences((before or {}).get(name), (after or {}).get(name), (*key, name))
    elif before != after:
        yield Change(".".join(key), _format(before), _format(after))


def changed_settings(before: StoredRun, after: StoredRun, deposit: str) -> list[Change]:
    old, new = (run.manifest["configuration"]["deposits"][deposit] for run in (before, after))
    return list(_differences(old, new))


def changed_inputs(before: StoredRun, after: StoredRun, deposit: str) -> list[Change]:
    """Files, by the start of their hashes."""
    old, new = (run.entries[deposit]["inputs"] for run in (before, after))
    return [
        Change(path, old.get(path, "(not read)")[:12], new.get(path, "(not read)")[:12])
        for path in old | new
        if old.get(path) != new.get(path)
    ]


def changed_throughout(before: StoredRun, after: StoredRun) -> list[Change]:
    """What affects every deposit: the date, the portfolio's own keys, its scenarios and the software."""

    def general(run: StoredRun) -> dict[str, Any]:
        keys = {key: value for key, value in run.manifest["configuration"].items() if key != "deposits"}
        versions = run.manifest["versions"] | {"program": run.manifest["versions"]["program"][:12]}
        return {"as_of": run.manifest["as_of"], **keys, "versions": versions}

    return list(_differences(general(before), general(after)))
