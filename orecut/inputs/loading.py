"""A deposit's source file, read into a DuckDB database of its own."""

import datetime as dt
import math
import shutil
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import duckdb

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.sequence import Sequence
from orecut.config.schema.service import Compute
from orecut.config.schema.source import Source
from orecut.inputs.block_model.columns import needs_ids
from orecut.inputs.block_model.relation import Model, load_model
from orecut.inputs.block_model.sequence import Benches, benches_of
from orecut.inputs.cache import Cache
from orecut.inputs.database import Database
from orecut.inputs.distributions.bins import joined, phase_bins
from orecut.inputs.distributions.rows import Distribution, load_distribution
from orecut.inputs.reading import Reading
from orecut.inputs.sources.drops import file_exists, newest_drop, with_drops, with_suffix
from orecut.inputs.sources.fetch import LocalFile, fetch_file
from orecut.inputs.tabular.table import Table


@dataclass
class LoadedSource:
    """A block model, or a distribution, or for a MineLib instance neither. Closing it frees DuckDB."""

    database: Database
    sequence: Sequence
    files: dict[str, str]  # each input's name to the SHA-256 of what was read
    reading: Reading
    model: Model | None = None
    distribution: Distribution | None = None
    local_paths: dict[str, Path] = field(default_factory=dict)  # where to read each of `plain_files`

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
    order = deposit.sequence.phase_order, deposit.sequence.bench_height, needs_ids(deposit)
    tables = [vars(each) for each in (deposit.source, deposit.realisations, deposit.file_formats.realisations) if each]
    routes += deposit.block_columns().items()
    return repr((tables, graded, routes, order, deposit.primary_product, deposit.mass_unit, deposit.pit.precedence))


def plain_files(deposit: Deposit, folder: Path, as_of: dt.date) -> dict[str, str]:
    """The files beside a source that are not tables. Each is under its path as typed, or for MineLib its suffix."""
    if deposit.source.kind != "minelib":
        paths = (deposit.pit.precedence, deposit.source.expectations)
        return {path: newest_drop(path, folder, as_of) for path in paths if path}
    path = newest_drop(deposit.source.path, folder, as_of)
    precedence, cells = (with_suffix(path, suffix) for suffix in (".prec", ".blocks"))
    return {deposit.source.path: path, ".prec": precedence} | ({".blocks": cells} if file_exists(cells, folder) else {})


def load_source(
    deposit: Deposit, folder: Path, compute: Compute, cache: Path | None = None, as_of: dt.date | None = None
) -> LoadedSource:
    """Raises InputError if the file cannot be read at all. Bad values are left for the checks.

    `as_of` picks the file for a path with `{date}`, and is today by default.
    """
    as_of = as_of or dt.date.today()
    database = Database(compute, folder)
    try:
        plain = {
            key: fetch_file(database, folder, path, cache) for key, path in plain_files(deposit, folder, as_of).items()
        }
        files = {file.name: file.digest() for file in plain.values()}
        loaded = _load(
            database, folder, with_drops(deposit, ("source.path", "realisations.path"), folder, as_of), cache
        )
        return replace(loaded, files=files | loaded.files, local_paths=_side_by_side(database, plain))
    except BaseException:
        database.close()
        raise


def _side_by_side(database: Database, files: dict[str, LocalFile]) -> dict[str, Path]:
    """A MineLib instance's reader looks for its other files by suffix, so downloads are given one stem."""
    if ".prec" not in files or not files[".prec"].private:
        return {key: file.path for key, file in files.items()}
    stem = database.new_path("instance")
    suffixes = {key: key if key in (".prec", ".blocks") else ".cpit" for key in files}
    return {key: shutil.copyfile(file.path, stem.with_suffix(suffixes[key])) for key, file in files.items()}


def _load(database: Database, folder: Path, deposit: Deposit, cache: Path | None) -> LoadedSource:
    source = deposit.source
    if source.kind == "minelib":
        return LoadedSource(database, deposit.sequence, {}, Reading(source.path, "MineLib instance"))
    if source.kind != "block_model":
        return load_bins(database, folder, source, deposit, "source")
    model = load_model(database, folder, deposit, Cache(cache, source_key(deposit)) if cache else None)
    if model.stacked and model.table.local.origin:
        raise model.table.header.error(
            "keeps its rows in no order, so they cannot be matched with those of realisations.path. "
            "Give each realisation a column."
        )
    files = {table.header.path: table.sha256 for table in (model.table, model.stacked) if table}
    return LoadedSource(database, deposit.sequence, files, model.reading, model=model)


def load_bins(database: Database, folder: Path, source: Source, deposit: Deposit, key: str) -> LoadedSource:
    rows = load_distribution(database, folder, source, deposit, key)
    if phases := list(phase_bins(rows).values()):
        bins = joined(phases)
        rows.reading.tonnes = math.fsum([*bins.tonnes, *rows.waste.values()])
        rows.reading.metal = dict(zip(deposit.products, (bins.tonnes @ bins.grades).tolist(), strict=True))
    return LoadedSource(
        database, deposit.sequence, {rows.reading.path: rows.table.sha256}, rows.reading, distribution=rows
    )


def input_paths(deposit: Deposit, folder: Path) -> list[str]:
    """Every file that planning this deposit reads, as typed."""
    stacked = deposit.realisations.path if deposit.realisations else None
    side = [stacked, deposit.price_deck, deposit.actuals, deposit.stockpile.opening if deposit.stockpile else None]
    pits = deposit.pits().values()
    rock = [path for pit in pits for path in (pit.source.path, *plain_files(pit, folder, dt.date.today()).values())]
    return list(dict.fromkeys(filter(None, [*rock, *side])))
