"""A strategic plan's panels and sequence, read back from its tables."""

import datetime as dt
from typing import Any

import numpy as np

from orecut.config.calendar import Calendar
from orecut.model.panels import OPENING_STOCK, Extraction, PanelInventory, Parcels
from orecut.store.tables import Tables


def panel_inventory(tables: Tables, grades: list[str]) -> PanelInventory:
    """`grades` names the products and then the elements."""
    panels, rows = tables.columns("panels"), tables.columns("parcels")
    first = {name: values[rows["variable"] == grades[0]] for name, values in rows.items()}
    columns = sorted(set(rows["variable"]) - set(grades))
    means = np.column_stack([rows["mean"][rows["variable"] == name] for name in (*grades, *columns)])
    parcels = Parcels(
        panel=np.array([panel - 1 if panel else OPENING_STOCK for panel in first["panel"]], dtype=np.int64),
        material=np.array([name or "" for name in first["material"]], dtype=object),
        tonnes=first["tonnes"],
        grades=means[:, : len(grades)],
        spread=first["spread"],
        estimated=first["estimated"].astype(bool),
        elevation=first["elevation"],
        columns=means[:, len(grades) :],
    )
    places = tuple(zip(panels["area"], panels["phase"], strict=True))
    return PanelInventory(places, panels["level"].astype(np.int64), panels["bench"], panels["share_left"], parcels)


def extraction(tables: Tables, scenario: str, periods: int) -> Extraction:
    """For a scenario that was planned on the base scenario's panels."""
    panels, rows = tables.columns("panels"), tables.columns("bench_schedule")
    own, mined = rows["scenario"] == scenario, np.zeros((periods, len(panels["panel"])))
    mined[rows["period"][own].astype(int) - 1, rows["panel"][own].astype(int) - 1] = rows["share"][own]
    places = tuple(zip(panels["area"], panels["phase"], strict=True))
    return Extraction(places, panels["bench"], np.maximum(panels["share_left"] - mined.cumsum(axis=0), 0))


def from_date(sequence: Extraction, schedule: dict[str, Any], later: Calendar) -> Extraction:
    """The sequence in the periods of a later plan. Each takes the old period whose end is nearest its own."""
    ends = np.array([dt.date.toordinal(day) for day in schedule["period_end"]])
    rows: list[int] = []
    while (end := later.last_day(len(rows), 1 if rows else later.first_length).toordinal()) < ends[-1]:
        rows.append(int(np.abs(ends - end).argmin()))
    return Extraction(sequence.places, sequence.bench, sequence.left[[*rows, -1]])
