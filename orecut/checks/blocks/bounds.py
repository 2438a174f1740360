"""Bounds on a block model's columns. DuckDB finds the extremes, and the rows that are out of bounds."""

import math
from collections.abc import Mapping
from dataclasses import replace

from orecut.checks.rock import RowRule
from orecut.checks.rules import Rule, TableColumns
from orecut.inputs.block_model.relation import ROCK, Model
from orecut.inputs.tabular.header import EXAMPLES
from orecut.inputs.tabular.sums import exact_sum
from orecut.sql import literal


def outside(rule: RowRule, value: str) -> str:
    return f"{value} NOT BETWEEN {literal(rule.at_least)} AND {literal(rule.at_most)}"


def bounded(rule: RowRule, source: TableColumns, extremes: list[float]) -> Rule:
    """Of several columns, the lowest is shown if the rule has a lower bound, and otherwise the highest."""
    broken = 0, list[int](), list[float]()
    if not all(rule.at_least <= each <= rule.at_most for each in extremes):
        value = f"{'greatest' if math.isinf(rule.at_least) else 'least'}({', '.join(source.columns.values())})"
        found = f"count(*), min(line, {EXAMPLES}), arg_min(({value})::DOUBLE, line, {EXAMPLES})"
        (broken,) = source.table.query(f"SELECT {found} FROM {source.rows} WHERE {outside(rule, value)}")
    return replace(rule.rule(source.table, extremes, *broken), source=source)


def bounded_columns(rule: RowRule, model: Model, columns: Mapping[str, str], among: str = ROCK) -> Rule:
    """`columns` maps the key of a column in the file's table to its key in `Model.extremes`."""
    table = model.table
    names = {
        table.name_of(key) if key in table.columns else key: column.removeprefix("any_")
        for key, column in columns.items()
    }
    extremes = [each for column in columns.values() for each in model.extremes.get(column, ())]
    return bounded(rule, TableColumns(table, f"(FROM model_rows WHERE {among})", names), extremes)


def matching_rows(model: Model, condition: str) -> tuple[int, list[int], float]:
    """How many rows meet a condition, the first lines, and their tonnes."""
    found = f"count(*), min(line, {EXAMPLES}), {exact_sum('tonnes', model.largest('any_tonnes'))}"
    ((count, lines, tonnes),) = model.table.query(f"SELECT {found} FROM model_rows WHERE {condition}")
    return count, lines or [], tonnes
