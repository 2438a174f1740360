"""The keys that each step of the bridge moves. Whatever is not listed moves in `other_settings`."""

from dataclasses import replace
from typing import Any

from orecut.model.case import Case


def _keys(table: str, names: str) -> tuple[str, ...]:
    return tuple(f"{table}.{name}" for name in names.split())


_PRICES = _keys("products.*", "price price_escalation")
_COSTS = (
    *_keys("products.*", "refining_cost royalty payable concentrate_grade treatment_cost freight_cost"),
    *_keys("mine", "cost materials cost_per_metre reference_elevation"),
    *_keys("plant", "cost materials.*.cost"),
    *_keys("destinations.*", "cost materials.*.cost"),
    *_keys("areas.*", "haulage_cost capital"),
    *_keys("economics", "fixed_cost cost_escalation capital closure_cost initial_capital working_capital"),
    *_keys("economics", "sustaining_capital sustaining_capital_per_tonne sustaining_capital_per_tonne_mined"),
    *_keys("dilution", "extra_processing_cost extra_refining_cost"),
    "development.cost",
    "stockpile.rehandling_cost",
    "rehabilitation",
)
CAPACITIES = (
    "products.*.refining_capacity",
    *(f"{table}.capacity" for table in ("mine", "plant", "development", "stockpile", "destinations.*", "areas.*")),
    "mine.max_increase",
    "sequence.max_benches",
)


def _with_key(own: Any, other: Any, pattern: str) -> Any:
    if not pattern:
        return other
    if own is None or other is None:
        return own
    part, _, rest = pattern.partition(".")
    if part == "*":
        return {name: _with_key(each, other.get(name), rest) for name, each in own.items()}
    return own.model_copy(update={part: _with_key(getattr(own, part), getattr(other, part), rest)})


def with_settings(case: Case[Any], source: Case[Any], patterns: tuple[str, ...]) -> Case[Any]:
    """The case with these keys as `source` has them. A table that only one of the two has is left as it is."""
    deposit = case.deposit
    for pattern in patterns:
        deposit = _with_key(deposit, source.deposit, pattern)
    return replace(case, variant=replace(case.variant, deposit=deposit))


def at_prices(case: Case[Any], source: Case[Any]) -> Case[Any]:
    case = with_settings(case, source, _PRICES)
    return replace(case, variant=replace(case.variant, price_factor=source.variant.price_factor), deck=source.deck)


def at_costs(case: Case[Any], source: Case[Any]) -> Case[Any]:
    case = with_settings(case, source, _COSTS)
    return replace(case, variant=replace(case.variant, cost_factor=source.variant.cost_factor))
