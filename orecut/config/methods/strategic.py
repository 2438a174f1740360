"""Rules on the keys of the strategic schedule."""

from collections.abc import Iterator

from pydantic import ValidationError

from orecut.config.messages import BadKey, Key, bad_keys, nearest
from orecut.config.methods.cutoff import sequence_conflicts
from orecut.config.methods.destinations import destination_conflicts
from orecut.config.methods.keys import given_keys, is_given
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.source import Source

_BY_ROCK = ("materials", "cost_column", "recovery_columns", "throughput_column")
OWN_KEYS = (
    "areas",
    "source.columns.material",
    "pit.phases",
    "optimiser.min_gain",
    "optimiser.effort",
    *(f"sequence.{key}" for key in ("max_benches", "min_lead", "max_lead", "max_phases")),
    *(f"mine.{key}" for key in ("max_increase", "materials", "cost_per_metre", "reference_elevation", "cost_column")),
    *(f"{table}.{key}" for table in ("plant", "destinations.*") for key in _BY_ROCK),
)
_NOT_HONOURED = (
    "left_in_situ.decay",
    "dilution.applies_to",
    *(f"destinations.*.{key}" for key in ("grade_from", "mean_grade", "probability_column")),
)


def conflicts(deposit: Deposit) -> Iterator[BadKey]:
    yield from sequence_conflicts(deposit)
    yield from destination_conflicts(deposit)
    for key in (key for pattern in _NOT_HONOURED for key in given_keys(deposit, pattern)):
        yield BadKey(key, 'cannot be honoured by method "strategic". Remove it.')
    yield from _destinations(deposit)
    yield from _geometry(deposit)
    if bad_sources := list(_area_sources(deposit)):
        yield from bad_sources
    else:
        yield from _model_columns(deposit)


def _destinations(deposit: Deposit) -> Iterator[BadKey]:
    capacities = [deposit.mine.capacity, *(product.refining_capacity for product in deposit.products.values())]
    capacities += [area.capacity for area in deposit.areas.values()]
    for name, route in deposit.plants().items():
        key: Key = ("destinations", name) if deposit.destinations else (name,)
        capacities.append(route.capacity)
        if name == "stockpile":
            yield BadKey(key, "is the name that the tables give to the stockpile. Rename this destination.")
        recovers = any(route.recovery_of(*product) for product in deposit.products.items())
        if not (recovers or route.recovery_columns or any(route.materials.values())):
            yield BadKey(key, "recovers nothing. The dump is always there, so remove it, or give its recovery.")
        named = [((*key, "recovery_columns"), route.recovery_columns.keys())]
        for material, own in route.materials.items():
            named += [((*key, "materials", material, part), getattr(own, part, ())) for part in ("recoveries", "tail")]
        for place, product in ((place, product) for place, products in named for product in products):
            if product not in deposit.products:
                yield BadKey((*place, product), f"is not one of the products. {nearest(product, deposit.products)}")
    if not any(capacities):
        yield BadKey(("mine", "capacity"), "the mine, a destination or a refinery needs a capacity. Add one.")


def _geometry(deposit: Deposit) -> Iterator[BadKey]:
    sequence, mine = deposit.sequence, deposit.mine
    if any(mine.cost_per_metre) and mine.reference_elevation is None:
        yield BadKey(("mine", "reference_elevation"), "is required with `cost_per_metre`. Add it.")
    if mine.reference_elevation is not None and "cost_per_metre" not in mine.model_fields_set:
        yield BadKey(("mine", "reference_elevation"), "has no effect without `cost_per_metre`. Add that, or remove it.")
    if None not in (sequence.min_lead, sequence.max_lead) and (sequence.min_lead or 0) > (sequence.max_lead or 0):
        yield BadKey(("sequence", "min_lead"), "is above `max_lead`. Change one of them.")


def _area_sources(deposit: Deposit) -> Iterator[BadKey]:
    sources: dict[str, str] = {}
    for name in deposit.areas:
        raw = deposit.area_source(name)
        try:
            source = Source.model_validate(raw)
        except ValidationError as error:
            yield from (BadKey(("areas", name, "source", *key), cause) for key, cause in bad_keys(error, Source, raw))
            continue
        if source.kind == "minelib":
            yield BadKey(("areas", name, "source", "kind"), "cannot be a MineLib instance, which has no grades.")
        if (other := sources.setdefault(repr(source), name)) != name:
            cause = f"is the same rock as the area {other!r}. Give it its own `path`, or a filter in `where`."
            yield BadKey(("areas", name, "source"), cause)


def _model_columns(deposit: Deposit) -> Iterator[BadKey]:
    sources = [pit.source for pit in deposit.pits().values()]
    if not any("material" in source.columns for source in sources):
        for pattern in ("mine.materials", "plant.materials", "destinations.*.materials"):
            for key in given_keys(deposit, pattern):
                yield BadKey(key, "needs the column of rock types. Name it in `source.columns.material`.")
    by_block = deposit.block_columns() or is_given(deposit, "mine.cost_per_metre")
    if by_block and any(source.kind != "block_model" for source in sources):
        yield BadKey(("source", "kind"), 'must be "block_model" for costs or recoveries by block or by depth.')
