"""The order of mining."""

from typing import Literal

from pydantic import Field

from orecut.config.schema.base import Amount, Positive, Table, Text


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
    max_benches: Positive | None = Field(None, description="The most benches that a phase sinks in a period.")
    min_lead: Amount | None = Field(
        None, description="The fewest benches by which a phase stays ahead of the next, while both are being mined."
    )
    max_lead: Amount | None = Field(None, description="The most benches by which it may be ahead.")
    max_phases: int | None = Field(None, ge=1, description="The most phases, of all areas, worked in one period.")
