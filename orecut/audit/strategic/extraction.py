"""The audit of what is mined when: precedence, sinking, leads, phases and the opening of areas."""

from itertools import groupby, pairwise

import numpy as np

from orecut.audit.comparison import Comparison
from orecut.audit.parameters import AuditParameters, Columns
from orecut.model.arrays import Floats
from orecut.model.panels import PanelInventory

# A share of a panel that is too small to count as mined, or as left.
_NEGLIGIBLE = 2e-6
# Limits in benches may be passed by a hundred-millionth of this.
_BENCH_SCALE = 1e3


def read_shares(rows: Columns, inventory: PanelInventory, periods: int) -> tuple[Comparison, Floats | None]:
    """Periods by panels: the share of each whole bench that is mined. None if `bench_schedule` is invalid."""
    check = Comparison(
        "panels_mined_once", "Each row of bench_schedule is a panel that is left, and none is overmined."
    )
    period, panel = (np.array([each or 0 for each in rows[name]], int) - 1 for name in ("period", "panel"))
    conditions = {
        "a bench's period is not in the schedule": ((period >= 0) & (period < periods)).all(),
        "a mined panel is not in the inventory": ((panel >= 0) & (panel < len(inventory.places))).all(),
        "a panel has two rows in one period": len(set(zip(period, panel, strict=True))) == len(panel),
        "a panel's share is negative or null": (rows["share"] >= 0).all(),
    }
    for problem, condition in conditions.items():
        check.require(problem, condition)
    if not all(conditions.values()):
        return check, None
    shares = np.zeros((periods, len(inventory.places)))
    shares[period, panel] = rows["share"]
    check.require(
        "more of a panel is mined than is left", (shares.cumsum(axis=0) <= inventory.left + _NEGLIGIBLE).all(1)
    )
    places = [inventory.places[each] for each in panel] == list(zip(rows["area"], rows["phase"], strict=True))
    benches = np.allclose(rows["bench"], inventory.bench[panel], rtol=1e-9, equal_nan=True)
    check.require("a row's area, phase or bench is not its panel's", places and benches)
    return check, shares


class Extraction:
    """Arrays are periods by panels, and `left` is at each period's end."""

    def __init__(self, params: AuditParameters, inventory: PanelInventory, shares: Floats, duration: Floats) -> None:
        self.params, self.inventory, self.shares, self.duration = params, inventory, shares, duration
        self.left = inventory.left - shares.cumsum(axis=0)
        panels = groupby(range(len(inventory.places)), inventory.places.__getitem__)
        self.phases = [(place, np.array(list(own))) for place, own in panels]

    def precedence(self) -> Comparison:
        check = Comparison("precedence", "No panel is mined before those above it, in its phase and earlier ones.")
        level, unfinished = self.inventory.level, self.left > _NEGLIGIBLE
        for number, ((area, phase), own) in enumerate(self.phases):
            blocked = unfinished[:, own].cumsum(axis=1) > unfinished[:, own]
            for (other_area, _), earlier in self.phases[:number]:
                if other_area == area:
                    highest = np.where(unfinished[:, earlier], level[earlier], np.inf).min(axis=1)
                    blocked |= highest[:, None] <= level[own]
            early = blocked & (self.shares[:, own] > _NEGLIGIBLE)
            check.require(f"{_named(area, phase)} mines under a panel that is not finished", ~early.any(axis=1))
        return check

    def sequence_limits(self) -> Comparison:
        check = Comparison(
            "sequence_limits", "Sinking, leads, active phases and first periods are within their limits."
        )
        sequence = self.params.deposit.sequence
        sunk = np.array([self.shares[:, own].sum(axis=1) for _, own in self.phases]).reshape(-1, len(self.duration))
        deepest = (sequence.max_benches or np.inf) * self.duration
        for (place, _), benches in zip(self.phases, sunk, strict=True):
            check.at_most(f"the benches sunk in {_named(*place)}", benches, deepest, _BENCH_SCALE)
        if sequence.max_phases:
            worked = (sunk > _NEGLIGIBLE).sum(axis=0).astype(float)
            check.at_most("the number of phases worked", worked, np.array(sequence.max_phases))
        if sequence.min_lead is not None or sequence.max_lead is not None:
            least = -np.inf if sequence.min_lead is None else sequence.min_lead
            most = np.inf if sequence.max_lead is None else sequence.max_lead
            for (place, first), (following, second) in pairwise(self.phases):
                if place[0] == following[0]:
                    lead = self._depth(first) - self._depth(second)
                    allowed = np.nan_to_num(np.clip(lead, least, most))
                    check.equal(f"the lead of {_named(*place)}", np.nan_to_num(lead), allowed, _BENCH_SCALE)
        for name, area in self.params.deposit.areas.items():
            if isinstance(area.earliest, int):
                is_open = self.params.index + 1 >= area.earliest
            else:
                is_open = self.params.first_day >= np.datetime64(area.earliest or "1000-01-01")
            check.require(f"area {name} is mined before its `earliest`", is_open | ~self._works(name))
        return check

    def area_capital(self) -> Floats:
        """By period, escalated. An area that was already open at the as-of date pays nothing."""
        capital = np.zeros(len(self.duration))
        for name, area in self.params.deposit.areas.items():
            works = self._works(name)
            if (self.inventory.left[self._panels(name)] == 1).all():
                capital += area.capital * self.params.cost_index * (works & (works.cumsum() == 1))
        return capital

    def completion(self) -> Comparison:
        check = Comparison("depletion", "The plan stops only where it may, and its last period is not under 2%.")
        shortest = np.minimum(0.02, self.params.length[-1])
        check.between("the last period's duration", self.duration[-1], shortest, self.params.length[-1], 1.0)
        if not self.params.deposit.optimiser.close_early:
            check.require("rock is left though `close_early` is false", (self.left[-1] <= _NEGLIGIBLE).all())
        return check

    def _panels(self, area: str) -> list[int]:
        return [panel for panel, place in enumerate(self.inventory.places) if place[0] == area]

    def _works(self, area: str) -> np.ndarray:
        return np.asarray(self.shares[:, self._panels(area)].any(axis=1))

    def _depth(self, panels: np.ndarray) -> Floats:
        """A phase's depth in benches at each period's end. NaN unless it is started and not finished."""
        at_first, level, left = self.inventory.left[panels], self.inventory.level[panels], self.left[:, panels]
        active = ((1 - left).sum(axis=1) > 5 * _NEGLIGIBLE) & (left.sum(axis=1) > 5 * _NEGLIGIBLE)
        remains = at_first > 0
        depths = np.append((level + 1 - at_first)[remains], level[-1] + 1)
        mined = (1 - left[:, remains] / at_first[remains]).sum(axis=1)
        return np.where(active, np.interp(mined, np.arange(len(depths)), depths), np.nan)


def _named(area: str | None, phase: str | None) -> str:
    return " of ".join([f"phase {phase}"] * (phase is not None) + [f"area {area}"] * (area is not None)) or "the pit"
