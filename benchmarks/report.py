"""The report of 100 deposits: its size, the time to write it, and the time to open it in Chromium."""

import datetime as dt
import shutil
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.harness import Result, best_of
from orecut.config.loading import load_portfolio
from orecut.planning.portfolio import plan_portfolio
from orecut.report.html.page import write_report
from orecut.store.tables import Tables
from orecut.version import __version__

_AS_OF = dt.date(2027, 1, 1)


def _opening(page: Path, browser: Any) -> float:
    """Until the first page's charts are drawn, and then the last deposit's first."""

    def opened() -> None:
        tab = browser.new_page(offline=True)
        tab.goto(page.as_uri())
        tab.locator("#portfolio .js-plotly-plot").first.wait_for()
        tab.select_option("#go", index=tab.locator("#go option").count() - 1)
        tab.locator("article").last.locator(".js-plotly-plot").first.wait_for()
        tab.close()

    return best_of(opened)


def run(scale: float) -> list[Result]:
    from playwright.sync_api import sync_playwright

    count, demo = max(round(100 * scale), 3), Path("demo")
    portfolio = load_portfolio(demo)
    resolved = portfolio.resolved(portfolio.jobs(_AS_OF))
    outcomes = plan_portfolio(demo, _AS_OF, None, lambda message: None)[1]

    def write(deposits: int, path: Path) -> float:
        """The demo's deposits in turn, each with all its scenarios and analyses."""
        tables, settings = Tables(), {}
        for number in range(deposits):
            outcome = outcomes[number % len(outcomes)]
            tables.merge(outcome.tables, deposit=f"{outcome.name} {number + 1}")
            settings[f"{outcome.name} {number + 1}"] = resolved["deposits"][outcome.name]
        manifest = {"run_id": "benchmark", "as_of": str(_AS_OF), "versions": {"orecut": __version__}}
        manifest |= {"inputs": {}, "deposits": {}}
        return best_of(
            lambda: write_report(tables, manifest | {"configuration": resolved | {"deposits": settings}}, path)
        )

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        small, large = Path(folder, "small.html"), Path(folder, "large.html")
        writing = write(count, large), write(3, small)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        opening = _opening(large, browser), _opening(small, browser)
        browser.close()
        megabytes = large.stat().st_size / 1e6
    work = f"report of {count} deposits"
    return [
        Result(f"{work}: size", megabytes, "the limit for e-mail", 10, "MB", at_most=1),
        Result(f"{work}: open it, and go to the last", opening[0], "the same for 3 deposits", opening[1]),
        Result(f"{work}: write it", writing[0], "the same for 3 deposits", writing[1], at_most=count / 3),
    ]
