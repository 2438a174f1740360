"""How the service does its work."""

from pydantic import Field

from orecut.config.schema.base import FilePath, Table, Text


class Compute(Table):
    """How the work is done. These keys change no result, and so no `run_id`."""

    memory_limit: Text = Field("2GB", description="DuckDB's memory for each deposit. Beyond it, DuckDB spills to disk.")
    spill_directory: FilePath | None = Field(None, description="Where DuckDB spills. By default, a temporary folder.")
    workers: int | None = Field(None, ge=1, description="Deposits planned in parallel. By default, one to a core.")
    dask_address: Text | None = Field(None, description="A Dask scheduler that plans the deposits in `run`.")
