"""What a run stores about a deposit beside its tables, so that a later run can value the old plan without its files."""

from dataclasses import fields
from typing import Any

import numpy as np

from orecut.config.schema.portfolio import Variant
from orecut.config.units import content
from orecut.model.blocks import BlockModel, Instance
from orecut.model.inventory import Inventory
from orecut.model.panels import OPENING_STOCK, PanelInventory
from orecut.planning.inventories import Inventories


def describe_basis(variants: dict[str, Variant], inventories: Inventories) -> dict[str, Any]:
    case, inputs = inventories.base, inventories.inputs
    if not isinstance(case.inventory, Inventory | PanelInventory):
        return {}
    deposit, deck, opening = case.deposit, case.deck, case.opening

    def like_base(variant: Variant) -> bool:
        other = inventories.case(variant)
        same_files = inputs.side_files(variant.deposit) is inputs.side_files(deposit)
        return same_files and other.inventory is case.inventory and other.development_left == case.development_left

    return {
        "products": list(deposit.products),
        **({"elements": list(deposit.elements)} if isinstance(case.inventory, PanelInventory) else {}),
        "weights": case.weights.tolist(),
        "model": sorted(digest for loaded in inputs.pits(deposit).values() for digest in loaded.files.values()),
        "depleted": inputs.depleted(deposit),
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


def describe_totals(inventories: Inventories) -> dict[str, Any]:
    """What gates compare: the base scenario's tonnes left and depleted, and the metal left, in sale units."""
    deposit, rock, inputs = inventories.base.deposit, inventories.base.inventory, inventories.inputs
    if isinstance(rock, Instance):
        return {}
    if isinstance(rock, PanelInventory):
        rock = rock.parcels.take(rock.parcels.panel != OPENING_STOCK)
    metal = rock.tonnes @ (rock.product_grades if isinstance(rock, BlockModel) else rock.grades)
    return {
        "tonnes": float(rock.tonnes.sum()),
        "depleted": inputs.depleted(deposit),
        "metal": {
            name: float(amount) * content(deposit.mass_unit, product.grade_unit, product.sale_unit)
            for amount, (name, product) in zip(metal, deposit.products.items(), strict=False)
        },
    }
