"""A strategic schedule's tables, as series over the plan's periods."""

from typing import NamedTuple

import numpy as np

from orecut.report.run import Array, PlannedDeposit, Rows

STOCKPILE = "stockpile"


class Route(NamedTuple):
    area: str | None
    material: str | None
    destination: str

    @property
    def rock(self) -> str:
        return " ".join(filter(None, (self.area, self.material)))

    @property
    def name(self) -> str:
        return f"{self.rock} to {self.destination}".strip()


def totals(deposit: PlannedDeposit, rows: Rows, column: str = "tonnes") -> Array:
    """The sum in each period."""
    return np.bincount(rows["period"].astype(int) - 1, np.nan_to_num(rows[column]), len(deposit.schedule))


def levels(deposit: PlannedDeposit, rows: Rows, column: str) -> Array:
    """The value in each period, of rows that have at most one in each; NaN where there is none."""
    values = np.full(len(deposit.schedule), np.nan)
    values[rows["period"].astype(int) - 1] = rows[column]
    return values


def phase_name(area: str | None, phase: str | None) -> str:
    """Such as `north phase 2`. A phase that has a name of its own keeps it."""
    own = f"phase {phase}" if phase and not phase[0].isalpha() else phase
    return " ".join(filter(None, (area, own))) or "the pit"


def phases(deposit: PlannedDeposit) -> dict[str, Rows]:
    """The rows of `bench_schedule` for each phase that is mined, area by area, in the order of the panels."""
    return {
        phase_name(area, phase): rows.sorted_by("period")
        for area, own in deposit.base("bench_schedule").sorted_by("panel").split("area").items()
        for phase, rows in own.split("phase").items()
    }


def movement(deposit: PlannedDeposit, max_series: int | None = None) -> dict[str, Array]:
    """In-situ tonnes by phase. If those are too many, by area, or else with consecutive phases added together."""
    series = {name: totals(deposit, rows) for name, rows in phases(deposit).items()}
    if max_series is None or len(series) <= max_series:
        return series
    if 1 < len(areas := deposit.base("bench_schedule").split("area")) <= max_series:
        return {area: totals(deposit, rows) for area, rows in areas.items()}
    groups = (group.tolist() for group in np.array_split(list(series), max_series))
    return {" to ".join(dict.fromkeys((own[0], own[-1]))): np.sum([series[name] for name in own], 0) for own in groups}


def routes(deposit: PlannedDeposit) -> dict[Route, Rows]:
    """The rows of `cutoffs` for each route, by material. Within one, the largest is first and the stockpile last."""
    found = {
        Route(area, material, destination): rows
        for material, rock in deposit.base("cutoffs").split("material").items()
        for destination, sent in rock.split("destination").items()
        for area, rows in sent.split("area").items()
    }

    def order(route: Route) -> tuple[str, bool, float]:
        return route.material or "", route.destination == STOCKPILE, -found[route]["tonnes"].sum()

    return {route: found[route] for route in sorted(found, key=order)}


def direct_routes(deposit: PlannedDeposit) -> dict[Route, Rows]:
    """Those to a destination, the largest first."""
    direct = [item for item in routes(deposit).items() if item[0].destination != STOCKPILE]
    return dict(sorted(direct, key=lambda item: -item[1]["tonnes"].sum()))


def feeds(deposit: PlannedDeposit) -> dict[str, dict[str | None, Rows]]:
    """The rows of `material_feed` by destination, the largest first, and by material."""
    fed = sorted(deposit.base("material_feed").split("destination").items(), key=lambda item: -item[1]["tonnes"].sum())
    return {name: dict(sorted(rows.split("material").items(), key=lambda item: item[0] or "")) for name, rows in fed}


def period_spans(names: list[str], chosen: Array) -> str:
    """Such as `2027 to 2030, 2033`."""
    edges = np.flatnonzero(np.diff(np.r_[0, chosen, 0])).reshape(-1, 2)
    return ", ".join(" to ".join(dict.fromkeys((names[first], names[stop - 1]))) for first, stop in edges)
