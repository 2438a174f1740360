"""A deposit's findings as Great Expectations' suite results, which a run stores and Data Docs show."""

from collections.abc import Iterable

from orecut.checks.expectations.library import Json, library_version
from orecut.checks.rules import SITE_CHECK, Finding


def suite_results(findings: Iterable[Finding]) -> dict[str, Json]:
    """One for each stage, and `site` for `source.expectations`. Each result's `meta` holds its check and message."""
    suites: dict[str, list[Json]] = {}
    for finding in findings:
        meta = {"check": finding.check, "file": finding.file, "detail": finding.detail}
        for result in finding.results:
            name = "site" if finding.check.partition("[")[0] == SITE_CHECK else finding.stage
            suites.setdefault(name, []).append(result | {"meta": meta})
    return {name: _suite_result(name, results) for name, results in suites.items()}


def _suite_result(name: str, results: list[Json]) -> Json:
    passed = sum(result["success"] for result in results)
    files = ", ".join(dict.fromkeys(filter(None, (result["meta"]["file"] for result in results))))
    return {
        "suite_name": name,
        "success": passed == len(results),
        "statistics": {
            "evaluated_expectations": len(results),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(results) - passed,
            "success_percent": 100 * passed / len(results),
        },
        "meta": {
            "great_expectations_version": library_version(),
            "active_batch_definition": {"data_asset_name": files},
        },
        "results": results,
    }
