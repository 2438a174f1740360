"""Rules on the keys of pit shells and block schedules. What method `blocks` cannot honour is refused here."""

from collections.abc import Iterator

from orecut.config.messages import BadKey, Key
from orecut.config.methods.destinations import destination_conflicts
from orecut.config.methods.keys import is_given
from orecut.config.schema.blocks import Blocks, Pit
from orecut.config.schema.deposit import Deposit

_CUTOFF_ONLY = ("dilution", "left_in_situ", "development", "stockpile")
_FROM_THE_INSTANCE = ("products", "mine", "plant", "economics", "tax", "rehabilitation", "price_deck", "actuals", "pit")


def conflicts(deposit: Deposit) -> Iterator[BadKey]:
    yield from _unhonoured(deposit)
    if deposit.source.kind == "minelib":
        yield from _beside_an_instance(deposit)
    elif deposit.source.kind != "block_model":
        yield BadKey(("source", "kind"), 'must be "block_model" or "minelib" for method "blocks".')
    else:
        yield from destination_conflicts(deposit)
        yield from _classes(deposit)
        yield from _limits(deposit)


def _unhonoured(deposit: Deposit) -> Iterator[BadKey]:
    cause = 'cannot be honoured by method "blocks"'
    for key in _CUTOFF_ONLY:
        if is_given(deposit, key):
            yield BadKey((key,), f"{cause}. Write `{key} = false`, or use a cut-off method.")
    for key in list(deposit.sequence.model_dump(exclude_none=True))[:1]:
        yield BadKey(("sequence", key), f"{cause}, which finds its own sequence. Write `sequence = false`.")
    asked: dict[Key, object] = {
        ("pit", "revenue_factors"): deposit.pit.revenue_factors != Pit.model_fields["revenue_factors"].default,
        ("analysis", "break_even_price"): deposit.analysis.break_even_price,
        ("analysis", "capacity_values"): deposit.analysis.model_fields_set == {"capacity_values"}
        and deposit.analysis.capacity_values,
        ("price_risk", "foresight_paths"): deposit.price_risk and deposit.price_risk.foresight_paths,
    }
    yield from (BadKey(place, f"{cause}. Remove it.") for place, is_asked in asked.items() if is_asked)


def _beside_an_instance(deposit: Deposit) -> Iterator[BadKey]:
    cause = "has no meaning for a MineLib instance, which brings its own values, slopes and limits"
    for key in (*_FROM_THE_INSTANCE, "elements", "destinations", "realisations", "price_risk", "sensitivity", "start"):
        if is_given(deposit, key):
            yield BadKey((key,), f"{cause}. Write `{key} = false`.")
    for table, model, allowed in (("blocks", Blocks, {"gap"}), ("source", type(deposit.source), {"kind", "path"})):
        for key, field in model.model_fields.items():
            if key not in allowed and getattr(getattr(deposit, table), key) != field.default:
                yield BadKey((table, key), f"{cause}. Remove it.")
    if deposit.optimiser.objective != "npv":
        yield BadKey(("optimiser", "objective"), 'must be "npv" for a MineLib instance, which has no grades.')


def _classes(deposit: Deposit) -> Iterator[BadKey]:
    destinations = deposit.destinations
    if any(each.grade_from is not None for each in destinations.values()):
        bounds = sorted((each.grade_from or 0.0, name) for name, each in destinations.items())
        if bounds[0][0] > 0:
            cause = "is the lowest, and leaves the grades under it with no class. Make it 0, or add a dump."
            yield BadKey(("destinations", bounds[0][1], "grade_from"), cause)
        for (low, name), (high, following) in zip(bounds, [*bounds[1:], (float("inf"), "")], strict=True):
            mean = destinations[name].mean_grade
            if low == high:
                cause = f"is {high:g}, as it is for {name!r}. Give each destination its own, or leave it out of all."
                yield BadKey(("destinations", following, "grade_from"), cause)
            elif mean is not None and not low <= mean <= high:
                cause = f"is {mean:g}, outside its class of {low:g} to {high:g}. Check it and `grade_from`."
                yield BadKey(("destinations", name, "mean_grade"), cause)
    if any(each.probability_column for each in destinations.values()):
        if deposit.realisations:
            yield BadKey(("realisations",), "cannot go with `probability_column`. Give one or the other.")
        for name, each in destinations.items():
            for key in ("probability_column", "mean_grade"):
                if getattr(each, key) is None:
                    cause = "is required of every destination once class probabilities are given. Add it."
                    yield BadKey(("destinations", name, key), cause)


def _limits(deposit: Deposit) -> Iterator[BadKey]:
    floors: dict[Key, object] = {("blocks", "minimum_mined"): deposit.blocks.minimum_mined}
    capacities = [deposit.mine.capacity, deposit.plant.capacity]
    capacities += [product.refining_capacity for product in deposit.products.values()]
    for name, destination in deposit.destinations.items():
        floors["destinations", name, "minimum"] = destination.minimum
        capacities.append(destination.capacity)
    if not any(capacities):
        yield BadKey(("mine", "capacity"), "the mine, a destination or a refinery needs a capacity. Add one.")
    for key, floor in floors.items():
        if floor and deposit.blocks.periods is None:
            yield BadKey(key, "holds in every period, so the plan's length must be given. Add `blocks.periods`.")
