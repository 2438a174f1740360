"""A deposit's files, each read once however many scenarios use it."""

import datetime as dt
from collections.abc import Hashable
from pathlib import Path
from typing import Self

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.service import Compute
from orecut.errors import InputError
from orecut.inputs.loading import LoadedSource, load_source, source_key
from orecut.inputs.side_files.loading import SideFiles, load_side_files, side_files_key
from orecut.model.inventory import Actuals
from orecut.planning.depletion import Depletion, depletion, reported
from orecut.planning.remembered import ByIdentity


class Sources(dict[Hashable, LoadedSource]):
    """Loaded models and distributions, by `source_key`. Closing them frees DuckDB."""

    def close(self) -> None:
        while self:
            self.popitem()[1].database.close()


class Inputs:
    """The loaded files of one deposit. Sources that are `shared` with other deposits are their owner's to close."""

    def __init__(
        self, folder: Path, as_of: dt.date, compute: Compute, cache: Path | None = None, shared: Sources | None = None
    ) -> None:
        self.folder, self.as_of, self._compute, self._cache, self._shared = folder, as_of, compute, cache, shared
        self._loaded = Sources() if shared is None else shared
        self.sources: dict[Hashable, tuple[LoadedSource, Deposit]] = {}
        self._side_files: dict[Hashable, SideFiles] = {}
        self.files: dict[str, str] = {}
        self._source_keys, self._side_files_keys = ByIdentity[Deposit, str](), ByIdentity[Deposit, str]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self.close()
        for loaded, _deposit in self.sources.values():
            if loaded.table and not error:
                loaded.table.require_unchanged()

    def close(self) -> None:
        if self._shared is None:
            self._loaded.close()

    def source(self, deposit: Deposit) -> LoadedSource:
        key = self._source_keys.get(deposit, source_key)
        if key not in self.sources:
            if key not in self._loaded:
                self._loaded[key] = load_source(deposit, self.folder, self._compute, self._cache, self.as_of)
            self._record(self._loaded[key].files)
            self.sources[key] = self._loaded[key], deposit
        return self.sources[key][0]

    def side_files(self, deposit: Deposit) -> SideFiles:
        key = self._side_files_keys.get(deposit, side_files_key)
        if key not in self._side_files:
            self._side_files[key] = load_side_files(deposit, self.folder, self.as_of)
            self._record(self._side_files[key].files)
        return self._side_files[key]

    def reported(self, deposit: Deposit) -> Actuals | None:
        return reported(self.side_files(deposit).actuals, deposit.calendar(self.as_of))

    def depletion(self, deposit: Deposit) -> Depletion:
        return depletion(deposit, deposit.calendar(self.as_of), self.side_files(deposit).actuals)

    def pits(self, deposit: Deposit) -> dict[str | None, LoadedSource]:
        return {area: self.source(pit) for area, pit in deposit.pits().items()}

    def flags_mined(self, deposit: Deposit) -> bool:
        return any(loaded.has_mined for loaded in self.pits(deposit).values())

    def depleted(self, deposit: Deposit) -> float:
        """Tonnes mined so far: those that the models flag, or else those that the actuals report."""
        flagged = [loaded.mined_tonnes for loaded in self.pits(deposit).values() if loaded.has_mined]
        return sum(flagged) if flagged else self.depletion(deposit).tonnes

    def _record(self, files: dict[str, str]) -> None:
        for path, digest in files.items():
            if self.files.setdefault(path, digest) != digest:
                raise InputError(f"{path}: changed while it was being read. Run again once it is in place.")
