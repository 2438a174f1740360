"""Rule on a block model. DuckDB finds each column's extremes over all rows, and the rows beyond a rule's bounds."""

import math
from collections.abc import Iterator

from orecut.checks.rock import RowRule, grade_rules, has_rock, mass, none_of, tonnes_rule, total_matches
from orecut.checks.rules import Rule
from orecut.config.schema.deposit import Deposit
from orecut.config.units import MASS_FRACTION
from orecut.inputs.block_model.columns import SIZES, Graded, graded
from orecut.inputs.block_model.relation import ROCK, Model
from orecut.inputs.tabular.header import EXAMPLES, listing, squash
from orecut.inputs.tabular.sums import exact_sum, wrong_total
from orecut.inputs.tabular.table import Table
from orecut.sql import literal, statement

DENSITIES = (1.0, 6.0)
TONNES_DIFFER_BY = 0.05
EXTREME_TIMES_MEAN = 100
_BITMAP_FROM_ROWS = 200_000
_MOST_BITMAP_CELLS = 1_000_000_000


def _beyond(rule: RowRule, table: Table, value: str, rows: str, extremes: list[float]) -> Rule:
    low = -math.inf if rule.at_least is None else rule.at_least
    high = math.inf if rule.at_most is None else rule.at_most
    if all(low <= each <= high for each in extremes):
        return rule.evidence(table, extremes, 0, [], [])
    found = f"count(*), min(line, {EXAMPLES}), arg_min(({value})::DOUBLE, line, {EXAMPLES})"
    outside = f"{value} NOT BETWEEN {literal(low)} AND {literal(high)}"
    return rule.evidence(table, extremes, *table.ask(f"SELECT {found} FROM {rows} AND {outside}")[0])


def _column(rule: RowRule, model: Model, *columns: str, among: str = ROCK) -> Rule:
    """Judges the lowest of the columns if the rule has a floor, and otherwise the highest."""
    values = ", ".join(column.removeprefix("any_") for column in columns)
    value = f"{'greatest' if rule.at_least is None else 'least'}({values})"
    extremes = [each for column in columns for each in model.extremes.get(column, ())]
    return _beyond(rule, model.table, value, f"model_rows WHERE {among}", extremes)


def _count(model: Model, condition: str) -> tuple[int, list[int]]:
    ((count, lines),) = model.table.ask(f"SELECT count(*), min(line, {EXAMPLES}) FROM model_rows WHERE {condition}")
    return count, lines


def _named(model: Model, *roles: str) -> str:
    return "column " + " or ".join(repr(model.table.name_of(role)) for role in roles if role in model.table.columns)


def errors(model: Model, deposit: Deposit) -> Iterator[Rule]:
    table = model.table
    factors = {"tonnes": "stated_tonnes", "density": "any_density"} | {
        key: key for key in ("volume", "fraction", *SIZES)
    }
    if "tonnes" in model.roles:
        factors = {"tonnes": "stated_tonnes"}
    negative = [role for role, column in factors.items() if model.extremes.get(column, (0,))[0] < 0]
    yield _column(tonnes_rule(_named(model, *negative)), model, *factors.values(), among="wanted")
    if "fraction" in model.roles and "tonnes" not in model.roles:
        cause, remedy = f"{_named(model, 'fraction')} is more than a whole block", "Give it as 0 to 1, or 0 to 100."
        rule = RowRule("fraction_possible", "error", cause, remedy, "No fraction is over a whole block.", at_most=1.001)
        yield _column(rule, model, "fraction", among="wanted")
    for each in graded(deposit):
        yield from _grade_errors(model, each)
    rows = {state: portion.rows for state, portion in model.states.items()}
    wanted = sum(rows.values()) - rows.get("filtered", 0)
    rock = model.reading.rows + rows.get("mined", 0)
    if not negative:
        yield has_rock(table, deposit.source, sum(rows.values()), wanted, rock)
    yield from _repeats(model, rock)
    if not negative:
        whole = math.fsum(portion.tonnes for portion in model.states.values()) / model.factor
        yield from total_matches(table, wrong_total(table, [whole], sum(rows.values())))


def _grade_errors(model: Model, each: Graded) -> Iterator[Rule]:
    table, simulations = model.table, model.extra.get(("realisations", each.name), [])
    if each.column in table.columns:
        for rule in grade_rules(each.name, _named(model, each.column), each.grade_unit):
            yield _column(rule, model, each.column)
    for rule in grade_rules(f"{each.name} realisations", f"a realisation of {each.name}", each.grade_unit):
        if model.stacked and simulations:
            rows = (
                f"(SELECT own_line AS line, {simulations[0]} AS grade FROM realisations SEMI JOIN blocks USING (line))"
            )
            (extremes,) = model.stacked.ask(f"SELECT coalesce(min(grade), 0), coalesce(max(grade), 0) FROM {rows}")
            yield _beyond(rule, model.stacked, "grade", f"{rows} WHERE true", list(extremes))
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
    if "id" in model.roles and squash(model.table.name_of("id")) != "ijk":
        return [*axes, "id"]
    return axes if len(axes) == 2 else []


def _in_cells_of_their_own(model: Model, key: list[str], rows: int) -> bool:
    """A quick proof for a large regular model, in one bit a cell: equal places would share one."""
    if rows < _BITMAP_FROM_ROWS or "id" in key:
        return False
    cells, terms = 1, []
    for axis in key:
        low, high = model.extremes[axis]
        step = model.table.ask(statement("inputs/smallest_step", axis=axis))[0][0] or 1.0
        terms.append(f"(({axis} - {literal(low)}) / {literal(step)})::BIGINT * {cells}")
        if (cells := cells * (int(min((high - low) / step, 1e18)) + 2)) > _MOST_BITMAP_CELLS:
            return False
    query = f"SELECT bit_count(bitstring_agg({' + '.join(terms)}, 0, {cells}::BIGINT)) FROM blocks"
    return bool(model.table.ask(query)[0][0] == rows)


def _repeats(model: Model, rows: int) -> Iterator[Rule]:
    table, key = model.table, _key(model)
    if not key or not table.columns.keys() >= set(key):
        return
    count, pairs = 0, []
    if not _in_cells_of_their_own(model, key, rows):
        placed = "id <> ''" if key == ["id"] else "true"
        ((count, pairs),) = table.ask(
            statement("inputs/repeated_blocks", key=", ".join(key), placed=placed, examples=EXAMPLES)
        )
    count, pairs = count or 0, pairs or []
    places = table.places(count, [last for _, last in pairs], [f"as {first}" for first, _ in pairs])
    names = ", ".join(table.name_of(role) for role in key)
    failure = (
        f"{table.header.path}: a block is repeated, with the same {names}, in {places}. Delete the repeats, keep one "
        "set with source.where, or name the other coordinates in source.columns."
    )
    yield none_of("blocks_unique", "error", count, failure, f"No two blocks have the same {names}.")


def _state(model: Model, deposit: Deposit, state: str, condition: str) -> tuple[int, str]:
    portion = model.portion(state)
    places = model.table.places(*_count(model, condition)) if portion.rows else ""
    return portion.rows, f"{mass(portion.tonnes, deposit)} in {places}" if portion.tonnes else places


def warnings(model: Model, deposit: Deposit) -> Iterator[Rule]:
    path, grades = model.table.header.path, [f"grade_{at}" for at in range(len(deposit.products))]
    most, left = f"greatest({', '.join(grades)})", f"{ROCK} AND NOT mined"
    count, places = _state(model, deposit, "unestimated", f"{left} AND {most} IS NULL")
    failure = f"{path}: unestimated rock is mined as waste: {places}. Estimate it, or leave it out with source.where."
    yield none_of("rock_estimated", "warning", count, failure, "All rock has a grade.")
    if len(grades) > 1:
        partly = f"{left} AND {most} IS NOT NULL AND {' + '.join(grades)} IS NULL"
        count, places = _state(model, deposit, "partly_estimated", partly)
        failure = f"{path}: some products have a grade and others none, which is taken as 0: {places}. Estimate them."
        yield none_of("products_estimated", "warning", count, failure, "Estimated rock has every product's grade.")
    count, places = _state(model, deposit, "graded_air", f"wanted AND tonnes IS NULL AND {most} > 0")
    failure = (
        f"{path}: blocks with a grade, but no value for tonnes, size or density, are left out as air: {places}. "
        "If they are rock, fill the values in, or give source.density."
    )
    yield none_of("graded_blocks_have_tonnes", "warning", count, failure, "Every block with a grade has its tonnes.")
    if deposit.source.density and "density" in model.roles and "tonnes" not in model.roles:
        sized = "wanted AND NOT mined AND density IS NULL AND coalesce(volume, dx * dy * dz) * fraction > 0"
        count, lines = _count(model, sized) if model.portion("air").rows else (0, [])
        failure = (
            f"{path}: blocks with a volume, but no value for density or grade, are left out as air in spite of "
            f"source.density: {model.table.places(count, lines or [])}. If they are waste, give them a density; "
            "if they are air, a density of 0."
        )
        yield none_of("air_is_marked", "warning", count, failure, "No block is air for want of a density.")
    if "density" in model.extremes:
        what = _named(model, "density") if "density" in model.roles else "source.density"
        cause = f"{what} is outside {DENSITIES[0]:g} to {DENSITIES[1]:g} t/m³"
        rule = RowRule(
            "density_plausible", "warning", cause, "Check its unit.", "Densities are those of rock.", *DENSITIES
        )
        yield _column(rule, model, "density")
    if "tonnes" in model.roles and "tonnes_by_volume" in model.extremes:
        yield from _tonnes_against_volume(model, deposit)
    for each in graded(deposit)[: len(grades)]:
        yield from _estimate(model, each)
    if "mined" in model.roles and not deposit.development:
        yield from _mined_under_rock(model)


def _mined_under_rock(model: Model) -> Iterator[Rule]:
    """A flag that is the wrong way round would plan the rock that is gone."""
    axes = [axis if axis in model.roles else f"i{axis}" for axis in "xyz"]
    if not all(axis in model.roles for axis in axes):
        return
    east, north, up = axes
    ((count, lines),) = model.table.ask(
        statement("inputs/mined_under_rock", east=east, north=north, up=up, examples=EXAMPLES)
    )
    failure = (
        f"{model.table.header.path}: {_named(model, 'mined')} flags blocks that lie under unmined rock, in "
        f"{model.table.places(count, lines or [])}. Unless they are underground workings, check that 1 means mined."
    )
    yield none_of("mined_from_the_top", "warning", count, failure, "No mined block lies under unmined rock.")


def _tonnes_against_volume(model: Model, deposit: Deposit) -> Iterator[Rule]:
    sums = [
        exact_sum(column, model.largest(key)) for column, key in (("tonnes", "any_tonnes"), ("tonnes_by_volume",) * 2)
    ]
    differ = f"abs(tonnes - tonnes_by_volume) > {TONNES_DIFFER_BY} * tonnes_by_volume"
    both = f"{ROCK} AND tonnes_by_volume > 0"
    ((stated, worked),) = model.table.ask(f"SELECT {', '.join(sums)} FROM model_rows WHERE {both}")
    if not worked:
        return
    share = stated / worked - 1
    count, lines = _count(model, f"{both} AND {differ}") if abs(share) > TONNES_DIFFER_BY else (0, [])
    failure = (
        f"{model.table.header.path}: {_named(model, 'tonnes')} adds up to {mass(stated, deposit)}, but volume × "
        f"density to {mass(worked, deposit)} ({share:+.0%}); they differ in {model.table.places(count, lines)}. "
        "The column is used. Part blocks would explain less; otherwise check the units."
    )
    bounds, success = (-TONNES_DIFFER_BY, TONNES_DIFFER_BY), "Tonnes agree with volume × density."
    yield Rule("input", "tonnes_match_volume", "warning", [share], lambda _: failure, success, *bounds, count)


def _estimate(model: Model, each: Graded) -> Iterator[Rule]:
    table, reading = model.table, model.reading
    if each.column not in table.columns:
        return
    if not each.stated:
        used = {column.index for column in table.columns.values()}
        others = [table.header.names[at] for at in table.header.starting(each.name) if at not in used]
        failure = (
            f"{table.header.path}: {_named(model, each.column)} is taken as the grade of {each.name}, and not "
            f"{listing(others)}. Name it in {each.key}.column to confirm the choice."
        )
        yield none_of(f"estimate_chosen[{each.name}]", "warning", len(others), failure, "It has one grade column.")
    estimated = (reading.tonnes or 0) - reading.unestimated.tonnes
    mean = reading.metal[each.name] / estimated if estimated > 0 else 0.0
    limit = min(EXTREME_TIMES_MEAN * mean, 1 / MASS_FRACTION[each.grade_unit]) or None
    if limit and model.largest(each.column) > limit:
        # Barren waste says nothing of how rich ore can be.
        sums = ", ".join(model.sums(len(reading.metal)))
        (totals,) = table.ask(f"SELECT {sums} FROM blocks WHERE NOT mined AND {each.column} > 0")
        mean = totals[1 + list(reading.metal).index(each.name)] / totals[0]
        limit = EXTREME_TIMES_MEAN * mean
    cause = f"{_named(model, each.column)} is over {EXTREME_TIMES_MEAN} times its mean of {mean:.4g} {each.grade_unit}"
    remedy = "Check for a code that means no value (source.missing), and whether grades need capping."
    success = f"No grade of {each.name} is extreme."
    rule = RowRule(f"grades_not_extreme[{each.name}]", "warning", cause, remedy, success, at_most=limit)
    yield _column(rule, model, each.column)
