"""A chart, and the few kinds of series that it can hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orecut.report.charts.colours import BLACK, BLUE, GREY, RED
from orecut.report.run import PlannedDeposit, Rows
from orecut.report.units import Scale

Trace = dict[str, Any]
_DIGITS = 6
_MAX_MARKERS = 30


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    figure: dict[str, Any]
    note: str = ""
    wide: bool = False
    height: int | None = None  # in pixels, where the usual height would not suit
    subject: str = ""  # which product, say, where a deposit has several charts with this key


def escaped(text: object) -> str:
    """Plotly reads some HTML in names and titles; as entities, it shows them as they were typed."""
    return escape(str(text), quote=False)


def numbers(values: ArrayLike, scale: Scale | None = None) -> list[float | None]:
    """Short enough to keep the page small, with gaps as null."""
    scaled = np.asarray(values, dtype=float) / (scale.divisor if scale else 1)
    rounded = (float(f"{value:.{_DIGITS}g}") for value in scaled.tolist())
    return [(int(value) if value.is_integer() else value) if math.isfinite(value) else None for value in rounded]


def diamond(colour: str = RED, size: int = 11) -> dict[str, Any]:
    return {"symbol": "diamond", "size": size, "color": colour, "line": {"color": "white", "width": 1}}


@dataclass(frozen=True)
class Axis:
    """A numeric axis, and the series measured on it."""

    title: str
    scale: Scale
    traces: list[Trace] = field(default_factory=list)
    from_zero: bool = True

    def add(self, name: str, values: ArrayLike, **style: Any) -> None:
        points = numbers(values, self.scale)
        if any(point is not None for point in points):
            self.traces.append({"name": escaped(name), "y": points, **style})

    def bars(self, name: str, values: ArrayLike, colour: str | list[str], hatched: bool = False, **style: Any) -> None:
        if np.nan_to_num(np.asarray(values, dtype=float)).any():
            hatching = {"shape": "/", "fgcolor": "white", "bgcolor": colour, "size": 6, "solidity": 0.25}
            marker: dict[str, Any] = {"color": colour} | ({"pattern": hatching} if hatched else {})
            self.add(name, values, type="bar", marker=marker, **style)

    def line(self, name: str, values: ArrayLike, colour: str, dash: str = "", width: float = 2, **style: Any) -> None:
        known = np.isfinite(np.asarray(values, dtype=float))
        # A point with no neighbour would otherwise not be drawn at all.
        alone = (known & ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]).any()
        marked = alone or (not dash and len(known) <= _MAX_MARKERS)
        line = {"color": colour, "width": width} | ({"dash": dash} if dash else {})
        self.add(name, values, **{"mode": "lines+markers" if marked else "lines", "line": line} | style)

    def limit(self, name: str, values: ArrayLike, colour: str = BLACK, dash: str = "dash") -> None:
        """A level that holds for the whole of each period."""
        self.line(name, values, colour, dash, line={"color": colour, "width": 1.5, "dash": dash, "shape": "hvh"})

    def band(self, low: ArrayLike, high: ArrayLike, names: tuple[str, str] = ("P10", "P90")) -> None:
        edge = {"mode": "lines", "line": {"width": 0.5, "color": BLUE}, "showlegend": False}
        self.add(names[0], low, **edge)
        self.add(names[1], high, **edge, fill="tonexty", fillcolor="rgba(0,114,178,.18)")

    def point(self, name: str, x: float, y: float) -> None:
        self.add(name, [y], x=numbers([x]), mode="markers", marker=diamond())

    def layout(self) -> dict[str, Any]:
        unit = self.scale.unit
        title = f"{self.title} ({unit})" if self.title and unit else self.title or unit
        axis = {"title": {"text": escaped(title)}, "hoverformat": f",.{self.scale.decimals}f"}
        shown = [value for trace in self.traces for value in trace["y"] if value is not None]
        # An axis fitted to a flat line would show its rounding as if it were a trend.
        flat = bool(shown) and max(shown) - min(shown) < 2e-3 * abs(shown[0])
        return axis if self.from_zero or flat else axis | {"rangemode": "normal"}


@dataclass(frozen=True)
class XAxis:
    """The horizontal axis."""

    title: str
    values: list[Any]
    layout: dict[str, Any]
    shared: bool = False  # the deposit's periods, which the page holds once for all its charts


def category_axis(title: str, names: Sequence[object]) -> XAxis:
    return XAxis(title, [escaped(name) for name in names], {"type": "category"})


def numeric_axis(title: str, values: ArrayLike, scale: Scale) -> XAxis:
    return XAxis(title, numbers(values, scale), Axis(title, scale, from_zero=False).layout())


def period_axis(unit: str, names: list[str]) -> XAxis:
    aligned = unit == "month" or names[0].isdigit() or names[0].startswith("Q")
    return category_axis(unit.capitalize() + ("" if aligned else " starting"), names)


def periods(deposit: PlannedDeposit, rows: Rows | None = None) -> XAxis:
    """The base plan's periods, or only those of `rows`."""
    names, unit = deposit.period_names, deposit.plan["period_unit"]
    if rows is None:
        return replace(period_axis(unit, names), shared=True)
    return period_axis(unit, [names[period - 1] for period in rows["period"]])


def xy_chart(
    key: str,
    title: str,
    across: XAxis,
    axis: Axis,
    *,
    below: Axis | None = None,
    right: Axis | None = None,
    note: str = "",
    wide: bool = False,
    subject: str = "",
    **layout: Any,
) -> Chart | None:
    """One axis, with a second in a panel below it or on its right. None if there is nothing to draw."""
    second = below or right
    if second and not axis.traces:
        axis, second = second, None
    if not axis.traces:
        return None
    traces = list(axis.traces)
    layout |= {"xaxis": {"title": {"text": escaped(across.title)}} | across.layout, "yaxis": axis.layout()}
    if second and second.traces:
        traces += [trace | {"yaxis": "y2"} for trace in second.traces]
        layout["yaxis2"] = second.layout()
        if below:
            layout["yaxis"]["domain"], layout["yaxis2"]["domain"] = [0.55, 1], [0, 0.45]
            floor = {"xref": "paper", "yref": "paper", "x0": 0, "x1": 1, "y0": 0.55, "y1": 0.55}
            layout["shapes"] = [floor | {"type": "line", "line": {"color": GREY, "width": 1}}]
            layout["xaxis"]["anchor"] = "y2"
        else:
            layout["yaxis2"] |= {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
    own = {} if across.shared else {"x": across.values}
    return Chart(key, title, own | {"data": traces, "layout": layout}, note, wide, subject=subject)


def bar_chart(
    key: str, title: str, names: list[str], axis: Axis, note: str = "", row_height: int = 30, **layout: Any
) -> Chart | None:
    """Horizontal bars, one row for each name from the top down."""
    if not axis.traces:
        return None
    rows = [escaped(name) for name in names]
    traces = [
        trace | {"x": trace["y"], "y": list(range(len(rows))), "orientation": "h", "hovertext": rows}
        for trace in axis.traces
    ]
    xaxis = axis.layout() | {"showgrid": True, "zeroline": True} | layout.get("xaxis", {})
    layout |= {"xaxis": xaxis, "hovermode": "closest"}
    figure = {"rows": names, "data": traces, "layout": layout}
    return Chart(key, title, figure, note, height=max(100 + row_height * len(rows), 200))
