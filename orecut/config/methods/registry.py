"""What each `optimiser.method` is: its engine, the keys that it honours, and how reports describe it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from orecut.config.messages import BadKey
from orecut.config.methods import blocks, cutoff, strategic
from orecut.config.methods.keys import is_given
from orecut.config.schema.deposit import Deposit

_OPERATION = ("optimiser.current_cutoffs",)


@dataclass(frozen=True)
class Method:
    """One value of `optimiser.method`."""

    description: str
    engine: str = "cutoff"  # its folder under `orecut.engines`
    keys: tuple[str, ...] = _OPERATION  # dotted keys that it honours, and some other method does not
    required: tuple[str, ...] = ()  # keys of `optimiser`
    rules: Callable[[Deposit], Iterator[BadKey]] = cutoff.conflicts
    objectives: tuple[str, ...] = ("npv",)
    replanning: str = "the plan is optimised again"  # what it does when an input is varied
    bound_of: str = "any cut-offs on this sequence, mined one face at a time"  # what `npv_upper_bound` covers
    optimises: bool = True
    uses_lane: bool = False
    uses_sequence: bool = True
    names_blocks: bool = False  # in its tables, by their ids
    against_break_even: Literal["at_least", "equal"] | None = None  # what it promises of its NPV


METHODS: dict[str, Method] = {
    "optimal": Method("cut-offs optimised over the whole life", against_break_even="at_least"),
    "lane": Method("cut-offs by Lane’s method", uses_lane=True),
    "grid": Method("cut-offs by a search over a grid", keys=(*_OPERATION, "optimiser.grid"), uses_lane=True),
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
        keys=(*_OPERATION, "optimiser.cutoffs"),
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
        bound_of="any schedule of these blocks over this horizon",
        uses_sequence=False,
        names_blocks=True,
    ),
    "strategic": Method(
        "benches, routes and stock scheduled together",
        engine="strategic",
        keys=(*_OPERATION, "elements", "destinations", *strategic.OWN_KEYS),
        rules=strategic.conflicts,
        bound_of="any schedule of these phases within these limits",
    ),
}


def method_of(deposit: Deposit) -> Method:
    return METHODS[deposit.optimiser.method]


def with_default_method(deposit: Deposit) -> Deposit:
    """With no `method`, a key that only the strategic schedule honours chooses it."""
    optimiser = deposit.optimiser
    if "method" in optimiser.model_fields_set or not any(is_given(deposit, key) for key in strategic.OWN_KEYS):
        return deposit
    return deposit.model_copy(update={"optimiser": optimiser.model_copy(update={"method": "strategic"})})
