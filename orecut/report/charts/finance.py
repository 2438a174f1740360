"""The cumulative cash curve."""

import numpy as np

from orecut.report.charts.chart import Axis, Chart, diamond, numbers, numeric_axis, xy_chart
from orecut.report.charts.colours import BLACK, BLUE, ORANGE
from orecut.report.finances import in_years, payback_text
from orecut.report.run import PlannedDeposit
from orecut.report.units import Scale, day


def cumulative_cash(deposit: PlannedDeposit) -> Chart | None:
    rows, payback = deposit.base("finances"), deposit.plan["payback_periods"]
    if len(rows) < 2:
        return None
    # The curve stays level until the first period starts.
    times = np.insert(rows["end_time"], 1, rows["start_time"][1])
    shown = np.r_[True, times[1] > 0, np.ones(len(rows) - 1, dtype=bool)]
    curves = {
        "Before tax": (rows["cash_flow"], BLUE, ""),
        "After tax": (rows["cash_flow_after_tax"], ORANGE, ""),
        "Discounted, before tax": (rows["cash_flow"] * rows["discount_factor"], BLACK, "dash"),
    }
    axis = Axis("Cumulative cash flow", deposit.money_scale(rows["cumulative_cash_flow"]))
    for name, (cash, colour, dash) in curves.items():
        axis.line(name, np.cumsum(np.insert(cash, 1, 0))[shown], colour, dash)
    if payback > 0:
        side = "bottom right" if payback < times[-1] / 2 else "top left"
        label = {"text": [f"Payback: {payback_text(deposit)}"], "textposition": side, "showlegend": False}
        x = numbers([in_years(deposit, payback)])
        axis.add("Payback", [0], x=x, mode="markers+text", marker=diamond(), cliponaxis=False, **label)
    lowest = rows["cumulative_cash_flow"].min()
    note = f"The most that is owed at a period’s end is {deposit.money(-lowest)}." if lowest < 0 else ""
    years = numeric_axis(f"Years from {day(deposit.as_of)}", times[shown] * in_years(deposit, 1), Scale(1, "", 1))
    return xy_chart("cumulative_cash", "Cumulative cash flow", years, axis, note=note)
