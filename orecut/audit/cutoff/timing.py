"""The audit of time: dates, development, capacities and what limits each period."""

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.parameters import DAY, AuditParameters, Published
from orecut.model.arrays import Floats

# A stage this near its capacity may be called a bottleneck, as one is at a balancing cut-off that has been rounded.
_NEARLY_FULL = 0.99
_STAGES = ("mine", "plant", "refinery", "development")


def dates(params: AuditParameters, published: Published) -> Comparison:
    check = Comparison("dates", "Periods follow one another from the as-of date, and only the last is cut short.")
    schedule = published.schedule
    duration = schedule["duration"]
    check.between("duration", duration, np.append(params.length[:-1], 0), params.length, 1.0)
    starts, ends = (np.array(schedule[name], dtype="M8[D]") for name in ("period_start", "period_end"))
    check.require("period_start is not the first day planned", starts == params.first_day)
    valid = bool((ends >= starts).all() and (ends[:-1] + DAY == starts[1:]).all())
    if valid:
        day_start, day_end = params.axis.months(ends[-1] + np.arange(2) * DAY) / params.months
        valid = day_start - 1e-6 <= params.begins[-1] + duration[-1] <= day_end + 1e-6
    check.require("a period_end is not the last day worked", valid)
    return check


def development(params: AuditParameters, published: Published, left: float, scale: float) -> Comparison:
    check = Comparison("development", "What remains of the development is driven at its capacity, before any mining.")
    schedule, settings = published.schedule, params.deposit.development
    developed = schedule["development_tonnes"]
    if settings is None:
        check.require("development tonnes are given for a deposit with no development", developed == 0)
        return check
    # With no rock left to reach, a plan that only reclaims stock has no reason to drive it.
    if not scale:
        left = min(left, developed.sum())
    done = np.minimum(np.cumsum(params.listed(settings.capacity) * params.length), left)
    check.equal("development_tonnes", developed, np.diff(done, prepend=0), settings.tonnes)
    finished = done >= left - ROUNDING * settings.tonnes
    check.require("rock is mined before development ends", finished | (schedule["depleted_tonnes"] == 0))
    return check


def capacities(params: AuditParameters, published: Published) -> Comparison:
    """Each load is expressed as the time that its stage needs, so that one rule covers all stages."""
    check = Comparison("capacities", "No capacity is exceeded, and the stages named as bottlenecks are full.")
    schedule, production, deposit = published.schedule, published.production, params.deposit
    duration = schedule["duration"]
    mine, plant = params.capacity(deposit.mine.capacity), params.capacity(deposit.plant.capacity)
    development = params.capacity(deposit.development.capacity if deposit.development else None)
    for what, column, capacity in (
        ("mine_capacity", schedule["mine_capacity"], mine),
        ("plant_capacity", schedule["plant_capacity"], plant),
        ("refining_capacity", production["refining_capacity"].T, params.refining_capacity.T),
    ):
        unlimited = np.isinf(capacity) & np.isnan(column)
        check.equal(what, np.where(unlimited, 0, column).T, np.where(unlimited, 0, capacity * duration).T)

    developing = _time(schedule["development_tonnes"], development)
    feed, product = schedule["processed_tonnes"], production["quantity"]
    loads = [
        _time(schedule["depleted_tonnes"], mine),
        _time(feed, plant),
        _time(product, params.refining_capacity).max(axis=1),
    ]
    needed = np.column_stack(loads) + developing[:, None]
    if published.stockpile and deposit.stockpile and developing.any():
        # Only stock that is already there can feed the plant while development goes on.
        taken = schedule["reclaimed_tonnes"]
        early = np.minimum(taken, schedule["stockpile_tonnes"] + taken - schedule["stockpiled_tonnes"])
        metal = np.nan_to_num(published.stockpile["reclaimed_grade"]) * (taken * (early > ROUNDING * taken))[:, None]
        late = product - metal * params.yields * deposit.stockpile.recovery_factor
        needed[:, 1] = np.maximum(loads[1], developing + _time(feed - early, plant))
        needed[:, 2] = np.maximum(loads[2], developing + _time(late, params.refining_capacity).max(axis=1))
    for stage, time in zip(_STAGES, needed.T, strict=False):
        check.at_most(f"the time that the {stage} needs", time, duration, 1.0)

    # A stage with no capacity in a period holds the operation up without doing any work.
    zero_capacity, working = params.zero_capacity, (duration - developing)[:, None]
    full = (
        np.column_stack([needed >= duration[:, None] - (1 - _NEARLY_FULL) * working - 1e-6, developing > 0])
        | zero_capacity
    )
    binding = np.column_stack([(needed >= duration[:, None] - 1e-12) & (working > 1e-6), developing > 1e-6])
    check.require(
        "the operation runs below every capacity", (needed.max(axis=1) >= duration - 1e-6) | zero_capacity.any(axis=1)
    )
    names = {text: str(text).split("+") if text else [] for text in set(schedule["bottleneck"])}
    check.require("a bottleneck is not a stage", all(name in _STAGES for parts in names.values() for name in parts))
    flags = {text: [stage in parts for stage in _STAGES] for text, parts in names.items()}
    named = np.array([flags[text] for text in schedule["bottleneck"]])
    check.require("the bottleneck names a stage that is not full", full | ~named)
    check.require("the bottleneck leaves out a stage that is full", named | ~binding)
    check.require("no bottleneck is named", named.any(axis=1) | (duration <= 1e-6))
    return check


def _time(load: Floats, capacity: Floats) -> Floats:
    """Periods that a load takes. A stage with no capacity takes infinite time for any load above rounding."""
    return np.where((capacity == 0) & (np.abs(load) <= ROUNDING * load.sum(axis=0)), 0.0, load / capacity)
