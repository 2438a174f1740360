"""All that one optimisation depends on."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from orecut.config.calendar import Calendar
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.portfolio import Variant
from orecut.model.arrays import Floats
from orecut.model.inventory import Inventory, PriceDeck

Rock = TypeVar("Rock")


@dataclass(frozen=True)
class Case(Generic[Rock]):
    """A deposit under one scenario, as it stands at the as-of date.

    Attributes
    ----------
    inventory
        The rock that is left, in the form that the engine reads.
    opening
        The stockpile's balance, already diluted.
    development_left
        Tonnes still to drive.
    weights
        Each product's weight in the equivalent grade that ranked the inventory. Empty where there are no products.
    price_multiples
        Periods by products: a random path of prices, as multiples of the planned ones.
    """

    variant: Variant
    calendar: Calendar
    inventory: Rock
    opening: Inventory | None
    deck: PriceDeck | None
    development_left: float
    weights: Floats
    price_multiples: Floats | None = None

    @property
    def deposit(self) -> Deposit:
        return self.variant.deposit
