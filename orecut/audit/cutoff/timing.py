"""The audit of time: dates, development, capacities and what limits each period."""

import numpy as np

from orecut.audit.comparison import ROUNDING, Comparison
from orecut.audit.parameters import DAY, AuditParameters, Published
from orecut.model.arrays import Floats

# A stage this near its capacity may be called a bottleneck, as one is at a balancing cut-off that has been rounded.
_NEARLY_FULL = 0.99
_STAGES = ("mine", "plant", "refinery", "development")


def dates(terms: AuditParameters, published: Published) -> Comparison:
    check = Comparison("dates", "Periods follow one another from the as-of date, and only the last is cut short.")
    schedule = published.schedule
    duration = schedule["duration"]
    check.between("duration", duration, np.append(terms.length[:-1], 0), terms.length, 1.0)
    starts, ends = (np.array(schedule[name], dtype="M8[D]") for name in ("period_start", "period_end"))
    check.holds("period_start is not the first day planned", starts == terms.first_day)
    sound = bool((ends >= starts).all() and (ends[:-1] + DAY == starts[1:]).all())
    if sound:
        morning, night = terms.clock.months(ends[-1] + np.arange(2) * DAY) / terms.months
        sound = morning - 1e-6 <= terms.begins[-1] + duration[-1] <= night + 1e-6
    check.holds("a period_end is not the last day worked", sound)
    return check


def development(terms: AuditParameters, published: Published, left: float, whole: float) -> Comparison:
    check = Comparison("development", "What remains of the development is driven at its capacity, before any mining.")
    schedule, settings = published.schedule, terms.deposit.development
    driven = schedule["development_tonnes"]
    if settings is None:
        check.holds("a deposit with no development drives some", driven == 0)
        return check
    # With no rock left to reach, a plan that only reclaims stock has no reason to drive it.
    if not whole:
        left = min(left, driven.sum())
    done = np.minimum(np.cumsum(terms.listed(settings.capacity) * terms.length), left)
    check.equal("development_tonnes", driven, np.diff(done, prepend=0), settings.tonnes)
    finished = done >= left - ROUNDING * settings.tonnes
    check.holds("rock is mined before development ends", finished | (schedule["depleted_tonnes"] == 0))
    return check


def capacities(terms: AuditParameters, published: Published) -> Comparison:
    """Loads are put as the time that each stage needs, so that one rule serves all of them."""
    check = Comparison("capacities", "No capacity is exceeded, and the stages named as bottlenecks are full.")
    schedule, production, deposit = published.schedule, published.production, terms.deposit
    duration = schedule["duration"]
    mine, plant = terms.capacity(deposit.mine.capacity), terms.capacity(deposit.plant.capacity)
    drive = terms.capacity(deposit.development.capacity if deposit.development else None)
    for what, column, capacity in (
        ("mine_capacity", schedule["mine_capacity"], mine),
        ("plant_capacity", schedule["plant_capacity"], plant),
        ("refining_capacity", production["refining_capacity"].T, terms.refining_capacity.T),
    ):
        unlimited = np.isinf(capacity) & np.isnan(column)
        check.equal(what, np.where(unlimited, 0, column).T, np.where(unlimited, 0, capacity * duration).T)

    developing = _time(schedule["development_tonnes"], drive)
    feed, product = schedule["processed_tonnes"], production["quantity"]
    loads = [
        _time(schedule["depleted_tonnes"], mine),
        _time(feed, plant),
        _time(product, terms.refining_capacity).max(axis=1),
    ]
    needed = np.column_stack(loads) + developing[:, None]
    if published.stockpile and deposit.stockpile and developing.any():
        # Only stock that is already there can feed the plant while development goes on.
        taken = schedule["reclaimed_tonnes"]
        early = np.minimum(taken, schedule["stockpile_tonnes"] + taken - schedule["stockpiled_tonnes"])
        metal = np.nan_to_num(published.stockpile["reclaimed_grade"]) * (taken * (early > ROUNDING * taken))[:, None]
        late = product - metal * terms.yields * deposit.stockpile.recovery_factor
        needed[:, 1] = np.maximum(loads[1], developing + _time(feed - early, plant))
        needed[:, 2] = np.maximum(loads[2], developing + _time(late, terms.refining_capacity).max(axis=1))
    for stage, time in zip(_STAGES, needed.T, strict=False):
        check.at_most(f"the time that the {stage} needs", time, duration, 1.0)

    # A stage with no capacity in a period holds the operation up without doing any work.
    shut, working = terms.shut, (duration - developing)[:, None]
    full = np.column_stack([needed >= duration[:, None] - (1 - _NEARLY_FULL) * working - 1e-6, developing > 0]) | shut
    binding = np.column_stack([(needed >= duration[:, None] - 1e-12) & (working > 1e-6), developing > 1e-6])
    check.holds("the operation runs below every capacity", (needed.max(axis=1) >= duration - 1e-6) | shut.any(axis=1))
    names = {text: str(text).split("+") if text else [] for text in set(schedule["bottleneck"])}
    check.holds("a bottleneck is no stage", all(name in _STAGES for parts in names.values() for name in parts))
    flags = {text: [stage in parts for stage in _STAGES] for text, parts in names.items()}
    named = np.array([flags[text] for text in schedule["bottleneck"]])
    check.holds("the bottleneck names a stage that is not full", full | ~named)
    check.holds("the bottleneck leaves out a stage that is full", named | ~binding)
    check.holds("no bottleneck is named", named.any(axis=1) | (duration <= 1e-6))
    return check


def _time(load: Floats, capacity: Floats) -> Floats:
    """Periods that a load takes. A stage with no capacity takes for ever over any load but a rounding error."""
    return np.where((capacity == 0) & (np.abs(load) <= ROUNDING * load.sum(axis=0)), 0.0, load / capacity)
