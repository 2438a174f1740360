"""Data Docs that work offline: Great Expectations' own pages, in a frame that loads nothing and runs no script."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orecut.checks.expectations.library import Json, library
from orecut.checks.expectations.results import suite_results
from orecut.checks.rules import Finding
from orecut.errors import OrecutError

_PAGE = re.compile(r"\d+-(input|site)\.html")
# Great Expectations escapes only some of the text that it shows, and reads the rest as HTML, Markdown or a template.
# So characters of Unicode's private area stand in for those that mean something there, until the page is made.
_SPECIAL = "<>&\"'$[]*`\\"
_HIDE = str.maketrans({each: chr(0xF0000 + ord(each)) for each in _SPECIAL})
_SHOW = str.maketrans({chr(0xF0000 + ord(each)): html.escape(each) for each in _SPECIAL})
_LINK = re.compile(r"</?a\b[^>]*>")


@dataclass(frozen=True)
class CheckedDeposit:
    name: str
    findings: Sequence[Finding]
    errors: Sequence[str]


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.translate(_HIDE): _as_text(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_as_text, value))
    return value.translate(_HIDE) if isinstance(value, str) else value


def _sections(view: Any, suite: Json) -> str:
    from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema
    from great_expectations.render.renderer import ValidationResultsPageRenderer

    suite = _as_text(suite)
    for result in suite["results"]:
        if suite["suite_name"] != "site":
            result["expectation_config"]["description"] = "{check}: {detail}".format_map(result["meta"])
        result["exception_info"]["exception_traceback"] = ""
    document = ValidationResultsPageRenderer().render(ExpectationSuiteValidationResultSchema().load(suite))
    # Its links need scripts, or lead to pages that are not written.
    return _LINK.sub("", view.render(document, template="sections.j2")).translate(_SHOW)


def _pages(deposits: Sequence[CheckedDeposit]) -> dict[str, str]:
    from great_expectations.render.view import DefaultJinjaPageView

    view = DefaultJinjaPageView(custom_views_directory=str(Path(__file__).with_name("templates")))
    pages, listed = {}, []
    for number, deposit in enumerate(deposits, 1):
        suites = {f"{number}-{name}.html": suite for name, suite in suite_results(deposit.findings).items()}
        for file, suite in suites.items():
            pages[file] = view.env.get_template("suite.html").render(name=deposit.name, body=_sections(view, suite))
        listed.append((deposit, suites))
    return pages | {"index.html": view.env.get_template("index.html").render(deposits=listed)}


def write_data_docs(folder: Path, deposits: Sequence[CheckedDeposit]) -> Path:
    """Replaces any earlier pages in the folder, and returns the path of the index."""
    with library():
        pages = _pages(deposits)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for earlier in folder.iterdir():
            if _PAGE.fullmatch(earlier.name):
                earlier.unlink()
        for name, page in pages.items():
            (folder / name).write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise OrecutError(f"{folder}: cannot be written ({error.strerror}). Name another folder with --out.") from None
    return folder / "index.html"
