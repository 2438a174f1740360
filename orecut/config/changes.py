"""Laying one set of keys over another: defaults, scenarios and sensitivity values all work this way."""

from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from orecut.config import rules
from orecut.config.messages import BadKey, bad_keys, dotted
from orecut.config.methods.registry import with_default_method
from orecut.config.overlay import overlay
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Scenario, Variant
from orecut.errors import ConfigError

FACTORS = ("price_factor", "cost_factor")
_OPTIONAL = {key for key, field in Deposit.model_fields.items() if not field.is_required()}


def deposit_overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    return overlay(under, over, _OPTIONAL)


def flatten(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads an unquoted dotted key as nested tables; both spellings mean the same here."""
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and value:
            flat.update({f"{key}.{inner}": item for inner, item in flatten(value).items()})
        else:
            flat[key] = value
    return flat


def split_key(key: str, raw: dict[str, Any]) -> list[str]:
    """The parts of a dotted key. A product's name may itself hold dots."""
    parts: list[str] = []
    table: Any = raw
    while key:
        names = [name for name in table if f"{key}.".startswith(f"{name}.")] if isinstance(table, dict) else []
        part = max(names, key=len) if names else key.partition(".")[0] or key
        parts.append(part)
        table = table[part] if names else None
        key = key[len(part) + 1 :]
    return parts


def with_keys(raw: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    for key, value in flatten(changes).items():
        for part in reversed(split_key(key, raw)):
            value = {part: value}
        raw = deposit_overlay(raw, value)
    return raw


def foreign_product(key: str, raw: dict[str, Any]) -> str | None:
    """The product that a dotted key names, if this deposit does not sell it."""
    parts, products = split_key(key, raw), raw.get("products")
    name = parts[1:2] if parts[0] == "products" else parts[2:3] if parts[:2] == ["dilution", "grades"] else []
    return name[0] if name and name[0] not in (products if isinstance(products, dict) else {}) else None


def in_scenario(raw: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """A deposit's keys under a scenario. A change to a product skips the deposits that do not sell it."""
    return with_keys(raw, {key: new for key, new in flatten(scenario.set).items() if not foreign_product(key, raw)})


def validate(raw: dict[str, Any]) -> tuple[Deposit | None, list[BadKey]]:
    """The deposit, or every error in it."""
    found = rules.missing_tables(raw)
    try:
        deposit = Deposit.model_validate(raw)
    except ValidationError as error:
        found = bad_keys(error, Deposit, raw) + found
        # The valid tables can still be checked against one another.
        valid = {key: value for key, value in raw.items() if all(bad.key[0] != key for bad in found)}
        deposit = Deposit.model_validate({"source": {"path": "?"}} | valid)
    deposit = with_default_method(deposit)
    found += rules.conflicts(deposit, invalid={str(bad.key[0]) for bad in found})
    return (None if found else deposit), found


def varied(variant: Variant, key: str, value: float) -> Variant:
    """The variant with one number changed."""
    if key in FACTORS:
        if value < 0:
            raise ConfigError(f"{key} cannot be negative.")
        factors = {key: getattr(variant, key) * value}
        return replace(variant, **factors)
    number = int(value) if float(value).is_integer() else value
    raw = variant.deposit.model_dump(exclude_unset=True, exclude={"sensitivity"})
    deposit, found = validate(with_keys(raw, {key: number}))
    if deposit is None:
        raise ConfigError(" ".join(f"{dotted(bad.key)}: {bad.cause}" for bad in found))
    return replace(variant, deposit=deposit)
