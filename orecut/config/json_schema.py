"""The configuration as a JSON Schema, for completion in editors: python -m orecut.config.json_schema"""

import json
from typing import Any

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Heading
from orecut.config.schema.source import Source

_NOTES = ("description", "default")
# Pydantic keeps its own names for a bound that follows a validator.
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def _as_typed(node: Any) -> Any:
    """What may be typed, which is more than the models hold: a number for a list, and `false` for any key.

    Nothing is required, as `[defaults]` may give it.
    """
    if not isinstance(node, dict):
        return node
    node = {key: value for key, value in node.items() if key not in ("required", "title") and value is not None}
    node |= {keyword: node.pop(key) for key, keyword in _BOUNDS.items() if key in node}
    for key in ("items", "additionalProperties"):
        if key in node:
            node[key] = _as_typed(node[key])
    if "anyOf" in node:
        node["anyOf"] = [_as_typed(each) for each in node["anyOf"] if each != {"type": "null"}]
    if isinstance(node.get("additionalProperties"), dict):
        node["additionalProperties"] = _or(node["additionalProperties"], {"const": False})
    if "properties" in node:
        node["properties"] = {name: _or(_as_typed(each), {"const": False}) for name, each in node["properties"].items()}
    is_by_period = (
        node.get("minItems") == 1 and node.get("items", {}).get("type") == "number" and "maxItems" not in node
    )
    return _or(node, node["items"]) if is_by_period else node


def _or(node: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    own = {key: value for key, value in node.items() if key not in _NOTES}
    return {key: node[key] for key in _NOTES if key in node} | {"anyOf": [own, other]}


def json_schema() -> dict[str, Any]:
    portfolio, deposit = Heading.model_json_schema(), Deposit.model_json_schema()
    tables = portfolio.pop("$defs") | deposit.pop("$defs") | {"Deposit": deposit}
    portfolio["properties"]["defaults"] = {"$ref": "#/$defs/Deposit"}
    portfolio["properties"]["deposits"]["additionalProperties"] = {"$ref": "#/$defs/Deposit"}
    tables["Area"]["properties"]["source"] = {"$ref": f"#/$defs/{Source.__name__}"}
    # A dotted key may be quoted or not, so these are tables of any depth.
    deposit["properties"]["sensitivity"]["additionalProperties"] = True
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_as_typed(portfolio),
        "title": "orecut portfolio",
        "$defs": {name: _as_typed(table) for name, table in sorted(tables.items())},
    }


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
