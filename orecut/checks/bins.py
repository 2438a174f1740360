"""Rule on a grade distribution or a cumulative curve."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from orecut.checks.rock import RowRule, grade_rules, has_rock, tonnes_rule, total_matches
from orecut.checks.rules import Rule, Severity
from orecut.config.schema.deposit import Deposit
from orecut.config.schema.source import Source
from orecut.inputs.distributions.bins import closed_up, phase_bins
from orecut.inputs.distributions.rows import Distribution
from orecut.inputs.tabular.sums import wrong_total
from orecut.model.arrays import Floats

WIDE_TIMES_BOUND = 20
CURVE_DIFFERS_BY = 0.03
_SLACK = 1e-9


def _rows(rule: RowRule, rows: Distribution, values: Floats, shown: Floats | None = None) -> Rule:
    """NaN is a row to which the rule does not apply."""
    low = -np.inf if rule.at_least is None else rule.at_least
    high = np.inf if rule.at_most is None else rule.at_most
    broken = np.flatnonzero((values < low) | (values > high))
    broken = broken[np.argsort(rows.line[broken])]
    figures = (values if shown is None else shown)[broken]
    lines, judged = rows.line[broken].tolist(), values[~np.isnan(values)].tolist()
    return rule.evidence(rows.table, judged, len(broken), lines, [] if np.isnan(figures).any() else figures.tolist())


def _never(
    rows: Distribution,
    broken: NDArray[np.bool_],
    check: str,
    severity: Severity,
    words: tuple[str, str, str],
    shown: Floats | None = None,
) -> Rule:
    rule = RowRule(check, severity, *words, at_most=0)
    return _rows(rule, rows, broken.astype(np.float64), np.full(len(broken), np.nan) if shown is None else shown)


def _named(rows: Distribution, key: str) -> str:
    return f"column {rows.table.name_of(key)!r}"


def _before(rows: Distribution, values: Floats) -> Floats:
    """Each row's predecessor in its phase."""
    return np.roll(np.where(rows.continues, values, np.nan), 1)


def value_errors(rows: Distribution, deposit: Deposit, source: Source) -> Iterator[Rule]:
    table = rows.table
    yield _rows(tonnes_rule(_named(rows, "tonnes")), rows, rows.tonnes / rows.factor)
    for at, (name, product) in enumerate(deposit.products.items()):
        key, grades = f"grade_{at}", rows.grades[:, at]
        what, lowest, highest = _named(rows, key) if key in table.columns else "", grades, grades
        if at == rows.primary:
            what, lowest = "a bound or a mean", np.fmin(grades, rows.grade_from)
            # Reports close the top bin with 999, which is harmless where its mean is given.
            highest = np.where(np.isnan(grades), np.fmax(rows.grade_from, rows.grade_to), grades)
        negative, possible = grade_rules(name, what, product.grade_unit)
        yield _rows(negative, rows, lowest)
        yield _rows(possible, rows, np.where(rows.tonnes > 0, highest, np.nan))
    if table.header.key == "source" and not (rows.tonnes < 0).any():
        skipped = sum(portion.rows for portion in rows.reading.skipped)
        yield has_rock(table, source, len(rows.line) + skipped, len(rows.line), int((rows.tonnes > 0).sum()))


def shape_errors(rows: Distribution, deposit: Deposit) -> Iterator[Rule]:
    yield from _curve_errors(rows) if rows.cumulative else _bin_errors(rows)
    for at, name in enumerate(deposit.products):
        if at != rows.primary:
            words = f"{_named(rows, f'grade_{at}')} has no value", "Give the grade, even if 0.", "Every row has it."
            yield _never(
                rows, np.isnan(rows.grades[:, at]) & (rows.tonnes > 0), f"grades_given[{name}]", "error", words
            )


def total_errors(rows: Distribution) -> Iterator[Rule]:
    sums = [float(np.nansum(rows.tonnes)) + sum(portion.tonnes for portion in rows.reading.skipped)]
    if rows.cumulative:
        sums.insert(0, float(np.nansum(rows.tonnes[~np.roll(rows.continues, 1)])))
    yield from total_matches(rows.table, wrong_total(rows.table, [each / rows.factor for each in sums], len(rows.line)))


def _bin_errors(rows: Distribution) -> Iterator[Rule]:
    low, high, filled = rows.grade_from, closed_up(rows), rows.tonnes > 0
    unbounded = (np.isnan(low) & filled) | (high < low)
    words = (
        "a bin has no bounds, or ends below its start,",
        "Mend them, or delete the row.",
        "Every bin has its bounds.",
    )
    yield _never(rows, unbounded, "bins_bounded", "error", words)
    if unbounded.any():
        return
    if "grade_from" in rows.table.columns:
        ends = _before(rows, np.where(np.isnan(high), np.inf, high))
        remedy = 'Mend the bounds. For tonnes above each cut-off, set source.kind = "grade_tonnage_curve".'
        words = "a bin overlaps the one before it", remedy, "No bins overlap."
        yield _never(rows, low < ends, "bins_do_not_overlap", "error", words, low)
    outside = filled & ((rows.mean < low * (1 - _SLACK)) | (rows.mean > high * (1 + _SLACK)))
    words = (
        "a mean grade is outside its bin",
        "Mend it, or check that it is in the bounds' unit.",
        "Each mean is in its bin.",
    )
    yield _never(rows, outside, "means_within_bins", "error", words, rows.mean)
    words = "the top bin is open and has no mean grade", "Give it an upper bound or a mean.", "The top bin has an end."
    open_top = filled & np.isnan(high) & np.isnan(rows.mean) & np.isnan(rows.following(low))
    yield _never(rows, open_top, "top_bin_closed", "error", words)


def _curve_errors(rows: Distribution) -> Iterator[Rule]:
    cutoff, filled = rows.grade_from, rows.tonnes > 0
    repeated = cutoff == _before(rows, cutoff)
    words = "a cut-off is repeated", "Keep one curve, with source.where or a phase column.", "No cut-off is repeated."
    yield _never(rows, repeated, "cutoffs_unique", "error", words, cutoff)
    if repeated.any():
        return
    tonnes = np.nan_to_num(rows.tonnes)
    remedy = 'Each row must hold all the rock above its cut-off. For bins, set source.kind = "grade_distribution".'
    words = f"{_named(rows, 'tonnes')} rises with the cut-off", remedy, "Tonnes fall as the cut-off rises."
    yield _never(
        rows, tonnes > _before(rows, tonnes) * (1 + _SLACK), "tonnes_fall", "error", words, tonnes / rows.factor
    )
    words = "the mean grade is below the cut-off", "Mend it, or check the units.", "Each mean is above its cut-off."
    yield _never(rows, filled & (rows.mean < cutoff * (1 - _SLACK)), "means_above_cutoffs", "error", words, rows.mean)
    needed = filled & (~rows.continues if np.isnan(rows.mean).all() else True)
    remedy = "Give it, or name its column in source.columns.mean_grade."
    words = "there is no mean grade for the rock above the cut-off", remedy, "The grade above each cut-off is known."
    yield _never(rows, needed & np.isnan(rows.mean), "means_given", "error", words)


def _strays(rows: Distribution) -> NDArray[np.bool_]:
    """Where the planned tonnes or metal above a cut-off differ from the row's, by a share of all the phase's."""
    strays = np.zeros(len(rows.line), dtype=np.bool_)
    for phase, bins in phase_bins(rows).items():
        within, means = rows.phase == phase, bins.grades[:, rows.primary]
        firsts, tonnes = np.searchsorted(bins.grade_from, rows.grade_from[within]), rows.tonnes[within]
        firsts[0] = 0
        for planned, stated in ((bins.tonnes, tonnes), (bins.tonnes * means, tonnes * rows.mean[within])):
            above = np.append(np.cumsum(planned[::-1])[::-1], 0)
            strays[within] |= np.abs(above[firsts] - stated) > CURVE_DIFFERS_BY * above[0]
    return strays


def warnings(rows: Distribution) -> Iterator[Rule]:
    words = f"{_named(rows, 'tonnes')} has no value", "It is taken as 0.", "Every row has its tonnes."
    yield _never(rows, np.isnan(rows.tonnes), "tonnes_given", "warning", words)
    low = rows.grade_from
    if rows.cumulative:
        remedy = "The rock below it is not mined or paid for. If there is any, add a row at a cut-off of 0."
        words = "the curve starts above a cut-off of 0", remedy, "The curve holds all the rock."
        yield _never(rows, (low > 0) & np.isnan(_before(rows, low)), "curve_starts_at_zero", "warning", words, low)
        words = "the mean grade falls as the cut-off rises", "Check for a typing error.", "The mean grade rises."
        falls = (rows.tonnes > 0) & (rows.mean < 0.98 * _before(rows, rows.mean))
        yield _never(rows, falls, "means_rise", "warning", words, rows.mean)
        if not falls.any():
            remedy = "Its tonnes and means do not agree: look for a typing error, or give more digits."
            words = "the plan cannot follow the curve", remedy, "The plan follows the curve at every cut-off."
            yield _never(rows, _strays(rows), "curve_followed", "warning", words, low)
    elif "grade_from" in rows.table.columns:
        high = closed_up(rows)
        words = (
            "there is a gap below a bin",
            "No rock is planned in it. Check for a missing row.",
            "The bins have no gaps.",
        )
        yield _never(rows, low > _before(rows, high), "bins_have_no_gaps", "warning", words, low)
        wide = (rows.tonnes > 0) & np.isnan(rows.mean) & (low > 0) & (high > WIDE_TIMES_BOUND * low) & ~rows.continues
        words = "a very wide top bin has no mean grade", "Its middle is taken: give its mean.", "No grade is extreme."
        yield _never(rows, wide, "grades_not_extreme", "warning", words, high)
        if f"grade_{rows.primary}" in rows.table.columns:
            words = "a bin has no mean grade", "Its middle is taken.", "Every bin has its mean grade."
            yield _never(rows, (rows.tonnes > 0) & np.isnan(rows.mean), "means_given", "warning", words)
