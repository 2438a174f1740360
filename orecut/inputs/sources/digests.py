"""Every input of a deposit, and their hashes before any is loaded: a run is known by them."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from orecut.config.schema.deposit import Deposit
from orecut.config.schema.files import FileFormat
from orecut.config.schema.service import Compute
from orecut.errors import OrecutError
from orecut.inputs.database import Database
from orecut.inputs.loading import plain_files
from orecut.inputs.sources.drops import newest_drop
from orecut.inputs.sources.fetch import fetch_file, fetch_table, input_name

UNREADABLE = "unreadable"  # loading it will say why


def _tables(deposit: Deposit) -> Iterator[tuple[str | None, FileFormat | None]]:
    formats = deposit.file_formats
    yield from ((pit.source.path, pit.source) for pit in deposit.pits().values() if pit.source.kind != "minelib")
    yield deposit.realisations.path if deposit.realisations else None, formats.realisations
    yield deposit.price_deck, formats.price_deck
    yield deposit.actuals, formats.actuals
    yield deposit.stockpile.opening if deposit.stockpile else None, formats.opening


@dataclass
class InputHasher:
    """Hashes each input once, however many deposits and scenarios use it."""

    as_of: dt.date
    compute: Compute
    cache: Path | None = None  # downloads are kept here, for the load that follows
    _known: dict[tuple[Path, str], tuple[str, str]] = field(default_factory=dict)

    def digests(self, deposits: Iterable[Deposit], folder: Path) -> dict[str, str]:
        """The name of each input to its SHA-256, as a load records them. Never raises for an input that is bad."""
        wanted: dict[str, tuple[str, FileFormat | None]] = {}
        default = FileFormat.model_validate({})
        for deposit in {id(deposit): deposit for deposit in deposits}.values():
            wanted |= {input_name(path, given): (path, given or default) for path, given in _tables(deposit) if path}
            for pit in deposit.pits().values():
                try:
                    wanted |= {path: (path, None) for path in plain_files(pit, folder, self.as_of).values()}
                except OrecutError:
                    wanted.setdefault(pit.source.path, (pit.source.path, None))
        for name, (path, given) in wanted.items():
            if (folder, name) not in self._known:
                self._known[folder, name] = self._digest(folder, path, given)
        return dict(self._known[folder, name] for name in wanted)

    def _digest(self, folder: Path, path: str, given: FileFormat | None) -> tuple[str, str]:
        with suppress(OrecutError, OSError, ValueError):
            path = newest_drop(path, folder, self.as_of)
            with closing(Database(self.compute, folder)) as database:
                if given is None:
                    return str(path), fetch_file(database, folder, path, self.cache).digest()
                file = fetch_table(database, folder, path, given, "source", self.cache)
                return input_name(path, given), file.digest()
        return input_name(path, given), UNREADABLE
