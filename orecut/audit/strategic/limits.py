"""The audit of a strategic schedule's capacities, minimums and blends."""

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.parameters import Columns, Published
from orecut.audit.strategic.flows import Flows, joined
from orecut.model.arrays import Floats


def capacities(flows: Flows, published: Published, constraints: Columns) -> Comparison:
    check = Comparison("capacities", "No capacity is exceeded, and every minimum is met, in the time worked.")
    rock, params, deposit = flows.rock, flows.rock.params, flows.rock.params.deposit
    schedule, duration = published.schedule, published.schedule["duration"]
    # Development comes first in its period, and only opening stock can be fed meanwhile.
    developed, mining_time = schedule["development_tonnes"], duration
    if deposit.development:
        mining_time = duration - np.where(developed > 0, developed / params.listed(deposit.development.capacity), 0)

    def over(time: Floats, capacity: tuple[float, ...] | None) -> Floats:
        return params.listed(capacity) * np.maximum(time, 0) if capacity else np.full(len(time), np.inf)

    def limit(key: str, used: Floats, most: Floats, scale: float = flows.scale) -> None:
        check.at_most(f"the use of {key}", used, most, 10 * scale)
        rows = constraints["constraint"] == key
        period = np.clip(constraints["period"][rows].astype(int) - 1, 0, len(used) - 1)
        stated = used.copy()
        stated[period] = constraints["used"][rows]
        check.equal(f"constraints.used for {key}", stated, used, 10 * scale)

    fleet = joined(flows.mined, flows.diluent)
    mined = flows.total(fleet)
    limit("mine.capacity", mined, over(mining_time, deposit.mine.capacity))
    for name, area in deposit.areas.items():
        own = np.array([each == name for each in rock.areas])[rock.area[fleet.parcel]]
        limit(f"areas.{name}.capacity", flows.total(fleet, 1.0 * own), over(mining_time, area.capacity))
    if deposit.mine.max_increase:
        rate = mined / params.length
        most = np.append(np.inf, rate[:-1]) + params.listed(deposit.mine.max_increase)
        check.at_most("the rock mined, against mine.max_increase,", rate, most, 10 * flows.scale / params.length[0])

    for (name, plant), feed, treated in zip(flows.plants.items(), flows.feed, flows.treated, strict=True):
        key = deposit.plant_key(name)
        limit(f"{key}.capacity", flows.total(feed, treated.capacity_used), over(duration, plant.capacity))
        if developed.any():
            from_pit = flows.total(feed, treated.capacity_used * rock.in_pit[feed.parcel])
            check.at_most(f"{name}'s feed from the pit", from_pit, over(mining_time, plant.capacity), 10 * flows.scale)
        if plant.minimum:
            fed, least = flows.total(feed), over(mining_time, plant.minimum)
            check.equal(f"the feed, against {key}.minimum,", fed, np.maximum(fed, least), 10 * flows.scale)
    for (name, product), sold in zip(deposit.products.items(), flows.sold().T, strict=True):
        limit(f"products.{name}.refining_capacity", sold, over(duration, product.refining_capacity), float(sold.sum()))
    if deposit.stockpile:
        # An opening balance or a shrinking capacity can leave the stockpile over its limit. It may not grow then.
        held = flows.total(flows.held)
        before = np.append(rock.parcels.tonnes[~rock.in_pit].sum(), held[:-1])
        limit("stockpile.capacity", held, np.maximum(params.capacity(deposit.stockpile.capacity), before))

    stated = over(duration, deposit.mine.capacity)
    check.equal_or_null("mine_capacity", schedule["mine_capacity"], np.where(np.isinf(stated), np.nan, stated))
    stated = np.asarray(sum(over(duration, plant.capacity) for plant in flows.plants.values()))
    check.equal_or_null("plant_capacity", schedule["plant_capacity"], np.where(np.isinf(stated), np.nan, stated))
    return check


def blends(flows: Flows) -> Comparison:
    check = Comparison("blends", "The mean grade of each destination's feed, with reclaim, is within its limits.")
    rock, params = flows.rock, flows.rock.params
    for (name, plant), feed in zip(flows.plants.items(), flows.feed, strict=True):
        tonnes = flows.total(feed)
        # A rounding error in tonnes moves the grade of a small feed more.
        allowance = 1e-6 + 10 * ROUNDING * flows.scale / tonnes
        for element in dict.fromkeys([*plant.min_grades, *plant.max_grades]):
            mean = flows.total(feed, np.nan_to_num(rock.grades[feed.parcel, rock.graded.index(element)])) / tonnes
            least = params.listed(plant.min_grades.get(element, (0.0,))) * (1 - allowance)
            most = params.capacity(plant.max_grades.get(element)) * (1 + allowance)
            mean, least, most = (np.where(tonnes > 0, each, 0) for each in (mean, least, most))
            check.between(f"the {element} grade at {name}", mean, least, most, 1.0)
    return check
