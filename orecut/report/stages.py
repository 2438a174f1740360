"""What limits a plan in each period: its stages and, in a block plan, the limits on what a destination takes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orecut.report.run import Array, PlannedDeposit, has_values
from orecut.report.strategic.limits import plan_limits

# The search can leave a stage just under its capacity, which counts as full.
_FULL = 0.999
# Whole blocks cannot meet a limit exactly.
_GRADE_MARGIN, _TONNES_MARGIN = 0.002, 0.01


@dataclass(frozen=True)
class Stage:
    name: str  # in a table
    label: str  # on a chart
    share: Array  # of its capacity, in each period; NaN where it has none
    time: Array  # for which it limits each period

    @property
    def limits(self) -> Array:
        return np.asarray(self.time > 0)


@dataclass(frozen=True)
class FeedLimit:
    destination: str
    name: str  # such as `mgo maximum`
    time: Array


def _development_share(deposit: PlannedDeposit) -> Array:
    driven = deposit.schedule["development_tonnes"]
    if not has_values(driven):
        return np.full(len(driven), np.nan)
    capacity = np.array(deposit.settings["development"]["capacity"])
    by_period = capacity[np.minimum(deposit.calendar.skipped + np.arange(len(driven)), len(capacity) - 1)]
    return np.asarray(driven / (by_period * deposit.schedule["duration"]))


def stages(deposit: PlannedDeposit) -> list[Stage]:
    """Those that have a capacity, or that limit some period."""
    schedule, duration = deposit.schedule, deposit.schedule["duration"]

    def named(kind: str) -> Array:
        return np.array([kind in (names or "").split("+") for names in schedule["bottleneck"]], dtype=bool)

    with np.errstate(invalid="ignore", divide="ignore"):
        developing = _development_share(deposit)
        plants = {(name, name): rows["tonnes"] / rows["capacity"] for name, rows in deposit.destinations.items()}
        refineries = {name: rows["quantity"] / rows["refining_capacity"] for name, rows in deposit.products.items()}
        several = sum(np.isfinite(share).any() for share in refineries.values()) > 1
        kinds = {
            "mine": {("mine", "Mine"): schedule["depleted_tonnes"] / schedule["mine_capacity"]},
            "plant": plants or {("plant", "Plant"): schedule["processed_tonnes"] / schedule["plant_capacity"]},
            "refinery": {
                (f"{name} refinery" if several else "refinery", f"{name} refining"): share
                for name, share in refineries.items()
            },
        }
    driving = named("development") * duration * np.minimum(np.nan_to_num(developing, nan=1), 1)
    found = [Stage("development", "Development", developing, driving)]
    if limits := plan_limits(deposit):
        kinds = {}
        found += [Stage(each.stage, each.name, each.share, each.binding * duration) for each in limits if each.stage]
    for kind, shares in kinds.items():
        shares = {names: share for names, share in shares.items() if np.isfinite(share).any()}
        shares = shares or {(kind, kind.capitalize()): duration * np.nan}
        # The schedule names the kind of stage. Of several of that kind, the fullest are the limit.
        fullest = np.fmax.reduce(list(shares.values()))
        for (name, label), share in shares.items():
            limits = named(kind) & ((share >= fullest - 0.01) | np.isnan(fullest))
            # Mining starts when development ends, so a period that has both is shared between them.
            time = np.where(share >= _FULL, duration, limits * (duration - driving))
            found.append(Stage(name, label, share, time))
    return [stage for stage in found if stage.limits.any() or np.isfinite(stage.share).any()]


def feed_limits(deposit: PlannedDeposit) -> Iterator[FeedLimit]:
    """The grade limits and minimum tonnages that a block plan reaches."""
    schedule = deposit.schedule

    def reached(destination: str, name: str, periods: Array, near: Array) -> Iterator[FeedLimit]:
        if near.any():
            yield FeedLimit(destination, name, np.isin(schedule["period"], periods[near]) * schedule["duration"])

    for destination, received in deposit.base("feed_grades").split("destination").items():
        for element, rows in received.split("element").items():
            for side, limit in (("minimum", rows["min_grade"]), ("maximum", rows["max_grade"])):
                near = abs(rows["mean_grade"] - limit) <= _GRADE_MARGIN * limit
                yield from reached(destination, f"{element} {side}", rows["period"], near)
    for destination, rows in deposit.destinations.items():
        near = (rows["minimum"] > 0) & (rows["tonnes"] <= (1 + _TONNES_MARGIN) * rows["minimum"])
        yield from reached(destination, "minimum tonnage", rows["period"], near)


def limits_by_period(deposit: PlannedDeposit) -> list[str]:
    every: list[Stage | FeedLimit] = [*stages(deposit), *feed_limits(deposit)]
    return [
        ", ".join(dict.fromkeys(each.name for each in every if each.time[at] > 0))
        for at in range(len(deposit.schedule))
    ]


def main_limits(deposit: PlannedDeposit) -> list[str]:
    """The limits that bind for longest."""
    times = [(each.name, each.time.sum()) for group in (stages(deposit), feed_limits(deposit)) for each in group]
    longest = max((time for _, time in times), default=0)
    return list(dict.fromkeys(name for name, time in times if time > longest * (1 - 1e-9)))
