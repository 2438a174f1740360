"""Rules on a grade distribution or a cumulative curve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orecut.checks.missing_codes import codes_rule, find_codes
from orecut.checks.rock import (
    LEAST_SHARE,
    FileRules,
    RowRule,
    column_names,
    grade_rules,
    has_rock,
    mass,
    tonnes_rule,
    total_matches,
)
from orecut.checks.rules import ArrayColumns, Rule, Severity
from orecut.checks.running_totals import headed_cumulative, running_total_cause
from orecut.config.schema.deposit import Deposit
from orecut.inputs.distributions.bins import material_bins, upper_bounds
from orecut.inputs.distributions.rows import Distribution
from orecut.model.arrays import Floats, Mask

_WIDE_TIMES_BOUND = 20
_CURVE_DIFFERS_BY = 0.03
_TOLERANCE = 1e-9


def _apply(rule: RowRule, rows: Distribution, values: Floats, shown: Floats) -> Rule:
    """NaN is a row to which the rule does not apply."""
    broken = np.flatnonzero((values < rule.at_least) | (values > rule.at_most))
    broken = broken[np.argsort(rows.line[broken])]
    figures = [] if np.isnan(shown[broken]).any() else shown[broken].tolist()
    return rule.rule(rows.table, values[~np.isnan(values)].tolist(), len(broken), rows.line[broken].tolist(), figures)


def _bounded(rule: RowRule, rows: Distribution, columns: dict[str, Floats]) -> Rule:
    """`columns` are under their keys. Of several, the lowest is shown if the rule has a lower bound."""
    extreme = np.fmax if np.isinf(rule.at_least) else np.fmin
    values, named = extreme.reduce(list(columns.values())), dict[str, Floats]()
    for key in filter(rows.table.columns.__contains__, columns):
        # Both ends of a range are in one column.
        name = rows.table.name_of(key)
        named[name] = extreme(columns[key], named.get(name, np.nan))
    return replace(_apply(rule, rows, values, values), source=ArrayColumns(rows.line, named) if named else None)


def _flagged(
    rows: Distribution, broken: Mask, check: str, severity: Severity, words: tuple[str, str, str], shown: Floats | None
) -> Rule:
    """A rule that no row is flagged. `words` are the cause, the remedy and the text for success."""
    rule = RowRule(check, severity, *words, at_most=0)
    if severity == "warning" and (tonnes := np.nan_to_num(rows.tonnes[broken])).any():
        # The rows of a curve hold one another.
        size = float(tonnes.max() if rows.cumulative else tonnes.sum())
        cause, whole = f"{rule.cause} ({mass(size, rows.reading.mass_unit)})", rows.reading.tonnes or 0.0
        rule = replace(rule, cause=cause, negligible=size < LEAST_SHARE * whole)
    return _apply(rule, rows, broken.astype(np.float64), np.full(len(broken), np.nan) if shown is None else shown)


def value_errors(rows: Distribution, deposit: Deposit) -> Iterator[Rule]:
    table, filled = rows.table, rows.tonnes > 0
    yield _bounded(tonnes_rule(column_names(table, "tonnes")), rows, {"tonnes": rows.tonnes / rows.factor})
    for at, (name, product) in enumerate(deposit.products.items()):
        key, grades = f"grade_{at}", rows.grades[:, at]
        what, lowest, highest = column_names(table, key), {key: grades}, {key: np.where(filled, grades, np.nan)}
        if at == rows.primary:
            what, bounds = "a bound or a mean", {"cutoff" if rows.cumulative else "grade_from": rows.grade_from}
            lowest |= bounds
            # Reports close the top bin with 999, which is harmless where its mean is given.
            for bound, values in (bounds | {"grade_to": rows.grade_to}).items():
                highest[bound] = np.where(filled & np.isnan(grades), values, np.nan)
        negative, possible = grade_rules(name, what, product.grade_unit)
        yield _bounded(negative, rows, lowest)
        yield _bounded(possible, rows, highest)
    for at, (name, element) in enumerate(deposit.elements.items()):
        for rule in grade_rules(name, column_names(table, f"element_{at}"), element.grade_unit):
            yield _bounded(rule, rows, {f"element_{at}": rows.elements[:, at]})
    if table.header.key == "source" and not (rows.tonnes < 0).any():
        skipped = sum(portion.rows for portion in rows.reading.skipped)
        kept, with_tonnes = rows.reading.rows, int(filled.sum()) + len(rows.waste)
        yield has_rock(table, deposit.source, kept + skipped, kept, with_tonnes)


def shape_errors(rows: Distribution, products: list[str]) -> Iterator[Rule]:
    yield from _curve_errors(rows) if rows.cumulative else _bin_errors(rows)
    for at, name in enumerate(products):
        if at != rows.primary:
            cause, absent = f"{column_names(rows.table, f'grade_{at}')} has no value", np.isnan(rows.grades[:, at])
            words = cause, "Give the grade, even if 0.", "Every row has it."
            yield _flagged(rows, absent & (rows.tonnes > 0), f"grades_given[{name}]", "error", words, None)


def total_errors(rows: Distribution) -> Iterator[Rule]:
    binned = float(np.nansum(rows.tonnes)) + sum(portion.tonnes for portion in rows.reading.skipped)
    sums = [binned + rows.reading.waste.tonnes, binned]
    if rows.cumulative:
        ore = float(np.nansum(rows.tonnes[~np.roll(rows.continues, 1)]))
        sums = [ore, ore + rows.reading.waste.tonnes, float(np.nansum(rows.tonnes)), *sums]
    yield from total_matches(rows.table, [each / rows.factor for each in sums], len(rows.line))


def _bin_errors(rows: Distribution) -> Iterator[Rule]:
    low, high, filled = rows.grade_from, upper_bounds(rows), rows.tonnes > 0
    unbounded = (np.isnan(low) & filled) | (high < low)
    words = "a bin has no bounds, or ends below its start,", "Fix them, or delete the row.", "Every bin has its bounds."
    yield _flagged(rows, unbounded, "bins_bounded", "error", words, None)
    if unbounded.any():
        return
    if "grade_from" in rows.table.columns:
        ends = rows.previous(np.where(np.isnan(high), np.inf, high))
        remedy = 'Fix the bounds. For tonnes above each cut-off, set source.kind = "grade_tonnage_curve".'
        words = "a bin overlaps the one before it", remedy, "No bins overlap."
        yield _flagged(rows, low < ends, "bins_do_not_overlap", "error", words, low)
    outside = filled & ((rows.mean < low * (1 - _TOLERANCE)) | (rows.mean > high * (1 + _TOLERANCE)))
    remedy = "Fix it, or check that it has the bounds' unit."
    if not ((rows.tonnes > rows.previous(rows.tonnes)) | (rows.mean < low)).any():
        remedy += ' If each row holds all the rock above its lower bound, set source.kind = "grade_tonnage_curve".'
    words = "a mean grade is outside its bin", remedy, "Means are in bins."
    yield _flagged(rows, outside, "means_within_bins", "error", words, rows.mean)
    words = "the top bin is open and has no mean grade", "Give it an upper bound or a mean.", "The top bin has an end."
    open_top = filled & np.isnan(high) & np.isnan(rows.mean) & np.isnan(rows.following(low))
    yield _flagged(rows, open_top, "top_bin_closed", "error", words, None)


def _curve_errors(rows: Distribution) -> Iterator[Rule]:
    cutoff, filled, tonnes = rows.grade_from, rows.tonnes > 0, np.nan_to_num(rows.tonnes)
    repeated = cutoff == rows.previous(cutoff)
    words = "a cut-off is repeated", "Keep one curve, with source.where or a phase column.", "No cut-off is repeated."
    yield _flagged(rows, repeated, "cutoffs_unique", "error", words, cutoff)
    if repeated.any():
        return
    remedy = 'Each row must hold all the rock above its cut-off. For bins, set source.kind = "grade_distribution".'
    words = f"{column_names(rows.table, 'tonnes')} rises with the cut-off", remedy, "Tonnes fall as the cut-off rises."
    rises = tonnes > rows.previous(tonnes) * (1 + _TOLERANCE)
    yield _flagged(rows, rises, "tonnes_fall", "error", words, tonnes / rows.factor)
    words = "the mean grade is below the cut-off", "Fix it, or check the units.", "Each mean is above its cut-off."
    below = filled & (rows.mean < cutoff * (1 - _TOLERANCE))
    yield _flagged(rows, below, "means_above_cutoffs", "error", words, rows.mean)
    needed = filled & (~rows.continues if np.isnan(rows.mean).all() else True)
    remedy = "Give it, or name its column in source.columns.mean_grade."
    words = "there is no mean grade for the rock above the cut-off", remedy, "The grade above each cut-off is known."
    yield _flagged(rows, needed & np.isnan(rows.mean), "means_given", "error", words, None)


def _departures(rows: Distribution) -> Mask:
    """Where the planned tonnes or metal above a cut-off differ from the row's, by a share of all the phase's."""
    departs = np.zeros(len(rows.line), dtype=np.bool_)
    for within, bins in zip(rows.groups().values(), material_bins(rows).values(), strict=True):
        means = bins.grades[:, rows.primary]
        firsts, tonnes = np.searchsorted(bins.grade_from, rows.grade_from[within]), rows.tonnes[within]
        firsts[0] = 0
        for planned, stated in ((bins.tonnes, tonnes), (bins.tonnes * means, tonnes * rows.mean[within])):
            above = np.append(np.cumsum(planned[::-1])[::-1], 0)
            departs[within] |= np.abs(above[firsts] - stated) > _CURVE_DIFFERS_BY * above[0]
    return departs


def _missing_codes(rows: Distribution, key: str, grades: Floats) -> Rule:
    grades = np.where(rows.tonnes > 0, np.nan_to_num(grades), 0)

    def split(value: float) -> tuple[int, float]:
        return int((grades >= value).sum()), float(grades[grades < value].max(initial=0))

    codes = find_codes(key, float(grades.max(initial=0)), split)
    coded = grades >= (codes.least if codes else np.inf)
    tonnes = float(rows.tonnes[coded].max(initial=0) if rows.cumulative else rows.tonnes[coded].sum())
    found = int(coded.sum()), sorted(rows.line[coded].tolist()), tonnes
    return codes_rule(rows.table, key, codes, found, rows.reading.mass_unit)


def warnings(rows: Distribution) -> Iterator[Rule]:
    for prefix, columns in (("grade", rows.grades), ("element", rows.elements)):
        for at, grades in enumerate(columns.T):
            if f"{prefix}_{at}" in rows.table.columns:
                yield _missing_codes(rows, f"{prefix}_{at}", grades)
    words = f"{column_names(rows.table, 'tonnes')} has no value", "It is taken as 0.", "Every row has its tonnes."
    yield _flagged(rows, np.isnan(rows.tonnes), "tonnes_given", "warning", words, None)
    if not rows.cumulative and headed_cumulative(rows.table) and (rows.tonnes > 0).sum() > 1:
        cause = running_total_cause(rows.table, rows.reading, float(np.nanmax(rows.tonnes)))
        yield FileRules(rows.table.header.path)("rows_are_bins", len(rows.line), cause, "")
    low, high, no_mean = rows.grade_from, upper_bounds(rows), (rows.tonnes > 0) & np.isnan(rows.mean)
    if rows.cumulative:
        remedy = (
            "The rock below it is not mined or paid for. If there is any, add a row at a cut-off of 0, or name its "
            "column in source.columns.strip_ratio, waste or total."
        )
        words = "the curve starts above a cut-off of 0", remedy, "The curve holds all the rock."
        starts = (low > 0) & np.isnan(rows.previous(low)) & (not rows.waste)
        yield _flagged(rows, starts, "curve_starts_at_zero", "warning", words, low)
        words = "the mean grade falls as the cut-off rises", "Check for a typing error.", "The mean grade rises."
        falls = (rows.tonnes > 0) & (rows.mean < 0.98 * rows.previous(rows.mean))
        yield _flagged(rows, falls, "means_rise", "warning", words, rows.mean)
        if not falls.any():
            remedy = "Its tonnes and means do not agree: look for a typing error, or give more digits."
            if not (rows.mean > rows.following(low)).any():
                remedy += ' If each row is a bin, give both bounds, and set source.kind = "grade_distribution".'
            words = "the plan cannot follow the curve", remedy, "The plan follows the curve at every cut-off."
            yield _flagged(rows, _departures(rows), "curve_followed", "warning", words, low)
    elif "grade_from" in rows.table.columns:
        words = "there is a gap below a bin", "No rock is planned in it. Check for a missing row.", "Bins have no gaps."
        yield _flagged(rows, low > rows.previous(high), "bins_have_no_gaps", "warning", words, low)
        wide = no_mean & (low > 0) & (high > _WIDE_TIMES_BOUND * low) & ~rows.continues
        words = "a very wide top bin has no mean grade", "Its midpoint is used: give its mean.", "No grade is extreme."
        yield _flagged(rows, wide, "grades_not_extreme", "warning", words, high)
        if f"grade_{rows.primary}" in rows.table.columns:
            words = "a bin has no mean grade", "Its midpoint is used.", "Every bin has its mean grade."
            yield _flagged(rows, no_mean, "means_given", "warning", words, None)
