"""The built-in rules as expectations.

A rule on a file's columns is validated on every row of them, under the file's own names. Any other rule, such as one
on geometry or from the audit, is validated on the figures that it calculated, in a column named after the check.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from orecut.checks.expectations.batches import validate_columns
from orecut.checks.expectations.library import Json, crash_of, validate_frame
from orecut.checks.rules import Finding, Rule, TableColumns, validate_directly

_LARGEST = sys.float_info.max


def validate_with_suite(rules: Sequence[Rule]) -> list[Finding]:
    """Validate rules with Great Expectations. Each finding carries its results."""
    on_figures = iter(_validate_figures([rule for rule in rules if not (rule.source or rule.results)]))
    findings = []
    for rule in rules:
        if rule.results:
            findings += validate_directly([rule])
            continue
        results = _validate_rows(rule) if rule.source else [next(on_figures)]
        broken = [at for result in results for at in _unexpected(result)]
        findings.append(replace(rule, results=results).finding(sorted(broken)))
    return findings


def _unexpected(result: Json) -> list[int]:
    """The rows that failed, or the first few. The full lists are taken out of the result, which is stored."""
    details = result["result"]
    rows = details.pop("unexpected_index_list", None) or details.get("partial_unexpected_index_list") or []
    for key in ("unexpected_list", "unexpected_index_query"):
        details.pop(key, None)
    if result["success"] == bool(rows):
        raise RuntimeError(f"Great Expectations crashed on {result['expectation_config']}: {crash_of(result)}")
    return list(rows)


def _between(rule: Rule, column: str) -> Json:
    bounds = {"min_value": max(float(rule.at_least), -_LARGEST), "max_value": min(float(rule.at_most), _LARGEST)}
    # An open end is only needed to refuse infinity.
    if np.isfinite(rule.numbers).all() and not (math.isinf(rule.at_least) and math.isinf(rule.at_most)):
        bounds = {key: bound for key, bound in bounds.items() if abs(bound) < _LARGEST}
    severity = "info" if rule.negligible else "critical" if rule.severity == "error" else "warning"
    return {"type": "expect_column_values_to_be_between", "kwargs": {"column": column, **bounds}, "severity": severity}


def _validate_rows(rule: Rule) -> list[Json]:
    import pandas as pd

    if isinstance(rule.source, TableColumns):
        return validate_columns(rule.source, [_between(rule, name) for name in rule.source.columns])
    assert rule.source
    frame = pd.DataFrame(rule.source.columns, index=rule.source.lines)
    return validate_frame(frame, [_between(rule, name) for name in rule.source.columns])


def _distinct(names: Sequence[str]) -> Iterator[str]:
    for at, name in enumerate(names):
        yield f"{name} ({earlier + 1})" if (earlier := names[:at].count(name)) else name


def _validate_figures(rules: Sequence[Rule]) -> list[Json]:
    import pandas as pd

    if not rules:
        return []
    named = dict(zip(_distinct([rule.check for rule in rules]), rules, strict=True))
    # NaN is what pads the columns, and it passes `between`. As infinity, a rule's own NaN fails.
    columns = {name: pd.Series(np.where(np.isnan(rule.numbers), np.inf, rule.numbers)) for name, rule in named.items()}
    return validate_frame(pd.DataFrame(columns), [_between(rule, name) for name, rule in named.items()], "COMPLETE")
