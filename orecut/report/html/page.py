"""`report.html`: one file that needs no network. The same run always gives the same bytes."""

import base64
import hashlib
import json
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from orecut.report.charts.chart import Chart
from orecut.report.charts.views import BLOCK_TABLES
from orecut.report.html.deposit_page import deposit_page
from orecut.report.html.portfolio_page import portfolio_groups
from orecut.report.notices import all_notices, count_notices
from orecut.report.run import Run
from orecut.report.units import day
from orecut.store.tables import Tables

_ASSETS = Path(__file__).with_name("assets")
# Cells of block views, in the whole page and in one deposit. These bound the file's size.
_PAGE_CELLS, _DEPOSIT_CELLS = 450_000, 150_000


def _plotly_js() -> str:
    """Read from plotly's package, whose Python side is slow to import and is not needed."""
    path = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(path)).read_text(encoding="utf-8")


def _as_json(value: object) -> Markup:
    """With no `<`, nothing in it can close its script element."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def _script_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def write_report(tables: Tables, manifest: dict[str, Any], path: Path) -> None:
    run = Run(tables, manifest)
    anchors = {deposit.name: f"deposit-{number}" for number, deposit in enumerate(run.deposits, 1)}
    with_views = sum(any(each.tables[name] for name in BLOCK_TABLES) for each in run.deposits)
    max_cells = min(_DEPOSIT_CELLS, max(_PAGE_CELLS // max(with_views, 1), 1000))
    scripts = [_plotly_js(), *((_ASSETS / name).read_text(encoding="utf-8") for name in ("views.js", "report.js"))]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.loader = FileSystemLoader(_ASSETS)
    environment.filters["json"] = _as_json
    environment.tests["chart"] = lambda part: isinstance(part, Chart)
    page = environment.get_template("report.html").render(
        name=run.configuration["name"],
        as_of=day(manifest["as_of"]),
        manifest=manifest,
        notices=all_notices(run),
        count_notices=count_notices,
        anchors=anchors,
        groups=list(portfolio_groups(run, anchors)),
        deposits=[deposit_page(each, anchors[each.name], max_cells) for each in run.deposits],
        style=Markup((_ASSETS / "report.css").read_text(encoding="utf-8")),
        scripts=[Markup(script) for script in scripts],
        allowed_scripts=Markup(" ".join(map(_script_hash, scripts))),
    )
    path.write_bytes(page.encode("utf-8", errors="replace"))
