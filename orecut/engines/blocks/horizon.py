"""The periods that a block plan may use, and the pit that their prices can pay for."""

import numpy as np

from orecut.config.calendar import MONTHS
from orecut.config.schema.blocks import MAX_BLOCK_PERIODS
from orecut.engines.blocks.life import periods_to_mine
from orecut.engines.blocks.parameters import BlockParameters
from orecut.engines.blocks.values import best_destinations, classes, losses, open_destinations, values
from orecut.errors import PlanError
from orecut.model.arrays import Floats, Ints, Mask
from orecut.model.blocks import BlockModel
from orecut.pit.ultimate_pit import ultimate_pit

_LOOK_AHEAD_MONTHS = 60
_PASSES = 3


def _distinct(parameters: BlockParameters, periods: int) -> list[int]:
    """The first period of each different set of prices and costs."""
    first: dict[bytes, int] = {}
    for t, each in enumerate(map(parameters.margins, range(periods))):
        first.setdefault(each.net_revenue.tobytes() + each.cost.tobytes(), t)
    return list(first.values())


def widest_pit(model: BlockModel, parameters: BlockParameters, periods: int) -> tuple[Mask, Floats]:
    """The ultimate pit if each block had its best value of these periods, and those values by destination."""
    is_open = open_destinations(model, parameters)
    highest = values(model, parameters, 0, is_open)
    for t in _distinct(parameters, periods)[1:]:
        highest = np.maximum(highest, values(model, parameters, t, is_open))
    return ultimate_pit(model.precedence.padded(highest.max(axis=1)), model.precedence), highest


def horizon(model: BlockModel, pit: Mask, parameters: BlockParameters, by_loss: bool) -> tuple[int, int]:
    """The fewest periods worth trying, and the most. `pit` is the ultimate pit at the first period's prices."""
    deposit = parameters.deposit
    if deposit.blocks.periods:
        left = deposit.blocks.periods - parameters.calendar.skipped
        if left < 1:
            raise PlanError(
                f"blocks.periods is {deposit.blocks.periods}, counted from `start`, and the last of them ended before "
                f"{parameters.calendar.as_of}. Raise it."
            )
        return left, left
    inside = model.among(pit)
    value = values(inside, parameters, 0, open_destinations(inside, parameters))
    if by_loss:
        sent = best_destinations(losses(inside, parameters, 0, classes(inside, parameters, 0)), value)
        return _to_mine(inside, sent, parameters)
    fewest, periods = _to_mine(inside, value.argmax(axis=1), parameters)
    return fewest, _at_later_prices(model, parameters, periods)


def _at_later_prices(model: BlockModel, parameters: BlockParameters, periods: int) -> int:
    """Better prices pay for a larger pit, and may be worth waiting for."""
    ahead = min(periods + max(periods, _LOOK_AHEAD_MONTHS // MONTHS[parameters.deposit.period]), MAX_BLOCK_PERIODS)
    changes, is_open = _distinct(parameters, ahead), open_destinations(model, parameters)
    if len(changes) == 1:
        return periods
    totals = [
        np.maximum(values(model, parameters, t, is_open).max(axis=1), 0).sum() * parameters.discount[t] for t in changes
    ]
    wait = changes[int(np.argmax(totals))]
    longest = min(wait + periods, MAX_BLOCK_PERIODS)
    for _ in range(_PASSES):
        pit, highest = widest_pit(model, parameters, longest)
        needed = wait + _to_mine(model.among(pit), highest[pit[: len(highest)]].argmax(axis=1), parameters)[1]
        if needed <= longest:
            break
        longest = min(needed, MAX_BLOCK_PERIODS)
    return longest


def _to_mine(pit: BlockModel, sent: Ints, parameters: BlockParameters) -> tuple[int, int]:
    limits = parameters.limits(pit.tonnes, pit.grades, MAX_BLOCK_PERIODS)
    is_capacity = np.array([name.endswith("capacity") for _, name in limits.names], bool)
    use, capacity = limits.use[np.arange(len(sent)), sent][:, is_capacity], limits.upper[:, is_capacity]
    fewest, periods = periods_to_mine(use, pit.precedence.depth()[: len(sent)], capacity)
    if periods > MAX_BLOCK_PERIODS:
        names = np.array(limits.names)[is_capacity, 1]
        tightest = int((use.sum(axis=0) / capacity[-1]).argmax())
        raise PlanError(
            f"Mining the pit in whole blocks would take over {MAX_BLOCK_PERIODS} {parameters.deposit.period}s, "
            f"the limit: {names[tightest]} is {capacity[-1, tightest]:,.10g}, the pit needs "
            f"{use[:, tightest].sum():,.0f} and its largest block {use[:, tightest].max():,.0f}. "
            "Check the units, use a longer period, or plan only the first `blocks.periods`."
        )
    return fewest, periods
