"""A deposit's source file, read into a DuckDB database of its own."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import duckdb

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.sequence import Sequence
from orecut.config.schema.service import Compute
from orecut.config.schema.source import Source
from orecut.inputs.block_model.relation import Model, load_model
from orecut.inputs.block_model.sequence import Benches, benches_of
from orecut.inputs.cache import Cache
from orecut.inputs.database import Database
from orecut.inputs.distributions.bins import joined, phase_bins
from orecut.inputs.distributions.rows import Distribution, load_distribution
from orecut.inputs.reading import Reading
from orecut.inputs.tabular.formats.text import file_hash
from orecut.inputs.tabular.table import Table


@dataclass
class LoadedSource:
    """A block model, or a distribution, or for a MineLib instance neither. Closing it frees DuckDB."""

    database: Database
    sequence: Sequence
    files: dict[str, str]  # path as typed to the SHA-256 of what was read
    reading: Reading
    model: Model | None = None
    distribution: Distribution | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self.database.close()
        if self.table and not error:
            self.table.require_unchanged()

    @property
    def connection(self) -> duckdb.DuckDBPyConnection:
        return self.database.connection

    @property
    def table(self) -> Table | None:
        content = self.model or self.distribution
        return content.table if content else None

    @property
    def roles(self) -> set[str]:
        if self.model:
            return self.model.roles
        return {"phase"} if self.distribution and any(self.distribution.phase) else set()

    @property
    def extra(self) -> dict[tuple[str, str], list[str]]:
        """For ("element" | "probability" | "realisations", name): columns of `blocks`, or one of `realisations`."""
        return self.model.extra if self.model else {}

    @property
    def has_mined(self) -> bool:
        return "mined" in self.roles

    @property
    def mined_tonnes(self) -> float:
        return self.model.portion("mined").tonnes if self.model else 0.0

    @cached_property
    def phases(self) -> list[str | None]:
        """Those of the rock that is left, in no order of mining. None stands for rock that has no phase."""
        if self.model:
            found = self.model.table.query("SELECT DISTINCT phase FROM blocks WHERE NOT mined ORDER BY phase")
            return [phase for (phase,) in found]
        return [phase or None for phase in sorted(set(self.distribution.phase.tolist()))] if self.distribution else []

    @cached_property
    def benches(self) -> Benches:
        assert self.model
        return benches_of(self.model, self.sequence.bench_height)


def source_key(deposit: Deposit) -> str:
    """All that shapes a load. Deposits and scenarios that agree in it can share one."""
    graded = [
        [(name, each.column, each.grade_unit) for name, each in table.items()]
        for table in (deposit.products, deposit.elements)
    ]
    routes = [(name, each.probability_column) for name, each in deposit.destinations.items() if each.probability_column]
    order = deposit.sequence.phase_order, deposit.sequence.bench_height
    tables = [vars(each) for each in (deposit.source, deposit.realisations, deposit.file_formats.realisations) if each]
    return repr((tables, graded, routes, order, deposit.primary_product, deposit.mass_unit, deposit.pit.precedence))


def _scheduler_files(deposit: Deposit, folder: Path) -> list[str]:
    """Files that the block scheduler reads for itself."""
    if deposit.source.kind != "minelib":
        return [deposit.pit.precedence] if deposit.pit.precedence else []
    path = deposit.source.path
    stem = path.removesuffix(Path(path).suffix)
    return [path, f"{stem}.prec", *[f"{stem}.blocks"] * (folder / f"{stem}.blocks").is_file()]


def input_paths(deposit: Deposit, folder: Path) -> list[str]:
    """Every file that planning this deposit reads, as typed."""
    stacked = deposit.realisations.path if deposit.realisations else None
    opening = deposit.stockpile.opening if deposit.stockpile else None
    side = [stacked, deposit.price_deck, deposit.actuals, opening]
    return list(dict.fromkeys(filter(None, [deposit.source.path, *_scheduler_files(deposit, folder), *side])))


def load_source(deposit: Deposit, folder: Path, compute: Compute, cache: Path | None = None) -> LoadedSource:
    """Raises InputError if the file cannot be read at all. Bad values are left for the checks."""
    source = deposit.source
    files = {path: file_hash(folder / path, path) for path in _scheduler_files(deposit, folder)}
    database = Database(compute, folder)
    try:
        if source.kind == "minelib":
            return LoadedSource(database, deposit.sequence, files, Reading(source.path, "MineLib instance"))
        if source.kind != "block_model":
            loaded = load_bins(database, folder, source, deposit, "source")
            return replace(loaded, files=loaded.files | files)
        model = load_model(database, folder, deposit, Cache(cache, source_key(deposit)) if cache else None)
        files |= {table.header.path: table.sha256 for table in (model.table, model.stacked) if table}
        return LoadedSource(database, deposit.sequence, files, model.reading, model=model)
    except BaseException:
        database.close()
        raise


def load_bins(database: Database, folder: Path, source: Source, deposit: Deposit, key: str) -> LoadedSource:
    rows = load_distribution(database, folder, source, deposit, key)
    if phases := list(phase_bins(rows).values()):
        bins = joined(phases)
        rows.reading.tonnes = math.fsum(bins.tonnes)
        rows.reading.metal = dict(zip(deposit.products, (bins.tonnes @ bins.grades).tolist(), strict=True))
    return LoadedSource(database, deposit.sequence, {source.path: rows.table.sha256}, rows.reading, distribution=rows)
