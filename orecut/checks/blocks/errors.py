"""Errors in a block model: impossible values, repeated blocks, and a total that is wrong."""

import math
import sys
from collections.abc import Iterator

from orecut.checks.blocks.bounds import bounded, bounded_columns
from orecut.checks.blocks.sample import Geometry
from orecut.checks.rock import FileRules, RowRule, column_names, grade_rules, has_rock, tonnes_rule, total_matches
from orecut.checks.rules import Rule, TableColumns
from orecut.config.schema.deposit import Deposit
from orecut.inputs.block_model.columns import SIZES, GradeVariable, grade_variables, is_recovery
from orecut.inputs.block_model.relation import Model
from orecut.inputs.tabular.header import EXAMPLES, normalise
from orecut.sql import statement

_BITMAP_FROM_ROWS = 200_000


def errors(model: Model, deposit: Deposit, geometry: Geometry | None) -> Iterator[Rule]:
    table, factors = model.table, {"tonnes": "stated_tonnes"}
    if "tonnes" not in model.roles:
        factors = {"density": "any_density"} | {key: key for key in ("volume", "fraction", *SIZES)}
        factors = {role: column for role, column in factors.items() if role in model.roles} or {"tonnes": "any_tonnes"}
    negative = [role for role, column in factors.items() if model.extremes.get(column, (0,))[0] < 0]
    yield bounded_columns(tonnes_rule(column_names(table, *negative)), model, factors, "wanted")
    if "fraction" in model.roles and "tonnes" not in model.roles:
        cause, success = f"{column_names(table, 'fraction')} is more than a whole block", "No fraction is over 1."
        rule = RowRule("fraction_possible", "error", cause, "Give it as 0 to 1, or 0 to 100.", success, at_most=1.001)
        yield bounded_columns(rule, model, {"fraction": "fraction"}, "wanted")
    for each in grade_variables(deposit):
        yield from _grade_errors(model, each)
    for (purpose, key), (column, *_) in model.extra.items():
        if purpose == "column":
            yield bounded_columns(_block_column_rule(key, column_names(table, column)), model, {column: column})
    rows = {state: portion.rows for state, portion in model.states.items()}
    wanted = sum(rows.values()) - rows.get("filtered", 0)
    rock = model.reading.rows + rows.get("mined", 0)
    yield from _repeats(model, geometry if rock >= _BITMAP_FROM_ROWS else None)
    if not negative:
        yield has_rock(table, deposit.source, sum(rows.values()), wanted, rock)
        added = model.added_waste.tonnes if model.added_waste else 0.0
        whole = math.fsum(portion.tonnes for portion in model.states.values()) / model.factor
        yield from total_matches(table, [whole - added / model.factor], sum(rows.values()))


def _block_column_rule(key: str, column: str) -> RowRule:
    if is_recovery(key):
        problem, bounds = "is not a recovery from 0 to 1, or from 0 to 100%,", (0.0, 1.0)
    elif key.endswith("throughput_column"):
        problem, bounds = "is not above 0", (sys.float_info.min, math.inf)
    else:
        problem, bounds = "is negative", (0.0, math.inf)
    remedy = f"Fix it, or if it is a code for no value, list it in source.missing. The column is {key}."
    return RowRule(f"column_possible[{key}]", "error", f"{column} {problem}", remedy, "It is in range.", *bounds)


def _grade_errors(model: Model, each: GradeVariable) -> Iterator[Rule]:
    table, simulations = model.table, model.extra.get(("realisations", each.name), [])
    if each.column in table.columns:
        for rule in grade_rules(each.name, column_names(table, each.column), each.grade_unit):
            yield bounded_columns(rule, model, {each.column: each.column})
    for rule in grade_rules(f"{each.name} realisations", f"a realisation of {each.name}", each.grade_unit):
        if model.stacked and simulations:
            rows = f"(SELECT own_line AS line, {simulations[0]} grade FROM realisations SEMI JOIN blocks USING (line))"
            (extremes,) = model.stacked.query(f"SELECT coalesce(min(grade), 0), coalesce(max(grade), 0) FROM {rows}")
            source = TableColumns(model.stacked, rows, {model.stacked.name_of(simulations[0]): "grade"})
            yield bounded(rule, source, list(extremes))
        elif simulations:
            yield bounded_columns(rule, model, {key: key for key in simulations})


def _key(model: Model) -> list[str]:
    """What tells one block from another. Sub-blocks share their parent's indices, and its IJK."""
    regular = model.is_constant(*SIZES, "volume")
    choices = [[role for role in (axis, f"i{axis}")[: 1 + regular] if role in model.roles] for axis in "xyz"]
    axes = [roles[0] for roles in choices if roles]
    if len(axes) == 3:
        return axes
    if "id" in model.roles and normalise(model.table.name_of("id")) != "ijk":
        return [*axes, "id"]
    return axes if len(axes) == 2 else []


def _all_distinct(geometry: Geometry, key: list[str]) -> bool:
    """A bitmap of the cells, or else hashes, show that much more quickly than grouping."""
    if geometry.axes == key and geometry.distinct_cell is not None:
        return True
    query = f"SELECT count(DISTINCT hash({', '.join(key)})) = count(*) FROM blocks"
    return bool(geometry.model.table.query(query)[0][0])


def _repeats(model: Model, geometry: Geometry | None) -> Iterator[Rule]:
    table, key = model.table, _key(model)
    if not key or not table.columns.keys() >= set(key):
        return
    count, pairs = 0, []
    if not (geometry and _all_distinct(geometry, key)):
        placed = "id <> ''" if key == ["id"] else "true"
        ((count, pairs),) = table.query(
            statement("inputs/repeated_blocks", key=", ".join(key), placed=placed, examples=EXAMPLES)
        )
    count, pairs = count or 0, pairs or []
    places = table.places(count, [last for _, last in pairs], [f"as {first}" for first, _ in pairs])
    names = ", ".join(table.name_of(role) for role in key)
    cause = (
        f"a block is repeated, with the same {names}, in {places}. Delete the repeats, keep one set with "
        "source.where, or name the other coordinates in source.columns."
    )
    if not model.is_constant(*SIZES, "volume"):
        cause += " A parent that is listed with its own sub-blocks overlaps them: export only the sub-blocks."
    error = FileRules(table.header.path, "error")
    yield error("blocks_unique", count, cause, f"No two blocks have the same {names}.", [last for _, last in pairs])
