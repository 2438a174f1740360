"""The configuration reference, generated from the models: python -m orecut.config.reference > docs/configuration.md"""

import json
import sys
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from orecut.config import limits
from orecut.config.messages import inner_model
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Heading

_INTRODUCTION = f"""\
# Configuration

<!-- Generated: python -m orecut.config.reference > docs/configuration.md -->

A portfolio is one TOML file. `orecut init DIR` writes a commented one.

- Paths are relative to the file.
- Capacities (but a stockpile's), fixed cost, discount rate and escalation are **per period**.
- Rates, shares and recoveries are fractions: 0.92, not 92.
- Any price, cost or capacity may be a list, with one value for each period from `start`. The last value repeats.
- A capacity that is left out is unlimited, but the mine, the plant or a refinery needs one.
- A deposit needs `source`, `products`, `mine`, `plant` and `economics`. Its other tables are optional.
- `[defaults]` is laid under every deposit, key by key. `false` removes an inherited key or table.
- The scenario `base` always exists. A scenario's change to a product passes by deposits that do not sell it.

| limit | at most |
|---|---|
| periods needed to put the whole inventory through any one stage | {limits.MAX_PERIODS:,} |
| scenarios | {limits.MAX_SCENARIOS:,} |
| values of one sensitivity key | {limits.MAX_SENSITIVITY_VALUES:,} |
| points in `optimiser.grid` | {limits.MAX_GRID_POINTS:,} |
| bytes in the file | {limits.MAX_CONFIG_BYTES:,} |
"""


def _choices(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for inner in get_args(annotation):
            yield from _choices(inner)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default[0] if isinstance(field.default, tuple) and len(field.default) == 1 else field.default
    return "" if value in (None, (), {}) else f"`{json.dumps(value)}`"


def _section(key: str, model: type[BaseModel]) -> Iterator[str]:
    yield f"\n## `[{key}]`" if key else "\n## Top level"
    yield f"\n{(model.__doc__ or '').splitlines()[0]}"
    if not all(inner_model(field.annotation) for field in model.model_fields.values()):
        yield "\n| key | default | meaning |\n|---|---|---|"
    tables = []
    for name, field in model.model_fields.items():
        if inner := inner_model(field.annotation):
            named = dict in map(get_origin, (field.annotation, *get_args(field.annotation)))
            tables.append((f"{key}.{name}".lstrip(".") + ".NAME" * named, inner))
            continue
        choices = ", ".join(f"`{json.dumps(choice)}`".replace("|", "\\|") for choice in _choices(field.annotation))
        yield f"| `{name}` | {_default(field)} | {field.description}{f' One of {choices}.' if choices else ''} |"
    for table in tables:
        yield from _section(*table)


def reference_page() -> str:
    return "\n".join([_INTRODUCTION.rstrip(), *_section("", Heading), *_section("deposits.NAME", Deposit)]) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
