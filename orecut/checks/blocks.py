"""Rules on a block model. DuckDB finds each column's extremes, and the rows that are outside a rule's bounds."""

import math
import sys
from collections.abc import Iterator

from orecut.checks.rock import FileRules, RowRule, column_names, grade_rules, has_rock, mass, tonnes_rule, total_matches
from orecut.checks.rules import Rule
from orecut.config.schema.deposit import Deposit
from orecut.config.units import MASS_FRACTION
from orecut.inputs.block_model.columns import SIZES, GradeVariable, grade_variables, is_recovery
from orecut.inputs.block_model.relation import ROCK, Model
from orecut.inputs.tabular.header import EXAMPLES, listing, normalise
from orecut.inputs.tabular.sums import exact_sum
from orecut.inputs.tabular.table import Table
from orecut.sql import literal, statement

_DENSITIES = (1.0, 6.0)
_TONNES_DIFFER_BY = 0.05
_EXTREME_TIMES_MEAN = 100
_LEAST_SHARE_DROPPED = 0.005
_BITMAP_FROM_ROWS = 200_000
_MOST_BITMAP_CELLS = 1_000_000_000


def _apply(rule: RowRule, table: Table, value: str, rows: str, extremes: list[float]) -> Rule:
    if all(rule.at_least <= each <= rule.at_most for each in extremes):
        return rule.rule(table, extremes, 0, [], [])
    found = f"count(*), min(line, {EXAMPLES}), arg_min(({value})::DOUBLE, line, {EXAMPLES})"
    outside = f"{value} NOT BETWEEN {literal(rule.at_least)} AND {literal(rule.at_most)}"
    return rule.rule(table, extremes, *table.query(f"SELECT {found} FROM {rows} AND {outside}")[0])


def _column(rule: RowRule, model: Model, *columns: str, among: str = ROCK) -> Rule:
    """Validates the lowest of the columns if the rule has a lower bound, and otherwise the highest."""
    values = ", ".join(column.removeprefix("any_") for column in columns)
    value = f"{'greatest' if math.isinf(rule.at_least) else 'least'}({values})"
    extremes = [each for column in columns for each in model.extremes.get(column, ())]
    return _apply(rule, model.table, value, f"model_rows WHERE {among}", extremes)


def _count(table: Table, condition: str) -> tuple[int, list[int]]:
    ((count, lines),) = table.query(f"SELECT count(*), min(line, {EXAMPLES}) FROM model_rows WHERE {condition}")
    return count, lines or []


def errors(model: Model, deposit: Deposit) -> Iterator[Rule]:
    table, factors = model.table, {"tonnes": "stated_tonnes"}
    if "tonnes" not in model.roles:
        factors |= {"density": "any_density"} | {key: key for key in ("volume", "fraction", *SIZES)}
    negative = [role for role, column in factors.items() if model.extremes.get(column, (0,))[0] < 0]
    yield _column(tonnes_rule(column_names(table, *negative)), model, *factors.values(), among="wanted")
    if "fraction" in model.roles and "tonnes" not in model.roles:
        cause, remedy = (
            f"{column_names(table, 'fraction')} is more than a whole block",
            "Give it as 0 to 1, or 0 to 100.",
        )
        rule = RowRule("fraction_possible", "error", cause, remedy, "No fraction is over a whole block.", at_most=1.001)
        yield _column(rule, model, "fraction", among="wanted")
    for each in grade_variables(deposit):
        yield from _grade_errors(model, each)
    for (purpose, key), (column, *_) in model.extra.items():
        if purpose == "column":
            yield _column(_block_column_rule(key, column_names(table, column)), model, column)
    rows = {state: portion.rows for state, portion in model.states.items()}
    wanted = sum(rows.values()) - rows.get("filtered", 0)
    rock = model.reading.rows + rows.get("mined", 0)
    yield from _repeats(model, rock)
    if not negative:
        yield has_rock(table, deposit.source, sum(rows.values()), wanted, rock)
        whole = math.fsum(portion.tonnes for portion in model.states.values()) / model.factor
        yield from total_matches(table, [whole], sum(rows.values()))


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
            yield _column(rule, model, each.column)
    for rule in grade_rules(f"{each.name} realisations", f"a realisation of {each.name}", each.grade_unit):
        if model.stacked and simulations:
            rows = f"(SELECT own_line AS line, {simulations[0]} grade FROM realisations SEMI JOIN blocks USING (line))"
            (extremes,) = model.stacked.query(f"SELECT coalesce(min(grade), 0), coalesce(max(grade), 0) FROM {rows}")
            yield _apply(rule, model.stacked, "grade", f"{rows} WHERE true", list(extremes))
        elif simulations:
            yield _column(rule, model, *simulations)


def _key(model: Model) -> list[str]:
    """What tells one block from another. Sub-blocks share their parent's indices, and its IJK."""
    sizes = (model.extremes.get(role, (0, 0)) for role in (*SIZES, "volume"))
    regular = all(low == high for low, high in sizes)
    choices = [[role for role in (axis, f"i{axis}")[: 1 + regular] if role in model.roles] for axis in "xyz"]
    axes = [roles[0] for roles in choices if roles]
    if len(axes) == 3:
        return axes
    if "id" in model.roles and normalise(model.table.name_of("id")) != "ijk":
        return [*axes, "id"]
    return axes if len(axes) == 2 else []


def _cells_are_distinct(model: Model, key: list[str], rows: int) -> bool:
    """A quick proof for a large regular model, in one bit for each cell: repeated blocks would share a bit."""
    if rows < _BITMAP_FROM_ROWS or "id" in key:
        return False
    cells, terms = 1, []
    for axis in key:
        low, high = model.extremes[axis]
        step = model.table.query(statement("inputs/smallest_step", axis=axis))[0][0] or 1.0
        terms.append(f"(({axis} - {literal(low)}) / {literal(step)})::BIGINT * {cells}")
        if (cells := cells * (int(min((high - low) / step, 1e18)) + 2)) > _MOST_BITMAP_CELLS:
            return False
    query = f"SELECT bit_count(bitstring_agg({' + '.join(terms)}, 0, {cells}::BIGINT)) FROM blocks"
    return bool(model.table.query(query)[0][0] == rows)


def _repeats(model: Model, rows: int) -> Iterator[Rule]:
    table, key = model.table, _key(model)
    if not key or not table.columns.keys() >= set(key):
        return
    count, pairs = 0, []
    if not _cells_are_distinct(model, key, rows):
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
    error = FileRules(table.header.path, "error")
    yield error("blocks_unique", count, cause, f"No two blocks have the same {names}.", [last for _, last in pairs])


def warnings(model: Model, deposit: Deposit) -> Iterator[Rule]:
    table, grades = model.table, [f"grade_{at}" for at in range(len(deposit.products))]
    most, left, warning = f"greatest({', '.join(grades)})", f"{ROCK} AND NOT mined", FileRules(table.header.path)

    def of_state(check: str, state: str, condition: str, cause: str, success: str) -> Rule:
        portion = model.portion(state)
        count, lines = _count(table, condition) if portion.rows else (0, [])
        where = f"{mass(portion.tonnes, deposit.mass_unit)} in " * bool(portion.tonnes) + table.places(count, lines)
        return warning(check, portion.rows, cause.format(where), success, lines, tonnes=portion.tonnes)

    cause = "unestimated rock is mined as waste: {}. Estimate it, or confirm it with source.waste_where."
    yield of_state(
        "rock_estimated", "unestimated", f"{left} AND NOT waste AND {most} IS NULL", cause, "All rock has a grade."
    )
    if len(grades) > 1:
        partly = f"{left} AND {most} IS NOT NULL AND {' + '.join(grades)} IS NULL"
        cause = "some products have a grade and others none, which is taken as 0: {}. Estimate them."
        yield of_state("products_estimated", "partly_estimated", partly, cause, "Estimated rock has every grade.")
    cause = (
        "blocks with a grade, but no value for tonnes, size or density, are left out as air: {}. "
        "If they are rock, fill the values in, or give source.density."
    )
    air = f"wanted AND tonnes IS NULL AND {most} > 0"
    yield of_state("graded_blocks_have_tonnes", "graded_air", air, cause, "Every block with a grade has its tonnes.")
    if deposit.source.density and "density" in model.roles and "tonnes" not in model.roles:
        sized = "wanted AND NOT mined AND density IS NULL AND coalesce(volume, dx * dy * dz) * fraction > 0"
        count, lines = _count(table, sized) if model.portion("air").rows else (0, [])
        cause = (
            "blocks with a volume, but no value for density or grade, are left out as air in spite of source.density: "
            f"{table.places(count, lines)}. If they are waste, give them a density; if they are air, a density of 0."
        )
        yield warning("air_is_marked", count, cause, "No block is air only because it has no density.", lines)
    if "density" in model.extremes:
        what = column_names(table, "density") if "density" in model.roles else "source.density"
        cause = f"{what} is outside {_DENSITIES[0]:g} to {_DENSITIES[1]:g} t/m³"
        rule = RowRule("density_plausible", "warning", cause, "Check its unit.", "Densities are usual.", *_DENSITIES)
        yield _column(rule, model, "density")
    if "tonnes" in model.roles and "tonnes_by_volume" in model.extremes:
        yield from _tonnes_against_volume(model, deposit.mass_unit)
    for each in grade_variables(deposit)[: len(grades)]:
        yield from _estimate(model, each) if each.column in table.columns else ()
    if "mined" in model.roles and not deposit.development:
        yield from _mined_under_rock(table, model.roles)
    if model.portion("filtered").tonnes > 0 and not deposit.development:
        yield from _dropped_above(model, deposit.mass_unit)


def _dropped_above(model: Model, mass_unit: str) -> Iterator[Rule]:
    """Rock that a filter leaves out costs nothing to remove, though it covers the ore."""
    axes = [axis if axis in model.roles else f"i{axis}" for axis in "xyz"]
    if not model.roles.issuperset(axes):
        return
    east, north, margin = f"round({axes[0]}, 2)", f"round({axes[1]}, 2)", 1e-3
    if axes == list("xyz") and model.roles.issuperset(SIZES):
        # Sub-blocks are compared by their parents' columns and benches.
        measures = "min(x - dx / 2), min(y - dy / 2), max(dx), max(dy), max(dz), min(dx * dy)"
        ((x, y, dx, dy, dz, least),) = model.table.query(f"SELECT {measures} FROM model_rows WHERE tonnes > 0")
        if least and dz and 0 < least < dx * dy:
            east, north = f"floor((x - {literal(x)}) / {literal(dx)})", f"floor((y - {literal(y)}) / {literal(dy)})"
            margin = 0.74 * dz
    query = statement(
        "inputs/dropped_above",
        position=", ".join(axes),
        east=east,
        north=north,
        up=axes[2],
        margin=literal(margin),
        most=EXAMPLES,
        tonnes=exact_sum("tonnes", model.largest("any_tonnes")),
    )
    ((count, lines, tonnes),) = model.table.query(query)
    kept = model.reading.tonnes or 0.0
    cause = (
        f"source.where leaves out {mass(tonnes, mass_unit)} of rock that lies above the {mass(kept, mass_unit)} that "
        f"it keeps, in {model.table.places(count, lines or [])}. That rock must be dug first, and the plan does not "
        "pay for it. List its values in source.waste_where to mine it as waste. If it is already mined, flag it in "
        "the column that source.columns.mined names."
    )
    count *= tonnes > _LEAST_SHARE_DROPPED * kept
    success = "The filter leaves out no rock above the rock that it keeps."
    yield FileRules(model.table.header.path)("overburden_kept", count, cause, success, lines or [], tonnes=tonnes)


def _mined_under_rock(table: Table, roles: set[str]) -> Iterator[Rule]:
    """A reversed flag would plan the rock that is already mined."""
    east, north, up = axes = [axis if axis in roles else f"i{axis}" for axis in "xyz"]
    if roles.issuperset(axes):
        ((count, lines),) = table.query(
            statement("inputs/mined_under_rock", east=east, north=north, up=up, most=EXAMPLES)
        )
        cause = (
            f"{column_names(table, 'mined')} flags blocks that lie under unmined rock, in "
            f"{table.places(count, lines or [])}. Unless they are underground workings, check that 1 means mined."
        )
        success = "No mined block lies under unmined rock."
        yield FileRules(table.header.path)("mined_from_the_top", count, cause, success, lines or [])


def _tonnes_against_volume(model: Model, mass_unit: str) -> Iterator[Rule]:
    table, both = model.table, f"{ROCK} AND tonnes_by_volume > 0"
    sums = [exact_sum(key.removeprefix("any_"), model.largest(key)) for key in ("any_tonnes", "tonnes_by_volume")]
    ((stated, calculated),) = table.query(f"SELECT {', '.join(sums)} FROM model_rows WHERE {both}")
    if calculated:
        share = stated / calculated - 1
        differ = f"{both} AND abs(tonnes - tonnes_by_volume) > {_TONNES_DIFFER_BY} * tonnes_by_volume"
        count, lines = _count(table, differ) if abs(share) > _TONNES_DIFFER_BY else (0, [])
        cause = (
            f"{column_names(table, 'tonnes')} adds up to {mass(stated, mass_unit)}, but volume × density to "
            f"{mass(calculated, mass_unit)} ({share:+.0%}); they differ in {table.places(count, lines)}. "
            "The column is used. Partial blocks would explain less; otherwise check the units."
        )
        warning, success = FileRules(table.header.path), "Tonnes agree with volume × density."
        yield warning("tonnes_match_volume", count, cause, success, lines, tonnes=stated, calculated=calculated)


def _estimate(model: Model, each: GradeVariable) -> Iterator[Rule]:
    table, reading, name = model.table, model.reading, column_names(model.table, each.column)
    if not each.stated:
        used = {column.index for column in table.columns.values()}
        others = [table.header.names[at] for at in table.header.starting(each.name) if at not in used]
        cause = f"{name} is the grade of {each.name}, and not {listing(others)}. Confirm it in {each.key}.column."
        yield FileRules(table.header.path)(f"estimate_chosen[{each.name}]", len(others), cause, "It has one column.")
    mean = reading.mean_grade(each.name)
    limit = min(_EXTREME_TIMES_MEAN * mean, 1 / MASS_FRACTION[each.grade_unit]) or math.inf
    if model.largest(each.column) > limit:
        # Barren waste is left out of the mean.
        sums = ", ".join(model.sums(len(reading.metal)))
        (totals,) = table.query(f"SELECT {sums} FROM blocks WHERE NOT mined AND {each.column} > 0")
        mean = totals[1 + list(reading.metal).index(each.name)] / totals[0]
        limit = _EXTREME_TIMES_MEAN * mean
    cause = f"{name} is over {_EXTREME_TIMES_MEAN} times its mean of {mean:.4g} {each.grade_unit}"
    remedy = "Check for a code that means no value (source.missing), and whether grades need capping."
    success = f"No grade of {each.name} is extreme."
    rule = RowRule(f"grades_not_extreme[{each.name}]", "warning", cause, remedy, success, at_most=limit)
    yield _column(rule, model, each.column)
