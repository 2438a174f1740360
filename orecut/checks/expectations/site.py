"""A site's own suite, validated on every row of its file. Each expectation is one check."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from orecut.checks.expectations.batches import validate_columns
from orecut.checks.expectations.library import Json, crash_info, crash_of
from orecut.checks.expectations.suite_file import read_suite
from orecut.checks.rules import SITE_CHECK, Rule, Severity, TableColumns
from orecut.inputs.named_columns import find_column, named_columns
from orecut.inputs.tabular.header import EXAMPLES, listing
from orecut.inputs.tabular.table import Table

# These judge each row by itself, so they can run in batches. Uniqueness, order and aggregates cannot.
_ROW_BY_ROW = re.compile(
    r"expect_(column_values_to_(not_)?(be_(between|in_set|null|\w+_parseable)|match_\w+)|column_value_lengths_\w+"
    r"|column_pair_values_\w+|multicolumn_(sum_to_equal|values_to_be_equal)|\w+_unique_within_record)"
)
_ON_HEADER = re.compile(r"expect_(table_column\w+|column_to_exist)")
_LONGEST_VALUE = 120
_COLUMN_KEYS = ("column", "column_A", "column_B", "column_list")


def site_rules(table: Table, aliases: Mapping[str, str], path: Path, shown: str) -> Iterator[Rule]:
    """`aliases` maps the names of products and elements to the keys of their columns. `path` holds the suite."""
    suite = read_suite(path, shown)
    names = [_column_names(config, table, aliases) for config in suite.expectations]
    found = {name: find_column(table, aliases, name) for each in names for name in each}
    rows, values = named_columns(table, {name: at for name, at in found.items() if at is not None})
    for number, (config, needed) in enumerate(zip(suite.expectations, names, strict=True), 1):
        source = TableColumns(table, rows, {name: values[name] for name in needed if name in values})
        if _ON_HEADER.fullmatch(config["type"]):
            header = dict.fromkeys([*filter(None, table.header.names), *source.columns], "NULL")
            source = TableColumns(table, "(SELECT 0 AS line LIMIT 0)", header)
        elif absent := [name for name in needed if name not in values]:
            cause = f"there is no column {absent[0]!r}, among {listing(filter(None, table.header.names))}"
            crashed = {"success": False, "expectation_config": config, "result": {}}
            yield _rule(table, shown, number, crashed | {"exception_info": crash_info(cause)})
            continue
        # A condition in pandas' own syntax can compare a row with the others.
        by_row = _ROW_BY_ROW.fullmatch(config["type"]) and config["kwargs"].get("condition_parser") != "pandas"
        (result,) = validate_columns(source, [config], not by_row, suite.parameters)
        yield _rule(table, shown, number, result)


def _subjects(config: Json) -> list[str]:
    given = (config["kwargs"].get(key, []) for key in _COLUMN_KEYS)
    return [str(name) for each in given for name in (each if isinstance(each, list) else [each])]


def _column_names(config: Json, table: Table, aliases: Mapping[str, str]) -> list[str]:
    """Those that the expectation is about, and any that its row condition mentions."""
    condition = json.dumps(config["kwargs"].get("row_condition") or "", ensure_ascii=False)
    known = filter(None, [*table.header.names, *aliases, *table.columns])
    mentioned = [name for name in known if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", condition)]
    return list(dict.fromkeys([*_subjects(config), *mentioned]))


def _short(value: object) -> str:
    text = "no value" if value is None else f"{value:.10g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def _failure(table: Table, details: Json) -> str:
    count, values = details.get("unexpected_count"), details.get("partial_unexpected_list", [])[:EXAMPLES]
    if count and (lines := details.get("partial_unexpected_index_list")):
        where = table.places(count, lines[:EXAMPLES], list(map(_short, values)))
        return f"fails in {where}. That is {details['unexpected_percent']:.3g}% of the rows that it tests."
    found = values if count else details.get("observed_value")
    return "fails." if found is None else f"fails: it found {_short(found)}."


def _rule(table: Table, suite: str, number: int, result: Json) -> Rule:
    config, details = result["expectation_config"], result["result"]
    shown = {key: value for key, value in config["kwargs"].items() if key not in ("row_condition", "condition_parser")}
    arguments = ", ".join(f"{key}={_short(value)}" for key, value in shown.items())
    what = f"expectation {number} of {suite}, {config['type']}({arguments}),"
    if config["kwargs"].get("row_condition"):
        what = f"{what} on the rows of its condition,"
    if description := config.get("description"):
        what = f"{what} {description!r},"
    severity: Severity = "error" if config["severity"] == "critical" else "warning"
    if cause := crash_of(result):
        failure = f"{what} crashed, so nothing was tested: {cause.rstrip('.'):.300}. Fix the expectation, or the file."
    else:
        remedy = " Fix the file, or lower the expectation's severity." * (severity == "error")
        failure = f"{what} {_failure(table, details)}{remedy}"
    return Rule(
        "input",
        f"{SITE_CHECK}[{number}]",
        severity,
        [not result["success"]],
        f"{table.header.path}: {failure}",
        f"It meets {what[:-1]}.",
        at_most=0,
        rows=details.get("unexpected_count"),
        file=table.header.path,
        lines=details.get("partial_unexpected_index_list", [])[:EXAMPLES],
        results=[result],
    )
