"""Mistakes in a block plan's realisations and destinations that would still give a plausible value."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orecut.checks.rock import LEAST_SHARE, FileRules
from orecut.checks.rules import Rule, limit_rule
from orecut.config.schema.blocks import Destination
from orecut.config.schema.deposit import Deposit
from orecut.model.blocks import BlockModel

_MOST_BIAS = 0.2
_LEAST_CORRELATION = 0.5
_FEWEST_TO_CORRELATE = 10


def _disagreements(model: BlockModel) -> Iterator[str]:
    for name, simulated in model.realisations.items():
        estimate, mean = model.estimates[name], simulated.mean(axis=1)
        both = ~np.isnan(estimate + mean) & (model.tonnes > 0)
        if not both.any():
            continue
        estimate, mean = estimate[both], mean[both]
        stated, found = (float(np.average(each, weights=model.tonnes[both])) for each in (estimate, mean))
        if abs(found - stated) > _MOST_BIAS * max(found, stated):
            yield f"The realisations of {name} average {found:.4g}, and the model's own column {stated:.4g}."
        elif both.sum() >= _FEWEST_TO_CORRELATE and estimate.std() > 1e-9 * stated and mean.std() > 1e-9 * found:
            correlation = np.corrcoef(estimate, mean)[0, 1]
            if correlation < _LEAST_CORRELATION:
                yield f"Block by block, the mean realisation of {name} and its estimate correlate at {correlation:.2f}."


def _free_plants(destinations: dict[str, Destination]) -> Iterator[str]:
    others_cost = any(any(each.cost) for each in destinations.values())
    for name, each in destinations.items():
        unstated = each.recovery is None and not each.recoveries
        if unstated and (re.search("waste|dump", name, re.IGNORECASE) or (others_cost and not any(each.cost))):
            yield name


def block_input_rules(model: BlockModel, deposit: Deposit) -> Iterator[Rule]:
    if model.realisations:
        found, success = list(_disagreements(model)), "The realisations agree with any estimate of the same grade."
        failure = f"{' '.join(found)} The plan uses the realisations. Check their columns, unit and order of rows."
        yield limit_rule("realisations_match_estimates", "warning", len(found), 0, failure, success)
    if deposit.destinations:
        free = list(_free_plants(deposit.destinations))
        failure = (
            f"The destination {', '.join(map(repr, free))} has no `recovery`, so it recovers and sells the products as "
            "a plant does. Write recovery = 0 for a dump, or state its recovery."
        )
        yield limit_rule("dumps_recover_nothing", "warning", len(free), 0, failure, "No dump is taken for a plant.")


def rock_is_whole(model: BlockModel, path: str) -> Rule:
    """A model exported without its waste would be stripped for nothing."""
    gaps, tonnes = 0, 0.0
    if model.grid is not None:
        rock = np.zeros(model.grid.cells.max(axis=0) + 1, bool)
        rock[tuple(model.grid.cells.T)] = True
        covered = np.logical_or.accumulate(rock[:, :, ::-1], axis=2)[:, :, ::-1]
        gaps = int((~rock & covered & np.logical_or.accumulate(rock, axis=2)).sum())
        tonnes = gaps * float(model.tonnes.sum()) / int(rock.sum())
    cause = (
        f"{gaps:,} cells with rock both above and below them have no block, and are taken as air that costs nothing "
        f"to mine. As rock they would hold about {tonnes:,.0f} t. If they are waste, export them too, and use "
        "source.waste_where in place of source.where."
    )
    rule = FileRules(path)("no_gaps_in_rock", gaps, cause, "Every column of blocks is unbroken.", tonnes=tonnes)
    return replace(rule, negligible=tonnes < LEAST_SHARE * model.tonnes.sum())
