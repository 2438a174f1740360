"""What a run stores about a deposit beside its tables, so that a later run can value the old plan without its files."""

from dataclasses import fields
from typing import Any

import numpy as np

from orecut.config.schema.portfolio import Job
from orecut.planning.sources import Inputs, Inventories


def describe_basis(job: Job, inputs: Inputs, inventories: Inventories) -> dict[str, Any]:
    deposit = job.deposit
    if deposit.optimiser.method == "blocks":
        return {}
    case, loaded, done = inventories.base, inputs.source(deposit), inputs.progress(deposit)
    deck, opening = case.deck, case.opening
    assert case.weights is not None

    def like_base(name: str) -> bool:
        variant = job.variants[name]
        if variant.deposit.optimiser.method == "blocks" or inputs.side_files(variant.deposit) is not inputs.side_files(
            deposit
        ):
            return False
        other = inventories.case(variant)
        return other.inventory is case.inventory and other.development_left == case.development_left

    return {
        "products": list(deposit.products),
        "weights": case.weights.tolist(),
        "model": sorted(loaded.files.values()),
        "depleted": loaded.mined_tonnes if loaded.has_mined else done.depleted,
        "development_left": case.development_left,
        "deck": deck
        and {
            "dates": [day.isoformat() for day in deck.dates],
            "prices": {name: list(column) for name, column in deck.prices.items()},
        },
        "opening": opening
        and {each.name: np.asarray(getattr(opening, each.name)).tolist() for each in fields(opening)},
        "scenarios_on_base_inventory": [name for name in job.variants if like_base(name)],
    }
