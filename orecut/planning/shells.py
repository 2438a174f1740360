"""Nested pit shells as the increments of a cut-off method, with their tables."""

from pathlib import Path

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.portfolio import Variant
from orecut.economics.parameters import equivalent_weights, grade_values, period_parameters
from orecut.errors import PlanError
from orecut.inputs.block_model.arrays import assign_increments, read_block_model
from orecut.inputs.loading import LoadedSource
from orecut.model.arrays import Floats
from orecut.model.inventory import PriceDeck
from orecut.pit.ultimate_pit import nested_shells
from orecut.store.tables import Tables

_HIGHER_FACTORS = (1.25, 1.5, 2, 3, 5, 10)


def shell_increments(
    loaded: LoadedSource, variant: Variant, calendar: Calendar, deck: PriceDeck | None, folder: Path
) -> tuple[str, Tables]:
    """The relation that puts each block of the pit in its shell, and the tables `block_shells` and `pit_by_pit`."""
    deposit, tables = variant.deposit, Tables()
    model = read_block_model(loaded, deposit, folder)
    revenue, ore_cost, waste_cost = _per_tonne(variant, calendar, deck, model.product_grades)
    as_ore = np.where(model.estimated, -ore_cost, -np.inf)

    def block_values(factor: float) -> Floats:
        return model.tonnes * np.maximum(factor * revenue + as_ore, -waste_cost)

    def cell_values(factor: float) -> Floats:
        return np.bincount(model.node, block_values(factor), model.precedence.size).astype(float)

    # Where a new mine has no pit, the first that a higher price would give shows how far it is from paying.
    for factors in (deposit.pit.revenue_factors, *([factor] for factor in _HIGHER_FACTORS)):
        first_factor = nested_shells(cell_values, factors, model.precedence)[model.node]
        inside = np.flatnonzero(first_factor < len(factors))
        if len(inside) or loaded.mined_tonnes > 0:
            break
    else:
        raise PlanError(
            f"{deposit.source.path}: no pit pays for its stripping, even at {_HIGHER_FACTORS[-1]} times the revenue, "
            "so there are no shells. Check the prices, the costs and the grade units."
        )
    used, shell = np.unique(first_factor[inside], return_inverse=True)
    grade = model.equivalent_grade(equivalent_weights(variant, calendar, deck))
    tables.add(
        "block_shells",
        block_id=model.ids[inside],
        shell=shell + 1,
        **dict(zip("xyz", model.position[inside].T, strict=True)),
        tonnes=model.tonnes[inside],
        grade=grade[inside],
    )

    def cumulative(by_block: Floats) -> Floats:
        return np.cumsum(np.bincount(shell, by_block[inside]), dtype=float)

    is_ore = revenue + as_ore > -waste_cost
    ore, waste = cumulative(model.tonnes * is_ore), cumulative(model.tonnes * ~is_ore)
    per_ore_tonne = 1 / np.where(ore > 0, ore, np.nan)
    tables.add(
        "pit_by_pit",
        shell=range(1, len(used) + 1),
        revenue_factor=np.array(factors)[used],
        blocks=np.cumsum(np.bincount(shell)),
        tonnes=ore + waste,
        ore_tonnes=ore,
        waste_tonnes=waste,
        strip_ratio=waste * per_ore_tonne,
        ore_grade=cumulative(np.where(is_ore, model.tonnes * grade, 0)) * per_ore_tonne,
        value=cumulative(block_values(1.0)),
    )
    return assign_increments(loaded, model.lines[inside], shell, "shell"), tables


def _per_tonne(
    variant: Variant, calendar: Calendar, deck: PriceDeck | None, grades: Floats
) -> tuple[Floats, float, float]:
    """In the first period, for a tonne in situ: each block's net revenue as ore, and its cost as ore and as waste."""
    deposit, terms = variant.deposit, period_parameters(variant, calendar, deck, 1)
    worth, dilution = grade_values(variant, calendar, deck), deposit.diluted
    rate, kept = dilution.rate, 1 - dilution.ore_loss
    diluent = np.array([dilution.grades.get(name, 0.0) for name in deposit.products])
    all_diluted = dilution.applies_to == "inventory"
    feed, rock = kept * (1 + rate), 1 + rate * all_diluted
    dug = rock if all_diluted else 1 + kept * rate
    mining, rehabilitation = terms.mining_cost[0], terms.rehabilitation_cost[0]
    ore_cost = (
        mining * dug
        + terms.processing_cost[0] * feed
        + rehabilitation * (dug if deposit.rehabilitates_all else dug - feed)
    )
    # A pit must dig all its waste to reach what lies under it, so nothing is left in situ here.
    return np.maximum(kept * (grades + rate * diluent) @ worth, 0), ore_cost, (mining + rehabilitation) * rock
