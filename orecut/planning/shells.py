"""Nested pit shells as increments or phases, with their tables."""

import uuid
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.economics.parameters import equivalent_weights, grade_values, period_parameters
from orecut.economics.parcels import net_prices, parcel_charges, parcel_yields, route_costs
from orecut.errors import PlanError
from orecut.inputs.block_model.arrays import assign_increments, read_block_model
from orecut.inputs.loading import LoadedSource
from orecut.inputs.panels.blocks import BlockPanels
from orecut.model.arrays import Floats, Ints
from orecut.model.blocks import BlockModel
from orecut.model.inventory import PriceDeck
from orecut.pit.ultimate_pit import nested_shells
from orecut.store.tables import Tables

_HIGHER_FACTORS = (1.25, 1.5, 2, 3, 5, 10)


class _BlockValues(NamedTuple):
    """For a tonne in situ, by block and destination. A cost is infinite where the block is not taken."""

    revenue: Floats
    ore_cost: Floats
    waste_cost: Floats | float

    def as_ore(self, factor: float) -> Floats:
        return np.asarray((factor * self.revenue - self.ore_cost).max(axis=1))


def shell_increments(
    loaded: LoadedSource, variant: Variant, calendar: Calendar, deck: PriceDeck | None, folder: Path
) -> tuple[str, Tables]:
    """The relation that puts each block of the pit in its shell, and the tables `block_shells` and `pit_by_pit`."""
    model = read_block_model(loaded, variant.deposit, folder)
    revenue, ore_cost, waste_cost = _per_tonne(variant, calendar, deck, model.product_grades)
    values = _BlockValues(revenue[:, None], np.where(model.estimated, ore_cost, np.inf)[:, None], waste_cost)
    lines, shell, tables = _shells(loaded, variant.deposit, model, values, equivalent_weights(variant, calendar, deck))
    return assign_increments(loaded, lines, shell, "shell"), tables


def strategic_shells(
    blocks: BlockPanels, variant: Variant, area: int, calendar: Calendar, deck: PriceDeck | None, folder: Path
) -> tuple[str, Tables]:
    """As `shell_increments`, with each block at its best destination, and the shells grouped into `pit.phases`."""
    deposit, parameters, parcels = variant.deposit, period_parameters(variant, calendar, deck, 1), blocks.each_block()
    model, yields = read_block_model(blocks.loaded, blocks.deposit, folder), parcel_yields(deposit, parcels)
    charges = parcel_charges(variant, calendar, parameters, parcels, np.full(len(parcels.tonnes), area), yields.feed)
    # A pit must dig all its waste, so nothing is left in situ here.
    charges = [each._replace(if_dumped=1.0) if each.cost_line == "mining_cost" else each for each in charges]
    as_ore, dumped = route_costs(deposit.model_copy(update={"left_in_situ": None}), parameters, parcels, charges, 0)
    revenue, tonnes = np.maximum(yields.product @ net_prices(deposit, parameters)[0], 0), parcels.tonnes[:, None]
    values = _BlockValues(revenue / tonnes, np.where(yields.allowed, as_ore / tonnes, np.inf), dumped / parcels.tonnes)
    lines, shell, tables = _shells(blocks.loaded, blocks.deposit, model, values, blocks.weights)
    if deposit.pit.phases and len(shell):
        shell = similar_phases(tables.columns("pit_by_pit")["tonnes"], deposit.pit.phases)[shell]
    relation = assign_increments(blocks.loaded, lines, shell, "phase")
    # Other scenarios assign the blocks again, and this one's are drawn later.
    own = f"phases_{uuid.uuid4().hex}"
    blocks.loaded.connection.execute(f"CREATE TEMP TABLE {own} AS FROM {relation}")
    return own, tables


def similar_phases(cumulative: Floats, phases: int) -> Ints:
    """Each shell's phase, from 0, so that the squares of the phases' tonnes have the least sum."""
    edges = np.append(0, cumulative)
    square = np.where(edges[:, None] < edges, (edges - edges[:, None]) ** 2, np.inf)
    cost, starts = square[0], []
    for _ in range(min(phases, len(cumulative)) - 1):
        starts.append((cost[:, None] + square).argmin(axis=0))
        cost = (cost[:, None] + square).min(axis=0)
    is_first, end = np.zeros(len(cumulative), np.int64), len(cumulative)
    for start in reversed(starts):
        is_first[end := start[end]] = 1
    return is_first.cumsum()


def _shells(
    loaded: LoadedSource, deposit: Deposit, model: BlockModel, values: _BlockValues, weights: Floats
) -> tuple[Ints, Ints, Tables]:
    """The line and the shell of each block in the pit, and the shells' tables."""
    tables = Tables()

    def block_values(factor: float) -> Floats:
        return model.tonnes * np.maximum(values.as_ore(factor), -values.waste_cost)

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
    grade = model.equivalent_grade(weights)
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

    is_ore = values.as_ore(1.0) > -values.waste_cost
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
    return model.lines[inside], shell, tables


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
