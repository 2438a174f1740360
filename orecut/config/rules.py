"""Rules that span several keys of a deposit. What a method cannot honour is refused here."""

from collections.abc import Iterator
from typing import Any

from orecut.config.messages import BadKey, Key, dotted, nearest
from orecut.config.methods.keys import given_keys
from orecut.config.methods.registry import METHODS, method_of
from orecut.config.schema.deposit import Deposit


def _get(raw: dict[str, Any], table: str, key: str) -> Any:
    return raw[table].get(key) if isinstance(raw.get(table), dict) else None


def missing_tables(raw: dict[str, Any]) -> list[BadKey]:
    if _get(raw, "source", "kind") == "minelib":
        return []
    required = ["products", "mine", "economics"]
    if "destinations" not in raw:
        required.append("plant")
    found = [BadKey((table,), "is required. Add it.") for table in required if table not in raw]
    if raw.get("products") == {}:
        found.append(BadKey(("products",), "needs at least one product."))
    return found


def conflicts(deposit: Deposit, invalid: set[str]) -> list[BadKey]:
    """Rules that read an `invalid` table wait until it is fixed, as they could only mislead."""
    reads = {
        _names: {"products"},
        _method_keys: {"optimiser"},
        _start: {"start"},
        _prices: {"products", "price_deck"},
        method_of(deposit).rules: set(Deposit.model_fields),
    }
    return [bad for rule, tables in reads.items() if not tables & invalid for bad in rule(deposit)]


def _names(deposit: Deposit) -> Iterator[BadKey]:
    uses: list[tuple[tuple[str, ...], str]] = []
    if deposit.primary_product:
        uses.append((("primary_product",), deposit.primary_product))
    if deposit.dilution:
        uses += [(("dilution", "grades", name), name) for name in deposit.dilution.grades]
    if deposit.price_risk:
        uses += [(("price_risk", "volatility", name), name) for name in deposit.price_risk.volatility]
    for key, name in uses:
        if name not in deposit.products:
            yield BadKey(key, f"{name!r} is not one of the products. {nearest(name, deposit.products)}")


def _refusal(key: Key, method: str, owners: list[str], remedy: str) -> BadKey:
    listed = " or ".join(f'"{name}"' for name in owners)
    return BadKey(key, f'is for method {listed}, not "{method}". Change the method, or {remedy}.')


def _method_keys(deposit: Deposit) -> Iterator[BadKey]:
    method, objective = deposit.optimiser.method, deposit.optimiser.objective
    for pattern in dict.fromkeys(key for each in METHODS.values() for key in each.keys):
        owners = [name for name, each in METHODS.items() if pattern in each.keys]
        for key in given_keys(deposit, pattern) if method not in owners else ():
            yield _refusal(key, method, owners, f"write `{dotted(key)} = false`")
    for name in METHODS[method].required:
        if getattr(deposit.optimiser, name) is None:
            yield BadKey(("optimiser", name), f'is required by method "{method}". Add it.')
    owners = [name for name, each in METHODS.items() if objective in each.objectives]
    if method not in owners:
        yield _refusal(("optimiser", "objective"), method, owners, f'remove the objective "{objective}"')


def _start(deposit: Deposit) -> Iterator[BadKey]:
    if deposit.actuals and deposit.start is None:
        yield BadKey(("start",), "is required with `actuals`, so that periods stay put from run to run. Add the date.")


def _prices(deposit: Deposit) -> Iterator[BadKey]:
    if deposit.price_deck:
        return
    needs_deck: list[Key] = [("price_deck_average",)] if deposit.price_deck_average else []
    for name, product in deposit.products.items():
        if product.price is None:
            yield BadKey(("products", name, "price"), "is required, unless a `price_deck` gives it. Add it.")
        if product.price_column:
            needs_deck.append(("products", name, "price_column"))
    for key in needs_deck:
        yield BadKey(key, f"applies only to a price deck. Add `price_deck`, or write `{dotted(key)} = false`.")
