"""Validate rules with Great Expectations, one expectation for each."""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from orecut.checks.rules import Finding, Rule

# Great Expectations keeps its context in a global.
_ONE_AT_A_TIME = threading.Lock()
_LARGEST = sys.float_info.max


@cache
def prepare() -> tuple[Any, Any]:
    """The library, and a batch of a context that lives in memory. It takes seconds, so it may be called early."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    with warnings.catch_warnings(action="ignore"):
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("rules").add_dataframe_asset("values")
    return gx, asset.add_batch_definition_whole_dataframe("all")


def validate_with_suite(rules: Sequence[Rule]) -> list[Finding]:
    if not rules:
        return []
    import pandas as pd

    # NaN is what pads the columns, and it passes `between`. As infinity, a rule's own NaN fails.
    columns = {
        f"rule_{at}": pd.Series(np.where(np.isnan(rule.numbers), np.inf, rule.numbers)) for at, rule in enumerate(rules)
    }
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        gx, batches = prepare()
        expectations = [
            gx.expectations.ExpectColumnValuesToBeBetween(
                column=column,
                min_value=max(float(rule.at_least), -_LARGEST),
                max_value=min(float(rule.at_most), _LARGEST),
                severity="critical" if rule.severity == "error" else "warning",
                meta={"check": rule.check},
            )
            for column, rule in zip(columns, rules, strict=True)
        ]
        suite = gx.ExpectationSuite(name=rules[0].stage, expectations=expectations)
        batch = batches.get_batch({"dataframe": pd.DataFrame(columns)})
        outcome = batch.validate(suite, result_format="COMPLETE")
    broken = {result.expectation_config.kwargs["column"]: _broken(result) for result in outcome.results}
    return [rule.finding(broken[column]) for column, rule in zip(columns, rules, strict=True)]


def _broken(result: Any) -> list[int]:
    # An expectation that crashed looks like one that failed, but names no rows.
    rows = sorted(map(int, result.result.get("unexpected_index_list") or []))
    if result.success == bool(rows):
        raise RuntimeError(f"Great Expectations crashed on {result.expectation_config.meta}: {result.exception_info}")
    return rows
