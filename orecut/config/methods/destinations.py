"""Rules on `destinations` and `elements`, for every method that has them."""

from collections.abc import Iterator

from orecut.config.messages import BadKey, Key, nearest
from orecut.config.methods.keys import is_given
from orecut.config.schema.deposit import Deposit


def destination_conflicts(deposit: Deposit) -> Iterator[BadKey]:
    if deposit.destinations and is_given(deposit, "plant"):
        yield BadKey(("plant",), "is replaced by `destinations`. Make it one of them, and write `plant = false`.")
    graded = [*deposit.products, *deposit.elements]
    for name in deposit.elements.keys() & deposit.products.keys():
        yield BadKey(("elements", name), "is already a product, and its grade can be limited as it is. Remove it.")
    uses: list[Key] = [("realisations", "columns", name) for name in getattr(deposit.realisations, "columns", ())]
    for name, destination in deposit.destinations.items():
        for key in ("min_grades", "max_grades"):
            uses += [("destinations", name, key, element) for element in getattr(destination, key)]
        for element in destination.min_grades.keys() & destination.max_grades.keys():
            least, most = destination.min_grades[element], destination.max_grades[element]
            pairs = zip(least + least[-1:] * len(most), most + most[-1:] * len(least), strict=True)
            if any(low > high for low, high in pairs):
                yield BadKey(("destinations", name, "min_grades", element), "is above its `max_grades`. Fix one.")
        for product in destination.recoveries.keys() - deposit.products.keys():
            cause = f"{product!r} is not one of the products. {nearest(product, deposit.products)}"
            yield BadKey(("destinations", name, "recoveries", product), cause)
    for name in deposit.products if deposit.destinations else ():
        overridden = all(each.recovery is not None or name in each.recoveries for each in deposit.destinations.values())
        if overridden and (varied := f"products.{name}.recovery") in deposit.sensitivity:
            yield BadKey(("sensitivity", varied), "has no effect, as each destination has its own. Vary one of theirs.")
    for place in uses:
        if place[-1] not in graded:
            yield BadKey(place, f"is neither a product nor under `elements`. {nearest(str(place[-1]), graded)}")
