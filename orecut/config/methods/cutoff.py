"""Rules on the keys of the cut-off methods."""

from collections.abc import Iterator

from orecut.config.messages import BadKey
from orecut.config.schema.deposit import Deposit


def sequence_conflicts(deposit: Deposit) -> Iterator[BadKey]:
    if deposit.source.kind == "minelib":
        yield BadKey(("optimiser", "method"), 'must be "blocks" for a MineLib instance, which has no grades.')
    if "pit" in deposit.model_fields_set and deposit.sequence.by != "pit_shells":
        yield BadKey(("pit",), 'is used only by sequence.by = "pit_shells" and method "blocks". Write `pit = false`.')
    if deposit.source.kind != "block_model" and deposit.sequence.by == "pit_shells":
        yield BadKey(("sequence", "by"), '"pit_shells" needs a block model.')


def conflicts(deposit: Deposit) -> Iterator[BadKey]:
    yield from sequence_conflicts(deposit)
    refineries = [product.refining_capacity for product in deposit.products.values()]
    if not any([deposit.mine.capacity, deposit.plant.capacity, *refineries]):
        yield BadKey(("plant", "capacity"), "the mine, the plant or a refinery needs a capacity. Add one.")
