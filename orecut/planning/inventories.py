"""A deposit's rock, in the form that its engine reads, for any scenario."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.economics.parameters import equivalent_weights
from orecut.engines.base import engine_for
from orecut.errors import InputError
from orecut.inputs.aggregation import aggregate, sequence_of
from orecut.inputs.loading import source_key
from orecut.model.arrays import Floats
from orecut.model.blocks import BlockModel, Instance
from orecut.model.case import Case
from orecut.model.inventory import Inventory
from orecut.model.panels import PanelInventory
from orecut.model.plan import Plan
from orecut.planning.panels import Panels, read_panels
from orecut.planning.remembered import ByIdentity
from orecut.planning.sources import Inputs
from orecut.store.tables import Tables


class Inventories:
    """Variants that rank the rock alike share one aggregation."""

    def __init__(self, inputs: Inputs, base: Variant) -> None:
        self.inputs, self._base = inputs, base
        self._whole: dict[Hashable, tuple[Inventory, Tables]] = {}
        self._panels: dict[Hashable, Panels] = {}
        self._left: dict[Hashable, Any] = {}
        self._cases, self._known_weights = ByIdentity[Variant, Case[Any]](), ByIdentity[Variant, Floats]()

    @cached_property
    def base(self) -> Case[Any]:
        return self.case(self._base)

    def case(self, variant: Variant) -> Case[Any]:
        return self._cases.get(variant, self._case)

    def _case(self, variant: Variant) -> Case[Any]:
        deposit, weights = variant.deposit, self._weights(variant)
        side, done = self.inputs.side_files(deposit), self.inputs.depletion(deposit)
        readers: dict[str, Callable[[], Any]] = {
            "increments": lambda: self._increments(variant),
            "blocks": lambda: self._blocks(deposit),
            "panels": lambda: self.panels(variant).inventory,
        }
        rock = readers[engine_for(deposit).reads]()
        opening, calendar = side.opening_inventory(weights), deposit.calendar(self.inputs.as_of)
        return Case(variant, calendar, rock, opening, side.price_deck, done.development_left, weights)

    def increments(self, case: Case[Any], plan: Plan) -> Inventory | None:
        """The rock of the table `increments`: the inventory, or the blocks that the plan mines in each period."""
        if plan.mined_blocks and len(plan.duration):
            from orecut.inputs.block_model.arrays import assign_increments

            loaded = self.inputs.source(case.deposit)
            return aggregate(
                loaded, "pit_shells", case.weights, assign_increments(loaded, *plan.mined_blocks, "period")
            )
        if isinstance(case.inventory, PanelInventory):
            return case.inventory.increments(case.weights)
        return case.inventory if isinstance(case.inventory, Inventory) else None

    def shells(self, variant: Variant) -> Tables:
        """The tables of its pit shells, if it has any."""
        if variant.deposit.sequence.by != "pit_shells":
            return Tables()
        return self.panels(variant).shells if self._reads_panels(variant) else self.whole(variant)[1]

    def tonnes(self, variant: Variant) -> float:
        """All the rock that can be planned, before actuals come off it."""
        if self._reads_panels(variant):
            return self.panels(variant).tonnes
        if variant.deposit.sequence.by == "pit_shells":
            return float(self.whole(variant)[0].tonnes.sum())
        return self.inputs.source(variant.deposit).reading.tonnes or 0.0

    def panels(self, variant: Variant) -> Panels:
        deposit, weights = variant.deposit, self._weights(variant)
        key = (
            *((area, source_key(pit)) for area, pit in deposit.pits().items()),
            id(self.inputs.side_files(deposit)),
            repr(variant) if deposit.sequence.by == "pit_shells" else deposit.sequence.by,
            (deposit.mine.reference_elevation, any(deposit.mine.cost_per_metre)),
            deposit.stockpile and deposit.stockpile.grade_bins,
            *(name for plant in deposit.plants().values() for name in (*plant.min_grades, *plant.max_grades)),
            *(f"{weight:.14g}" for weight in weights),
        )
        if key not in self._panels:
            self._panels[key] = read_panels(self.inputs, variant, weights)
        return self._panels[key]

    @staticmethod
    def _reads_panels(variant: Variant) -> bool:
        return engine_for(variant.deposit).reads == "panels"

    def whole(self, variant: Variant) -> tuple[Inventory, Tables]:
        """The increments before actuals come off them, and the tables of any pit shells."""
        deposit, weights = variant.deposit, self._weights(variant)
        loaded = self.inputs.source(deposit)
        by = sequence_of(loaded, deposit)
        # Rounding lets a common factor on prices and costs, which moves only the last bit, share the aggregation.
        key: Hashable = (source_key(deposit), by, *(f"{weight:.14g}" for weight in weights))
        if by == "pit_shells":
            key = key, repr(variant)
        if key not in self._whole:
            relation, shells = None, Tables()
            if by == "pit_shells":
                from orecut.planning.shells import shell_increments

                calendar, deck = deposit.calendar(self.inputs.as_of), self.inputs.side_files(deposit).price_deck
                relation, shells = shell_increments(loaded, variant, calendar, deck, self.inputs.folder)
            self._whole[key] = aggregate(loaded, by, weights, relation), shells
        return self._whole[key]

    def _weights(self, variant: Variant) -> Floats:
        return self._known_weights.get(variant, self._equivalent_weights)

    def _equivalent_weights(self, variant: Variant) -> Floats:
        deposit = variant.deposit
        if not deposit.products:
            return np.empty(0)
        deck = self.inputs.side_files(deposit).price_deck
        return equivalent_weights(variant, deposit.calendar(self.inputs.as_of), deck)

    def _increments(self, variant: Variant) -> Inventory:
        whole, deposit = self.whole(variant)[0], variant.deposit
        # A model that flags its mined blocks has had them taken out already.
        depleted = 0.0 if self.inputs.source(deposit).has_mined else self.inputs.depletion(deposit).tonnes
        if (id(whole), depleted) not in self._left:
            self._left[id(whole), depleted] = whole.after(depleted)
        left: Inventory = self._left[id(whole), depleted]
        return left

    def _blocks(self, deposit: Deposit) -> BlockModel | Instance:
        from orecut.inputs.block_model.arrays import read_block_model
        from orecut.inputs.minelib import read_instance

        loaded, path = self.inputs.source(deposit), deposit.source.path
        if self.inputs.depletion(deposit).tonnes > 0 and not loaded.has_mined:
            raise InputError(
                f"{deposit.actuals} reports mining, but a block plan must know which blocks are gone. "
                f"Flag them in a column `mined` of {path}."
            )
        if (key := (source_key(deposit), repr(deposit.pit))) not in self._left:
            if deposit.source.kind == "minelib":
                self._left[key] = read_instance(loaded.local_paths[path])
            else:
                self._left[key] = read_block_model(loaded, deposit, self.inputs.folder)
        blocks: BlockModel | Instance = self._left[key]
        if isinstance(blocks, BlockModel) and blocks.is_sub_blocked:
            raise InputError(
                f'{path}: several rows share one cell of the grid, and method "blocks" schedules whole cells. '
                "Regularise the model to its parent blocks, and export it again."
            )
        return blocks
