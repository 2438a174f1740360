"""The rules of the stage `input`. They run in rounds, which end at the first error, so that it is reported once."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from orecut.checks import bins
from orecut.checks.blocks import curves, errors, geometry, overburden, shares, values
from orecut.checks.blocks.sample import geometry_of
from orecut.checks.rock import FileRules, filters_match, mass, readable, reader_warnings
from orecut.checks.rules import Rule, limit_rule, validate_directly
from orecut.checks.titles import actuals_title_rules, stated_waste, title_rules
from orecut.config.methods.registry import method_of
from orecut.config.schema.deposit import Deposit
from orecut.inputs.aggregation import sequence_of
from orecut.inputs.block_model.columns import PLACES, grade_variables
from orecut.inputs.block_model.relation import Model
from orecut.inputs.block_model.sequence import order_is_clear, ordered_phases
from orecut.inputs.distributions.rows import Distribution
from orecut.inputs.loading import LoadedSource
from orecut.inputs.side_files.loading import SideFiles
from orecut.inputs.tabular.currencies import currencies
from orecut.inputs.tabular.header import listing
from orecut.inputs.tabular.table import Table

_LEAST_GRADE_CHANGE = 0.05


def _rounds(table: Table, *rounds: Iterable[Rule]) -> list[Rule]:
    rules = readable(table)
    for each in rounds:
        if any(finding.stops for finding in validate_directly(rules)):
            break
        rules += each
    return rules


def _bin_rounds(rows: Distribution, deposit: Deposit) -> list[Iterable[Rule]]:
    numbers, shapes = bins.value_errors(rows, deposit), bins.shape_errors(rows, list(deposit.products))
    own = rows.table.header.key == "source"
    named = own and deposit.source.tonnes_factor is not None
    titles = title_rules(rows.table, rows.reading, grade_variables(deposit), rows.factor, named)
    only_ore = own and not rows.waste and not (rows.grade_from[rows.tonnes > 0] <= 0).any()
    waste = stated_waste(rows.table, rows.reading) if only_ore else ()
    return [numbers, shapes, bins.total_errors(rows), bins.warnings(rows), titles, waste]


def _model_rounds(model: Model, deposit: Deposit) -> list[Iterable[Rule]]:
    sample, primary = geometry_of(model), list(deposit.products).index(deposit.primary)
    named, reading = deposit.source.tonnes_factor is not None, model.reading
    barren = reading.graded_tonnes < (reading.tonnes or 0.0) or model.extremes.get(f"grade_{primary}", (0,))[0] <= 0
    only_ore = not barren and len(model.roles & set(PLACES)) < 2
    return [
        errors.errors(model, deposit, sample),
        curves.rules(model, f"grade_{primary}"),
        values.warnings(model, deposit),
        geometry.warnings(sample) if sample else (),
        shares.warnings(model),
        title_rules(model.table, reading, grade_variables(deposit), model.factor, named),
        stated_waste(model.table, reading) if only_ore else (),
        () if deposit.development else overburden.warnings(model, sample),
    ]


def input_rules(loaded: LoadedSource, deposit: Deposit) -> list[Rule]:
    if loaded.model:
        table, rounds = loaded.model.table, _model_rounds(loaded.model, deposit)
    elif loaded.distribution:
        table, rounds = loaded.distribution.table, _bin_rounds(loaded.distribution, deposit)
    else:
        return []
    rules = _rounds(table, *rounds, _selection(loaded, table, deposit))
    if (suite := deposit.source.expectations) and not table.errors:
        from orecut.checks.expectations.site import site_rules

        aliases = {each.name: each.column for each in grade_variables(deposit)}
        rules += site_rules(table, aliases, loaded.local_paths[suite], suite)
    return rules


def _currencies(text: str) -> set[str]:
    return {code for each in text.split(" or ") for code in currencies(each)}


def side_rules(side: SideFiles, deposit: Deposit, currency: str = "") -> Iterator[Rule]:
    if side.price_deck:
        own, error = currencies(currency), FileRules(str(deposit.price_deck), "error")
        other = [each for each in side.deck_money if own and (stated := _currencies(each[1])) and not stated & own]
        name, text = other[0] if other else ("", "")
        cause = (
            f"column {name!r} is in another currency ({text}) than the deposit's, {currency}, and nothing is "
            "converted. Convert the prices, or if the costs are in that currency too, set `currency`."
        )
        yield error("price_deck_currency", bool(other), cause, "The deck names no other currency.")
    for key, header in side.headers.items():
        yield from reader_warnings(header, f"{key}_")
    if side.actuals:
        count, where = side.actuals_gaps
        cause = f"{where}. It is taken as 0: write the figure, even if it is 0."
        yield FileRules(str(deposit.actuals))("actuals_complete", count, cause, "The actuals have all their figures.")
        yield from actuals_title_rules(side.actuals_titles, side.readings["actuals"], deposit.mass_unit)
    if side.opening and (rows := side.opening.distribution):
        for rule in _rounds(rows.table, *_bin_rounds(rows, deposit)):
            yield replace(rule, check=f"opening_{rule.check}")


def _blend(model: Model, deposit: Deposit) -> Rule:
    """Blending matters if mining takes more than two periods, and grades change with depth or cannot be placed."""
    tonnes, unit = model.reading.tonnes or 0.0, deposit.products[deposit.primary].grade_unit
    capacities = [min(each.capacity) for each in (deposit.mine, deposit.plant) if each.capacity]
    halves = overburden.grades_by_depth(model, list(deposit.products).index(deposit.primary))
    even = halves is not None and abs(halves[0] - halves[1]) <= _LEAST_GRADE_CHANGE * max(halves)
    change = f" Its upper half averages {halves[0]:.3g} {unit} and its lower half {halves[1]:.3g}." if halves else ""
    cause = (
        f"with no phases, all {mass(tonnes, deposit.mass_unit)} is planned as one perfect blend, which can overstate "
        f'the value.{change} Set sequence.by to "bench" or "pit_shells", add a phase column, or confirm "none".'
    )
    rule = FileRules(model.table.header.path)("sequence_known", 1, cause, "", tonnes=tonnes)
    return replace(rule, negligible=even or tonnes <= 2 * min(capacities, default=0))


def _selection(loaded: LoadedSource, table: Table, deposit: Deposit) -> Iterator[Rule]:
    """Which rock is planned, and in what order."""
    yield from filters_match(table, deposit.source, loaded.reading)
    if not method_of(deposit).uses_sequence:
        return
    by, warning = sequence_of(loaded, deposit), FileRules(table.header.path)
    if loaded.model and by == "none" and deposit.sequence.by is None:
        yield _blend(loaded.model, deposit)
    elif loaded.model:
        yield warning("sequence_known", 0, "", f'The order of mining is "{by}".')
    for key, needs in (("phase_order", "phase"), ("bench_height", "bench")):
        if getattr(deposit.sequence, key) is not None:
            failure = (
                f'sequence.{key} has no effect, as the order of mining is "{by}". Set sequence.by to "{needs}" or '
                f'"phase_bench", or write `sequence.{key} = false`.'
            )
            yield limit_rule(f"{key}_used", "warning", needs not in by, 0, failure, f"The order of mining uses {key}.")
    if "phase" in by:
        phases = ordered_phases(filter(None, loaded.phases), deposit.sequence, table.header)
        stated, guessed = deposit.sequence.phase_order is not None, not order_is_clear(phases)
        outside = any(each == "0" or each[0] == "-" for each in phases)
        reason = "their names do not show it" if guessed else "0 or less often marks rock outside the pit"
        cause = (
            f"the phases, {mass(loaded.reading.tonnes or 0.0, deposit.mass_unit)} in all, are mined in the order "
            f"{listing(phases)}, though {reason}. "
            "Confirm or change it with sequence.phase_order, or leave rock out with source.where."
        )
        yield warning("phase_order_known", not stated and (guessed or outside), cause, f"Phases: {listing(phases)}.")
