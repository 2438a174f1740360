"""What each `optimiser.method` is: its engine, the keys that it honours, and how reports describe it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from orecut.config.messages import BadKey
from orecut.config.methods import blocks, cutoff
from orecut.config.schema.deposit import Deposit


@dataclass(frozen=True)
class Method:
    """One value of `optimiser.method`."""

    description: str
    engine: str = "cutoff"  # its folder under `orecut.engines`
    keys: tuple[str, ...] = ()  # dotted keys that it honours, and some other method does not
    required: tuple[str, ...] = ()  # keys of `optimiser`
    rules: Callable[[Deposit], Iterator[BadKey]] = cutoff.conflicts
    objectives: tuple[str, ...] = ("npv",)
    replanning: str = "the plan is optimised again"  # what it does when an input is varied
    optimises: bool = True
    uses_lane: bool = False
    uses_sequence: bool = True
    against_break_even: Literal["at_least", "equal"] | None = None  # what it promises of its NPV


METHODS: dict[str, Method] = {
    "optimal": Method("cut-offs optimised over the whole life", against_break_even="at_least"),
    "lane": Method("cut-offs by Lane’s method", uses_lane=True),
    "grid": Method("cut-offs by a search over a grid", keys=("optimiser.grid",), uses_lane=True),
    "fixed": Method(
        "the best single cut-off", objectives=("npv", "cash_flow"), replanning="the best single cut-off is found again"
    ),
    "break_even": Method(
        "break-even cut-offs, not optimised",
        replanning="cut-offs stay at break-even",
        optimises=False,
        against_break_even="equal",
    ),
    "given": Method(
        "cut-offs as given, not optimised",
        keys=("optimiser.cutoffs",),
        required=("cutoffs",),
        replanning="the given cut-offs are kept",
        optimises=False,
    ),
    "blocks": Method(
        "scheduled block by block",
        engine="blocks",
        keys=("elements", "destinations", "realisations", "blocks"),
        rules=blocks.conflicts,
        objectives=("npv", "expected_loss"),
        uses_sequence=False,
    ),
}


def method_of(deposit: Deposit) -> Method:
    return METHODS[deposit.optimiser.method]
