"""The rules of the stage `input`. They run in rounds, which end at the first error, so that it is reported once."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from orecut.checks import bins, blocks
from orecut.checks.rock import FileRules, filters_match, readable, reader_warnings
from orecut.checks.rules import Rule, limit_rule, validate_directly
from orecut.config.methods.registry import method_of
from orecut.config.schema.deposit import Deposit
from orecut.inputs.aggregation import sequence_of
from orecut.inputs.block_model.sequence import order_is_clear, ordered_phases
from orecut.inputs.distributions.rows import Distribution
from orecut.inputs.loading import LoadedSource
from orecut.inputs.side_files.loading import SideFiles
from orecut.inputs.tabular.currencies import currencies
from orecut.inputs.tabular.header import listing
from orecut.inputs.tabular.table import Table


def _rounds(table: Table, *rounds: Iterable[Rule]) -> list[Rule]:
    rules = readable(table)
    for each in rounds:
        if any(finding.stops for finding in validate_directly(rules)):
            break
        rules += each
    return rules


def _bin_rounds(rows: Distribution, deposit: Deposit) -> list[Iterable[Rule]]:
    values, shapes = bins.value_errors(rows, deposit), bins.shape_errors(rows, list(deposit.products))
    return [values, shapes, bins.total_errors(rows), bins.warnings(rows)]


def input_rules(loaded: LoadedSource, deposit: Deposit) -> list[Rule]:
    if model := loaded.model:
        errors, warnings = blocks.errors(model, deposit), blocks.warnings(model, deposit)
        return _rounds(model.table, errors, warnings, _selection(loaded, model.table, deposit))
    if rows := loaded.distribution:
        return _rounds(rows.table, *_bin_rounds(rows, deposit), _selection(loaded, rows.table, deposit))
    return []


def side_rules(side: SideFiles, deposit: Deposit, currency: str = "") -> Iterator[Rule]:
    if side.price_deck:
        own, error = currencies(currency), FileRules(str(deposit.price_deck), "error")
        other = [each for each in side.deck_money if own and (stated := currencies(each[1])) and not stated & own]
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
    if side.opening and (rows := side.opening.distribution):
        for rule in _rounds(rows.table, *_bin_rounds(rows, deposit)):
            yield replace(rule, check=f"opening_{rule.check}")


def _selection(loaded: LoadedSource, table: Table, deposit: Deposit) -> Iterator[Rule]:
    """Which rock is planned, and in what order."""
    yield from filters_match(table, deposit.source)
    if not method_of(deposit).uses_sequence:
        return
    by, warning = sequence_of(loaded, deposit), FileRules(table.header.path)
    if loaded.model:
        cause = (
            "with no phases, all the rock is planned as one perfect blend, which overstates the value. Set "
            'sequence.by to "bench" or "pit_shells", add a phase column, or confirm "none".'
        )
        blended = by == "none" and deposit.sequence.by is None
        yield warning("sequence_known", blended, cause, f'The order of mining is "{by}".')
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
            f"the phases are mined in the order {listing(phases)}, though {reason}. "
            "Confirm or change it with sequence.phase_order, or leave rock out with source.where."
        )
        yield warning("phase_order_known", not stated and (guessed or outside), cause, f"Phases: {listing(phases)}.")
