"""How the service does its work, and whom it notifies."""

from typing import Any, Literal, get_args

from pydantic import Field, field_validator, model_validator

from orecut.config.schema.base import FilePath, Table, Text

Event = Literal["failed", "held", "published"]
_YEAR_SECONDS = 366 * 24 * 3600


class Compute(Table):
    """How the work is done. These keys change no result, and so no `run_id`."""

    memory_limit: Text = Field("2GB", description="DuckDB's memory for each deposit. Beyond it, DuckDB spills to disk.")
    spill_directory: FilePath | None = Field(None, description="Where DuckDB spills. By default, a temporary folder.")
    workers: int | None = Field(
        None, ge=1, description="Deposits planned in parallel, or in `solve`, scenarios. By default, one to a core."
    )
    dask_address: Text | None = Field(None, description="A Dask scheduler that plans the deposits in `run`.")
    deposit_timeout_seconds: float | None = Field(
        None,
        gt=0,
        le=_YEAR_SECONDS,
        description="In `run` and `serve`, a deposit that takes longer is stopped and fails. By default, no limit.",
    )
    retries: int | None = Field(
        None,
        ge=0,
        le=100,
        description="Repeats of the whole flow after a transient error. By default, 0 in `run` and 2 elsewhere.",
    )
    retry_delay_seconds: int | None = Field(
        None, ge=0, le=_YEAR_SECONDS, description="The wait before each of `retries`. By default, 300."
    )


class Notify(Table):
    """Messages about runs, sent through Apprise. The URLs are never stored or printed, and change no `run_id`."""

    urls: tuple[str, ...] = Field(
        (),
        repr=False,
        description="Apprise URLs. `${NAME}` is read from the environment. Those in `ORECUT_NOTIFY_URLS` are added.",
    )
    on: tuple[Event, ...] = Field(get_args(Event), description="Which runs are reported.")

    # These errors are written here because pydantic's own would quote the value, which may hold a password.
    @model_validator(mode="before")
    @classmethod
    def _require_table(cls, raw: Any) -> Any:
        if not isinstance(raw, dict):
            raise ValueError('must be a table, such as notify = { urls = ["${TEAM_CHAT_URL}"] }')
        return raw

    @field_validator("urls", mode="before")
    @classmethod
    def _require_text(cls, raw: Any) -> Any:
        urls = (raw,) if isinstance(raw, str) else raw
        if not isinstance(urls, tuple) or not all(isinstance(url, str) and url.strip() for url in urls):
            raise ValueError("must be a list of Apprise URLs, each in quotes")
        return urls

    @field_validator("on", mode="before")
    @classmethod
    def _require_events(cls, raw: Any) -> Any:
        if not isinstance(raw, tuple) or any(event not in get_args(Event) for event in raw):
            raise ValueError('must be a list of any of "failed", "held" and "published"')
        return raw
