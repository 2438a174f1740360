"""Warnings on a block model's tonnes and grades: values that are missing, or possible but unlikely."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from orecut.checks.blocks.bounds import bounded_columns, matching_rows, outside
from orecut.checks.missing_codes import codes_rule, find_codes
from orecut.checks.rock import LEAST_SHARE, FileRules, RowRule, column_names, mass
from orecut.checks.rules import Rule
from orecut.config.schema.deposit import Deposit
from orecut.config.units import MASS_FRACTION
from orecut.inputs.block_model.columns import GradeVariable, grade_variables
from orecut.inputs.block_model.relation import ROCK, Model
from orecut.inputs.tabular.header import listing
from orecut.inputs.tabular.header_units import is_amount
from orecut.inputs.tabular.sums import exact_sum
from orecut.sql import literal

_DENSITIES = (1.0, 6.0)
_TONNES_DIFFER_BY = 0.05
_EXTREME_TIMES_MEAN = 100
_LEAST_EXTREME_METAL = 0.01
# What models keep beside an estimate, as in Au_rec and AU_KVAR.
_NO_ESTIMATE = re.compile(
    r"[\W_](rec(ov\w*)?|k?var(iance)?|kv|ke|sd|std\w*|slope|sor|(avg?|min)?dist\w*|n(s|samp\w*|holes|dh|comps?)|pass|flag"
    r"|dom(ain)?|zone|class|code|price|value|metal|contained|ounces|prob\w*|eq\w*)(?![a-z])",
    re.IGNORECASE,
)


def warnings(model: Model, deposit: Deposit) -> Iterator[Rule]:
    yield from _missing(model, len(deposit.products), bool(deposit.source.density))
    table, variables = model.table, grade_variables(deposit)
    keys = [each.column for each in variables] + [key for key in table.columns if key.startswith("column_")]
    coded = {key: _missing_codes(model, key) for key in (*keys, "density", "tonnes") if key in table.columns}
    yield from coded.values()
    suspect = {key for key, rule in coded.items() if rule.rows}
    if "density" in model.extremes and "density" not in suspect:
        yield _density(model)
    if "tonnes" in model.roles and "tonnes_by_volume" in model.extremes:
        yield from _tonnes_against_volume(model)
    for each in variables[: len(deposit.products)]:
        if each.column in table.columns and not each.stated:
            yield _other_estimates(model, each)
        if each.column in table.columns and each.column not in suspect:
            yield _extreme_grades(model, each)


def _missing(model: Model, products: int, has_density: bool) -> Iterator[Rule]:
    table, reading, grades = model.table, model.reading, [f"grade_{at}" for at in range(products)]
    most, left = f"greatest({', '.join(grades)})", f"{ROCK} AND NOT mined AND NOT waste"

    def rule(check: str, state: str, condition: str, cause: str, success: str) -> Rule:
        count, lines, tonnes = matching_rows(model, condition) if model.portion(state).rows else (0, [], 0.0)
        # Air has no tonnes, so it is sized by the mean block.
        size = tonnes or count * (reading.tonnes or 0.0) / max(reading.rows, 1)
        where = f"{'' if tonnes else 'perhaps '}{mass(size, reading.mass_unit)} in {table.places(count, lines)}"
        found = FileRules(table.header.path)(check, count, cause.format(where), success, lines, tonnes=size)
        return replace(found, negligible=size < LEAST_SHARE * (reading.tonnes or 0.0))

    cause = "unestimated rock is mined as waste: {}. Estimate it, or confirm it with source.waste_where."
    yield rule("rock_estimated", "unestimated", f"{left} AND {most} IS NULL", cause, "All rock has a grade.")
    if products > 1:
        partly = f"{left} AND {most} IS NOT NULL AND {' + '.join(grades)} IS NULL"
        cause = "some products have a grade and others none, which is taken as 0: {}. Estimate them."
        yield rule("products_estimated", "partly_estimated", partly, cause, "Estimated rock has every grade.")
    cause = (
        "blocks with a grade, but no value for tonnes, size or density, are left out as air: {}. "
        "If they are rock, fill the values in, or give source.density."
    )
    air = f"wanted AND tonnes IS NULL AND ({most} > 0 OR graded_waste)"
    yield rule("graded_blocks_have_tonnes", "graded_air", air, cause, "Every block with a grade has its tonnes.")
    if has_density and "density" in model.roles and "tonnes" not in model.roles:
        sized = "wanted AND NOT mined AND density IS NULL AND coalesce(volume, dx * dy * dz) * fraction > 0"
        cause = (
            "blocks with a volume, but no value for density or grade, are left out as air in spite of source.density: "
            "{}. If they are waste, give them a density; if they are air, a density of 0."
        )
        yield rule("air_is_marked", "air", sized, cause, "No block is air only because it has no density.")


def _missing_codes(model: Model, key: str) -> Rule:
    column = "stated_tonnes" if key == "tonnes" else key

    def split(value: float) -> tuple[int, float | None]:
        measures = f"count(*) FILTER ({column} >= {literal(value)}), max({column}) FILTER ({column} < {literal(value)})"
        ((count, below),) = model.table.query(f"SELECT {measures} FROM model_rows WHERE {ROCK}")
        return count, below

    codes = find_codes(key, model.extremes.get(column, (0.0, 0.0))[1], split)
    rows = matching_rows(model, f"{ROCK} AND {column} >= {literal(codes.least)}") if codes else (0, [], 0.0)
    return codes_rule(model.table, key, codes, rows, model.reading.mass_unit)


def _density(model: Model) -> Rule:
    what = column_names(model.table, "density") if "density" in model.roles else "source.density"
    cause = f"{what} is outside {_DENSITIES[0]:g} to {_DENSITIES[1]:g} t/m³"
    remedy = "Check its unit, or list a code for no value in source.missing."
    rule = RowRule("density_plausible", "warning", cause, remedy, "Densities are those of rock.", *_DENSITIES)
    low, high = model.extremes["density"]
    if low < rule.at_least or high > rule.at_most:
        count, _, tonnes = matching_rows(model, f"{ROCK} AND {outside(rule, 'density')}")
        # A density that is far too low leaves few tonnes, so the share of rows counts too.
        small = tonnes < LEAST_SHARE * (model.reading.tonnes or 0.0) and count < LEAST_SHARE * model.reading.rows
        rule = replace(rule, cause=f"{cause} for {mass(tonnes, model.reading.mass_unit)}", negligible=small)
    return bounded_columns(rule, model, {"density": "density"})


def _tonnes_against_volume(model: Model) -> Iterator[Rule]:
    table, both, unit = model.table, f"{ROCK} AND tonnes_by_volume > 0", model.reading.mass_unit
    sums = [exact_sum(key.removeprefix("any_"), model.largest(key)) for key in ("any_tonnes", "tonnes_by_volume")]
    ((stated, calculated),) = table.query(f"SELECT {', '.join(sums)} FROM model_rows WHERE {both}")
    if calculated:
        share = stated / calculated - 1
        differ = f"{both} AND abs(tonnes - tonnes_by_volume) > {_TONNES_DIFFER_BY} * tonnes_by_volume"
        count, lines, _ = matching_rows(model, differ) if abs(share) > _TONNES_DIFFER_BY else (0, [], 0.0)
        cause = (
            f"{column_names(table, 'tonnes')} adds up to {mass(stated, unit)}, but volume × density to "
            f"{mass(calculated, unit)} ({share:+.0%}); they differ in {table.places(count, lines)}. "
            "The column is used. Partial blocks would explain less; otherwise check the units."
        )
        warning, success = FileRules(table.header.path), "Tonnes agree with volume × density."
        yield warning("tonnes_match_volume", count, cause, success, lines, tonnes=stated, calculated=calculated)


def _other_estimates(model: Model, each: GradeVariable) -> Rule:
    table, reading = model.table, model.reading
    used = {column.index for column in table.columns.values()}
    unread = (at for at in table.header.starting(each.name) if at not in used and not is_amount(table.header.unit(at)))
    others = [name for at in unread if not _NO_ESTIMATE.search(name := table.header.names[at])]
    cause = (
        f"{column_names(table, each.column)} is taken as the grade of {each.name}, and not {listing(others)}, for "
        f"{mass(reading.graded_tonnes, reading.mass_unit)}. Name it in {each.key}.column to confirm the choice."
    )
    return FileRules(table.header.path)(f"estimate_chosen[{each.name}]", len(others), cause, "It has one column.")


def _extreme_grades(model: Model, each: GradeVariable) -> Rule:
    table, reading, share = model.table, model.reading, 0.0
    mean, position = reading.mean_grade(each.name), 1 + list(reading.metal).index(each.name)
    limit = min(_EXTREME_TIMES_MEAN * mean, 1 / MASS_FRACTION[each.grade_unit]) or math.inf

    def above(grade: float) -> tuple[float, float]:
        sums = ", ".join(model.sums(len(reading.metal)))
        (totals,) = table.query(f"SELECT {sums} FROM blocks WHERE NOT mined AND {each.column} > {literal(grade)}")
        return totals[0], totals[position]

    if model.largest(each.column) > limit:
        # Barren waste is left out of the mean.
        tonnes, metal = above(0.0)
        mean = metal / tonnes
        limit = _EXTREME_TIMES_MEAN * mean
        share = above(limit)[1] / metal if model.largest(each.column) > limit else 0.0
    name = column_names(table, each.column)
    rule = RowRule(
        f"grades_not_extreme[{each.name}]",
        "warning",
        f"{name} is over {_EXTREME_TIMES_MEAN} times its mean of {mean:.4g} {each.grade_unit}",
        f"That is {share:.1%} of all the {each.name}. Check for a code that means no value (source.missing), and "
        "whether grades need capping.",
        f"No grade of {each.name} is extreme.",
        at_most=limit,
        negligible=0 < share < _LEAST_EXTREME_METAL,
    )
    return bounded_columns(rule, model, {each.column: each.column}, f"{ROCK} AND NOT mined" if share else ROCK)
