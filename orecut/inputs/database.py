"""A deposit's own DuckDB database, with its scratch folder."""

import glob
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from orecut.config.schema.service import Compute
from orecut.errors import ConfigError, InputError
from orecut.sql import literal

_MEMORY = re.compile(r"\d+(\.\d+)? ?[KMGT]i?B", re.IGNORECASE)


def file_pattern(path: Path) -> str:
    """DuckDB takes a path as a pattern, so `*`, `?` and `[` are escaped."""
    return literal(glob.escape(str(path.absolute())))


class Database:
    def __init__(self, compute: Compute, folder: Path) -> None:
        if not _MEMORY.fullmatch(compute.memory_limit):
            raise ConfigError(f'compute.memory_limit cannot be {compute.memory_limit!r}. Write it like "2GB".')
        self._memory, self._relations = compute.memory_limit, 0
        parent = folder / compute.spill_directory if compute.spill_directory else None
        try:
            if parent:
                parent.mkdir(parents=True, exist_ok=True)
            self.scratch = Path(tempfile.mkdtemp(prefix="orecut-", dir=parent)).absolute()
        except OSError as error:
            raise ConfigError(
                f"Cannot write in {parent or tempfile.gettempdir()} ({error.strerror}). "
                "Set compute.spill_directory to a folder that has room."
            ) from None
        self.settings: dict[str, Any] = {
            "memory_limit": compute.memory_limit,
            "temp_directory": str(self.scratch / "spill"),
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "enable_external_file_cache": False,
        }
        self.connection = duckdb.connect(config=self.settings)
        self.connection.execute("SET enable_progress_bar = false")

    @property
    def half_memory(self) -> str:
        """A limit for a step that has Arrow's buffers beside it. A small one is not halved."""
        number, unit = re.findall(r"([\d.]+) ?(\w+)", self._memory)[0]
        is_small = float(number) * 1000 ** "KMGT".index(unit[0].upper()) < 500_000
        return self._memory if is_small else f"{float(number) / 2:f}{unit}"

    def new_path(self, name: str) -> Path:
        return self.scratch / f"{uuid.uuid4().hex[:8]}-{name}"

    def new_name(self) -> str:
        self._relations += 1
        return f"relation_{self._relations}"

    @contextmanager
    def within_memory(self, shown: str) -> Iterator[None]:
        try:
            yield
        except duckdb.OutOfMemoryException:
            raise InputError(
                f"{shown}: does not fit in {self._memory} of memory and the free disk space. "
                "Raise compute.memory_limit, or set compute.spill_directory to a larger disk."
            ) from None

    def close(self) -> None:
        self.connection.close()
        shutil.rmtree(self.scratch, ignore_errors=True)
