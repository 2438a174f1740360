"""What a run stores about a deposit beside its tables, so that a later run can value the old plan without its files."""

from dataclasses import fields
from typing import Any

import numpy as np

from orecut.config.schema.portfolio import Variant
from orecut.model.inventory import Inventory
from orecut.planning.inventories import Inventories


def describe_basis(variants: dict[str, Variant], inventories: Inventories) -> dict[str, Any]:
    case, inputs = inventories.base, inventories.inputs
    if not isinstance(case.inventory, Inventory):
        return {}
    deposit, deck, opening = case.deposit, case.deck, case.opening
    loaded = inputs.source(deposit)

    def like_base(variant: Variant) -> bool:
        other = inventories.case(variant)
        same_files = inputs.side_files(variant.deposit) is inputs.side_files(deposit)
        return same_files and other.inventory is case.inventory and other.development_left == case.development_left

    return {
        "products": list(deposit.products),
        "weights": case.weights.tolist(),
        "model": sorted(loaded.files.values()),
        "depleted": loaded.mined_tonnes if loaded.has_mined else inputs.depletion(deposit).tonnes,
        "development_left": case.development_left,
        "deck": deck
        and {
            "dates": [day.isoformat() for day in deck.dates],
            "prices": {name: list(column) for name, column in deck.prices.items()},
        },
        "opening": opening
        and {each.name: np.asarray(getattr(opening, each.name)).tolist() for each in fields(opening)},
        "scenarios_on_base_inventory": [name for name, variant in variants.items() if like_base(variant)],
    }
