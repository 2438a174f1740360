"""Why the cut-off is where it is: the grade-tonnage curve, and Lane's value curves."""

import math

import numpy as np

from orecut.report.charts.chart import Axis, Chart, numbers, numeric_axis, periods, xy_chart
from orecut.report.charts.colours import BLACK, BLUE, GREEN, ORANGE
from orecut.report.run import Array, PlannedDeposit
from orecut.report.units import grade, unit_label, unscaled
from orecut.report.wording import first_cutoff, grade_name, several_routes

_POINTS = 50
_TAIL = 0.02  # the curve ends where this share of the rock above the highest cut-off is left


def _bins(deposit: PlannedDeposit) -> tuple[Array, Array, Array]:
    """Bounds and tonnes of pieces in which grade is uniform. A bin is two of them, which meet at its mean."""
    by_product = deposit.tables["increments"].where("estimated", True).split("product")
    bins = next(iter(by_product.values()))
    low, high, tonnes = bins["grade_from"], bins["grade_to"], bins["tonnes"]
    means = [rows["mean_grade"] * deposit.products[name]["equivalent_weight"][0] for name, rows in by_product.items()]
    mean = np.clip(np.sum(means, axis=0), low, high)
    lower = np.divide(high - mean, high - low, out=np.ones_like(low), where=high > low)
    return np.r_[low, mean], np.r_[mean, high], np.r_[tonnes * lower, tonnes * (1 - lower)]


def _above(bins: tuple[Array, Array, Array], cutoff: float) -> tuple[float, float]:
    """Tonnes at or above a cut-off, and their mean grade."""
    low, high, tonnes = bins
    share = np.divide(high - cutoff, high - low, out=1.0 * (low >= cutoff), where=high > low)
    kept = tonnes * np.clip(share, 0, 1)
    total = kept.sum()
    return total, (kept * (np.maximum(low, cutoff) + high)).sum() / 2 / total if total else math.nan


def _last_cutoff(bins: tuple[Array, Array, Array], highest: float) -> float:
    """A long high-grade tail would squeeze all that matters against the left edge."""
    low, high, tail = 0.0, float(bins[1].max()), _TAIL * _above(bins, highest)[0]
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if _above(bins, middle)[0] > tail else (low, middle)
    return max(min(1.05 * high, bins[1].max()), 1.1 * highest)


def _round_steps(last: float) -> Array:
    step = 10.0 ** math.floor(math.log10(last / _POINTS))
    step *= next(factor for factor in (1, 2, 5, 10) if last / (step * factor) <= _POINTS * 1.2)
    return np.arange(math.floor(last / step + 1e-9) + 1) * step


def _vertical_line(cutoff: float, text: str, across: Array) -> dict[str, object]:
    (at,), side = numbers([cutoff]), "left" if cutoff < across.max() - 0.3 * np.ptp(across) else "right"
    label = {"text": text, "textposition": "start", "textangle": 0, "xanchor": side, "yanchor": "bottom", "padding": 4}
    line = {"color": BLACK, "width": 1.2, "dash": "dot"}
    return {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1, "line": line, "label": label}


def grade_tonnage(deposit: PlannedDeposit) -> Chart | None:
    if not deposit.products or not deposit.tables["increments"].where("estimated", True):
        return None
    bins = _bins(deposit)
    last = _last_cutoff(bins, np.nan_to_num(deposit.schedule["cutoff"]).max())
    if last <= 0:
        return None
    cutoffs = _round_steps(last)
    above, means = np.array([_above(bins, cutoff) for cutoff in cutoffs]).T
    unit, chosen = grade_name(deposit), first_cutoff(deposit)
    left = Axis("Rock above cut-off", deposit.mass_scale(above))
    right = Axis("Mean grade", unscaled(unit, means, digits=4))
    left.line("Tonnes", above, BLUE, mode="lines")
    right.line("Mean grade", means, ORANGE, "dash")
    which = "remains at the as-of date" if deposit.method.uses_sequence else "the schedule mines"
    note, shapes = f"Estimated rock that {which}, undiluted.", []
    if math.isfinite(chosen):
        ore, mean = _above(bins, chosen)
        name = "lowest first cut-off" if several_routes(deposit) else "first cut-off"
        shapes = [_vertical_line(chosen, name.capitalize(), cutoffs)]
        if ore:
            note += f" Above the {name} lie {left.scale.text(ore)} {left.scale.unit} at {grade(mean, unit)}."
    across = numeric_axis("Cut-off", cutoffs, unscaled(unit, cutoffs))
    return xy_chart("grade_tonnage", "Grade-tonnage curve", across, left, right=right, note=note, shapes=shapes)


def value_curves(deposit: PlannedDeposit) -> Chart | None:
    rows = deposit.base("value_curves").sorted_by("cutoff")
    if not rows:
        return None
    first = deposit.schedule.where("period", rows.first()["period"])
    chosen = first["cutoff"][0]
    if (near := rows["cutoff"] <= 2.5 * chosen).sum() >= 10:
        rows = rows.take(near)
    # Every few points show the shape; those beside the chosen cut-off show where it sits.
    every = np.arange(0, len(rows), math.ceil(len(rows) / _POINTS))
    rows = rows.take(np.union1d(every, np.argsort(abs(rows["cutoff"] - chosen), kind="stable")[:2]))
    curves = np.array([rows["v_mine"], rows["v_plant"], rows["v_refinery"]])
    if not np.isfinite(curves).any():
        return None
    per_tonne = f"{deposit.currency}/{unit_label(deposit.plan['mass_unit'])}"
    axis = Axis("Gain in value", unscaled(per_tonne, curves, digits=4), from_zero=False)
    least = np.fmin.reduce(curves)
    if np.isfinite(curves).any(axis=1).sum() > 1:
        axis.line("The lowest", least, "rgba(0,0,0,.13)", width=9, mode="lines")
    styles = (("Mine limits", BLUE, "solid"), ("Plant limits", ORANGE, "dash"), ("Refinery limits", GREEN, "dashdot"))
    for curve, (name, colour, dash) in zip(curves, styles, strict=True):
        axis.line(name, curve, colour, dash)
    unit = grade_name(deposit)
    note = (
        "Per tonne of inventory, after the cost of delaying the rest. "
        f"The plan’s cut-off for {periods(deposit, first).values[0]} is {grade(chosen, unit)}."
    )
    if not deposit.method.uses_lane:
        note += " Lane’s method would pick the peak of the lowest curve. This plan’s cut-off was chosen another way."
    across = numeric_axis("Cut-off", rows["cutoff"], unscaled(unit, rows["cutoff"]))
    shapes = [_vertical_line(chosen, "Chosen", rows["cutoff"])]
    return xy_chart("value_curves", "Lane’s value curves", across, axis, note=note, shapes=shapes)
