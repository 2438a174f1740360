"""What moves the value: sensitivity, random prices, and the bridge from the previous plan."""

import math
from collections.abc import Iterator

import numpy as np

from orecut.config.changes import FACTORS
from orecut.report.assumptions import flattened, key_name, unit_of
from orecut.report.charts.chart import Axis, Chart, bar_chart, diamond, escaped, numbers, numeric_axis, xy_chart
from orecut.report.charts.colours import BLACK, BLUE, GREY, ORANGE, RED, SKY
from orecut.report.run import Array, PlannedDeposit, Rows
from orecut.report.units import Scale, day, format_exact, money, money_scale, percent, unscaled
from orecut.report.value_change import bridge_causes
from orecut.report.wording import PAST_EARNINGS, PAST_SPENDING, POLICIES, first_cutoff, grade_name, several_routes


def _planned_value(deposit: PlannedDeposit, key: str) -> float:
    """NaN where the key is unset, or changes from period to period."""
    value = 1 if key in FACTORS else dict(flattened(deposit.settings)).get(key)
    values = set(value) if isinstance(value, list) else {value}
    only = values.pop()
    return float(only) if isinstance(only, int | float) and not values else math.nan


def sensitivity_charts(deposit: PlannedDeposit) -> Iterator[Chart | None]:
    by_key = deposit.base("sensitivity").sorted_by("value").split("parameter")
    by_key = dict(sorted(by_key.items(), key=lambda item: -np.ptp(np.r_[item[1]["npv"], deposit.plan["npv"]])))
    if by_key:
        yield _tornado(deposit, by_key)
    for key, rows in by_key.items():
        yield _curve(deposit, key, rows)


def _tornado(deposit: PlannedDeposit, by_key: dict[str, Rows]) -> Chart | None:
    npv = deposit.plan["npv"]
    low, high = (np.array([rows["npv"][end] - npv for rows in by_key.values()]) for end in (0, -1))
    axis = Axis("Change in NPV", deposit.money_scale(low, high))
    alone = np.array([np.ptp(rows["value"]) == 0 for rows in by_key.values()])
    lower = np.array([rows["value"][0] < _planned_value(deposit, key) for key, rows in by_key.items()])
    low, high = np.where(alone & ~lower, np.nan, low), np.where(alone & lower, np.nan, high)
    for name, changes, colour, end in (("Lowest value tried", low, ORANGE, 0), ("Highest", high, BLUE, -1)):
        tried = [format_exact(rows["value"][end]) for rows in by_key.values()]
        axis.bars(name, changes, colour, text=tried, textposition="auto", constraintext="none")
    note = (
        f"Against the plan’s {deposit.money(npv)}. "
        f"Each bar is marked with the value tried, at which {deposit.method.replanning}."
    )
    mode = "group" if (low * high > 0).any() else "overlay"
    return bar_chart("tornado", "What moves NPV most", list(map(key_name, by_key)), axis, note, 44, barmode=mode)


def _curve(deposit: PlannedDeposit, key: str, rows: Rows) -> Chart | None:
    planned, npv, cutoff = _planned_value(deposit, key), deposit.plan["npv"], first_cutoff(deposit)
    values, npvs, cutoffs = rows["value"], rows["npv"], rows["first_cutoff"]
    if math.isfinite(planned) and planned not in values:
        at = np.searchsorted(values, planned)
        values, npvs, cutoffs = np.insert(values, at, planned), np.insert(npvs, at, npv), np.insert(cutoffs, at, cutoff)
    if len(values) < 2:
        return None
    unit = unit_of(key, deposit)
    scale = Scale(1e6, f"million {unit}".strip(), 3) if values.max() >= 1e6 else unscaled(unit, values, digits=4)
    above = Axis("NPV", deposit.money_scale(npvs), from_zero=False)
    below = Axis("", unscaled(grade_name(deposit), cutoffs, digits=4), from_zero=False)
    above.line("NPV", npvs, BLUE)
    below.line("Lowest first cut-off" if several_routes(deposit) else "First cut-off", cutoffs, ORANGE)
    if math.isfinite(planned):
        above.point("This plan", planned / scale.divisor, npv)
    across = numeric_axis(key_name(key), values, scale)
    return xy_chart("sensitivity", f"Value and cut-off against {across.title}", across, above, below=below, subject=key)


def price_risk(deposit: PlannedDeposit) -> Chart | None:
    rows = deposit.base("price_risk")
    if not rows:
        return None
    low, middle, high, npv = rows["npv_p10"], rows["npv_p50"], rows["npv_p90"], deposit.plan["npv"]
    scale = deposit.money_scale(low, high, npv)
    axis = Axis("NPV", scale)
    axis.bars("P10 to P90", high - low, SKY, base=numbers(low, scale), width=0.25, hoverinfo="skip")
    for name, values, place in (("P10", low, "top"), ("P50", middle, "bottom"), ("P90", high, "top")):
        labels = {"text": [f"{name}: {text}" for text in scale.texts(values)], "textposition": f"{place} center"}
        # An invisible marker keeps the label clear of the bar.
        spacer = {"size": 26, "opacity": 0}
        axis.add(name, values, mode="markers+text", marker=spacer, showlegend=False, cliponaxis=False, **labels)
    axis.add("Median", middle, mode="markers", marker={"symbol": "line-ns", "size": 15, "line": {"width": 2}})
    axis.add("At planned prices", np.full(len(rows), npv), mode="markers", marker=diamond())
    held = rows.where("policy", "held").first()
    note = (
        f"Held fixed, the plan loses money on {percent(held['loss_probability'], 1)} of {held['paths']:,} "
        f"{held['model'].replace('mean_', 'mean-').replace('_b', ' B')} price paths."
    )
    if len(rows) > 1:
        gain = deposit.money(np.nanmax(rows["foresight_gain"]))
        note += f" Planning again for each path gains {gain} on average. That takes foresight: it is an upper limit."
        if deposit.method.against_break_even != "at_least":  # foresight always uses the best cut-offs
            note += " It includes the gain from optimal cut-offs."
    names, limits = [POLICIES[name] for name in rows["policy"]], np.r_[low, high, npv, 0]
    x_range = _padded(limits, scale, 0.18)
    return bar_chart("price_risk", "NPV on random prices", names, axis, note, row_height=80, xaxis=x_range)


def _padded(values: Array, scale: Scale, share: float) -> dict[str, object]:
    """An axis range that leaves space for labels beyond the bars."""
    room = share * np.ptp(values)
    return {"range": numbers([values.min() - room, values.max() + room], scale)}


def waterfall(
    key: str, currency: str, start: tuple[str, float], steps: dict[str, float], end: str, note: str
) -> Chart | None:
    """Rows, so that every cause has room for its name. Changes are tiny beside a total, so totals are markers."""
    first, previous = start
    least = 1e-9 * max(abs(previous), *map(abs, steps.values()))
    steps = {step: change for step, change in steps.items() if abs(change) > least}
    if not steps:
        return None
    changes = np.array(list(steps.values()))
    levels = np.r_[0, np.cumsum(changes)]
    scale, net = money_scale(currency, levels, changes), levels[-1]
    axis = Axis("Change in NPV", scale)
    labels = {"cliponaxis": False, "hoverinfo": "text"}
    bars: dict[str, object] = {"increasing": {"marker": {"color": BLUE}}, "decreasing": {"marker": {"color": RED}}}
    bars |= {"connector": {"line": {"color": GREY, "width": 1}}}
    texts = ["", *scale.texts(changes, signed=True), ""]
    axis.add("Change", np.r_[0, changes, 0], type="waterfall", text=texts, textposition="outside", **bars, **labels)
    middle, gaps = (levels.min() + levels.max()) / 2, [""] * len(changes)
    sides = [f"middle {'right' if level < middle else 'left'}" for level in (0, *levels[1:], net)]
    texts = [escaped(text) for text in (money(previous, currency), *gaps, money(previous + net, currency))]
    totals = np.r_[0, changes * np.nan, net]
    axis.add("NPV", totals, mode="markers+text", marker=diamond(BLACK), text=texts, textposition=sides, **labels)
    share = f" ({percent(net / previous, 2, signed=True)})" if previous > 0 else ""
    note = f"In all, {money(net, currency, signed=True)}{share}. {note}"
    if steps.keys() & {PAST_EARNINGS, PAST_SPENDING}:
        note += " NPV counts only the future, so it falls as earnings pass and rises as spending does."
    names, x_range = [first, *steps, end], _padded(levels, scale, 0.4)
    return bar_chart(key, "What changed NPV", names, axis, note, row_height=34, showlegend=False, xaxis=x_range)


def value_bridge(deposit: PlannedDeposit) -> Chart | None:
    if not deposit.since:
        return None
    first = deposit.base("value_bridge").first()
    start, end = (f"Plan of {day(deposit.since)}", first["previous_npv"]), f"This plan, {day(deposit.as_of)}"
    note = f"The earlier plan is from run {first['previous_run_id']}."
    return waterfall("bridge", deposit.currency, start, bridge_causes([deposit]), end, note)
