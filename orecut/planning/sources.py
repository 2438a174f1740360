"""A deposit's files, each read once however many scenarios use it, and the cases made from them."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import BASE, Job, Variant
from orecut.economics.parameters import Case, equivalent_weights
from orecut.errors import InputError
from orecut.inputs.aggregation import aggregate, sequence_of
from orecut.inputs.loading import LoadedSource, load_source, source_key
from orecut.inputs.side_files.loading import SideFiles, load_side_files
from orecut.model.inventory import Inventory
from orecut.planning.depletion import Progress, progress
from orecut.store.tables import Tables


class Sources(dict[Hashable, LoadedSource]):
    """Loaded models and distributions, by `source_key`. Closing them frees DuckDB."""

    def close(self) -> None:
        while self:
            self.popitem()[1].database.close()


class Inputs:
    """The loaded files of one deposit. Sources that are `shared` with other deposits are their owner's to close."""

    def __init__(self, job: Job, cache: Path | None, shared: Sources | None = None) -> None:
        self._job, self._cache, self._shared = job, cache, shared
        self._loaded = Sources() if shared is None else shared
        self.sources: dict[Hashable, tuple[LoadedSource, Deposit]] = {}
        self._side_files: dict[Hashable, SideFiles] = {}
        self.files: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, fault: type[BaseException] | None, *_: object) -> None:
        self.close()
        for loaded, _deposit in self.sources.values():
            if loaded.table and not fault:
                loaded.table.require_unchanged()

    def close(self) -> None:
        if self._shared is None:
            self._loaded.close()

    def source(self, deposit: Deposit) -> LoadedSource:
        key = source_key(deposit)
        if key not in self.sources:
            if key not in self._loaded:
                self._loaded[key] = load_source(deposit, self._job.folder, self._job.compute, self._cache)
            self._record(self._loaded[key].files)
            self.sources[key] = self._loaded[key], deposit
        return self.sources[key][0]

    def side_files(self, deposit: Deposit) -> SideFiles:
        opening = deposit.stockpile.opening if deposit.stockpile else None
        key = (
            deposit.price_deck,
            deposit.actuals,
            opening,
            deposit.model_dump_json(include={"file_formats"}),
            source_key(deposit),
            *(product.sale_unit for product in deposit.products.values()),
        )
        if key not in self._side_files:
            self._side_files[key] = load_side_files(deposit, self._job.folder)
            self._record(self._side_files[key].files)
        return self._side_files[key]

    def progress(self, deposit: Deposit) -> Progress:
        return progress(deposit, deposit.calendar(self._job.as_of), self.side_files(deposit).actuals)

    def _record(self, files: dict[str, str]) -> None:
        for path, digest in files.items():
            if self.files.setdefault(path, digest) != digest:
                raise InputError(f"{path}: changed while it was being read. Run again once it is in place.")


class Inventories:
    """Increments for any variant of a deposit. Variants that rank the rock alike share one aggregation."""

    def __init__(self, job: Job, inputs: Inputs) -> None:
        self._job, self._inputs = job, inputs
        self._made: dict[Hashable, tuple[Inventory, Tables]] = {}
        self._left: dict[tuple[int, float], Inventory] = {}

    def whole(self, variant: Variant) -> tuple[Inventory, Tables]:
        """The inventory before actuals come off it, and the tables of its pit shells if it has any."""
        deposit = variant.deposit
        loaded, deck = self._inputs.source(deposit), self._inputs.side_files(deposit).price_deck
        calendar = deposit.calendar(self._job.as_of)
        by, weights = sequence_of(loaded, deposit), equivalent_weights(variant, calendar, deck)
        # Rounding lets a common factor on prices and costs, which moves only the last bit, share the aggregation.
        key: Hashable = (source_key(deposit), by, *(f"{weight:.14g}" for weight in weights))
        if by == "pit_shells":
            key = (
                key,
                deposit.model_dump_json(),
                variant.price_factor,
                variant.primary_price_factor,
                variant.cost_factor,
            )
        if key not in self._made:
            relation, shells = None, Tables()
            if by == "pit_shells":
                from orecut.planning.shells import shell_increments

                relation, shells = shell_increments(loaded, variant, calendar, deck, self._job.folder)
            self._made[key] = aggregate(loaded, by, weights, relation), shells
        return self._made[key]

    @cached_property
    def base(self) -> Case:
        return self.case(self._job.variants[BASE])

    def case(self, variant: Variant) -> Case:
        deposit = variant.deposit
        side, done = self._inputs.side_files(deposit), self._inputs.progress(deposit)
        whole = self.whole(variant)[0]
        # A model that flags its mined blocks has had them taken out already.
        depleted = 0.0 if self._inputs.source(deposit).has_mined else done.depleted
        if (id(whole), depleted) not in self._left:
            self._left[id(whole), depleted] = whole.after(depleted)
        left = self._left[id(whole), depleted]
        case = Case(variant, deposit.calendar(self._job.as_of), left, None, side.price_deck, done.development_left)
        weights = equivalent_weights(variant, case.calendar, case.deck)
        return replace(case, opening=side.opening_inventory(weights), weights=weights)
