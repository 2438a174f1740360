"""Results in a notebook: a summary, plotly figures, and the report, with no stored run."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go

from orecut.config.messages import nearest
from orecut.errors import ConfigError
from orecut.report.charts.chart import Chart, escaped
from orecut.report.charts.views import block_views
from orecut.report.html.deposit_page import headlines, sections
from orecut.report.limits_summary import limits_summary
from orecut.report.notices import deposit_notices
from orecut.report.run import PlannedDeposit, planned_deposits
from orecut.report.saving import save
from orecut.report.units import day
from orecut.store.tables import Tables
from orecut.version import __version__

_MAX_DEPOSITS, _MAX_NOTICES, _MAX_CELLS = 20, 5, 150_000
_LEFT, _SOFT = 'style="text-align:left;vertical-align:top"', 'style="opacity:.7"'


def _deposit_html(deposit: PlannedDeposit) -> str:
    cells = "".join(
        f"<td {_LEFT}><small {_SOFT}>{escape(each.label)}</small><br><b>{escape(each.value)}</b>"
        f"<br><small {_SOFT}>{escape(each.note)}</small></td>"
        for each in (headlines(deposit) if deposit.schedule else [])
    )
    notices = [f"<li><b>{each.label}:</b> {escape(each.text)}</li>" for each in deposit_notices(deposit)]
    return (
        f"<h4>{escape(deposit.name)} <small {_SOFT}>{escape(deposit.method.description)}</small></h4>"
        f"<table><tr>{cells}</tr></table><p>{escape(limits_summary(deposit))}</p>"
        f"<ul>{''.join(notices[:_MAX_NOTICES])}</ul>"
    )


def summary_html(tables: Tables, configuration: dict[str, Any]) -> str:
    """Each deposit's key figures and warnings, as HTML that needs no script."""
    deposits = planned_deposits(tables, configuration)
    hidden = len(deposits) - _MAX_DEPOSITS
    more = f"<p>And {hidden:,} more deposits: see <code>.plans</code>.</p>" if hidden > 0 else ""
    # The class stops Jupyter from reading a currency's dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><h3>{escape(configuration["name"])}, as of '
        f"{day(deposits[0].as_of)}</h3>{''.join(map(_deposit_html, deposits[:_MAX_DEPOSITS]))}{more}"
        f"<p {_SOFT}>Tables: <code>.plans</code>, <code>.schedule</code> and the rest of <code>.keys()</code>. "
        "Charts: <code>.charts()</code>. The whole report: <code>.report(path)</code>.</p></div>"
    )


def _block_view(model: dict[str, Any], view: str, layer: str) -> dict[str, Any]:
    """The slice that the report opens with."""
    legend, shape = model["layers"][layer], model["shape"]
    cells = np.repeat(legend["runs"][::2], legend["runs"][1::2]).reshape(shape[::-1]).T
    axis = 2 if view == "plan" else int(shape[0] >= shape[1])
    across, up = (other for other in range(3) if other != axis)
    classes = cells.take(model["slices"][axis], axis).T
    names, colours = legend["names"], legend.get("colours", [])
    steps = [[(at + edge) / len(colours), colour] for at, colour in enumerate(colours) for edge in (0, 1)]
    every = -(-len(names) // 8) if legend.get("ordered", not colours) else 1
    trace = {"type": "heatmap", "z": np.where(classes > 0, classes, np.nan), "zmin": 0.5, "zmax": len(names) + 0.5}
    trace |= {"colorscale": steps or "Viridis", "text": np.array(["", *names])[classes], "hoverinfo": "text"}
    trace |= {"colorbar": {"tickvals": list(range(1, len(names) + 1, every)), "ticktext": names[::every]}}
    layout: dict[str, Any] = {}
    for name, other in (("x", across), ("y", up)):
        trace |= {f"{name}0": model["origin"][other], f"d{name}": model["step"][other]}
        layout[f"{name}axis"] = {"title": f"{'XYZ'[other]} ({model['unit']})", "constrain": "domain"}
    layout["yaxis"] |= {"scaleanchor": "x", "scaleratio": model["size"][up] / model["size"][across]}
    return {"data": [trace], "layout": layout}


def _figure(chart: Chart, deposit: PlannedDeposit, models: list[dict[str, Any]]) -> go.Figure:
    """Fill in what the report's script adds to a chart."""
    spec = chart.figure
    if "view" in spec:
        spec = _block_view(models[spec["model"]], spec["view"], spec["layer"])
    figure = go.Figure(layout={"template": "plotly_white", "barmode": "relative", "height": chart.height})
    if "view" in chart.figure:
        figure.add_traces(spec["data"])
    elif rows := spec.get("rows"):
        figure.add_traces(spec["data"])
        figure.update_yaxes(tickvals=list(range(len(rows))), ticktext=list(map(escaped, rows)), autorange="reversed")
    else:
        x = spec.get("x") or deposit.period_names
        figure.add_traces([{"x": x, "customdata": trace["y"]} | trace for trace in spec["data"]])
        figure.update_layout(yaxis={"rangemode": "tozero"}, hovermode="x unified")
    return figure.update_layout(spec["layout"], title={"text": escaped(chart.title)})


def figures(tables: Tables, configuration: dict[str, Any], deposit: str | None = None) -> dict[str, go.Figure]:
    """The report's charts by name. With several deposits, each name starts with the deposit's: `pit/cutoff`."""
    every = {each.name: each for each in planned_deposits(tables, configuration)}
    if deposit is not None and deposit not in every:
        raise ConfigError(f"There is no deposit {deposit!r}. {nearest(deposit, every)}")
    chosen, found = list(every.values()) if deposit is None else [every[deposit]], {}
    for own in (each for each in chosen if not each.failed):
        models, views = block_views(own, _MAX_CELLS)
        for chart in (part for parts in sections(own, views).values() for part in parts if isinstance(part, Chart)):
            name = f"{own.name}/" * (len(chosen) > 1) + chart.key + f":{chart.subject}" * bool(chart.subject)
            found[name] = _figure(chart, own, models)
    return found


def save_report(
    tables: Tables, configuration: dict[str, Any], path: Path, manifest: dict[str, Any] | None = None
) -> Path:
    """Write the HTML report, or the workbook if the name ends in `.xlsx`."""
    from orecut.report.excel.workbook import write_workbook
    from orecut.report.html.page import write_report

    write = {".html": write_report, ".htm": write_report, ".xlsx": write_workbook}.get(path.suffix.lower())
    if write is None:
        raise ConfigError(f"{path}: the name must end in .html for the report, or .xlsx for the workbook.")
    plan = tables.rows("plans")[0]
    unpublished = {"run_id": f"{plan['run_id']} (not published)", "as_of": str(plan["as_of"]), "deposits": {}}
    unpublished |= {"configuration": configuration, "inputs": {}, "versions": {"orecut": __version__}}
    save(tables, manifest or unpublished, path, write)
    return path
