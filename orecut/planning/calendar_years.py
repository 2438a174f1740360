"""Any plan's schedule by calendar year, so that deposits with different periods can be set side by side."""

import datetime as dt

import numpy as np

from orecut.config.calendar import MONTHS, months_between
from orecut.store.tables import Tables

_SHARED = ("depleted_tonnes", "processed_tonnes", "waste_tonnes", "revenue", "cash_flow", "discounted_cash_flow")


def add_calendar_years(tables: Tables, as_of: dt.date) -> None:
    """`tables` holds one plan. A period is shared among years by the months worked in each."""
    schedule = tables.columns("schedule")
    if not len(schedule["period"]):
        return
    plan = tables.rows("plans")[0]
    outlay = plan["initial_capital"] + plan["working_capital"]  # paid at the as-of date
    new_year = dt.date((as_of if outlay else schedule["period_start"][0]).year, 1, 1)
    begins = np.array([months_between(new_year, day) for day in schedule["period_start"]])
    months = np.maximum(schedule["duration"] * MONTHS[plan["period_unit"]], 1e-9)
    years = np.arange(schedule["period_end"][-1].year - new_year.year + 1)
    done = np.clip((12 * years[:, None] - begins) / months, 0, 1)
    shares = np.diff(done, axis=0, append=1)
    totals = {name: (shares * schedule[name]).sum(axis=1) for name in _SHARED}
    for name in ("cash_flow", "discounted_cash_flow"):
        totals[name][0] -= outlay
    tables.add(
        "calendar_years",
        year=years + new_year.year,
        currency=plan["currency"],
        mass_unit=plan["mass_unit"],
        **totals,
    )
