"""From a TOML file to a portfolio, with every error in it reported at once."""

import datetime as dt
import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from orecut import data as bundled
from orecut.config.changes import deposit_overlay, flatten, foreign_product, in_scenario, validate, varied
from orecut.config.messages import BadKey, Key, bad_keys, dotted, nearest
from orecut.config.paths import protected_inputs
from orecut.config.reading import read_toml
from orecut.config.schema.portfolio import BASE, Heading, Portfolio, Scenario, Variant
from orecut.errors import ConfigError

_MOST_SHOWN = 50
_BASE_ONLY = ("price_risk.", "gates.")


def _has(raw: Any, key: Key) -> bool:
    for part in key:
        if isinstance(part, int):
            break
        if not isinstance(raw, dict) or part not in raw:
            return False
        raw = raw[part]
    return True


def _tables(raw: dict[str, Any], key: str) -> dict[str, Any]:
    return raw[key] if isinstance(raw.get(key), dict) else {}


def _flat_sensitivity(raw: dict[str, Any]) -> dict[str, Any]:
    return raw | {"sensitivity": flatten(raw["sensitivity"])} if _tables(raw, "sensitivity") else raw


def _sensitivity_errors(variant: Variant, raw: dict[str, Any]) -> list[BadKey]:
    found = []
    for key, values in variant.deposit.sensitivity.items():
        if product := foreign_product(key, raw):
            hint = nearest(product, variant.deposit.products)
            found.append(BadKey(("sensitivity", key), f"{product!r} is not one of the products. {hint}"))
            continue
        if key.startswith(_BASE_ONLY):
            found.append(BadKey(("sensitivity", key), "does not move the NPV at planned prices. Remove it."))
            continue
        if key.startswith("tax."):
            cause = "does not move the NPV before tax, which a sensitivity reports. Vary it in a scenario."
            found.append(BadKey(("sensitivity", key), cause))
            continue
        try:
            for value in values:
                varied(variant, key, value)
        except ConfigError as error:
            found.append(BadKey(("sensitivity", key), str(error)))
    return found


def _scenario_errors(scenarios: dict[str, Scenario], deposits: dict[str, dict[str, Any]]) -> list[BadKey]:
    found = []
    products = [product for raw in deposits.values() for product in _tables(raw, "products")]
    for name, scenario in scenarios.items():
        if name == BASE and scenario.model_fields_set:
            found.append(BadKey(("scenarios", name), "is the deposits as they stand. Give this scenario another name."))
        for key in flatten(scenario.set):
            if key.startswith(_BASE_ONLY):
                cause = "has no effect, as it is for the base scenario alone. Remove it."
                found.append(BadKey(("scenarios", name, "set", key), cause))
            foreign = [foreign_product(key, raw) for raw in deposits.values()]
            if foreign and all(foreign):
                cause = f"no deposit sells {foreign[0]!r}. {nearest(str(foreign[0]), products)}"
                found.append(BadKey(("scenarios", name, "set", key), cause))
    return found


def _valid_scenarios(raw: dict[str, Any]) -> dict[str, Scenario]:
    """The valid scenarios of a file whose top level has errors, so that what they set is checked in the same pass."""
    scenarios = {}
    for name, table in list(_tables(raw, "scenarios").items())[:_MOST_SHOWN]:
        try:
            scenarios[name] = Scenario.model_validate(table)
        except ValidationError:
            continue
    return scenarios


def _variants(
    raw: dict[str, Any], scenarios: dict[str, Scenario]
) -> tuple[dict[str, Variant], dict[str, list[BadKey]]]:
    """A deposit under each scenario, and the errors of each."""
    variants: dict[str, Variant] = {}
    found: dict[str, list[BadKey]] = {}
    for name, scenario in {BASE: Scenario.model_validate({}), **scenarios}.items():
        if name != BASE and not scenario.set:
            if BASE in variants:
                variants[name] = Variant(variants[BASE].deposit, scenario.price_factor, scenario.cost_factor)
            continue
        changed = in_scenario(raw, scenario)
        deposit, found[name] = validate(changed)
        if deposit:
            variants[name] = Variant(deposit, scenario.price_factor, scenario.cost_factor)
            found[name] = _sensitivity_errors(variants[name], changed)
        if name != BASE:
            found[name] = [bad for bad in found[name] if bad not in found[BASE]]
    return variants, found


def _report(path: Path, found: dict[BadKey, list[str]]) -> str:
    lines = [
        f"{dotted(bad.key)}: {bad.cause}" + (f" (for {', '.join(map(repr, names[:3]))})" if names else "")
        for bad, names in found.items()
    ]
    if len(lines) == 1:
        return f"{path}: {lines[0]}"
    more = [f"and {len(lines) - _MOST_SHOWN} more"] if len(lines) > _MOST_SHOWN else []
    return "\n  ".join([f"{path} has {len(lines)} errors:", *lines[:_MOST_SHOWN], *more])


def _bundled(path: Path) -> Path:
    """A bare name that is no file, such as `textbook`, stands for the case that comes with orecut."""
    case = Path(bundled.__file__).with_name(f"{path.name}.toml") if len(path.parts) == 1 and path.name else path
    return case if not os.path.isfile(path) and os.path.isfile(case) else path  # noqa: PTH113 (never raises)


def load_portfolio(path: Path) -> Portfolio:
    path = _bundled(path)
    return _portfolio(read_toml(path), path)


def _as_toml(value: Any) -> Any:
    """Python's values as a TOML file would give them. None leaves a key out."""
    if isinstance(value, Mapping):
        return {key: _as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return list(map(_as_toml, value))
    if isinstance(value, dt.datetime):
        return value.date()
    return os.fspath(value) if isinstance(value, os.PathLike) else getattr(value, "tolist", lambda: value)()


def portfolio_of(mapping: Mapping[str, Any]) -> Portfolio:
    """Its paths are relative to the working folder."""
    return _portfolio(protected_inputs(_as_toml(mapping)), Path("portfolio"))


def _portfolio(raw: dict[str, Any], path: Path) -> Portfolio:
    found: dict[BadKey, list[str]] = defaultdict(list)
    try:
        heading = Heading.model_validate(raw)
        scenarios = heading.scenarios
    except ValidationError as error:
        found.update({bad: [] for bad in bad_keys(error, Heading, raw)})
        scenarios = _valid_scenarios(raw)

    defaults = deposit_overlay({}, _flat_sensitivity(_tables(raw, "defaults")))
    own = {name: _flat_sensitivity(keys) for name, keys in _tables(raw, "deposits").items() if isinstance(keys, dict)}
    merged = {name: deposit_overlay(defaults, keys) for name, keys in own.items()}
    found.update({bad: [] for bad in _scenario_errors(scenarios, merged)})
    scenarios = {name: scenario for name, scenario in scenarios.items() if name != BASE}

    variants = {}
    for name, keys in merged.items():
        variants[name], by_scenario = _variants(keys, scenarios)
        for scenario, errors in by_scenario.items():
            for key, cause in errors:
                if scenario != BASE:
                    found[BadKey(("scenarios", scenario, "set", *key), cause)].append(name)
                elif _has(defaults, key) and not _has(own[name], key):
                    found[BadKey(("defaults", *key), cause)].append(name)
                else:
                    found[BadKey(("deposits", name, *key), cause)] = []
    if found:
        raise ConfigError(_report(path, found))
    return Portfolio(
        path, heading.name or path.stem, heading.currency, variants, scenarios, heading.compute, heading.publish
    )
