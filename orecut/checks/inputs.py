"""The evidence of the stage `input`. Rules come in rounds, and one that fails ends them: a fault is told once."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from orecut.checks import bins as input_bins
from orecut.checks import blocks as input_blocks
from orecut.checks.rock import doubts, filters_match, none_of, readable
from orecut.checks.rules import Rule, validate_directly
from orecut.config.schema.deposit import Deposit
from orecut.inputs.aggregation import sequence_of
from orecut.inputs.block_model.sequence import order_is_plain, ordered_phases
from orecut.inputs.distributions.rows import Distribution
from orecut.inputs.loading import LoadedSource
from orecut.inputs.side_files.loading import SideFiles
from orecut.inputs.tabular.currencies import currencies
from orecut.inputs.tabular.header import listing
from orecut.inputs.tabular.table import Table


def _rounds(*rounds: Iterable[Rule]) -> list[Rule]:
    evidence: list[Rule] = []
    for rules in rounds:
        evidence += rules
        if any(finding.stops for finding in validate_directly(evidence)):
            break
    return evidence


def _bin_rounds(rows: Distribution, deposit: Deposit) -> list[Iterable[Rule]]:
    return [
        input_bins.value_errors(rows, deposit, deposit.source),
        input_bins.shape_errors(rows, deposit),
        input_bins.total_errors(rows),
        input_bins.warnings(rows),
    ]


def input_rules(loaded: LoadedSource, deposit: Deposit) -> list[Rule]:
    rounds: list[Iterable[Rule]]
    if loaded.model:
        table = loaded.model.table
        rounds = [input_blocks.errors(loaded.model, deposit), input_blocks.warnings(loaded.model, deposit)]
    elif loaded.distribution:
        table, rounds = loaded.distribution.table, _bin_rounds(loaded.distribution, deposit)
    else:
        return []
    return _rounds([readable(table), *doubts(table.header)], *rounds, _selection(loaded, table, deposit))


def _deck_currency(side: SideFiles, deposit: Deposit, currency: str) -> Rule:
    own = currencies(currency)
    other = [(name, text) for name, text in side.deck_money if own and (said := currencies(text)) and not said & own]
    name, text = other[0] if other else ("", "")
    failure = (
        f"{deposit.price_deck}: column {name!r} is in another currency ({text}) than the deposit's, {currency}, and "
        "nothing is converted. Convert the prices, or if the costs are in that currency too, set `currency`."
    )
    return none_of("price_deck_currency", "error", bool(other), failure, "The deck names no other currency.")


def side_rules(side: SideFiles, deposit: Deposit, currency: str = "") -> Iterator[Rule]:
    if side.price_deck:
        yield _deck_currency(side, deposit, currency)
    for key, header in side.headers.items():
        yield from doubts(header, f"{key}_")
    if side.actuals:
        count, where = side.actuals_gaps
        failure = f"{deposit.actuals}: {where}. It is taken as 0: write the figure, even if it is 0."
        yield none_of("actuals_complete", "warning", count, failure, "Every row of the actuals has all its figures.")
    if side.opening and (rows := side.opening.distribution):
        for rule in _rounds([readable(rows.table), *doubts(rows.table.header)], *_bin_rounds(rows, deposit)):
            yield replace(rule, check=f"opening_{rule.check}")


def _selection(loaded: LoadedSource, table: Table, deposit: Deposit) -> Iterator[Rule]:
    """Which rock is planned, and in what order."""
    yield from filters_match(table, deposit.source)
    if deposit.optimiser.method == "blocks":
        return
    by, path = sequence_of(loaded, deposit), table.header.path
    if loaded.model:
        failure = (
            f"{path}: with no phases, all the rock is planned as one perfect blend, which flatters the value. Set "
            'sequence.by to "bench" or "pit_shells", add a phase column, or confirm "none".'
        )
        blended = by == "none" and deposit.sequence.by is None
        yield none_of("sequence_known", "warning", blended, failure, f'The order of mining is "{by}".')
    for key, needs in (("phase_order", "phase"), ("bench_height", "bench")):
        if getattr(deposit.sequence, key) is not None:
            failure = (
                f'sequence.{key} has no effect, as the order of mining is "{by}". Set sequence.by to "{needs}" or '
                f'"phase_bench", or write `sequence.{key} = false`.'
            )
            yield none_of(f"{key}_used", "warning", needs not in by, failure, f"The order of mining uses {key}.")
    if "phase" in by:
        phases = ordered_phases(filter(None, loaded.phases), deposit.sequence, table.header)
        guessed = deposit.sequence.phase_order is None and not order_is_plain(phases)
        outside = deposit.sequence.phase_order is None and any(each == "0" or each[0] == "-" for each in phases)
        doubt = "though their names do not tell it" if guessed else "though 0 or less often marks rock outside the pit"
        failure = (
            f"{path}: the phases are mined in the order {listing(phases)}, {doubt}. "
            "Confirm or change it with sequence.phase_order, or leave rock out with source.where."
        )
        yield none_of("phase_order_known", "warning", guessed or outside, failure, f"Phases: {listing(phases)}.")
