"""The order of mining."""

from typing import Literal

from pydantic import Field

from orecut.config.schema.base import Positive, Table, Text


class Sequence(Table):
    """The order of mining."""

    by: Literal["none", "phase", "bench", "phase_bench", "pit_shells"] | None = Field(
        None, description="How increments are ordered. By default, the finest order that the model's columns give."
    )
    phase_order: tuple[int | float | Text, ...] | None = Field(
        None, description="Every phase, first to last. By default they are sorted, with 2 before 10."
    )
    bench_height: Positive | None = Field(
        None, description="In the unit of the elevations. By default, the height of the model's parent blocks."
    )
